//! Leaving, and coming back by a mailed link.

use serde_json::json;

use super::{AccountService, pending::unusable_link};
use crate::{
    actors::outbox,
    domain::{
        accounts::user::UserStatus,
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
            message::Message,
        },
        identifier::IdentifierKind,
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
        sessions::caller::Caller,
    },
    store::{Tx, identifiers, identifiers::StoredIdentifier, journal, links, links::Purpose, users},
};

impl AccountService {
    pub async fn deactivate(&self, caller: &Caller) -> Result<()> {
        self.events
            .own_command(caller, Action::Deactivate, async {
                self.ensure_may_change_access(&caller.admitted)?;
                let (user, entry) = (caller.id(), caller.entry(Action::Deactivate));
                let mut tx = self.stores.db.begin_alone().await?;
                self.rights.ensure_not_last_superadmin(&mut tx, user).await?;
                users::change_status(&mut tx, user, UserStatus::Active, UserStatus::Inactive).await?;
                let address = identifiers::of(&mut tx, user)
                    .await?
                    .into_iter()
                    .find(|held| held.verified && held.kind == IdentifierKind::Email);
                let address = address.ok_or_else(|| {
                    Error::new(Code::Conflict, "Verify an e-mail address first: the way back is a mailed link.")
                })?;
                self.end(&mut tx, user, AccountEvent::Deactivated, &entry).await?;
                journal::record(
                    &mut tx,
                    &entry,
                    Event::new(EventKind::UserDeactivated, user, json!({})),
                    self.stores.now(),
                )
                .await?;
                self.send_reactivation_link(&mut tx, &address).await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    async fn send_reactivation_link(&self, tx: &mut Tx, address: &StoredIdentifier) -> Result<()> {
        let lifetime = self.account_policy.link_lifetime;
        let token = links::issue(tx, Purpose::Reactivate, Some(address.id), self.stores.now() + lifetime).await?;
        let message = Message::reactivate(address.identifier()?, self.events.link("/reactivate", &token));
        outbox::queue(tx, &self.stores, Some(address.user_id), &message, lifetime).await
    }

    /// Answers alike for any address.
    pub async fn request_reactivation(&self, email: &str, origin: &RequestContext) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::RequestReactivation, origin), async {
                let to = IdentifierKind::Email.parse(email).map_err(|cause| Error::field("email", cause))?;
                self.requests.limit_sending(origin, &to).await?;
                let mut tx = self.stores.db.begin().await?;
                let held = identifiers::holder(&mut tx, &to).await?.filter(|held| held.status == UserStatus::Inactive);
                if let Some(address) = &held {
                    self.send_reactivation_link(&mut tx, address).await?;
                }
                let entry =
                    AuditEntry::anonymous(Action::RequestReactivation, origin).about(held.map(|held| held.user_id));
                journal::audit(&mut tx, &entry, self.stores.now()).await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    pub async fn check_reactivation_link(&self, token: &Secret) -> Result<()> {
        links::peek(&mut self.stores.reader(), Purpose::Reactivate, token, self.stores.now())
            .await?
            .map(drop)
            .ok_or_else(unusable_link)
    }

    /// It lifts only the owner's own deactivation, and signs nobody in.
    pub async fn reactivate(&self, token: &Secret, origin: &RequestContext) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::Reactivate, origin), async {
                self.requests.limit_address(Rule::Writes, origin, "").await?;
                let mut tx = self.stores.db.begin().await?;
                let address = links::take(&mut tx, Purpose::Reactivate, token, self.stores.now())
                    .await?
                    .flatten()
                    .ok_or_else(unusable_link)?;
                let user = identifiers::find(&mut tx, address).await?.ok_or_else(unusable_link)?.user_id;
                if !users::change_status(&mut tx, user, UserStatus::Inactive, UserStatus::Active).await? {
                    return Err(unusable_link().about(user));
                }
                links::withdraw(&mut tx, Purpose::Reactivate, Some(address)).await?;
                let event = Event::new(EventKind::UserReactivated, user, json!({}));
                journal::record(&mut tx, &AuditEntry::own(Action::Reactivate, origin, user), event, self.stores.now())
                    .await?;
                tx.commit().await
            })
            .await
    }
}
