//! The outermost layer: where a request comes from, its trace ID, its metrics and the headers of every response.

use std::time::Instant;

use actix_web::{
    HttpMessage,
    body::MessageBody,
    dev::ServiceRequest,
    http::{
        ConnectionType, Uri, header,
        header::{Accept, HeaderMap, HeaderName, HeaderValue},
    },
    middleware::Next,
};
use tracing::Instrument;

use super::{Outcome, spans};
use crate::{
    domain::{network::client_address, requests::context::RequestContext, text},
    http::{State, cookies, exchange::Exchange, page::Page, unknown_fields},
    store::memo,
};

pub async fn frame(state: State, mut request: ServiceRequest, next: Next<impl MessageBody + 'static>) -> Outcome {
    let (started, prefix) = (Instant::now(), state.broker.issuer.prefix());
    strip_prefix(&mut request, prefix);
    let origin = origin_of(&request, &state);
    let wants_html =
        request.get_header::<Accept>().is_some_and(|accept| accept.preference().essence_str() == "text/html");
    let exchange = Exchange {
        trace_id: origin.trace_id.clone(),
        is_scim: request.path().starts_with("/scim/"),
        page: wants_html.then(|| Page::new(&state, request.request(), None)),
    };
    // At this level no filter hides the trace ID from an error's line.
    let span = tracing::error_span!("request", trace_id = origin.trace_id);
    if state.settings.exports_spans {
        spans::join_caller(&span, request.headers());
    }
    request.extensions_mut().insert(origin);

    let answering = async { next.call(request).await }.instrument(span.clone());
    let mut response = exchange.around(memo::around(answering)).await?.map_into_boxed_body();
    let (request, status, took) = (response.request(), response.status(), started.elapsed());
    let route = request.match_pattern().unwrap_or_else(|| "none".to_owned());
    tracing::debug!(parent: &span, method = %request.method(), route, status = status.as_u16(), ?took, "answered");
    if state.settings.exports_spans {
        spans::describe(&span, request.method(), &route, status);
    }
    state.metrics.observe(request, route, status, took);
    unknown_fields::warn(&request.clone(), response.headers_mut());
    if state.draining.is_cancelled() {
        response.response_mut().head_mut().set_connection_type(ConnectionType::Close);
    }
    add_default_headers(response.headers_mut());
    Ok(response)
}

/// Routes answer with and without the issuer's path, so a proxy may keep it or strip it.
fn strip_prefix(request: &mut ServiceRequest, prefix: &str) {
    let rest = request.uri().path_and_query().and_then(|target| target.as_str().strip_prefix(prefix));
    if let Some(uri) =
        rest.filter(|rest| !prefix.is_empty() && rest.starts_with('/')).and_then(|rest| rest.parse::<Uri>().ok())
    {
        request.match_info_mut().get_mut().update(&uri);
        request.head_mut().uri = uri;
    }
}

fn origin_of(request: &ServiceRequest, state: &State) -> RequestContext {
    let text_of = |value: &HeaderValue| String::from_utf8_lossy(value.as_bytes()).into_owned();
    let forwarded_for = request.headers().get_all(header::X_FORWARDED_FOR).map(text_of).collect::<Vec<_>>().join(",");
    let ip = request.peer_addr().map(|peer| client_address(peer.ip(), &forwarded_for, &state.settings.trusted_proxies));
    let user_agent = request.headers().get(header::USER_AGENT).map(|agent| text::single_line(&text_of(agent), 300));
    RequestContext {
        browser: cookies::get(&state.broker.issuer, request.request(), cookies::BROWSER),
        ..RequestContext::request(ip, user_agent)
    }
}

fn add_default_headers(headers: &mut HeaderMap) {
    const DEFAULTS: [(HeaderName, &str); 5] = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        // With no-referrer, our own forms would be posted with `Origin: null`.
        (header::REFERRER_POLICY, "same-origin"),
        (
            header::CONTENT_SECURITY_POLICY,
            "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; \
             base-uri 'none'; frame-ancestors 'none'",
        ),
    ];
    for (name, value) in DEFAULTS {
        if !headers.contains_key(&name) {
            headers.insert(name, HeaderValue::from_static(value));
        }
    }
}
