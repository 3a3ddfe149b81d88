//! Erasing a person, in one transaction.

use serde_json::json;

use super::EndingService;
use crate::{
    app::events::admin_actions::ActionKind,
    domain::{
        accounts::user::UserStatus,
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::{
            audit::{AuditEntry, Party},
            event::{Event, EventKind},
        },
        ids::UserId,
        rights::authority::{Authority, need::EraseUsers},
    },
    store::{Tx, erasure, erasure::tenants_ever, inbox, journal},
};

const ERASE_USER: ActionKind = ActionKind(ERASE, "identity.user.erased.v1");
pub(in crate::app) const ERASE: &str = "user.erase";

impl EndingService {
    /// It cannot be undone, and doing it again changes nothing.
    pub async fn erase_user(&self, by: &Authority<EraseUsers>, id: UserId) -> Result<()> {
        self.events
            .administer(by, ERASE_USER, Party::User(id), async |action| {
                self.federation.flush_traces().await;
                let mut tx = self.stores.db.begin_alone().await?;
                let target = self.rights.lock_user_in_scope(&mut tx, by, id).await?;
                if target.user.status == UserStatus::Disabled {
                    return Ok(());
                }
                by.ensure_may_change(&target)?;
                // Another tenant's block would go with the account.
                if !tenants_ever(&mut tx, id).await?.iter().all(|tenant| by.reach.covers(Some(tenant))) {
                    return Err(Error::new(
                        Code::Forbidden,
                        "Another tenant knows this account, so only the platform can erase it.",
                    ));
                }
                self.erase(&mut tx, id, &action.entry).await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// The transaction must have begun alone, and hold the user's row. The ID stays, so that records still make sense.
    pub(in crate::app) async fn erase(&self, tx: &mut Tx, user: UserId, entry: &AuditEntry) -> Result<()> {
        self.rights.ensure_not_last_superadmin(tx, user).await?;
        self.accounts.end(tx, user, AccountEvent::Erased, entry).await?;
        // Each tenant may hold data of its own, and its webhooks hear only of it.
        let mut tenants: Vec<_> = erasure::tenants_ever(tx, user).await?.into_iter().map(Some).collect();
        if tenants.is_empty() {
            tenants.push(None);
        }
        let events =
            tenants.into_iter().map(|tenant| Event::new(EventKind::UserErased, user, json!({})).in_tenant(tenant));
        journal::publish_all(tx, events.map(|event| (event, &*entry.origin.trace_id)).collect(), self.stores.now())
            .await?;
        journal::audit(tx, entry, self.stores.now()).await?;

        let addresses = erasure::addresses(tx, user).await?;
        inbox::close_about(
            tx,
            &addresses.iter().map(|address| inbox::mark(&self.stores.keyring, address)).collect::<Vec<_>>(),
        )
        .await?;
        erasure::erase(tx, user, &addresses, entry, self.stores.now()).await
    }
}
