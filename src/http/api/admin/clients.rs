use actix_web::{HttpResponse, delete, get, patch, post, web::Json};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{InTenant, created};
use crate::{
    domain::{
        error::Result,
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
        },
        extract::{Ids, OpenBody, Query},
    },
    specs::Spec,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_clients).service(create_client).service(show_client);
    config.service(update_client).service(replace_client_secret).service(delete_client);
}

/// By ID.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InTenant, Paging),
    responses((status = 200, body = ref("#/components/schemas/ClientPage"))),
)]
#[get("/admin/clients")]
async fn list_clients(
    by: Authority<need::ManageClients>,
    state: State,
    query: Query<InTenant>,
    paging: Query<Paging>,
) -> Result<Json<Page<Spec>>> {
    let items = state.broker.applications.list_clients(&by, query.0.tenant_id, paging.0.window()?).await?;
    paging.0.page(items, |client| client.get("id").and_then(|id| id.as_str()).unwrap_or_default().to_owned()).map(Json)
}

/// The answer has the `secret`, this once.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = ref("#/components/schemas/NewClient"),
    responses((status = 201, body = ref("#/components/schemas/ClientView"))),
)]
#[post("/admin/clients")]
async fn create_client(by: Authority<need::ManageClients>, state: State, body: OpenBody<Spec>) -> Result<HttpResponse> {
    state.broker.endings.create_client(&by, body.0).await.map(created)
}

/// Without its secret.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = ref("#/components/schemas/ClientView"))),
)]
#[get("/admin/clients/{id}")]
async fn show_client(by: Authority<need::ManageClients>, state: State, id: Ids<String>) -> Result<Json<Spec>> {
    state.broker.applications.show_client(&by, &id.0).await.map(Json)
}

/// Changes the keys that are sent.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    request_body = ref("#/components/schemas/ClientChange"),
    responses((status = 200, body = ref("#/components/schemas/ClientView"))),
)]
#[patch("/admin/clients/{id}")]
async fn update_client(
    by: Authority<need::ManageClients>,
    state: State,
    id: Ids<String>,
    body: OpenBody<Spec>,
) -> Result<Json<Spec>> {
    state.broker.applications.update_client(&by, &id.0, body.0).await.map(Json)
}

/// Replaces its secret at once.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = ref("#/components/schemas/ClientView"))),
)]
#[post("/admin/clients/{id}/secret")]
async fn replace_client_secret(
    by: Authority<need::ManageClients>,
    state: State,
    id: Ids<String>,
) -> Result<Json<Spec>> {
    state.broker.applications.replace_client_secret(&by, &id.0).await.map(Json)
}

/// Its tokens end with it.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/clients/{id}")]
async fn delete_client(by: Authority<need::ManageClients>, state: State, id: Ids<String>) -> Result<HttpResponse> {
    state.broker.endings.delete_client(&by, &id.0).await.map(no_content)
}
