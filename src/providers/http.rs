//! The one outbound HTTP client, with limits on size and time.

use std::{
    error::Error as _,
    sync::{Arc, LazyLock},
    time::Duration,
};

use chrono::TimeDelta;
use ipnet::IpNet;
use openidconnect::{HttpRequest, HttpResponse, http};
use reqwest::{
    Client, ClientBuilder, Request,
    dns::{Addrs, Name, Resolve, Resolving},
    redirect::Policy,
};
use serde_json::Value;
use url::Url;

use crate::{
    domain::{
        error::{Code, Error, Result},
        network::may_fetch_from,
    },
    per_worker::PerWorker,
};

const LARGEST_ANSWER: usize = 1 << 20;
const MOST_REDIRECTS: usize = 3;
const FORBIDDEN: &str = "only public HTTPS addresses are allowed, and those in outbound.allowed_ranges";

#[derive(Clone)]
pub struct Http {
    /// A connection is served by the thread that opened it.
    clients: PerWorker<Arc<Clients>>,
    trusted: bool,
}

/// Built at its first request, since reading the system's certificates would be much of a start.
type LazyClient = LazyLock<Result<Client>, Box<dyn FnOnce() -> Result<Client> + Send>>;

fn lazily(builder: ClientBuilder) -> LazyClient {
    LazyLock::new(Box::new(|| builder.build().map_err(Error::internal)))
}

struct Clients {
    open: LazyClient,
    guarded_https: LazyClient,
    guarded_http: LazyClient,
    allowed: Vec<IpNet>,
}

/// Drops forbidden addresses from the very answer that the connection is made with, so a name cannot change in between.
struct Guard {
    is_https: bool,
    allowed: Vec<IpNet>,
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let (is_https, allowed) = (self.is_https, self.allowed.clone());
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let permitted: Vec<_> = found.filter(|address| may_fetch_from(address.ip(), is_https, &allowed)).collect();
            if permitted.is_empty() { Err(FORBIDDEN.into()) } else { Ok(Box::new(permitted.into_iter()) as Addrs) }
        })
    }
}

impl Clients {
    fn new(timeout: Duration, allowed: &[IpNet]) -> Self {
        let builder = || {
            Client::builder()
                .redirect(Policy::none())
                .timeout(timeout)
                .user_agent(concat!("vestibule/", env!("CARGO_PKG_VERSION")))
        };
        // A proxy would resolve the name itself.
        let guarded = |is_https: bool| {
            builder()
                .no_proxy()
                .tls_built_in_root_certs(is_https)
                .dns_resolver(Arc::new(Guard { is_https, allowed: allowed.to_vec() }))
        };
        let [open, guarded_https, guarded_http] = [builder(), guarded(true), guarded(false)].map(lazily);
        Self { open, guarded_https, guarded_http, allowed: allowed.to_vec() }
    }

    fn client_for(&self, url: &Url, trusted: bool) -> Option<&LazyClient> {
        let is_https = url.scheme() == "https";
        let literal = url.host_str()?.trim_matches(['[', ']']).parse().ok();
        match (trusted, literal) {
            (true, _) => Some(&self.open),
            (_, Some(address)) if !may_fetch_from(address, is_https, &self.allowed) => None,
            _ => Some(if is_https { &self.guarded_https } else { &self.guarded_http }),
        }
    }
}

impl Http {
    /// For the operator's own URLs.
    pub fn new(timeout: Duration, allowed: &[IpNet]) -> Self {
        let allowed = allowed.to_vec();
        Self { clients: PerWorker::new(move || Arc::new(Clients::new(timeout, &allowed))), trusted: true }
    }

    /// Pass `false` for a URL that came through the API, or from a document at one.
    pub fn trusting(&self, trusted: bool) -> Self {
        Self { trusted, ..self.clone() }
    }

