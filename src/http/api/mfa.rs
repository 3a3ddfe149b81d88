use actix_web::{
    HttpResponse, delete, get, post,
    web::{Json, Path},
};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{id_in, no_content, paging::Page};
use crate::{
    app::{
        authentication::{
            challenges::{Challenge, Prompt},
            enrolment::{Enrolled, Enrolment},
            mfa_caller::MfaCaller,
            sign_in::SignInOptions,
        },
        sessions::issuing::TokenPair,
    },
    domain::{accounts::factor::Factor, error::Result, requests::context::RequestContext, sessions::caller::Caller},
    http::{State, cookies, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config
        .service(list_factors)
        .service(enroll)
        .service(start_challenge)
        .service(answer_challenge)
        .service(remove_factor);
    config.service(start_passkey_sign_in).service(finish_passkey_sign_in);
}

/// In place of a bearer token, for a sign-in that still needs its second factor.
#[derive(ToSchema)]
#[schema(rename_all = "camelCase")]
#[expect(dead_code, reason = "it only describes the body")]
struct InContext<T> {
    /// From `auth.mfa_required`.
    session_context: Option<String>,
    #[serde(flatten)]
    request: T,
}

#[derive(Deserialize, ToSchema)]
struct Nothing {}

#[derive(Deserialize, ToSchema)]
struct PasskeySignIn {
    /// The browser's `PublicKeyCredential`, as JSON.
    #[schema(value_type = Object)]
    credential: Value,
    #[serde(flatten)]
    options: SignInOptions,
}

/// The caller's factors.
#[utoipa::path(tag = "mfa", security(("bearer" = [])), responses((status = 200, body = Page<Factor>)))]
#[get("/users/me/mfa")]
async fn list_factors(caller: Caller, state: State) -> Result<Json<Page<Factor>>> {
    state.broker.accounts.factors_of(&caller).await.map(|factors| Json(Page::whole(factors)))
}

/// Adds a factor, which counts once it has answered a challenge. Recovery codes count at once.
#[utoipa::path(tag = "mfa", security((), ("bearer" = [])), request_body = InContext<Enrolment>, responses((status = 200, body = Enrolled)))]
#[post("/users/me/mfa/enroll")]
async fn enroll(mfa_caller: MfaCaller, state: State, body: Body<Enrolment>) -> Result<Json<Enrolled>> {
    state.broker.authentication.enrol(mfa_caller, body.0).await.map(Json)
}

/// Sends the factor's code, or gives its WebAuthn options.
#[utoipa::path(tag = "mfa", security((), ("bearer" = [])), request_body = InContext<Nothing>, responses((status = 200, body = Prompt)))]
#[post("/users/me/mfa/{id}/start")]
async fn start_challenge(
    mfa_caller: MfaCaller,
    state: State,
    id: Path<String>,
    _body: Body<Nothing>,
) -> Result<Json<Prompt>> {
    state.broker.authentication.start_challenge(mfa_caller, id_in(&id, "factor")?).await.map(Json)
}

/// Finishes a sign-in, or steps the caller's session up.
#[utoipa::path(tag = "mfa", security((), ("bearer" = [])), request_body = InContext<Challenge>, responses((status = 200, body = TokenPair)))]
#[post("/users/me/mfa/challenge")]
async fn answer_challenge(mfa_caller: MfaCaller, state: State, body: Body<Challenge>) -> Result<HttpResponse> {
    let (broker, mut response) = (&state.broker, HttpResponse::Ok());
    let (tokens, browser) = broker.authentication.answer_challenge(mfa_caller, body.0).await?;
    if let Some(secret) = browser {
        response.cookie(cookies::browser(broker, &secret));
    }
    Ok(response.json(tokens))
}

/// Removes a factor.
#[utoipa::path(tag = "mfa", security(("bearer" = [])), responses((status = 204, description = "Removed")))]
#[delete("/users/me/mfa/{id}")]
async fn remove_factor(caller: Caller, state: State, id: Path<String>) -> Result<HttpResponse> {
    state.broker.accounts.remove_factor(&caller, id_in(&id, "factor")?).await.map(no_content)
}

/// Gives the options for a sign-in with a passkey alone.
#[utoipa::path(tag = "mfa", responses((status = 200, body = Prompt)))]
#[post("/auth/passkey/start")]
async fn start_passkey_sign_in(state: State, origin: RequestContext) -> Result<Json<Prompt>> {
    Ok(Json(Prompt { public_key: Some(state.broker.authentication.start_passkey_sign_in(&origin).await?) }))
}

/// Signs in with the passkey's answer.
#[utoipa::path(tag = "mfa", request_body = PasskeySignIn, responses((status = 200, body = TokenPair)))]
#[post("/auth/passkey/finish")]
async fn finish_passkey_sign_in(
    state: State,
    origin: RequestContext,
    body: Body<PasskeySignIn>,
) -> Result<Json<TokenPair>> {
    state
        .broker
        .authentication
        .finish_passkey_sign_in(body.0.credential, &body.0.options, &origin)
        .await?
        .into_tokens()
        .map(Json)
}
