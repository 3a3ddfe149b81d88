//! Delivering events. Each receiver has a queue of its own, so that a dead one delays no other.

use std::{cell::RefCell, collections::HashSet, time::Duration};

use chrono::TimeDelta;
use futures_util::future::join_all;

use super::Outbox;
use crate::{
    domain::{
        error::{Error, Result},
        events::delivery::{CLOUD_EVENT, Receiver, StoredEvent, back_off},
        ids::ReceiverId,
        text,
    },
    providers::webhook,
    store::{deliveries, deliveries::Claimed, receivers},
};

const BATCH: i64 = 32;
const SEND_TIMEOUT: Duration = Duration::from_secs(10);
/// Longer than a send can take: after it, a node is presumed to have died with the batch.
const LEASE: TimeDelta = TimeDelta::seconds(15);

#[derive(Default)]
pub struct DeliveryQueues {
    busy: RefCell<HashSet<ReceiverId>>,
    /// Each gets one event a tick until it answers again, so that dead ones hold few sockets.
    failing: RefCell<HashSet<ReceiverId>>,
}

impl Outbox {
    pub(super) async fn deliver_events(&self) -> Result<()> {
        let mut waiting =
            deliveries::receivers_with_work(&mut self.stores.db.reader(), self.stores.clock.now()).await?;
        waiting.retain(|receiver| receiver.url.is_some() || self.transports.nats.is_some());
        waiting.retain(|receiver| self.receivers.busy.borrow_mut().insert(receiver.id));
        let lane = async |receiver: Receiver| {
            let (id, drained) = (receiver.id, self.drain_events(receiver).await);
            self.receivers.busy.borrow_mut().remove(&id);
            drained
        };
        join_all(waiting.into_iter().map(lane)).await.into_iter().collect()
    }

    async fn drain_events(&self, mut receiver: Receiver) -> Result<()> {
        let (db, clock, id) = (&self.stores.db, &self.stores.clock, receiver.id);
        loop {
            let size = if self.receivers.failing.borrow().contains(&id) { 1 } else { BATCH };
            let mut tx = db.begin().await?;
            let claimed = deliveries::claim(&mut tx, id, size, clock.now(), clock.now() + LEASE).await?;
            tx.commit().await?;
            if claimed.is_empty() {
                return Ok(());
            }
            let outcomes = join_all(claimed.iter().map(|claimed| self.send_event(&receiver, &claimed.event))).await;
            self.settle_events(id, &claimed, &outcomes).await?;
            if outcomes.iter().all(Result::is_err) {
                self.receivers.failing.borrow_mut().insert(id);
                return Ok(());
            }
            self.receivers.failing.borrow_mut().remove(&id);
            // Its URL or secret may have changed during a long run.
            match receivers::find(&mut db.reader(), id).await? {
                Some(current) if current.enabled && claimed.len() as i64 == size => receiver = current,
                _ => return Ok(()),
            }
        }
    }

    async fn settle_events(
        &self,
        receiver: ReceiverId,
        claimed: &[Claimed],
        outcomes: &[Result<(), String>],
    ) -> Result<()> {
        let (now, mut delivered) = (self.stores.clock.now(), Vec::new());
        let mut tx = self.stores.db.begin().await?;
        for (Claimed { event, attempts, queued_at }, outcome) in claimed.iter().zip(outcomes) {
            let Err(cause) = outcome else {
                delivered.push(event.id);
                continue;
            };
            let next = (now - *queued_at < self.transports.give_up_after).then(|| now + back_off(*attempts));
            match next {
                Some(_) => tracing::debug!(%receiver, event = %event.id, attempts, cause, "an event was not delivered"),
                None => tracing::error!(%receiver, event = %event.id, attempts, cause, "an event was given up"),
            }
            deliveries::note_failure(&mut tx, receiver, event.id, &text::single_line(cause, 300), next, now).await?;
        }
        deliveries::mark_delivered(&mut tx, receiver, &delivered, now).await?;
        tx.commit().await
    }

    /// The error is what the receiver's administrator is shown.
    async fn send_event(&self, receiver: &Receiver, event: &StoredEvent) -> Result<(), String> {
        let body = event.to_cloud_event(self.transports.issuer.as_str());
        let send = async {
            match (&receiver.url, &self.transports.nats) {
                (Some(url), _) => {
                    self.post_event(receiver, url, event, body).await.map_err(|error| error.detail.clone())?
                }
                (None, Some(nats)) => nats.publish(event, body).await.map_err(|error| format!("{error:#}")),
                (None, None) => Err("This node has no NATS.".to_owned()),
            }
        };
        tokio::time::timeout(SEND_TIMEOUT, send).await.unwrap_or_else(|_| Err("It did not answer in time.".to_owned()))
    }

    async fn post_event(
        &self,
        receiver: &Receiver,
        url: &str,
        event: &StoredEvent,
        body: String,
    ) -> Result<Result<(), String>> {
        let secret = self
            .stores
            .keyring
            .open(&receiver.sealing_purpose(), receiver.sealed_secret.as_deref().unwrap_or_default())?;
        let (url, key) = (url.parse().map_err(Error::internal)?, webhook::key(&secret).map_err(Error::internal)?);
        let request = webhook::request(&url, &key, event.id, CLOUD_EVENT, body, self.stores.clock.now())?;
        let status = self.transports.http.trusting(false).send(request).await?.status();
        Ok(if status.is_success() { Ok(()) } else { Err(format!("It answered {status}.")) })
    }
}
