//! The endpoints that an application sends the browser to.

use actix_web::{HttpRequest, HttpResponse, get, post};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    app::applications::{authorize::Authorized, parameters::Parameters},
    domain::error::Result,
    http::{State, pages, pages::PageRequest},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(authorize).service(authorize_by_post).service(end_session).service(end_session_by_post);
}

/// The authorization code flow.
#[utoipa::path(tag = "oauth", responses((status = 303, description = "To the redirect URI, or to a page")))]
#[get("/oauth2/authorize")]
async fn authorize(page_request: PageRequest, parameters: Parameters) -> Result<HttpResponse> {
    match page_request.broker().applications.authorize(&parameters).await? {
        Authorized::Refuse(response) => page_request.respond(response),
        Authorized::Begin(login_flow) => page_request.on(*login_flow).await?.advance(None).await,
    }
}

/// The same, as a form.
#[utoipa::path(tag = "oauth", responses((status = 303, description = "To the redirect URI, or to a page")))]
#[post("/oauth2/authorize")]
async fn authorize_by_post(state: State, request: HttpRequest, parameters: Parameters) -> Result<HttpResponse> {
    let page_request = PageRequest::unchecked(state, &request).await?;
    match page_request.broker().applications.authorize(&parameters).await? {
        Authorized::Refuse(response) => page_request.respond(response),
        // Another site's POST carries no cookies. The GET that follows does.
        Authorized::Begin(login_flow) => Ok(page_request.on(*login_flow).await?.redirect(pages::HUB)),
    }
}

/// Signs the browser out of every application.
#[utoipa::path(tag = "oauth", responses((status = 303, description = "To the sign-out page")))]
#[get("/oauth2/logout")]
async fn end_session(state: State, parameters: Parameters) -> Result<HttpResponse> {
    pages::to_sign_out(&state.broker, &state.broker.applications.read_sign_out(&parameters).await?)
}

/// The same, as a form.
#[utoipa::path(tag = "oauth", responses((status = 303, description = "To the sign-out page")))]
#[post("/oauth2/logout")]
async fn end_session_by_post(state: State, parameters: Parameters) -> Result<HttpResponse> {
    pages::to_sign_out(&state.broker, &state.broker.applications.read_sign_out(&parameters).await?)
}
