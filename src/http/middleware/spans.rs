//! What a request's span needs on its way out by OTLP. URLs and headers hold secrets, so only the route's pattern goes.

use std::collections::HashMap;

use actix_web::http::{Method, StatusCode, header::HeaderMap};
use opentelemetry::{propagation::TextMapPropagator, trace::TraceContextExt};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

const PARENT: &str = "traceparent";

pub fn join_caller(span: &Span, headers: &HeaderMap) {
    if let Some(parent) = headers.get(PARENT).and_then(|value| value.to_str().ok()) {
        let carrier = HashMap::from([(PARENT.to_owned(), parent.to_owned())]);
        span.set_parent(TraceContextPropagator::new().extract(&carrier)).ok();
    }
}

pub fn describe(span: &Span, method: &Method, route: &str, status: StatusCode) {
    span.context().span().update_name(format!("{method} {route}"));
    span.set_attribute("http.request.method", method.to_string());
    span.set_attribute("http.route", route.to_owned());
    span.set_attribute("http.response.status_code", i64::from(status.as_u16()));
}
