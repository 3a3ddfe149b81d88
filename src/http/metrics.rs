//! The Prometheus registry.

use std::time::Duration;

use actix_web::{HttpRequest, http::StatusCode};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use crate::{
    app::Broker,
    domain::error::{Error, Result},
};

type Labels<const N: usize> = [(&'static str, String); N];

pub struct Metrics {
    registry: Registry,
    requests: Family<Labels<3>, Counter>,
    durations: Family<Labels<1>, Histogram>,
    outbox_lag: Family<Labels<1>, Gauge>,
}

impl Metrics {
    /// `registry` holds the metrics of the layers below.
    pub fn new(mut registry: Registry) -> Self {
        let requests = Family::default();
        let durations: Family<_, _> =
            Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.0005, 3.0, 10)));
        registry.register("http_requests", "Requests answered", requests.clone());
        registry.register(
            "http_request_duration_seconds",
            "Time from a request's head to its answer",
            durations.clone(),
        );
        let outbox_lag = Family::default();
        registry.register("outbox_lag_seconds", "Age of the oldest undelivered entry", outbox_lag.clone());
        Self { registry, requests, durations, outbox_lag }
    }

    /// Labels come from fixed sets, so that requests cannot grow the registry.
    pub(super) fn observe(&self, request: &HttpRequest, route: String, status: StatusCode, took: Duration) {
        let route = ("route", route);
        let method = ["GET", "POST", "PUT", "PATCH", "DELETE"]
            .into_iter()
            .find(|known| request.method() == known)
            .unwrap_or("other");
        self.requests
            .get_or_create(&[route.clone(), ("method", method.to_owned()), ("status", status.as_str().to_owned())])
            .inc();
        self.durations.get_or_create(&[route]).observe(took.as_secs_f64());
    }

    /// The other figures matter most while the database is away, so they do not wait long for the lag.
    pub(super) async fn render(&self, broker: &Broker) -> Result<String> {
        let lag = tokio::time::timeout(Duration::from_secs(2), broker.outbox_lag()).await;
        self.outbox_lag.clear();
        for (queue, seconds) in lag.into_iter().flatten().flatten() {
            self.outbox_lag.get_or_create(&[("queue", queue.to_owned())]).set(seconds);
        }
        let mut text = String::new();
        encode(&mut text, &self.registry).map_err(Error::internal).map(|()| text)
    }
}
