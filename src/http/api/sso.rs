use actix_web::{
    HttpRequest, HttpResponse, get,
    http::Method,
    post,
    web::{Json, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{paging::Page, registration::EmailAddress};
use crate::{
    app::{
        authentication::sign_in::SignInOptions,
        federation::{
            callback::{Callback, Holding},
            discovery::Offer,
            outcome::{CallbackOutcome, Completion, FlowOutcome},
            start::{SsoRedirect, SsoStart},
        },
        sessions::issuing::TokenPair,
    },
    domain::{error::Result, requests::context::RequestContext, secret::Secret, sessions::caller::Caller},
    http::{
        State, cookies,
        exchange::Exchange,
        extract::{Body, Form, Query},
        pages,
        pages::PageRequest,
    },
    protocols::Answer,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(start_sso).service(sso_callback).service(sso_posted_callback).service(exchange_sso_code);
    config
        .service(discover_connections)
        .service(saml_metadata)
        .service(saml_request)
        .service(exchange_provider_token)
        .service(link_identity);
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Started {
    redirect_url: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CodeExchange {
    code: Secret,
    code_verifier: Secret,
    #[serde(flatten)]
    options: SignInOptions,
}

#[derive(Deserialize, ToSchema)]
struct ProviderToken {
    /// An ID token for our client, or a Keycloak access token of our client.
    token: Secret,
    #[serde(flatten)]
    options: SignInOptions,
}

#[derive(Deserialize, ToSchema)]
struct NewLink {
    connection: String,
    #[serde(flatten)]
    start: SsoStart,
}

#[derive(Deserialize)]
struct FlowState {
    state: Secret,
}

/// Starts a sign-in through a provider. Send the browser to `redirectUrl`.
#[utoipa::path(tag = "sso", request_body = SsoStart, responses((status = 200, body = Started)))]
#[post("/auth/sso/{provider}/start")]
async fn start_sso(
    state: State,
    origin: RequestContext,
    provider: Path<String>,
    body: Body<SsoStart>,
    request: HttpRequest,
) -> Result<HttpResponse> {
    let broker = &state.broker;
    let visitor = cookies::get(&broker.issuer, &request, cookies::VISITOR).unwrap_or_else(Secret::random);
    let response = started(&state, broker.federation.start_sso_in(&visitor, &provider, body.0, &origin).await?);
    pages::with_cookies(response, [cookies::visitor(broker, &visitor)])
}

/// Starts a flow that adds an identity to the caller's account. It ends with `{id}` in place of a token pair.
#[utoipa::path(tag = "credentials", security(("bearer" = [])), request_body = NewLink, responses((status = 200, body = Started)))]
#[post("/users/me/credentials/link")]
async fn link_identity(caller: Caller, state: State, body: Body<NewLink>) -> Result<HttpResponse> {
    Ok(started(&state, state.broker.federation.start_link(&caller, &body.0.connection, body.0.start).await?))
}

pub(super) fn started(state: &State, SsoRedirect { url, cookie }: SsoRedirect) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    if let Some((name, value)) = cookie {
        response.cookie(cookies::flow(&state.broker, &name, &value));
    }
    response.json(Started { redirect_url: url.into() })
}

/// Turns a provider's token into a token pair, once.
#[utoipa::path(tag = "sso", request_body = ProviderToken, responses((status = 200, body = TokenPair)))]
#[post("/auth/sso/{provider}/token")]
async fn exchange_provider_token(
    state: State,
    origin: RequestContext,
    provider: Path<String>,
    body: Body<ProviderToken>,
) -> Result<Json<Completion>> {
    state.broker.federation.exchange_provider_token(&provider, body.0.token, &body.0.options, &origin).await.map(Json)
}

/// Where an OIDC provider sends the browser back.
#[utoipa::path(tag = "sso", responses((status = 200, body = TokenPair), (status = 303, description = "To the returnUrl, with a code")))]
#[get("/auth/sso/{provider}/callback")]
async fn sso_callback(
    state: State,
    origin: RequestContext,
    provider: Path<String>,
    request: HttpRequest,
    answer: Query<Answer>,
) -> Result<HttpResponse> {
    finish(&state, &origin, &provider, &request, answer.0).await
}

/// SAML's assertion consumer service, and OIDC's `form_post`.
#[utoipa::path(
    tag = "sso",
    request_body(content = Answer, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, body = TokenPair), (status = 303, description = "To the returnUrl with a code, or to the GET callback")),
)]
#[post("/auth/sso/{provider}/callback")]
async fn sso_posted_callback(
    state: State,
    origin: RequestContext,
    provider: Path<String>,
    request: HttpRequest,
    answer: Form<Answer>,
) -> Result<HttpResponse> {
    finish(&state, &origin, &provider, &request, answer.0).await
}

