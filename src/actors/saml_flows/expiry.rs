//! Warns of a provider's certificate that ends soon: by a metric while it does, and once by an event.

use chrono::TimeDelta;
use prometheus_client::metrics::{family::Family, gauge::Gauge};
use serde_json::json;

use super::SamlFlows;
use crate::{
    domain::{
        clock::Time,
        error::Result,
        events::event::{Event, EventKind},
        federation::connection::Connection,
        requests::context::RequestContext,
    },
    providers::saml,
    store::{journal, spent},
};

const NOTICE: TimeDelta = TimeDelta::days(30);
const REMINDER: TimeDelta = TimeDelta::days(365);

pub type ExpiryGauges = Family<[(&'static str, String); 1], Gauge>;

impl SamlFlows {
    pub(super) fn show_ending(&self, ending: Vec<(String, Time)>) {
        self.expiring.clear();
        for (slug, end) in ending {
            self.expiring.get_or_create(&[("connection", slug)]).set(end.timestamp());
        }
    }

    /// Gives the earliest end that is worth a warning.
    pub(super) async fn warn_of(&self, connection: &Connection) -> Result<Option<Time>> {
        let (stores, now) = (&self.flows.stores, self.flows.stores.clock.now());
        let certificates = self.known_provider(connection).await?.unwrap_or_default().certificates;
        let dated = move || {
            Ok(certificates.iter().filter_map(|der| Some((saml::end_of(der)?, saml::fingerprint(der)))).collect())
        };
        let mut ends: Vec<(Time, String)> = self.compute(dated).await?;
        // Metadata often keeps an ended certificate beside its successor.
        let has_valid = ends.iter().any(|(end, _)| *end > now);
        ends.retain(|(end, _)| *end <= now + NOTICE && (*end > now || !has_valid));
        for (end, fingerprint) in &ends {
            let mark = stores.keyring.mac("certificate warning", &[connection.id.0.as_bytes(), fingerprint.as_bytes()]);
            let mut tx = stores.db.begin().await?;
            if spent::spend(&mut tx, mark, now + REMINDER).await? {
                tracing::warn!(connection = connection.slug, %end, "a provider's certificate ends soon, or has ended");
                let event = Event::impersonal(
                    EventKind::CertificateExpiring,
                    json!({"connection": connection.slug, "sha256": fingerprint, "notAfter": end}),
                );
                journal::publish(
                    &mut tx,
                    event.in_tenant(connection.tenant_id.clone()),
                    &RequestContext::operator(),
                    now,
                )
                .await?;
            }
            tx.commit().await?;
        }
        Ok(ends.into_iter().map(|(end, _)| end).min())
    }
}
