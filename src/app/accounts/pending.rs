//! A registration or an invited account that waits for its address to be proved.

use serde_json::json;

use super::AccountService;
use crate::{
    domain::{
        accounts::user::UserStatus,
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
        },
        ids::UserId,
        requests::context::RequestContext,
    },
    store::{Tx, credentials, identifiers, identifiers::StoredIdentifier, journal, links, links::Purpose, users},
};

impl AccountService {
    /// Wipes a registration that is still pending, with its credentials.
    pub(in crate::app) async fn drop_registration(
        &self,
        tx: &mut Tx,
        user: UserId,
        reason: &str,
        origin: &RequestContext,
    ) -> Result<()> {
        if users::remove_pending(tx, user).await? {
            journal::publish(
                tx,
                Event::new(EventKind::RegistrationDropped, user, json!({"reason": reason})),
                origin,
                self.stores.now(),
            )
            .await?;
        }
        Ok(())
    }

    /// Gives a pending account to whoever proved its address. Whoever registered it keeps no way in.
    pub(in crate::app) async fn hand_over_registration(
        &self,
        tx: &mut Tx,
        proved: &StoredIdentifier,
        origin: &RequestContext,
    ) -> Result<()> {
        let user = proved.user_id;
        if !users::change_status(tx, user, UserStatus::PendingVerification, UserStatus::Active).await? {
            return Err(Error::new(Code::Conflict, "The account was changed meanwhile. Try again."));
        }
        let entry = AuditEntry::own(Action::VerifyEmail, origin, user);
        self.end(tx, user, AccountEvent::HandedOver, &entry).await?;
        self.drop_factors(tx, user, &entry).await?;
        for credential in credentials::of(tx, user).await? {
            credentials::remove(tx, credential.id).await?;
        }
        for other in identifiers::of(tx, user).await?.iter().filter(|other| other.id != proved.id) {
            identifiers::remove(tx, other.id).await?;
        }
        self.record_verification(tx, proved, origin).await
    }

    pub(in crate::app) async fn record_verification(
        &self,
        tx: &mut Tx,
        held: &StoredIdentifier,
        origin: &RequestContext,
    ) -> Result<()> {
        links::withdraw(tx, Purpose::VerifyEmail, Some(held.id)).await?;
        self.take_identifier(tx, held.id, &held.identifier()?, origin).await?;
        let event = Event::new(EventKind::UserVerified, held.user_id, json!({"identifierId": held.id}));
        journal::record(tx, &AuditEntry::own(Action::VerifyEmail, origin, held.user_id), event, self.stores.now()).await
    }
}

pub(in crate::app) fn unusable_link() -> Error {
    Error::new(Code::InvalidToken, "This link is unknown, expired or already used.")
}
