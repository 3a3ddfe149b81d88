//! The ways in which a request can say who sent it.

use std::sync::Arc;

use actix_web::{HttpRequest, http::header::HeaderMap};
use base64::{Engine, engine::general_purpose::STANDARD};

use super::{CurrentUser, LocalFuture};
use crate::{Claims, DpopRequest, Refusal, Verifier, clock::Clock};

type BasicCheck = dyn Fn(BasicCredentials) -> LocalFuture<Result<Option<Claims>, Refusal>> + Send + Sync;

/// One kind of credential that a service accepts.
#[derive(Clone)]
pub struct Strategy(Kind);

#[derive(Clone)]
enum Kind {
    Bearer(Verifier),
    ApiKey(Verifier),
    ClientSigned(Verifier),
    Basic(Arc<BasicCheck>),
}

/// What `Authorization: Basic` carries. It has no `Debug`, which keeps the password out of logs.
pub struct BasicCredentials {
    /// Up to the first colon.
    pub username: String,
    /// The rest.
    pub password: String,
}

impl Strategy {
    /// An access token in `Authorization: Bearer` or `Authorization: DPoP`, with no `X-Key-Id`.
    pub fn bearer(verifier: &Verifier) -> Self {
        Self(Kind::Bearer(verifier.clone()))
    }

    /// `X-API-Key`, checked by the broker at each request.
    pub fn api_key(verifier: &Verifier) -> Self {
        Self(Kind::ApiKey(verifier.clone()))
    }

    /// `Authorization: Bearer` with `X-Key-Id`, checked by the broker at each request.
    pub fn client_signed(verifier: &Verifier) -> Self {
        Self(Kind::ClientSigned(verifier.clone()))
    }

    /// `Authorization: Basic`. `check` gives the user's claims, `None` for wrong credentials, or a refusal of its own.
    pub fn basic<Checked>(check: impl Fn(BasicCredentials) -> Checked + Send + Sync + 'static) -> Self
    where
        Checked: Future<Output = Result<Option<Claims>, Refusal>> + 'static,
    {
        Self(Kind::Basic(Arc::new(move |credentials| Box::pin(check(credentials)))))
    }

    pub(super) fn is_basic(&self) -> bool {
        matches!(self.0, Kind::Basic(_))
    }

    /// `None` when the request does not attempt this strategy.
    pub(super) async fn authenticate(&self, request: &HttpRequest) -> Result<Option<CurrentUser>, Refusal> {
        let headers = request.headers();
        let (claims, now) = match &self.0 {
            Kind::Bearer(verifier) => (access_token(verifier, request).await?, verifier.0.clock.now()),
            Kind::ApiKey(verifier) => (api_key(verifier, headers).await?, verifier.0.clock.now()),
            Kind::ClientSigned(verifier) => (client_signed(verifier, headers).await?, verifier.0.clock.now()),
            Kind::Basic(check) => (basic(check.as_ref(), headers).await?, Clock::system().now()),
        };
        Ok(claims.map(|claims| CurrentUser::new(claims, now)))
    }
}

async fn access_token(verifier: &Verifier, request: &HttpRequest) -> Result<Option<Claims>, Refusal> {
    let headers = request.headers();
    if headers.contains_key("X-Key-Id") {
        return Ok(None);
    }
    if let Some(token) = authorization(headers, "DPoP")? {
        let proof = single(headers, "DPoP").ok().flatten().ok_or(Refusal::InvalidProof("must be sent once"))?;
        let (method, path) = (request.method().as_str(), request.path());
        return verifier.verify_dpop(DpopRequest { token, proof, method, path }).await.map(Some);
    }
    let Some(token) = authorization(headers, "Bearer")? else { return Ok(None) };
    verifier.verify_bearer(token).await.map(Some)
}

async fn api_key(verifier: &Verifier, headers: &HeaderMap) -> Result<Option<Claims>, Refusal> {
    let Some(key) = single(headers, "X-API-Key")? else { return Ok(None) };
    verifier.verify_api_key(key).await.map(Some)
}

async fn client_signed(verifier: &Verifier, headers: &HeaderMap) -> Result<Option<Claims>, Refusal> {
    let Some(key_id) = single(headers, "X-Key-Id")? else { return Ok(None) };
    let token =
        authorization(headers, "Bearer")?.ok_or_else(|| Refusal::token("that goes with X-Key-Id is missing"))?;
    verifier.verify_client_signed(token, key_id).await.map(Some)
}

async fn basic(check: &BasicCheck, headers: &HeaderMap) -> Result<Option<Claims>, Refusal> {
    let Some(encoded) = authorization(headers, "Basic")? else { return Ok(None) };
    let wrong = || Refusal::InvalidToken("The username or password is wrong.".to_owned());
    let pair = STANDARD.decode(encoded).ok().and_then(|pair| String::from_utf8(pair).ok()).ok_or_else(wrong)?;
    let (username, password) = pair.split_once(':').ok_or_else(wrong)?;
    let credentials = BasicCredentials { username: username.to_owned(), password: password.to_owned() };
    check(credentials).await?.ok_or_else(wrong).map(Some)
}

/// A scheme with nothing after it is still an attempt.
fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Result<Option<&'a str>, Refusal> {
    Ok(single(headers, "Authorization")?.and_then(|value| {
        let (used, credentials) = value.split_once([' ', '\t']).unwrap_or((value, ""));
        used.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
    }))
}

/// Of two headers with one name, a proxy in front may have gone by the other.
fn single<'a>(headers: &'a HeaderMap, name: &str) -> Result<Option<&'a str>, Refusal> {
    let mut values = headers.get_all(name).map(|value| value.to_str().ok());
    match (values.next(), values.next()) {
        (None, _) => Ok(None),
        (Some(Some(value)), None) => Ok(Some(value.trim())),
        _ => Err(Refusal::InvalidToken(format!("The {name} header must be sent once, in ASCII."))),
    }
}