    /// What can be told without asking DNS, which is asked at each request.
    pub fn check_reach(&self, url: &Url) -> Result<(), &'static str> {
        let clients = self.clients.get();
        let is_hopeless = url.scheme() != "https" && !self.trusted && clients.allowed.is_empty();
        clients
            .client_for(url, self.trusted)
            .filter(|_| !is_hopeless)
            .map(drop)
            .ok_or("must be a public HTTPS address, or within outbound.allowed_ranges")
    }

    /// Follows no redirect. A server error, or a plea to come back later, counts as the provider being away.
    pub async fn send(&self, request: HttpRequest) -> Result<HttpResponse> {
        let request = Request::try_from(request).map_err(Error::internal)?;
        let host = request.url().origin().ascii_serialization();
        let failed = |error: reqwest::Error| unreachable(&host, &innermost_cause(&error));
        let clients = self.clients.get();
        let client = clients.client_for(request.url(), self.trusted).ok_or_else(|| unreachable(&host, FORBIDDEN))?;
        let (client, copy) = (client.as_ref().map_err(Error::clone)?, request.try_clone());
        let mut response = client.execute(request).await.map_err(failed)?;
        // A server says this on a pooled connection that sat idle, and has then not read the request.
        if let (408, Some(copy)) = (response.status().as_u16(), copy) {
            response = client.execute(copy).await.map_err(failed)?;
        }
        if response.status().is_server_error() || [408, 429].contains(&response.status().as_u16()) {
            return Err(unreachable(&host, &format!("it answered {}", response.status())));
        }
        let mut answer = HttpResponse::default();
        *answer.status_mut() = response.status();
        *answer.headers_mut() = std::mem::take(response.headers_mut());
        while let Some(chunk) = response.chunk().await.map_err(failed)? {
            if answer.body().len() + chunk.len() > LARGEST_ANSWER {
                return Err(Error::new(
                    Code::ResponseMalformed,
                    format!("The answer from {host} is larger than 1 MiB."),
                ));
            }
            answer.body_mut().extend_from_slice(&chunk);
        }
        Ok(answer)
    }

    /// Calls an API in a user's name: a POST if there is a body. `None` if it refuses.
    pub async fn call(&self, url: &str, access_token: &str, body: Option<Value>) -> Result<Option<Value>> {
        let request = http::Request::builder()
            .method(if body.is_some() { "POST" } else { "GET" })
            .uri(url)
            .header(http::header::AUTHORIZATION, format!("Bearer {access_token}"))
            .header(http::header::ACCEPT, "application/json");
        let request = match body {
            Some(body) => {
                request.header(http::header::CONTENT_TYPE, "application/json").body(body.to_string().into_bytes())
            }
            None => request.body(Vec::new()),
        };
        let unusable =
            |_| Error::new(Code::ResponseMalformed, "The provider's access token cannot be sent in a header.");
        let answer = self.send(request.map_err(unusable)?).await?;
        Ok(serde_json::from_slice(answer.body()).ok().filter(|_| answer.status().is_success()))
    }

    /// Fetches a public document. One that is not there fails with `missing`.
    pub async fn document(&self, url: &Url, missing: Code) -> Result<Vec<u8>> {
        let mut location = url.clone();
        for _ in 0..=MOST_REDIRECTS {
            let request = http::Request::get(location.as_str()).body(Vec::new()).map_err(Error::internal)?;
            let answer = self.send(request).await?;
            if answer.status().is_success() {
                return Ok(answer.into_body());
            }
            let next = (answer.headers().get(http::header::LOCATION))
                .and_then(|next| location.join(next.to_str().ok()?).ok())
                .filter(|next| answer.status().is_redirection() && is_as_secure(next, &location));
            location =
                next.ok_or_else(|| Error::new(missing, format!("{} answered {}.", shown(url), answer.status())))?;
        }
        Err(Error::new(missing, format!("{} redirects more than {MOST_REDIRECTS} times.", shown(url))))
    }
}

/// Whether a URL learnt from `source` keeps its protection.
pub fn is_as_secure(url: &Url, source: &Url) -> bool {
    url.scheme() == "https" || (url.scheme() == "http" && source.scheme() == "http")
}

/// A URL's user name and query can hold secrets.
pub fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

fn unreachable(host: &str, cause: &str) -> Error {
    Error::new(Code::ProviderUnreachable, format!("The server at {host} cannot be reached: {cause}."))
        .retry_after(TimeDelta::seconds(5))
}

fn innermost_cause(error: &reqwest::Error) -> String {
    let innermost = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    match innermost {
        _ if error.is_timeout() => "it did not answer in time".to_owned(),
        Some(cause) => cause.to_string(),
        None => "the request failed".to_owned(),
    }
}

pub fn post(url: &Url, media_type: &str, headers: &[(&str, &str)], body: String) -> Result<HttpRequest> {
    let request = http::Request::post(url.as_str()).header(http::header::CONTENT_TYPE, media_type);
    let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    request.body(body.into_bytes()).map_err(Error::internal)
}
