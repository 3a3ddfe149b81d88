//! The actor that fetches events from NATS, and works through the inbox.

use std::{
    cell::Cell,
    sync::{Arc, Weak},
    time::Duration,
};

use serde_json::Value;
use tokio::sync::Mutex;

use crate::{
    actors::supervision::Actor,
    app::directory::DirectoryService,
    domain::{
        directory::inbound::{ERASURE_REQUESTED, InboundEvent, USER_INVITED, is_usable_name},
        error::{Error, Result},
        rights::role::HIGHEST_PRIORITY,
        text,
    },
    providers::nats::{Fetched, Nats},
};

const FETCH_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Inbox {
    service: Weak<DirectoryService>,
    nats: Option<Arc<Nats>>,
    /// Apart, so that events from the API do not wait for NATS.
    fetching: Mutex<()>,
    working: Mutex<()>,
    /// So that an outage is logged once.
    nats_is_away: Cell<bool>,
}

impl Actor for Inbox {
    const NAME: &'static str = "Inbox";
    const CAPACITY: usize = 256;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(1));
    type Seed = (Weak<DirectoryService>, Option<Arc<Nats>>);

    fn new((service, nats): Self::Seed) -> Self {
        Self { service, nats, fetching: Mutex::new(()), working: Mutex::new(()), nats_is_away: Cell::new(false) }
    }

    async fn tick(&self) -> Result<()> {
        let Some(service) = self.service.upgrade() else { return Ok(()) };
        if let (Some(nats), Ok(_turn)) = (&self.nats, self.fetching.try_lock()) {
            let fetched = fetch_all(&service, nats).await;
            if let (false, Err(error)) = (self.nats_is_away.replace(fetched.is_err()), fetched) {
                tracing::warn!("cannot fetch events from NATS, and will keep trying: {error:#}");
            }
        }
        match self.working.try_lock() {
            Ok(_turn) => service.work_inbox().await,
            Err(_) => Ok(()),
        }
    }
}

/// A message is acknowledged only once it is in the inbox.
async fn fetch_all(service: &DirectoryService, nats: &Nats) -> anyhow::Result<()> {
    loop {
        let messages = tokio::time::timeout(FETCH_TIMEOUT, nats.fetch()).await??;
        if messages.is_empty() {
            return Ok(());
        }
        for message in messages {
            keep(service, &message).await?;
            tokio::time::timeout(FETCH_TIMEOUT, message.acknowledge()).await??;
        }
    }
}

async fn keep(service: &DirectoryService, message: &Fetched) -> Result<()> {
    let body: Value =
        text::decode(message.body()).ok().and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default();
    let kind = body["type"].as_str().unwrap_or_default().to_owned();
    // A shared stream carries events for others too.
    if !["", USER_INVITED, ERASURE_REQUESTED].contains(&kind.as_str()) {
        return Ok(());
    }
    let is_named = |event: &InboundEvent| {
        !event.id.trim().is_empty() && is_usable_name(&event.id) && is_usable_name(&event.source)
    };
    let (request, event) = match serde_json::from_value(body.clone()).ok().filter(is_named) {
        Some(event) => (InboundEvent::request(&event), event),
        None => {
            let event = InboundEvent {
                id: message.position(),
                source: "nats".to_owned(),
                kind,
                time: None,
                data: body["data"].clone(),
            };
            (Err(Error::field("message", "must be a CloudEvent in JSON, with an id and a type")), event)
        }
    };
    let mut tx = service.stores.db.begin().await?;
    service.keep_event(&mut tx, event, request, HIGHEST_PRIORITY).await?;
    tx.commit().await
}
