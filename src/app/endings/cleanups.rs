//! Clearing what rested on a closed connection, client or tenant, in batches that hold nobody else up.

use std::time::{Duration, Instant};

use super::{EndingService, erasure::ERASE};
use crate::{
    actors::{device_authority, sessions},
    domain::{
        endings::cleanup::{Cleanup, Step},
        error::Result,
        events::audit::{Action, AuditEntry, Party},
        ids::{TenantId, UserId},
        requests::context::RequestContext,
    },
    store::{
        PURGE_BATCH, Tx, batch_delay::rest_after, cleanups, factors, identifiers, leftovers, memberships, roles,
        tenant_deletion, users,
    },
};

/// Each costs several statements, an audit entry and an event.
const SESSIONS_PER_BATCH: i64 = 25;
const MEMBERS_PER_BATCH: i64 = 10;
/// How long a request to open something again waits for the batches of its closing.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

#[derive(PartialEq)]
enum Progress {
    Done,
    Unfinished,
}

impl EndingService {
    /// One batch, which is all that a small cleanup needs. The `Sweeper` does the rest, or all of it if this fails.
    pub(in crate::app) async fn begin_clearing(&self, cleanup: &Cleanup, origin: &RequestContext) {
        if let Err(error) = self.commit_batch(cleanup, Some(origin)).await {
            tracing::warn!(%error, "clearing will be tried again");
        }
    }

    /// Several cleanups take turns.
    pub(super) async fn finish_cleanups(&self) -> Result<()> {
        loop {
            let (pending, mut failure) = (cleanups::pending(&mut self.stores.reader()).await?, None);
            let mut is_moving = false;
            for cleanup in &pending {
                let started = Instant::now();
                match self.commit_batch(cleanup, None).await {
                    Ok(_) => is_moving = true,
                    Err(error) => failure = Some(error),
                }
                rest_after(started).await;
            }
            if !is_moving {
                return failure.map_or(Ok(()), Err);
            }
        }
    }

    /// Before something is opened again. If time runs out, the opening is refused.
    pub(super) async fn hurry(&self, cleanup: &Cleanup) -> Result<()> {
        let deadline = Instant::now() + LONGEST_WAIT;
        while Instant::now() < deadline {
            let started = Instant::now();
            if self.commit_batch(cleanup, None).await? == Progress::Done {
                break;
            }
            tokio::time::sleep(started.elapsed()).await;
        }
        Ok(())
    }

    /// For a start that opens it again, and cannot be refused. So no session comes back to life.
    pub(in crate::app) async fn finish_in(&self, tx: &mut Tx, cleanup: &Cleanup) -> Result<()> {
        while self.clear_batch(tx, cleanup, None).await? == Progress::Unfinished {}
        Ok(())
    }

    async fn commit_batch(&self, cleanup: &Cleanup, origin: Option<&RequestContext>) -> Result<Progress> {
        let mut tx = self.stores.db.begin().await?;
        let progress = self.clear_batch(&mut tx, cleanup, origin).await?;
        self.events.commit_and_send(tx).await.map(|()| progress)
    }

    async fn clear_batch(&self, tx: &mut Tx, cleanup: &Cleanup, origin: Option<&RequestContext>) -> Result<Progress> {
        let Some((actor, trace_id)) = cleanups::lock(tx, cleanup).await? else { return Ok(Progress::Done) };
        let origin = origin.cloned().unwrap_or(RequestContext { trace_id, ..RequestContext::operator() });
        let cause = AuditEntry::new(Action::RevokeSession, &origin, actor, Party::System);
        for step in cleanup.steps() {
            if self.take_step(tx, step, &cause).await? == Progress::Unfinished {
                return Ok(Progress::Unfinished);
            }
        }
        cleanups::remove(tx, cleanup).await.map(|_| Progress::Done)
    }

    async fn take_step(&self, tx: &mut Tx, step: Step<'_>, cause: &AuditEntry) -> Result<Progress> {
        let (cleared, limit) = match step {
            Step::RevokeSessions(filter, reason) => {
                let some = (filter, SESSIONS_PER_BATCH);
                (sessions::revoke_matching(tx, &self.stores, some, reason, cause).await?, SESSIONS_PER_BATCH)
            }
            Step::Clear(rows) => {
                let is_done = leftovers::clear_some(tx, rows, self.stores.now()).await?;
                return Ok(if is_done { Progress::Done } else { Progress::Unfinished });
            }
            Step::ForgetMappedRoles(connection) => {
                (roles::forget_mapped(tx, connection, PURGE_BATCH).await?, PURGE_BATCH)
            }
            Step::RevokeCertificates(tenant) => {
                (device_authority::revoke_in_tenant(tx, tenant, PURGE_BATCH, self.stores.now()).await?, PURGE_BATCH)
            }
            Step::ReleaseMembers(tenant) => {
                let members = memberships::some_in(tx, tenant, MEMBERS_PER_BATCH).await?;
                for user in &members {
                    self.release_member(tx, tenant, *user, cause).await?;
                }
                (members.len() as u64, MEMBERS_PER_BATCH)
            }
            Step::RemoveBelongings(tenant) => {
                // Again, for what a request that was under way at the deletion has added.
                tenant_deletion::withdraw(tx, tenant, self.stores.now()).await?;
                (tenant_deletion::remove_belongings(tx, tenant, PURGE_BATCH).await?, PURGE_BATCH)
            }
        };
        Ok(if cleared < limit.unsigned_abs() { Progress::Done } else { Progress::Unfinished })
    }

    async fn release_member(&self, tx: &mut Tx, tenant: &TenantId, user: UserId, cause: &AuditEntry) -> Result<()> {
        let entry = |action: &'static str| {
            AuditEntry::new(action, &cause.origin, cause.actor.clone(), Party::User(user))
                .in_tenant(Some(tenant.clone()))
                .because("tenant_deleted")
        };
        users::lock(tx, user).await?;
        if self.stores.account_state(tx, user).await?.is_some_and(|account| account.goes_with_tenant().is_some()) {
            return self.erase(tx, user, &entry(ERASE)).await;
        }
        let is_tenants = |confined_to: &Option<TenantId>| confined_to.as_ref() == Some(tenant);
        for factor in factors::of(tx, user, self.stores.now()).await?.iter().filter(|own| is_tenants(&own.confined_to))
        {
            self.accounts.drop_factor(tx, factor, &entry(Action::RemoveFactor.into())).await?;
        }
        for held in identifiers::of(tx, user).await?.iter().filter(|own| is_tenants(&own.confined_to)) {
            self.accounts.detach_address(tx, held, None, &entry(Action::RemoveIdentifier.into())).await?;
        }
        memberships::strip(tx, tenant, user).await?;
        tenant_deletion::release(tx, tenant, user).await
    }
}
