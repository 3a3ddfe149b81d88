//! The inbox: it keeps each event once, tries it until it is done, and parks it when it cannot be.

use prometheus_client::metrics::{counter::Counter, family::Family};
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{
    app::directory::DirectoryService,
    domain::{
        directory::inbound::{ERASURE_OVERDUE, InboundEvent, InboxEntry, InboxState, RETRIES, Request, is_usable_name},
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party},
            delivery::back_off,
            event::{Event, EventKind},
        },
        requests::context::RequestContext,
    },
    store::{Tx, inbox, journal},
};

const SEALING_PURPOSE: &str = "inbound event";

pub type Alerts = Family<[(&'static str, &'static str); 1], Counter>;

#[derive(Serialize, ToSchema)]
pub struct Accepted {
    /// Of the inbox's entry.
    pub id: Uuid,
    /// It had come before, and nothing more is done.
    pub duplicate: bool,
}

impl InboundEvent {
    pub(super) fn request(&self) -> Result<Request> {
        if self.id.trim().is_empty() || !is_usable_name(&self.id) {
            return Err(Error::field("id", "must be one line of 1 to 200 bytes"));
        }
        if !is_usable_name(&self.source) {
            return Err(Error::field("source", "must be one line of at most 200 bytes"));
        }
        Request::parse(&self.kind, &self.data)
    }
}

impl DirectoryService {
    /// One that can never be carried out is parked at once.
    pub(super) async fn keep_event(
        &self,
        tx: &mut Tx,
        event: InboundEvent,
        request: Result<Request>,
        priority: i64,
    ) -> Result<Accepted> {
        let now = self.stores.now();
        let entry = InboxEntry {
            id: Uuid::now_v7(),
            source: event.source,
            event_id: event.id,
            kind: event.kind,
            state: if request.is_ok() { InboxState::Pending } else { InboxState::Dead },
            attempts: 0,
            last_error: request.as_ref().err().map(|error| error.detail.clone()),
            requested_at: event.time.filter(|time| (0..now.timestamp()).contains(&time.timestamp())).unwrap_or(now),
            sealed_data: Some(self.stores.keyring.seal(SEALING_PURPOSE, &event.data)?),
            priority,
        };
        let about = request
            .as_ref()
            .ok()
            .and_then(Request::email)
            .map(|email| inbox::mark(&self.stores.keyring, email.as_str()));
        let id = inbox::add(tx, &entry, about, now).await?;
        if id == entry.id && entry.state == InboxState::Dead {
            self.alert(tx, EventKind::EventParked, &entry).await?;
        }
        Ok(Accepted { id, duplicate: id != entry.id })
    }

    async fn alert(&self, tx: &mut Tx, kind: EventKind, entry: &InboxEntry) -> Result<()> {
        let name: &str = kind.into();
        tracing::error!(alert = name, entry = %entry.id, "an inbound event needs attention");
        self.alerts.get_or_create(&[("event", name)]).inc();
        let data = json!({"entryId": entry.id, "eventId": entry.event_id, "source": entry.source, "type": entry.kind});
        journal::publish(tx, Event::impersonal(kind, data), &RequestContext::operator(), self.stores.now()).await
    }

    pub(super) async fn work_inbox(&self) -> Result<()> {
        let overdue_before = self.stores.now() - ERASURE_OVERDUE;
        loop {
            let due = inbox::due(&mut self.stores.reader(), self.stores.now()).await?;
            if due.is_empty() {
                break;
            }
            for entry in &due {
                let origin = RequestContext::operator();
                if let Err(error) = self.attempt(entry, &origin).await {
                    self.note_failure(entry, &error, &origin).await?;
                }
            }
        }
        if inbox::any_overdue(&mut self.stores.reader(), overdue_before).await? {
            let mut tx = self.stores.db.begin().await?;
            for entry in inbox::mark_overdue(&mut tx, overdue_before).await? {
                self.alert(&mut tx, EventKind::ErasureOverdue, &entry).await?;
            }
            tx.commit().await?;
        }
        Ok(())
    }

    /// The entry is closed in the transaction of its effect, so that happens once.
    async fn attempt(&self, entry: &InboxEntry, origin: &RequestContext) -> Result<()> {
        let data = self.stores.keyring.open(SEALING_PURPOSE, entry.sealed_data.as_deref().unwrap_or_default())?;
        let (request, mut tx) = (Request::parse(&entry.kind, &data)?, self.stores.db.begin_alone().await?);
        if inbox::settle(&mut tx, entry, InboxState::Done, None, self.stores.now()).await? {
            self.carry_out(&mut tx, request, entry, origin).await?;
        }
        self.events.commit_and_send(tx).await
    }

    async fn note_failure(&self, entry: &InboxEntry, error: &Error, origin: &RequestContext) -> Result<()> {
        if error.code == Code::Internal {
            tracing::error!(%error, entry = %entry.id, "an inbound event failed");
        }
        let (state, now) =
            (if entry.attempts < RETRIES { InboxState::Pending } else { InboxState::Dead }, self.stores.now());
        let mut tx = self.stores.db.begin().await?;
        if inbox::settle(&mut tx, entry, state, Some(&error.detail), now + back_off(entry.attempts + 1)).await?
            && state == InboxState::Dead
        {
            let failure =
                AuditEntry::new(Action::HandleEvent, origin, Party::System, Party::Event(entry.id)).failed(error.code);
            journal::audit(&mut tx, &failure, now).await?;
            self.alert(&mut tx, EventKind::EventParked, entry).await?;
        }
        tx.commit().await
    }
}
