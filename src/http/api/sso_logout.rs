use actix_web::{
    HttpRequest, HttpResponse, get, post,
    web::{Json, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    domain::{error::Result, federation::connection::Binding, requests::context::RequestContext, secret::Secret},
    http::{
        State, extract,
        extract::{Body, Form, OwnSession, Query},
        pages,
        pages::PageRequest,
    },
    providers::saml::Incoming,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(logout_everywhere).service(provider_logout).service(provider_logout_by_post);
    config.service(back_channel_logout).service(front_channel_logout);
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Leaving {
    /// One of the `return_urls` setting, exactly.
    return_url: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct WayOut {
    redirect_url: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct LogoutToken {
    logout_token: Secret,
}

#[derive(Deserialize)]
struct EndedSession {
    sid: String,
}

/// Revokes the token's session. Send the browser to `redirectUrl` to end the provider's too.
#[utoipa::path(tag = "sso", security(("bearer" = [])), request_body = Leaving, responses((status = 200, body = WayOut)))]
#[post("/auth/sso/logout")]
async fn logout_everywhere(
    session: OwnSession,
    state: State,
    origin: RequestContext,
    body: Body<Leaving>,
) -> Result<Json<WayOut>> {
    let url = state.broker.federation.logout_everywhere(session.0, body.0.return_url, &origin).await?;
    Ok(Json(WayOut { redirect_url: url.map(String::from) }))
}

/// SAML's single logout service, and the way to and from a provider's logout.
#[utoipa::path(tag = "sso", responses((status = 303, description = "To the provider, or onward")))]
#[get("/auth/sso/{provider}/logout")]
async fn provider_logout(
    page_request: PageRequest,
    provider: Path<String>,
    request: HttpRequest,
) -> Result<HttpResponse> {
    let incoming = Incoming { binding: Binding::Redirect, encoded: request.query_string().to_owned() };
    let Some(handle) = incoming.field("begin") else { return receive(&page_request, &provider, incoming).await };
    let (message, then) = page_request.broker().federation.provider_logout_request(&provider, &handle.into()).await?;
    let response = message.map_or_else(
        || Ok(page_request.redirect(pages::SIGNED_OUT)),
        |message| pages::carry(&page_request.page, message),
    )?;
    pages::with_cookies(response, [pages::remember_way_on(page_request.broker(), then)?])
}

/// The same by the POST binding.
#[utoipa::path(tag = "sso", responses((status = 303, description = "To the provider, or onward")))]
#[post("/auth/sso/{provider}/logout")]
async fn provider_logout_by_post(state: State, provider: Path<String>, request: HttpRequest) -> Result<HttpResponse> {
    let incoming =
        Incoming { binding: Binding::Post, encoded: String::from_utf8_lossy(&extract::body(&request)).into_owned() };
    receive(&PageRequest::unchecked(state, &request).await?, &provider, incoming).await
}

/// A logout response is not read: our session ended before we asked, so nothing depends on it.
async fn receive(page_request: &PageRequest, provider: &str, incoming: Incoming) -> Result<HttpResponse> {
    let answer = match incoming.field("SAMLRequest") {
        Some(_) => {
            page_request.broker().federation.handle_logout_request(provider, incoming, &page_request.origin).await?
        }
        None => None,
    };
    answer
        .map_or_else(|| Ok(page_request.redirect(pages::SIGNED_OUT)), |answer| pages::carry(&page_request.page, answer))
}

/// OpenID Connect Back-Channel Logout.
#[utoipa::path(tag = "sso", request_body(content = LogoutToken, content_type = "application/x-www-form-urlencoded"), responses((status = 200, description = "The sessions have ended")))]
#[post("/auth/sso/{provider}/backchannel-logout")]
async fn back_channel_logout(
    state: State,
    origin: RequestContext,
    provider: Path<String>,
    form: Form<LogoutToken>,
) -> Result<HttpResponse> {
    state
        .broker
        .federation
        .handle_logout_token(&provider, form.0.logout_token, &origin)
        .await
        .map(|()| HttpResponse::Ok().finish())
}

/// Entra's front-channel logout URL.
#[utoipa::path(tag = "sso", responses((status = 200, description = "The session has ended")))]
#[get("/auth/sso/{provider}/frontchannel-logout")]
async fn front_channel_logout(
    state: State,
    origin: RequestContext,
    provider: Path<String>,
    query: Query<EndedSession>,
) -> Result<HttpResponse> {
    state
        .broker
        .federation
        .handle_front_channel_logout(&provider, query.0.sid, &origin)
        .await
        .map(|()| HttpResponse::Ok().finish())
}
