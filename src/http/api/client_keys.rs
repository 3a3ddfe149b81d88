use actix_web::{get, post, web::Json};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    app::sessions::{bearers::Principal, client_keys::OfferedKey},
    domain::{error::Result, sessions::client_key::KeyLease},
    http::{State, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(current_key).service(rotate_key);
}

/// The key that signed the caller's token.
#[utoipa::path(tag = "sessions", security(("bearer" = [], "keyId" = [])), responses((status = 200, body = KeyLease)))]
#[get("/auth/keys/current")]
async fn current_key(principal: Principal) -> Result<Json<KeyLease>> {
    principal.key_lease().map(Json)
}

/// Replaces the key that signed the caller's token.
#[utoipa::path(
    tag = "sessions", security(("bearer" = [], "keyId" = [])), request_body = OfferedKey,
    responses((status = 200, body = KeyLease)),
)]
#[post("/auth/keys/rotate")]
async fn rotate_key(principal: Principal, state: State, body: Result<Body<OfferedKey>>) -> Result<Json<KeyLease>> {
    principal.key_lease()?;
    state.broker.sessions.rotate_client_key(&principal, &body?.0).await.map(Json)
}
