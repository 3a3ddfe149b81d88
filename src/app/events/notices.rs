//! Telling people by mail or text message.

use chrono::TimeDelta;

use super::EventService;
use crate::{
    actors::outbox,
    domain::{
        error::Result,
        events::message::Message,
        identifier::{Identifier, IdentifierKind},
        ids::UserId,
        secret::Secret,
    },
    store::{Tx, identifiers, users},
};

const NOTICE_LIFETIME: TimeDelta = TimeDelta::days(3);

impl EventService {
    /// Queues a notice to the user's verified addresses, or else to their phones.
    pub(in crate::app) async fn notify(
        &self,
        tx: &mut Tx,
        user: UserId,
        subject: &str,
        what_happened: &str,
    ) -> Result<()> {
        self.write_to(tx, user, |to| Message::notice(to, subject, what_happened)).await
    }

    pub(in crate::app) async fn write_to(
        &self,
        tx: &mut Tx,
        user: UserId,
        compose: impl Fn(Identifier) -> Message,
    ) -> Result<()> {
        let own = identifiers::of(tx, user).await?;
        let has_email = own.iter().any(|held| held.verified && held.kind == IdentifierKind::Email);
        let kind = if has_email { IdentifierKind::Email } else { IdentifierKind::Phone };
        let name = users::find(tx, user).await?.and_then(|user| user.profile.first_name.or(user.profile.name));
        for held in own.iter().filter(|held| held.verified && held.kind == kind) {
            let message = compose(held.identifier()?).greeting(name.as_deref());
            outbox::queue(tx, &self.stores, Some(user), &message, NOTICE_LIFETIME).await?;
        }
        Ok(())
    }

    /// For a transaction that may have queued a message.
    pub(in crate::app) async fn commit_and_send(&self, tx: Tx) -> Result<()> {
        tx.commit().await.map(|()| self.outbox.wake())
    }

    pub(in crate::app) fn link(&self, page: &str, token: &Secret) -> Secret {
        self.issuer.at(&format!("{page}?token={}", token.expose())).into()
    }
}
