use actix_web::{HttpResponse, delete, get, post, web::Json};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_actix_web::service_config::ServiceConfig;
use uuid::Uuid;

use crate::{
    app::directory::inbox::entries::Accepted,
    domain::{
        directory::inbound::{InboundEvent, InboxEntry, InboxState},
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
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(submit_event).service(list_events).service(show_event).service(replay_event).service(discard_event);
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct InState {
    #[param(inline)]
    state: Option<InboxState>,
}

/// Puts a CloudEvent in the inbox.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = InboundEvent, responses((status = 202, body = Accepted)),
)]
#[post("/admin/events")]
async fn submit_event(
    by: Authority<need::ManageInbox>,
    state: State,
    body: OpenBody<InboundEvent>,
) -> Result<HttpResponse> {
    Ok(HttpResponse::Accepted().json(state.broker.directory.submit_event(&by, body.0).await?))
}

/// The inbox, newest first. Dead letters have the state `dead`.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InState, Paging),
    responses((status = 200, body = Page<InboxEntry>)),
)]
#[get("/admin/events")]
async fn list_events(
    by: Authority<need::ManageInbox>,
    state: State,
    query: Query<InState>,
    paging: Query<Paging>,
) -> Result<Json<Page<InboxEntry>>> {
    let items = state.broker.directory.list_events(&by, query.0.state, paging.0.window()?).await?;
    paging.0.page(items, |entry| entry.id.to_string()).map(Json)
}

/// What has become of one.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = InboxEntry)),
)]
#[get("/admin/events/{id}")]
async fn show_event(by: Authority<need::ManageInbox>, state: State, id: Ids<Uuid>) -> Result<Json<InboxEntry>> {
    state.broker.directory.show_event(&by, id.0).await.map(Json)
}

/// Tries a dead letter again.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[post("/admin/events/{id}/replay")]
async fn replay_event(by: Authority<need::ManageInbox>, state: State, id: Ids<Uuid>) -> Result<HttpResponse> {
    state.broker.directory.replay_event(&by, id.0).await.map(no_content)
}

/// Discards a dead letter.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/events/{id}")]
async fn discard_event(by: Authority<need::ManageInbox>, state: State, id: Ids<Uuid>) -> Result<HttpResponse> {
    state.broker.directory.discard_event(&by, id.0).await.map(no_content)
}
