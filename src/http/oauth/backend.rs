//! The endpoints that an application calls itself. Their errors have OAuth's form.

use actix_web::{
    HttpRequest, HttpResponse, ResponseError, get,
    http::{StatusCode, header},
    post,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;
use serde_json::{Value, json};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    app::{
        applications::{
            client_authentication::ClientRequest,
            device_grant::DeviceAuthorization,
            grants::TokenResponse,
            parameters::{Parameters, oauth_error},
        },
        sessions::access_tokens::PresentedToken,
    },
    domain::{
        error::{Code, Error, Result},
        requests::context::RequestContext,
    },
    http::{
        State, extract,
        extract::IdempotencyKey,
        middleware::{authorization, dpop_proof, presented_token},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config
        .service(token)
        .service(device_authorization)
        .service(introspect)
        .service(revoke)
        .service(userinfo)
        .service(userinfo_by_post);
}

fn client_request(request: &HttpRequest, origin: RequestContext) -> Result<ClientRequest> {
    let basic = authorization(request.headers(), "basic").map(|encoded| {
        let pair =
            STANDARD.decode(encoded.expose()).ok().and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default();
        let (id, secret) = pair
            .split_once(':')
            .ok_or_else(|| Error::new(Code::InvalidClient, "The Basic credentials are malformed."))?;
        Ok::<_, Error>((id.to_owned(), secret.into()))
    });
    let (dpop, path) = (dpop_proof(request.headers()), request.path().to_owned());
    Ok(ClientRequest { parameters: extract::parameters(request)?, basic: basic.transpose()?, dpop, path, origin })
}

/// A bearer's refusal is 401 or 403 with a challenge; a client's is 400 (RFC 6749, section 5.2).
fn answer(outcome: Result<impl Serialize>, to_bearer: bool) -> HttpResponse {
    let error = match outcome {
        Ok(body) => return HttpResponse::Ok().insert_header((header::PRAGMA, "no-cache")).json(body),
        Err(error) => error,
    };
    let (name, description) = oauth_error(&error, if to_bearer { "invalid_token" } else { "invalid_grant" });
    let (status, scheme) = match name {
        "invalid_client" => (StatusCode::UNAUTHORIZED, Some("Basic realm=\"clients\",")),
        "invalid_token" => (StatusCode::UNAUTHORIZED, Some("Bearer")),
        "invalid_dpop_proof" if to_bearer => (StatusCode::UNAUTHORIZED, Some("DPoP")),
        "insufficient_scope" => (StatusCode::FORBIDDEN, Some("Bearer")),
        "temporarily_unavailable" | "server_error" => (error.status_code(), None),
        _ => (StatusCode::BAD_REQUEST, None),
    };
    let mut response = HttpResponse::build(status);
    // It logs a failure, and works out Retry-After.
    if let Some(wait) = error.error_response().headers().get(header::RETRY_AFTER) {
        response.insert_header((header::RETRY_AFTER, wait));
    }
    if let Some(scheme) = scheme {
        response.insert_header((header::WWW_AUTHENTICATE, format!("{scheme} error=\"{name}\"")));
    }
    response.json(json!({"error": name, "error_description": description}))
}

/// Every grant.
#[utoipa::path(tag = "oauth", security(("client" = [])), responses((status = 200, body = TokenResponse)))]
#[post("/oauth2/token")]
async fn token(state: State, origin: RequestContext, request: HttpRequest) -> HttpResponse {
    let issue = async {
        state
            .broker
            .applications
            .token(&client_request(&request, origin)?, IdempotencyKey::of(request.headers())?.0.as_deref())
            .await
    };
    answer(issue.await, false)
}

/// Begins the device flow (RFC 8628).
#[utoipa::path(tag = "oauth", security(("client" = [])), responses((status = 200, body = DeviceAuthorization)))]
#[post("/oauth2/device_authorization")]
async fn device_authorization(state: State, origin: RequestContext, request: HttpRequest) -> HttpResponse {
    answer(async { state.broker.applications.authorize_device(&client_request(&request, origin)?).await }.await, false)
}

/// RFC 7662.
#[utoipa::path(tag = "oauth", security(("client" = [])), responses((status = 200, description = "`active`, and the token's claims")))]
#[post("/oauth2/introspect")]
async fn introspect(state: State, origin: RequestContext, request: HttpRequest) -> HttpResponse {
    answer(async { state.broker.applications.introspect(&client_request(&request, origin)?).await }.await, false)
}

/// RFC 7009.
#[utoipa::path(tag = "oauth", security(("client" = [])), responses((status = 200, description = "The token no longer works")))]
#[post("/oauth2/revoke")]
async fn revoke(state: State, origin: RequestContext, request: HttpRequest) -> HttpResponse {
    answer(
        async { state.broker.applications.revoke_token(&client_request(&request, origin)?).await.map(|()| json!({})) }
            .await,
        false,
    )
}

/// The claims that the token's scope allows.
#[utoipa::path(tag = "oauth", security(("application" = [])), responses((status = 200, description = "Claims")))]
#[get("/oauth2/userinfo")]
async fn userinfo(state: State, origin: RequestContext, request: HttpRequest) -> HttpResponse {
    answer(claims_for(&state, origin, &request, None).await, true)
}

/// The same; the token may be the form's `access_token`.
#[utoipa::path(tag = "oauth", security(("application" = [])), responses((status = 200, description = "Claims")))]
#[post("/oauth2/userinfo")]
async fn userinfo_by_post(state: State, origin: RequestContext, request: HttpRequest) -> HttpResponse {
    answer(async { claims_for(&state, origin, &request, Some(extract::parameters(&request)?)).await }.await, true)
}

async fn claims_for(
    state: &State,
    origin: RequestContext,
    request: &HttpRequest,
    form: Option<Parameters>,
) -> Result<Value> {
    let posted = form.as_ref().map(|form| form.optional("access_token")).transpose()?.flatten();
    let presented = presented_token(request).or_else(|| Some(PresentedToken { token: posted?.into(), dpop: None }));
    state
        .broker
        .applications
        .userinfo(presented.ok_or_else(|| Error::new(Code::InvalidToken, "This needs an access token."))?, origin)
        .await
}
