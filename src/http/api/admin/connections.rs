use actix_web::{HttpResponse, delete, get, patch, post, web::Json};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{InTenant, created};
use crate::{
    app::federation::{connections::ConnectionView, start::SsoStart},
    domain::{
        error::Result,
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
            sso::{Started, started},
        },
        extract::{Body, Ids, OpenBody, Query},
    },
    specs::Spec,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_connections).service(create_connection).service(show_connection);
    config.service(update_connection).service(delete_connection).service(test_connection);
}

/// By ID.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InTenant, Paging),
    responses((status = 200, body = Page<ConnectionView>)),
)]
#[get("/admin/connections")]
async fn list_connections(
    by: Authority<need::ManageConnections>,
    state: State,
    query: Query<InTenant>,
    paging: Query<Paging>,
) -> Result<Json<Page<ConnectionView>>> {
    let items = state.broker.federation.list_connections(&by, query.0.tenant_id, paging.0.window()?).await?;
    paging.0.page(items, |connection| connection.id.clone()).map(Json)
}

/// Without a `tenantId` it is offered to everybody. Each kind takes its own keys, as in the settings file.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = ref("#/components/schemas/NewConnection"),
    responses((status = 201, body = ConnectionView)),
)]
#[post("/admin/connections")]
async fn create_connection(
    by: Authority<need::ManageConnections>,
    state: State,
    body: OpenBody<Spec>,
) -> Result<HttpResponse> {
    state.broker.federation.create_connection(&by, body.0).await.map(created)
}

/// Without its client secret.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = ConnectionView)),
)]
#[get("/admin/connections/{id}")]
async fn show_connection(
    by: Authority<need::ManageConnections>,
    state: State,
    id: Ids<String>,
) -> Result<Json<ConnectionView>> {
    state.broker.federation.show_connection(&by, &id.0).await.map(Json)
}

/// Changes the keys that are sent. Switching it off ends its sessions.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    request_body = ref("#/components/schemas/ConnectionChange"),
    responses((status = 200, body = ConnectionView)),
)]
#[patch("/admin/connections/{id}")]
async fn update_connection(
    by: Authority<need::ManageConnections>,
    state: State,
    id: Ids<String>,
    body: OpenBody<Spec>,
) -> Result<Json<ConnectionView>> {
    state.broker.endings.update_connection(&by, &id.0, body.0).await.map(Json)
}

/// Its identities are lost for good; switching it off keeps them.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/connections/{id}")]
async fn delete_connection(
    by: Authority<need::ManageConnections>,
    state: State,
    id: Ids<String>,
) -> Result<HttpResponse> {
    state.broker.endings.delete_connection(&by, &id.0).await.map(no_content)
}

/// Starts a flow that ends with `{traceId}`, and makes neither an account nor a session.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)), request_body = SsoStart,
    responses((status = 200, body = Started)),
)]
#[post("/admin/connections/{id}/test")]
async fn test_connection(
    by: Authority<need::ManageConnections>,
    state: State,
    id: Ids<String>,
    body: Body<SsoStart>,
) -> Result<HttpResponse> {
    Ok(started(&state, state.broker.federation.test_connection(&by, &id.0, body.0).await?))
}
