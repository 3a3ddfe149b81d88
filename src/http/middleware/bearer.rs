//! Resolves a token or an API key before any handler looks at the body or the path.

use actix_web::{
    HttpMessage, HttpRequest,
    body::BoxBody,
    dev::ServiceRequest,
    http::header::{AUTHORIZATION, HeaderMap},
    middleware::Next,
};

use super::Outcome;
use crate::{
    app::sessions::{access_tokens::PresentedToken, bearers::Presented},
    domain::{requests::context::RequestContext, secret::Secret},
    http::State,
};

pub fn authorization(headers: &HeaderMap, scheme: &str) -> Option<Secret> {
    let (used, credentials) = headers.get(AUTHORIZATION)?.to_str().ok()?.trim().split_once(' ')?;
    used.eq_ignore_ascii_case(scheme).then(|| credentials.trim().into())
}

/// Several proofs are joined into something that is none.
pub fn dpop_proof(headers: &HeaderMap) -> Option<Secret> {
    let proofs: Vec<&str> = headers.get_all("dpop").map(|proof| proof.to_str().unwrap_or_default()).collect();
    (!proofs.is_empty()).then(|| proofs.join(",").into())
}

pub fn presented_token(request: &HttpRequest) -> Option<PresentedToken> {
    let Some(token) = authorization(request.headers(), "dpop") else {
        return Some(PresentedToken { token: authorization(request.headers(), "bearer")?, dpop: None });
    };
    let proof = dpop_proof(request.headers()).unwrap_or_else(|| "".into());
    Some(PresentedToken { token, dpop: Some((proof, request.method().to_string(), request.path().to_owned())) })
}

/// A gateway may add an `X-API-Key` of its own, so `Authorization` comes first.
pub(super) fn presented(request: &HttpRequest) -> Option<Presented> {
    let header = |name: &str| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    match (presented_token(request), header("x-key-id")) {
        (Some(PresentedToken { token, .. }), Some(key_id)) => {
            Some(Presented::Signed { key_id: key_id.to_owned(), token })
        }
        // A directory can send its key only as a bearer token.
        (Some(PresentedToken { token, .. }), None)
            if request.path().starts_with("/scim/") && !token.expose().contains('.') =>
        {
            Some(Presented::ApiKey(token))
        }
        (Some(token), None) => Some(Presented::Token(token)),
        (None, _) => header("x-api-key").map(|key| Presented::ApiKey(key.into())),
    }
}

pub async fn authenticate(
    state: State,
    origin: RequestContext,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> Outcome {
    // Userinfo has rules of its own, and a DPoP proof can be checked only once.
    if let Some(presented) = presented(request.request()).filter(|_| !request.path().starts_with("/oauth2/")) {
        let bearer = state.broker.sessions.authenticate(presented, origin).await;
        request.extensions_mut().insert(bearer);
    }
    next.call(request).await
}
