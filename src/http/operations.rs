//! Routes for machines: health, metrics, keys and the API's description.

use actix_web::{HttpRequest, HttpResponse, get, http::header, web::Data};
use serde_json::json;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{State, middleware::authorization, openapi::Document};
use crate::domain::{
    error::{Error, Result},
    rights::role::READ_METRICS,
    sessions::caller::Caller,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(health).service(readiness).service(metrics).service(jwks).service(openapi_document);
    config.service(device_ca).service(device_revocations);
}

/// The process lives.
#[utoipa::path(tag = "operations", responses((status = 200, description = "Alive")))]
#[get("/healthz")]
async fn health() -> HttpResponse {
    HttpResponse::Ok().json(json!({"status": "ok"}))
}

/// The stores and every actor answer.
#[utoipa::path(tag = "operations", responses((status = 200, description = "Ready")))]
#[get("/readyz")]
async fn readiness(state: State) -> Result<HttpResponse> {
    if state.draining.is_cancelled() {
        return Err(Error::unavailable("The server is shutting down."));
    }
    state.broker.ensure_ready().await?;
    Ok(HttpResponse::Ok().json(json!({"status": "ok"})))
}

/// Needs the `metrics.token` setting as the bearer token, or the platform-wide permission `metrics:read`.
#[utoipa::path(tag = "operations", security(("bearer" = [])), responses((status = 200, description = "Prometheus text")))]
#[get("/metrics")]
async fn metrics(caller: Result<Caller>, state: State, request: HttpRequest) -> Result<HttpResponse> {
    let scraper = state.settings.metrics_token.as_ref().zip(authorization(request.headers(), "bearer"));
    if !scraper.is_some_and(|(expected, presented)| expected.digest() == presented.digest()) {
        caller?.admitted.require_platform_wide(READ_METRICS)?;
    }
    Ok(HttpResponse::Ok()
        .content_type("text/plain; version=0.0.4; charset=utf-8")
        .body(state.metrics.render(&state.broker).await?))
}

/// The keys that verify our tokens.
#[utoipa::path(tag = "operations", responses((status = 200, description = "A JWK set")))]
#[get("/.well-known/jwks.json")]
async fn jwks(state: State) -> Result<HttpResponse> {
    Ok(HttpResponse::Ok()
        .insert_header((header::CACHE_CONTROL, "public, max-age=3600, stale-while-revalidate=86400"))
        .insert_header((header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"))
        .json(json!({"keys": state.broker.keys.published_keys().await?})))
}

fn public_pem(pem: String) -> HttpResponse {
    HttpResponse::Ok()
        .insert_header((header::CACHE_CONTROL, "public, max-age=60"))
        .insert_header((header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"))
        .content_type("application/x-pem-file")
        .body(pem)
}

/// The certificate of each CA that has certified devices.
#[utoipa::path(tag = "devices", responses((status = 200, description = "PEM")))]
#[get("/.well-known/device-ca.pem")]
async fn device_ca(state: State) -> Result<HttpResponse> {
    state.broker.sessions.device_ca_certificates().await.map(public_pem)
}

/// The revocation list of each of them.
#[utoipa::path(tag = "devices", responses((status = 200, description = "PEM")))]
#[get("/.well-known/device-ca.crl")]
async fn device_revocations(state: State) -> Result<HttpResponse> {
    state.broker.sessions.device_revocation_lists().await.map(public_pem)
}

/// This document.
#[utoipa::path(tag = "operations", responses((status = 200, description = "OpenAPI 3.1")))]
#[get("/api/v1/openapi.json")]
async fn openapi_document(document: Data<Document>) -> HttpResponse {
    HttpResponse::Ok().content_type("application/json").body(document.json.clone())
}
