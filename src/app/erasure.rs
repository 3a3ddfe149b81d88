//! Erasing a person, in one transaction.

use serde_json::json;

use super::Broker;
use crate::{
    domain::{
        endings::account::AccountEvent,
        error::Result,
        events::{
            audit::AuditEntry,
            event::{Event, EventKind},
        },
        ids::UserId,
    },
    store::{Tx, erasure, inbox, journal},
};

pub(super) const ERASE: &str = "user.erase";

impl Broker {
    /// The transaction must have begun alone, and hold the user's row. The ID stays, so that records still make sense.
    pub(super) async fn erase(&self, tx: &mut Tx, user: UserId, entry: &AuditEntry) -> Result<()> {
        self.ensure_not_last_superadmin(tx, user).await?;
        self.end(tx, user, AccountEvent::Erased, entry).await?;
        // Each tenant may hold data of its own, and its webhooks hear only of it.
        let mut tenants: Vec<_> = erasure::tenants_ever(tx, user).await?.into_iter().map(Some).collect();
        if tenants.is_empty() {
            tenants.push(None);
        }
        let events =
            tenants.into_iter().map(|tenant| Event::new(EventKind::UserErased, user, json!({})).in_tenant(tenant));
        journal::publish_all(tx, events.map(|event| (event, &*entry.origin.trace_id)).collect(), self.now()).await?;
        journal::audit(tx, entry, self.now()).await?;

        let addresses = erasure::addresses(tx, user).await?;
        inbox::close_about(
            tx,
            &addresses.iter().map(|address| inbox::mark(&self.stores.keyring, address)).collect::<Vec<_>>(),
        )
        .await?;
        erasure::erase(tx, user, &addresses).await
    }
}
