//! What surrounds every command: its rate limit, the audit of its failure, and telling the account's owner.

use chrono::TimeDelta;

use super::{Broker, Caller};
use crate::{
    actors::outbox,
    domain::{
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party},
            message::Message,
        },
        identifier::{Identifier, IdentifierKind},
        ids::UserId,
        requests::rate::Rule,
        rights::role::MANAGE_SELF,
        secret::Secret,
    },
    store::{Tx, identifiers, journal, users},
};

const NOTICE_LIFETIME: TimeDelta = TimeDelta::days(3);

impl Broker {
    /// Runs a command, and writes `attempt` to the audit log if it fails. Success is recorded with the change.
    pub(super) fn audited<T>(
        &self,
        attempt: AuditEntry,
        command: impl Future<Output = Result<T>>,
    ) -> impl Future<Output = Result<T>> {
        // Boxed at once, or every future around it would grow by its size, and be copied at each layer.
        let command = Box::pin(command);
        async move {
            let outcome = command.await;
            if let Err(refusal) = &outcome
                && !matches!(
                    refusal.code,
                    Code::RateLimited | Code::Unavailable | Code::AuthorizationPending | Code::SlowDown
                )
                && let Err(error) = Box::pin(self.audit_failure(attempt, refusal)).await
            {
                tracing::warn!(%error, "a failed command was not audited");
            }
            outcome
        }
    }

    async fn audit_failure(&self, attempt: AuditEntry, refusal: &Error) -> Result<()> {
        // Requests that concern nobody must not be a way to fill the disk.
        let concerns_nobody = refusal.user.is_none() && matches!(attempt.actor, Party::Anonymous);
        if concerns_nobody && self.limit_address(Rule::Writes, &attempt.origin, "audit").await.is_err() {
            return Ok(());
        }

        let mut tx = self.stores.db.begin().await?;
        journal::audit(&mut tx, &attempt.about(refusal.user).failed(refusal.code), self.now()).await?;
        tx.commit().await
    }

    /// Runs a user's command on their own account.
    pub(super) async fn own_command<T>(
        &self,
        caller: &Caller,
        action: Action,
        command: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        self.limit_user(Rule::Writes, caller.id(), "").await?;
        self.audited(caller.entry(action), async {
            caller.admitted.require(MANAGE_SELF)?;
            command.await
        })
        .await
    }

    /// Queues a notice to the user's verified addresses, or else to their phones.
    pub(super) async fn notify(&self, tx: &mut Tx, user: UserId, subject: &str, what_happened: &str) -> Result<()> {
        self.write_to(tx, user, |to| Message::notice(to, subject, what_happened)).await
    }

    pub(super) async fn write_to(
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
    pub(super) async fn commit_and_send(&self, tx: Tx) -> Result<()> {
        tx.commit().await.map(|()| self.actors.outbox.wake())
    }

    pub(super) fn link(&self, page: &str, token: &Secret) -> Secret {
        self.issuer.at(&format!("{page}?token={}", token.expose())).into()
    }
}
