use actix_web::{HttpResponse, delete, get, post, web::Json};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{created, no_content, paging::Page};
use crate::{
    app::sessions::devices::{NewDevice, OfflineCertificate},
    domain::{
        error::Result,
        ids::DeviceId,
        sessions::{caller::Caller, device::Device},
    },
    http::{
        State,
        extract::{Body, Ids},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_devices).service(add_device).service(trust_device).service(bind_offline).service(remove_device);
}

/// The caller's devices.
#[utoipa::path(tag = "devices", security(("bearer" = [])), responses((status = 200, body = Page<Device>)))]
#[get("/users/me/devices")]
async fn list_devices(caller: Caller, state: State) -> Result<Json<Page<Device>>> {
    state.broker.sessions.devices_of(&caller).await.map(Page::whole).map(Json)
}

/// Adds a device, not yet trusted.
#[utoipa::path(tag = "devices", security(("bearer" = [])), request_body = NewDevice, responses((status = 201, body = Device)))]
#[post("/users/me/devices")]
async fn add_device(caller: Caller, state: State, body: Body<NewDevice>) -> Result<HttpResponse> {
    state.broker.sessions.add_device(&caller, body.0).await.map(created)
}

/// Needs a recent second factor.
#[utoipa::path(
    tag = "devices", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = Device)),
)]
#[post("/users/me/devices/{id}/trust")]
async fn trust_device(caller: Caller, state: State, id: Ids<DeviceId>) -> Result<Json<Device>> {
    state.broker.sessions.trust_device(&caller, id.0).await.map(Json)
}

/// Certifies a trusted device's key, for checks without a network.
#[utoipa::path(
    tag = "devices", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = OfflineCertificate)),
)]
#[post("/users/me/devices/{id}/bind-offline")]
async fn bind_offline(caller: Caller, state: State, id: Ids<DeviceId>) -> Result<Json<OfflineCertificate>> {
    state.broker.sessions.bind_offline(&caller, id.0).await.map(Json)
}

/// Removes a device, and revokes its certificates.
#[utoipa::path(
    tag = "devices", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Removed")),
)]
#[delete("/users/me/devices/{id}")]
async fn remove_device(caller: Caller, state: State, id: Ids<DeviceId>) -> Result<HttpResponse> {
    state.broker.sessions.remove_device(&caller, id.0).await.map(no_content)
}
