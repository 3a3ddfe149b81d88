//! Listing and removing second factors. `authentication` enrols and checks them.

use serde_json::json;

use super::AccountService;
use crate::{
    actors::mfa_challenges::factor_lock,
    domain::{
        access::protection,
        accounts::factor::{Factor, FactorKind},
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
        },
        ids::{FactorId, UserId},
        sessions::caller::Caller,
    },
    store::{Tx, factors, journal, lockouts, users},
};

pub(in crate::app) fn no_such_factor() -> Error {
    Error::new(Code::NotFound, "You have no such factor.")
}

impl AccountService {
    pub(super) async fn drop_factors(&self, tx: &mut Tx, user: UserId, entry: &AuditEntry) -> Result<usize> {
        let lost = factors::of(tx, user, self.stores.now()).await?;
        for factor in &lost {
            self.drop_factor(tx, factor, entry).await?;
        }
        lockouts::clear(tx, factor_lock(&self.stores.keyring, user)).await?;

        self.end(tx, user, AccountEvent::FactorsReset, entry).await.map(|()| lost.len())
    }

    /// A session that a tenant vouched for is not shown what another tenant's sessions added.
    pub async fn factors_of(&self, caller: &Caller) -> Result<Vec<Factor>> {
        let mut all = factors::of(&mut self.stores.reader(), caller.id(), self.stores.now()).await?;
        let confined_to = &caller.admitted.authentication.confined_to;
        all.retain(|factor| {
            confined_to.is_none() || factor.confined_to.is_none() || factor.confined_to == *confined_to
        });
        Ok(all)
    }

    pub async fn remove_factor(&self, caller: &Caller, id: FactorId) -> Result<()> {
        self.events
            .own_command(caller, Action::RemoveFactor, async {
                let factor = self
                    .factors_of(caller)
                    .await?
                    .into_iter()
                    .find(|factor| factor.id == id)
                    .ok_or_else(no_such_factor)?;
                self.ensure_may_remove(&caller.admitted, std::slice::from_ref(&factor))?;
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, caller.id()).await?;
                self.drop_factor(&mut tx, &factor, &caller.entry(Action::RemoveFactor)).await?;
                if factor.verified && factor.kind == FactorKind::Webauthn {
                    self.ensure_a_credential_remains(&mut tx, caller.id()).await?;
                }
                self.events.commit_and_send(tx).await
            })
            .await
    }

    pub(in crate::app) async fn drop_factor(&self, tx: &mut Tx, factor: &Factor, entry: &AuditEntry) -> Result<()> {
        factors::remove(tx, factor).await?;
        if !factor.verified {
            return journal::audit(tx, entry, self.stores.now()).await;
        }
        let event =
            Event::new(EventKind::FactorRemoved, factor.user_id, json!({"factorId": factor.id, "kind": factor.kind}));
        journal::record(tx, entry, event, self.stores.now()).await?;
        let what_happened = format!("Your account no longer accepts {} that it had.", factor.kind.description());
        self.tell_of_end(tx, factor, "A second factor was removed", what_happened).await
    }

    pub(in crate::app) async fn tell_of_end(
        &self,
        tx: &mut Tx,
        factor: &Factor,
        subject: &str,
        mut text: String,
    ) -> Result<()> {
        if protection::was_last(factor, &factors::verified(tx, factor.user_id).await?) {
            text += " That was your last second factor. Add another on your account page.";
        }
        self.events.notify(tx, factor.user_id, subject, &text).await
    }
}
