//! How far delivery is behind, on all nodes together.

use super::Outbox;
use crate::{
    actors::supervision::Handle,
    domain::{clock::Time, error::Result},
    store::{deliveries, messages},
};

/// Gives the age in seconds of the oldest entry of each queue.
pub struct MeasureLag;

pub type Lag = [(&'static str, i64); 2];

impl Handle<MeasureLag> for Outbox {
    type Reply = Lag;

    async fn handle(&self, _: MeasureLag) -> Result<Lag> {
        let (reader, now) = (&mut self.stores.db.reader(), self.stores.clock.now());
        let age = |queued: Option<Time>| queued.map_or(0, |queued| (now - queued).num_seconds().max(0));
        Ok([
            ("events", age(deliveries::oldest_pending(reader).await?)),
            ("messages", age(messages::oldest(reader).await?)),
        ])
    }
}
