//! The two requests that a service makes to the broker.

use std::time::Duration;

use reqwest::{
    Client, RequestBuilder, StatusCode,
    header::{CACHE_CONTROL, HeaderValue, RETRY_AFTER},
    redirect,
};
use serde_json::Value;
use url::{Host, Url};

use crate::{Claims, Refusal, SetupError, jose::key::Key};

const LARGEST_ANSWER: usize = 256 * 1024;

#[derive(Clone)]
pub struct Broker {
    client: Client,
    base: String,
}

struct Answer {
    status: StatusCode,
    retry_after: Option<u64>,
    body: Vec<u8>,
}

/// A URL to which a path can be appended.
pub fn base_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| {
        let has_credentials = !url.username().is_empty() || url.password().is_some();
        matches!(url.scheme(), "http" | "https") && url.query().or(url.fragment()).is_none() && !has_credentials
    })
}

impl Broker {
    pub fn new(issuer: &Url, timeout: Duration) -> Result<Self, SetupError> {
        // A redirect would hand the caller's credentials, or the choice of keys, to another server.
        let builder = Client::builder().redirect(redirect::Policy::none()).timeout(timeout);
        let builder = builder.user_agent(concat!("vestibule-verify/", env!("CARGO_PKG_VERSION")));
        let builder = if is_loopback(issuer) { builder.no_proxy() } else { builder };
        let client = builder.build().map_err(|_| SetupError("The HTTP client cannot load its root certificates."))?;
        Ok(Self { client, base: issuer.as_str().trim_end_matches('/').to_owned() })
    }

    pub async fn signing_keys(&self) -> Option<Vec<Key>> {
        // A cache on the way may hold the set from before a rotation.
        let request = self.client.get(format!("{}/.well-known/jwks.json", self.base)).header(CACHE_CONTROL, "no-cache");
        let Answer { status, body, .. } = self.send(request).await?;
        let keys = if status == StatusCode::OK { Key::all_in_jwks(&body) } else { None };
        if keys.is_none() {
            tracing::warn!(issuer = self.base, %status, "the broker's answer holds no signing key");
        }
        keys
    }

    pub async fn who_am_i(&self, credentials: &[(&'static str, &str)]) -> Result<Claims, Refusal> {
        let mut request = self.client.get(format!("{}/api/v1/auth/who-am-i", self.base));
        for (name, value) in credentials {
            let malformed = || Refusal::InvalidToken(format!("The {name} header is malformed."));
            let mut value =
                HeaderValue::from_str(value).ok().filter(|value| !value.is_empty()).ok_or_else(malformed)?;
            value.set_sensitive(true);
            request = request.header(*name, value);
        }
        let unavailable = || Refusal::Unavailable("The broker cannot check the credentials now.".to_owned());
        let Answer { status, retry_after, body } = self.send(request).await.ok_or_else(unavailable)?;
        let unexpected = || {
            tracing::warn!(issuer = self.base, %status, "the broker's answer holds no claims");
            unavailable()
        };
        match status {
            StatusCode::OK => serde_json::from_slice(&body).map_err(|_| unexpected()),
            StatusCode::UNAUTHORIZED => Err(Refusal::InvalidToken(describe_refusal(&body))),
            StatusCode::FORBIDDEN => Err(Refusal::Forbidden(describe_refusal(&body))),
            StatusCode::TOO_MANY_REQUESTS => {
                Err(Refusal::RateLimited { retry_after: Duration::from_secs(retry_after.unwrap_or(1)) })
            }
            _ => Err(unexpected()),
        }
    }

    async fn send(&self, request: RequestBuilder) -> Option<Answer> {
        let log = |error: &reqwest::Error| tracing::warn!(issuer = self.base, ?error, "the broker did not answer");
        let mut response = request.send().await.inspect_err(log).ok()?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.inspect_err(log).ok()? {
            if body.len() + chunk.len() > LARGEST_ANSWER {
                tracing::warn!(issuer = self.base, "the broker's answer is too large");
                return None;
            }
            body.extend_from_slice(&chunk);
        }
        let retry_after = response.headers().get(RETRY_AFTER).and_then(|wait| wait.to_str().ok()?.parse().ok());
        Some(Answer { status: response.status(), retry_after, body })
    }
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

/// Passes on the problem's code alone: free text from a proxy might quote the credential.
fn describe_refusal(problem: &[u8]) -> String {
    let problem: Value = serde_json::from_slice(problem).unwrap_or_default();
    match problem["code"].as_str().filter(|code| code.starts_with("auth.")) {
        Some(code) => format!("The broker refused the credentials ({code})."),
        None => "The broker refused the credentials.".to_owned(),
    }
}