async fn finish(
    state: &State,
    origin: &RequestContext,
    provider: &str,
    request: &HttpRequest,
    answer: Answer,
) -> Result<HttpResponse> {
    let issuer = &state.broker.issuer;
    if answer.ends_a_logout() {
        return Ok(pages::see_other(&issuer.at(pages::SIGNED_OUT)));
    }
    let (flow, wants_page, page_request) =
        (answer.state(), Exchange::current().page.is_some(), || PageRequest::unchecked(state.clone(), request));
    let (posted, session_cookie) = (request.method() == Method::POST, cookies::get(issuer, request, cookies::SESSION));
    let callback = Callback { answer, cookies: cookies::all(issuer, request), posted, wants_page, session_cookie };
    let (response, spent_cookie) = match state
        .broker
        .federation
        .finish_sso(provider, callback, Holding::Cookie, origin)
        .await
    {
        Err(error) if wants_page => return pages::resume_after(page_request().await?, error, provider, flow).await,
        Err(error) => return Err(error),
        Ok(CallbackOutcome::Redirect(url)) => return Ok(pages::see_other(url.as_str())),
        Ok(CallbackOutcome::Json { completion, spent_cookie }) => (HttpResponse::Ok().json(completion), spent_cookie),
        Ok(CallbackOutcome::Page { outcome, login_flow, spent_cookie }) => {
            let response = match outcome {
                FlowOutcome::Linked(_) => page_request().await?.redirect("/account?done=linked"),
                FlowOutcome::Tested { .. } => pages::see_other(login_flow.report().unwrap_or(issuer.as_str())),
                FlowOutcome::SignIn(step) => page_request().await?.on(*login_flow).await?.follow_through(step).await?,
            };
            (response, spent_cookie)
        }
    };
    pages::with_cookies(response, spent_cookie.map(|name| cookies::remove(issuer, &name)))
}

/// Spends the code that arrived at the `returnUrl`.
#[utoipa::path(tag = "sso", request_body = CodeExchange, responses((status = 200, body = TokenPair)))]
#[post("/auth/sso/exchange")]
async fn exchange_sso_code(state: State, origin: RequestContext, body: Body<CodeExchange>) -> Result<Json<Completion>> {
    state
        .broker
        .federation
        .exchange_sso_code(&body.0.code, &body.0.code_verifier, &body.0.options, &origin)
        .await
        .map(Json)
}

/// The connections for an address's domain.
#[utoipa::path(tag = "sso", request_body = EmailAddress, responses((status = 200, body = Page<Offer>)))]
#[post("/auth/sso/discover")]
async fn discover_connections(
    state: State,
    origin: RequestContext,
    body: Body<EmailAddress>,
) -> Result<Json<Page<Offer>>> {
    state.broker.federation.discover_connections(&body.0.email, &origin).await.map(|offers| Json(Page::whole(offers)))
}

/// Our SAML metadata for a connection. Its URL is our entity ID.
#[utoipa::path(tag = "sso", responses((status = 200, description = "SAML metadata")))]
#[get("/auth/sso/{provider}/metadata")]
async fn saml_metadata(state: State, provider: Path<String>) -> Result<HttpResponse> {
    Ok(HttpResponse::Ok()
        .content_type("application/samlmetadata+xml")
        .body(state.broker.federation.saml_metadata(&provider).await?))
}

/// The `redirectUrl` for a provider that has only the POST binding.
#[utoipa::path(tag = "sso", responses((status = 200, description = "A form that posts the request")))]
#[get("/auth/sso/{provider}/request")]
async fn saml_request(
    page_request: PageRequest,
    provider: Path<String>,
    query: Query<FlowState>,
) -> Result<HttpResponse> {
    pages::carry(
        &page_request.page,
        page_request.broker().federation.saml_request_form(&provider, query.0.state).await?,
    )
}
