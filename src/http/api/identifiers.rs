use actix_web::{
    HttpResponse, delete, get, post,
    web::{Json, Path},
};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{id_in, no_content, paging::Page};
use crate::{
    app::{accounts::identifiers::OwnIdentifier, authentication::new_identifiers::NewIdentifier},
    domain::{
        error::Result, identifier::TypedIdentifiers, requests::context::RequestContext, sessions::caller::Caller,
    },
    http::{State, cookies, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(exists).service(list_identifiers).service(add_identifier).service(remove_identifier);
}

#[derive(Serialize, ToSchema)]
struct Existence {
    exists: bool,
}

/// Whether an account has any of these identifiers. 404 with `accounts.conceal_existence`.
#[utoipa::path(tag = "accounts", request_body = TypedIdentifiers, responses((status = 200, body = Existence)))]
#[post("/auth/exists")]
async fn exists(state: State, origin: RequestContext, body: Body<TypedIdentifiers>) -> Result<Json<Existence>> {
    Ok(Json(Existence { exists: state.broker.accounts.exists(&body.0, &origin).await? }))
}

/// The caller's addresses, phone numbers and usernames.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), responses((status = 200, body = Page<OwnIdentifier>)))]
#[get("/users/me/identifiers")]
async fn list_identifiers(caller: Caller, state: State) -> Result<Json<Page<OwnIdentifier>>> {
    state.broker.accounts.identifiers_of(&caller).await.map(|identifiers| Json(Page::whole(identifiers)))
}

/// Adds one identifier.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), request_body = NewIdentifier, responses((status = 201, body = OwnIdentifier)))]
#[post("/users/me/identifiers")]
async fn add_identifier(caller: Caller, state: State, body: Body<NewIdentifier>) -> Result<HttpResponse> {
    let added = state.broker.authentication.add_identifier(&caller, body.0).await?;
    Ok(HttpResponse::Created().cookie(cookies::receipt(&state.broker, caller.id())).json(added))
}

/// Removes an identifier, unless it is the last way to sign in.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), responses((status = 204, description = "Removed")))]
#[delete("/users/me/identifiers/{id}")]
async fn remove_identifier(caller: Caller, state: State, id: Path<String>) -> Result<HttpResponse> {
    state.broker.accounts.remove_identifier(&caller, id_in(&id, "identifier")?).await.map(no_content)
}
