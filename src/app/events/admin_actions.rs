//! What surrounds every administrative change: its rate limit, its audit entry and its event.

use serde_json::Value;

use super::EventService;
use crate::{
    domain::{
        endings::cleanup::Cleanup,
        error::{Code, Error, Result},
        events::{
            audit::{AuditEntry, Party},
            event::Event,
        },
        ids::TenantId,
        rights::authority::AdminContext,
    },
    store::{Tx, cleanups, journal, tenants as stored_tenants},
};

/// A change's action in the audit log, and its event.
#[derive(Clone, Copy)]
pub(in crate::app) struct ActionKind(pub &'static str, pub &'static str);

/// A change under way.
#[derive(Clone)]
pub(in crate::app) struct AdminAction {
    pub entry: AuditEntry,
    pub event: &'static str,
}

impl AdminAction {
    pub fn in_tenant(self, tenant: Option<&TenantId>) -> Self {
        Self { entry: self.entry.in_tenant(tenant.cloned()), ..self }
    }

    pub fn on(self, target: Party) -> Self {
        Self { entry: self.entry.on(target), ..self }
    }

    pub fn about(self, what: &str) -> Self {
        Self { entry: self.entry.because(what), ..self }
    }
}

pub(in crate::app) fn missing(what: &str) -> Error {
    Error::new(Code::NotFound, format!("There is no such {what}."))
}

pub(in crate::app) fn read_only(what: &str) -> Error {
    Error::new(
        Code::Conflict,
        format!("This {what} is built in or comes from the settings file, and cannot be changed here."),
    )
}

impl EventService {
    /// A key has a count of its own, or it could keep its owner from revoking it.
    pub(in crate::app) async fn limit_writes(&self, by: &AdminContext) -> Result<()> {
        let key = if let Party::ApiKey(id) = by.actor { id.to_string() } else { String::new() };
        self.requests.limit_user(by.rate, by.user, &key).await
    }

    /// Limits a command, and audits its failure. The command records its own success, with `commit_action`.
    pub(in crate::app) async fn administer<T>(
        &self,
        by: &AdminContext,
        change: ActionKind,
        target: Party,
        command: impl AsyncFnOnce(AdminAction) -> Result<T>,
    ) -> Result<T> {
        self.limit_writes(by).await?;
        let tenant = match &target {
            Party::Tenant(tenant) => Some(tenant),
            _ => None,
        };
        let tenant = by.reach.tenant().or(tenant).cloned();
        let entry = AuditEntry::new(change.0, &by.origin, by.actor.clone(), target).in_tenant(tenant);
        self.audited(entry.clone(), command(AdminAction { entry, event: change.1 })).await
    }

    pub(in crate::app) async fn commit_action(
        &self,
        mut tx: Tx,
        AdminAction { entry, event }: AdminAction,
        data: Value,
    ) -> Result<()> {
        let user = if let Party::User(user) = entry.target { Some(user) } else { None };
        journal::record(&mut tx, &entry, Event { user, ..Event::impersonal(event, data) }, self.stores.now()).await?;
        self.commit_and_send(tx).await
    }

    /// Commits a change from which on the gate refuses. `endings` clears what rested on the thing that it closed.
    pub(in crate::app) async fn commit_cleanup(
        &self,
        mut tx: Tx,
        cleanup: Cleanup,
        action: AdminAction,
        data: Value,
    ) -> Result<()> {
        cleanups::add(&mut tx, &cleanup, &action.entry).await?;
        self.commit_action(tx, action, data).await
    }

    /// A transaction, begun alone, in which nothing of an earlier closing is left. So no session comes back to life.
    pub(in crate::app) async fn begin_reopening(&self, cleanup: &Cleanup) -> Result<Tx> {
        let mut tx = self.stores.db.begin_alone().await?;
        match cleanups::lock(&mut tx, cleanup).await? {
            Some(_) => Err(Error::unavailable("The sessions from before are still being ended. Try again shortly.")),
            None => Ok(tx),
        }
    }

    pub(in crate::app) async fn ensure_tenant_in_scope(&self, by: &AdminContext, tenant: &TenantId) -> Result<()> {
        by.ensure_reaches(Some(tenant))?;
        stored_tenants::exists(&mut self.stores.reader(), tenant).await?.then_some(()).ok_or_else(|| missing("tenant"))
    }
}
