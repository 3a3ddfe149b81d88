//! Logs to standard error, and spans to an OTLP collector.

use std::{
    io::{IsTerminal, stderr},
    time::Duration,
};

use anyhow::{Context, Result};
use opentelemetry::trace::{SpanId, TraceId, TracerProvider};
use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};
use opentelemetry_otlp::{SpanExporter, WithExportConfig, WithHttpConfig};
use opentelemetry_sdk::{
    Resource,
    trace::{IdGenerator, RandomIdGenerator, SdkTracerProvider},
};
use tracing::Level;
use tracing_subscriber::{EnvFilter, Layer, filter::filter_fn, fmt, layer::SubscriberExt, util::SubscriberInitExt};
use url::Url;

use crate::{
    config::{LogFormat, Telemetry},
    http::Exchange,
};

/// Sends the last spans when it is dropped.
pub struct Exporting(Option<SdkTracerProvider>);

impl Drop for Exporting {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.0.as_ref().map(SdkTracerProvider::shutdown) {
            tracing::warn!(%error, "the last spans were not sent");
        }
    }
}

/// Must be called outside a runtime.
pub fn start(settings: &Telemetry, level: Level) -> Result<Exporting> {
    let filter =
        EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(format!("warn,vestibule={level}")));
    // A log that cannot be written, as on a full disk, must not fail the request.
    let lines = fmt::layer().with_writer(stderr).log_internal_errors(false);
    let lines = match settings.log_format {
        LogFormat::Text => lines.with_ansi(stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
    };
    let provider = settings.otlp_url.as_ref().map(provider).transpose().context("cannot use otlp.url")?;
    let spans = provider.as_ref().map(|provider| {
        let is_wanted = filter_fn(|item| {
            item.target().starts_with("vestibule") && (item.is_span() || *item.level() <= Level::WARN)
        });
        let layer = tracing_opentelemetry::layer().with_location(false).with_threads(false);
        layer.with_tracer(provider.tracer("vestibule")).with_filter(is_wanted)
    });
    tracing_subscriber::registry().with(lines.with_filter(filter)).with(spans).try_init()?;
    Ok(Exporting(provider))
}

fn provider(url: &Url) -> Result<SdkTracerProvider> {
    let base = url.as_str().trim_end_matches('/').trim_end_matches("/v1/traces");
    let client = Collector(reqwest::blocking::Client::builder().timeout(Duration::from_secs(5)).build()?);
    let exporter =
        SpanExporter::builder().with_http().with_http_client(client).with_endpoint(format!("{base}/v1/traces"));
    let name = std::env::var("OTEL_SERVICE_NAME").unwrap_or_else(|_| "vestibule".to_owned());
    Ok(SdkTracerProvider::builder()
        .with_resource(Resource::builder().with_service_name(name).build())
        .with_id_generator(RequestIds::default())
        .with_batch_exporter(exporter.build()?)
        .build())
}

/// So that the `traceId` of an error finds its spans.
#[derive(Debug, Default)]
struct RequestIds(RandomIdGenerator);

impl IdGenerator for RequestIds {
    fn new_trace_id(&self) -> TraceId {
        TraceId::from_hex(&Exchange::current().trace_id).unwrap_or_else(|_| self.0.new_trace_id())
    }

    fn new_span_id(&self) -> SpanId {
        self.0.new_span_id()
    }
}

/// The exporter's own client would bring in a second version of reqwest. It is called on a thread that may block.
#[derive(Debug)]
struct Collector(reqwest::blocking::Client);

#[async_trait::async_trait]
impl HttpClient for Collector {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let status = self.0.execute(request.try_into()?)?.status();
        Ok(Response::builder().status(status).body(Bytes::new())?)
    }
}
