//! Sending events to the inbox, and dealing with its dead letters.

use serde_json::json;
use uuid::Uuid;

use super::entries::Accepted;
use crate::{
    app::{
        directory::DirectoryService,
        events::admin_actions::{ActionKind, missing},
    },
    domain::{
        directory::inbound::{ERASURE_REQUESTED, InboundEvent, InboxEntry, InboxState},
        error::{Code, Error, Result},
        events::audit::Party,
        rights::{
            authority::{Authority, need::ManageInbox},
            role::{ERASE_USERS, MANAGE_TENANT},
        },
    },
    store::{Window, inbox},
};

const SUBMIT: ActionKind = ActionKind("event.submit", "identity.inbox.received.v1");
const REPLAY: ActionKind = ActionKind("event.replay", "identity.inbox.replayed.v1");
const DISCARD: ActionKind = ActionKind("event.discard", "identity.inbox.discarded.v1");

/// An event does nothing that its sender could not do by hand. Gives the sender's priority.
fn ensure_may_cause(by: &Authority<ManageInbox>, kind: &str) -> Result<i64> {
    let (needed, power) = (if kind == ERASURE_REQUESTED { ERASE_USERS } else { MANAGE_TENANT }, by.platform_rights());
    match power.permissions.contains(needed) {
        true => Ok(power.priority),
        false => {
            Err(Error::new(Code::Forbidden, format!("This event needs the permission {needed}, held platform-wide.")))
        }
    }
}

fn not_parked() -> Error {
    Error::new(Code::Conflict, "This event is not a dead letter.")
}

impl DirectoryService {
    pub async fn submit_event(&self, by: &Authority<ManageInbox>, event: InboundEvent) -> Result<Accepted> {
        self.events
            .administer(by, SUBMIT, Party::System, async |action| {
                let (request, priority) = (event.request()?, ensure_may_cause(by, &event.kind)?);
                let mut tx = self.stores.db.begin().await?;
                let accepted = self.keep_event(&mut tx, event, Ok(request), priority).await?;
                let data = json!({"entryId": accepted.id, "duplicate": accepted.duplicate});
                self.events.commit_action(tx, action.on(Party::Event(accepted.id)), data).await.map(|()| accepted)
            })
            .await
    }

    pub async fn list_events(
        &self,
        _: &Authority<ManageInbox>,
        state: Option<InboxState>,
        window: Window<Uuid>,
    ) -> Result<Vec<InboxEntry>> {
        inbox::list(&mut self.stores.reader(), state, window).await
    }

    pub async fn show_event(&self, _: &Authority<ManageInbox>, id: Uuid) -> Result<InboxEntry> {
        inbox::find(&mut self.stores.reader(), id).await?.ok_or_else(|| missing("event"))
    }

    pub async fn replay_event(&self, by: &Authority<ManageInbox>, id: Uuid) -> Result<()> {
        self.events
            .administer(by, REPLAY, Party::Event(id), async |action| {
                let priority = ensure_may_cause(by, &self.show_event(by, id).await?.kind)?;
                let mut tx = self.stores.db.begin().await?;
                inbox::replay(&mut tx, id, priority, self.stores.now()).await?.then_some(()).ok_or_else(not_parked)?;
                self.events.commit_action(tx, action, json!({"entryId": id})).await
            })
            .await
    }

    pub async fn discard_event(&self, by: &Authority<ManageInbox>, id: Uuid) -> Result<()> {
        self.events
            .administer(by, DISCARD, Party::Event(id), async |action| {
                ensure_may_cause(by, &self.show_event(by, id).await?.kind)?;
                let mut tx = self.stores.db.begin().await?;
                inbox::discard(&mut tx, id).await?.then_some(()).ok_or_else(not_parked)?;
                self.events.commit_action(tx, action, json!({"entryId": id})).await
            })
            .await
    }
}
