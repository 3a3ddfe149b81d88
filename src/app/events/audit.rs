//! Recording a command's failure. Its success is recorded with the change itself.

use super::EventService;
use crate::{
    domain::{
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        requests::rate::Rule,
        rights::role::MANAGE_SELF,
        sessions::caller::Caller,
    },
    store::journal,
};

impl EventService {
    /// Runs a command, and writes `attempt` to the audit log if it fails. Success is recorded with the change.
    pub(in crate::app) fn audited<T>(
        &self,
        attempt: AuditEntry,
        command: impl Future<Output = Result<T>>,
    ) -> impl Future<Output = Result<T>> {
        // Boxed at once, or every future around it would grow by its size, and be copied at each layer.
        let command = Box::pin(command);
        async move {
            let outcome = command.await;
            if let Err(refusal) = &outcome {
                Box::pin(self.audit_refusal(attempt, refusal)).await;
            }
            outcome
        }
    }

    pub(in crate::app) async fn audit_refusal(&self, attempt: AuditEntry, refusal: &Error) {
        let is_passing =
            matches!(refusal.code, Code::RateLimited | Code::Unavailable | Code::AuthorizationPending | Code::SlowDown);
        if !is_passing && let Err(error) = self.audit_failure(attempt, refusal).await {
            tracing::warn!(%error, "a failed command was not audited");
        }
    }

    async fn audit_failure(&self, attempt: AuditEntry, refusal: &Error) -> Result<()> {
        // Requests that concern nobody must not be a way to fill the disk.
        let concerns_nobody = refusal.user.is_none() && matches!(attempt.actor, Party::Anonymous);
        if concerns_nobody && self.requests.limit_address(Rule::Writes, &attempt.origin, "audit").await.is_err() {
            return Ok(());
        }

        let entry = attempt.about(refusal.user).failed(refusal.code);
        // Nor must a client that keeps presenting a dead token.
        if let Some(user) =
            refusal.user.filter(|_| [Action::Refresh, Action::IssueTokens].map(<&str>::from).contains(&entry.action))
            && self.requests.limit_user(Rule::AuditedRefusals, user, refusal.code.name()).await.is_err()
        {
            return self.backlog.add(AuditEntry { is_counted: true, ..entry }, self.stores.now());
        }

        let mut tx = self.stores.db.begin().await?;
        journal::audit(&mut tx, &entry, self.stores.now()).await?;
        tx.commit().await
    }

    /// Runs a user's command on their own account.
    pub(in crate::app) async fn own_command<T>(
        &self,
        caller: &Caller,
        action: Action,
        command: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        self.requests.limit_user(Rule::Writes, caller.id(), "").await?;
        self.audited(caller.entry(action), async {
            caller.admitted.require(MANAGE_SELF)?;
            command.await
        })
        .await
    }
}
