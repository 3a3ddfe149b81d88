use actix_web::{HttpResponse, delete, get, patch, post, web::Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_actix_web::service_config::ServiceConfig;
use uuid::Uuid;

use super::{InTenant, created};
use crate::{
    app::events::webhooks::WebhookView,
    domain::{
        error::Result,
        events::delivery::{Delivery, DeliveryState, Receiver},
        ids::ReceiverId,
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
        },
        extract::{Body, Ids, OpenBody, Query},
    },
    specs::Spec,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_webhooks).service(create_webhook).service(show_webhook).service(update_webhook);
    config.service(replace_webhook_secret).service(delete_webhook).service(list_deliveries).service(replay_deliveries);
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct InState {
    #[param(inline)]
    state: Option<DeliveryState>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Replay {
    /// Absent: all that have not arrived.
    event_id: Option<Uuid>,
}

#[derive(Serialize, ToSchema)]
struct Replayed {
    queued: u64,
}

/// With NATS, if that is set up.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InTenant, Paging),
    responses((status = 200, body = Page<Receiver>)),
)]
#[get("/admin/webhooks")]
async fn list_webhooks(
    by: Authority<need::ManageWebhooks>,
    state: State,
    query: Query<InTenant>,
    paging: Query<Paging>,
) -> Result<Json<Page<Receiver>>> {
    let items = state.broker.events.list_webhooks(&by, query.0.tenant_id, paging.0.window()?).await?;
    paging.0.page(items, |webhook| webhook.id.to_string()).map(Json)
}

/// Takes `url`, `types`, `tenantId` and `enabled`. The answer has the `secret`, this once.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = ref("#/components/schemas/NewWebhook"),
    responses((status = 201, body = WebhookView)),
)]
#[post("/admin/webhooks")]
async fn create_webhook(
    by: Authority<need::ManageWebhooks>,
    state: State,
    body: OpenBody<Spec>,
) -> Result<HttpResponse> {
    state.broker.events.create_webhook(&by, body.0).await.map(created)
}

/// Without its secret.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = Receiver)),
)]
#[get("/admin/webhooks/{id}")]
async fn show_webhook(
    by: Authority<need::ManageWebhooks>,
    state: State,
    id: Ids<ReceiverId>,
) -> Result<Json<Receiver>> {
    state.broker.events.show_webhook(&by, id.0).await.map(Json)
}

/// Changes the keys that are sent.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    request_body = ref("#/components/schemas/WebhookChange"),
    responses((status = 200, body = WebhookView)),
)]
#[patch("/admin/webhooks/{id}")]
async fn update_webhook(
    by: Authority<need::ManageWebhooks>,
    state: State,
    id: Ids<ReceiverId>,
    body: OpenBody<Spec>,
) -> Result<Json<WebhookView>> {
    state.broker.events.update_webhook(&by, id.0, body.0).await.map(Json)
}

/// Replaces its secret at once.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = WebhookView)),
)]
#[post("/admin/webhooks/{id}/secret")]
async fn replace_webhook_secret(
    by: Authority<need::ManageWebhooks>,
    state: State,
    id: Ids<ReceiverId>,
) -> Result<Json<WebhookView>> {
    state.broker.events.replace_webhook_secret(&by, id.0).await.map(Json)
}

/// With what still waits for it.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/webhooks/{id}")]
async fn delete_webhook(
    by: Authority<need::ManageWebhooks>,
    state: State,
    id: Ids<ReceiverId>,
) -> Result<HttpResponse> {
    state.broker.events.delete_webhook(&by, id.0).await.map(no_content)
}

/// Newest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path), InState, Paging),
    responses((status = 200, body = Page<Delivery>)),
)]
#[get("/admin/webhooks/{id}/deliveries")]
async fn list_deliveries(
    by: Authority<need::ManageWebhooks>,
    state: State,
    id: Ids<ReceiverId>,
    query: Query<InState>,
    paging: Query<Paging>,
) -> Result<Json<Page<Delivery>>> {
    let items = state.broker.events.list_deliveries(&by, id.0, query.0.state, paging.0.window()?).await?;
    paging.0.page(items, |delivery| delivery.event_id.to_string()).map(Json)
}

/// Sends events again, now.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    request_body = Replay, responses((status = 200, body = Replayed)),
)]
#[post("/admin/webhooks/{id}/replay")]
async fn replay_deliveries(
    by: Authority<need::ManageWebhooks>,
    state: State,
    id: Ids<ReceiverId>,
    body: Body<Replay>,
) -> Result<Json<Replayed>> {
    Ok(Json(Replayed { queued: state.broker.events.replay_deliveries(&by, id.0, body.0.event_id).await? }))
}
