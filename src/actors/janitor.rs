//! Purges what has expired, in small transactions. Every node may run it at once.

use std::time::{Duration, Instant};

use chrono::TimeDelta;
use serde_json::json;

use super::{device_authority, sessions, supervision::Actor};
use crate::{
    domain::{
        accounts::factor::ENROLMENT_LIFETIME,
        authentication::lockout,
        clock::PROVIDER_SKEW,
        error::Result,
        events::event::{Event, EventKind},
        requests::context::RequestContext,
    },
    store::{
        PURGE_BATCH, Stores, Tx, api_keys, batch_delay::rest_after, factors, familiar, identity_changes, inbox,
        invitations, journal, links, lockouts, sign_in_counts, spent, traces, users,
    },
};

const EXPIRED_KEYS_SHOWN: TimeDelta = TimeDelta::days(30);

#[derive(Clone, Copy, Debug)]
pub struct Retention {
    pub pending_registration: TimeDelta,
    pub audit: TimeDelta,
    pub events: TimeDelta,
    pub traces: TimeDelta,
}

#[derive(Clone)]
pub struct Janitor {
    pub stores: Stores,
    pub retention: Retention,
}

impl Actor for Janitor {
    const NAME: &'static str = "Janitor";
    const CAPACITY: usize = 256;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(300));
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }

    async fn tick(&self) -> Result<()> {
        let (now, retention) = (self.stores.clock.now(), self.retention);
        self.repeat(async |tx| sessions::purge(tx, now).await).await?;
        self.drain(async |tx| device_authority::purge(tx, now).await).await?;
        self.drain(async |tx| api_keys::purge(tx, now - EXPIRED_KEYS_SHOWN).await).await?;
        self.drain(async |tx| links::purge(tx, now).await).await?;
        self.drain(async |tx| spent::purge(tx, now - PROVIDER_SKEW).await).await?;
        self.drain(async |tx| familiar::purge(tx, now).await).await?;
        self.drain(async |tx| factors::purge_unverified(tx, now - ENROLMENT_LIFETIME).await).await?;
        self.drain(async |tx| lockouts::purge(tx, now - lockout::MEMORY).await).await?;
        self.drain(async |tx| journal::purge_audit(tx, now - retention.audit).await).await?;
        self.drain(async |tx| inbox::purge(tx, now - retention.audit).await).await?;
        self.drain(async |tx| invitations::purge(tx, now).await).await?;
        self.drain(async |tx| sign_in_counts::purge(tx, now - retention.audit).await).await?;
        self.drain(async |tx| traces::purge(tx, now - retention.traces).await).await?;
        self.drain(async |tx| identity_changes::purge(tx, now - retention.traces).await).await?;
        self.drain(async |tx| journal::purge_events(tx, now - retention.events).await).await?;
        self.drain(async |tx| {
            let lapsed = users::lapsed_registrations(tx, now - retention.pending_registration).await?;
            for user in &lapsed {
                if users::remove_pending(tx, *user).await? {
                    let event = Event::new(EventKind::RegistrationDropped, *user, json!({"reason": "lapsed"}));
                    journal::publish(tx, event, &RequestContext::operator(), now).await?;
                }
            }
            Ok(lapsed.len() as u64)
        })
        .await
    }
}

impl Janitor {
    /// `purge` gives how many rows it removed.
    async fn drain(&self, purge: impl AsyncFn(&mut Tx) -> Result<u64>) -> Result<()> {
        self.repeat(async |tx| Ok(purge(tx).await? >= PURGE_BATCH.unsigned_abs())).await
    }

    /// `batch` gives whether more is left.
    async fn repeat(&self, batch: impl AsyncFn(&mut Tx) -> Result<bool>) -> Result<()> {
        loop {
            let mut tx = self.stores.db.begin().await?;
            let started = Instant::now();
            let is_unfinished = batch(&mut tx).await?;
            tx.commit().await?;
            if !is_unfinished {
                return Ok(());
            }
            rest_after(started).await;
        }
    }
}
