use actix_web::{HttpResponse, delete, get, post, web::Json};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    InTenant, created, no_content,
    paging::{Page, Paging},
};
use crate::{
    app::sessions::{
        api_keys::KeyToken,
        api_keys_admin::{IssuedApiKey, NewApiKey},
        bearers::Principal,
    },
    domain::{
        access::api_key::ApiKey,
        error::Result,
        ids::ApiKeyId,
        rights::authority::{Authority, need::ManageApiKeys},
        sessions::caller::Caller,
    },
    http::{
        State,
        extract::{Body, Ids, Query},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_api_keys).service(issue_api_key).service(exchange_api_key).service(revoke_api_key);
}

/// Newest first.
#[utoipa::path(
    tag = "api-keys", security(("bearer" = [])), params(InTenant, Paging),
    responses((status = 200, body = Page<ApiKey>)),
)]
#[get("/api-keys")]
async fn list_api_keys(
    by: Authority<ManageApiKeys>,
    state: State,
    query: Query<InTenant>,
    paging: Query<Paging>,
) -> Result<Json<Page<ApiKey>>> {
    let keys = state.broker.sessions.list_api_keys(&by, query.0.tenant_id, paging.0.window()?).await?;
    paging.0.page(keys, |key| key.id.to_string()).map(Json)
}

/// Makes a key that acts for the caller in one tenant.
#[utoipa::path(
    tag = "api-keys", security(("bearer" = [])), request_body = NewApiKey,
    responses((status = 201, body = IssuedApiKey)),
)]
#[post("/api-keys")]
async fn issue_api_key(
    caller: Caller,
    _: Authority<ManageApiKeys>,
    state: State,
    body: Body<NewApiKey>,
) -> Result<HttpResponse> {
    state.broker.sessions.issue_api_key(&caller, body.0).await.map(created)
}

/// Exchanges the key in `X-API-Key` for an access token.
#[utoipa::path(tag = "api-keys", security(("apiKey" = [])), responses((status = 200, body = KeyToken)))]
#[post("/api-keys/token")]
async fn exchange_api_key(principal: Principal, state: State) -> Result<Json<KeyToken>> {
    state.broker.sessions.exchange_api_key(principal).await.map(Json)
}

/// Our own routes refuse the key and its tokens at once.
#[utoipa::path(
    tag = "api-keys", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Revoked")),
)]
#[delete("/api-keys/{id}")]
async fn revoke_api_key(by: Authority<ManageApiKeys>, state: State, id: Ids<ApiKeyId>) -> Result<HttpResponse> {
    state.broker.sessions.revoke_api_key(&by, id.0).await.map(no_content)
}
