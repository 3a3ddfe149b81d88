//! Administration. Each use case takes an [`Authority`] for the permission that it needs, so none can be called without.

mod api_keys;
mod clients;
mod connections;
mod credentials;
mod directory;
mod domains;
mod groups;
mod identity_changes;
mod inbox;
mod invitations;
mod records;
mod rights;
mod roles;
mod self_service;
mod switches;
mod tenant_status;
mod tenants;
mod users;
mod webhooks;

use serde_json::Value;

pub use self::{
    api_keys::{IssuedApiKey, NewApiKey},
    connections::ConnectionView,
    credentials::NewCredential,
    domains::DomainView,
    groups::GroupChange,
    invitations::{Acceptance, NewInvitation},
    records::{AuditFilter, AuditView, TraceFilter},
    rights::{NewOverride, Rights},
    self_service::{Progress, SetupLinkView},
    tenants::TenantView,
    users::{NewAccount, UserChange, UserFilter},
    webhooks::WebhookView,
};
pub(crate) use self::{
    directory::{Directory, Edit, Search},
    identity_changes::{IdentityChange, IdentityDecision},
};
use super::Broker;
use crate::{
    domain::{
        accounts::state::AccountState,
        endings::cleanup::Cleanup,
        error::{Code, Error, Result},
        events::{
            audit::{AuditEntry, Party},
            event::Event,
        },
        ids::{TenantId, UserId},
        rights::authority::{AdminContext, Source},
    },
    store::{
        Conn, Tx, api_keys as stored_keys, cleanups, journal, setup_links, tenants as stored_tenants,
        users as stored_users,
    },
};
pub use crate::{
    domain::{
        rights::authority::{Authority, Need, need},
        tenants::tenant::TenantStatus,
    },
    specs::Spec,
    store::{
        Window,
        groups::Group,
        invitations::Invitation,
        roles::{StoredPermission, StoredRole},
        sign_in_counts::DailyCount,
    },
};

/// A change's action in the audit log, and its event.
#[derive(Clone, Copy)]
struct ActionKind(&'static str, &'static str);

/// A change under way.
struct AdminAction {
    entry: AuditEntry,
    event: &'static str,
}

impl AdminAction {
    fn in_tenant(self, tenant: Option<&TenantId>) -> Self {
        Self { entry: self.entry.in_tenant(tenant.cloned()), ..self }
    }

    fn on(self, target: Party) -> Self {
        Self { entry: self.entry.on(target), ..self }
    }

    fn about(self, what: &str) -> Self {
        Self { entry: self.entry.because(what), ..self }
    }
}

fn missing(what: &str) -> Error {
    Error::new(Code::NotFound, format!("There is no such {what}."))
}

fn read_only(what: &str) -> Error {
    Error::new(
        Code::Conflict,
        format!("This {what} is built in or comes from the settings file, and cannot be changed here."),
    )
}

impl Broker {
    /// A key has a count of its own, or it could keep its owner from revoking it.
    async fn limit_writes(&self, by: &AdminContext) -> Result<()> {
        let key = if let Party::ApiKey(id) = by.actor { id.to_string() } else { String::new() };
        self.limit_user(by.rate, by.user, &key).await
    }

    /// Limits a command, and audits its failure. The command records its own success, with `commit_action`.
    async fn administer<T>(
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

    async fn commit_action(&self, mut tx: Tx, AdminAction { entry, event }: AdminAction, data: Value) -> Result<()> {
        let user = if let Party::User(user) = entry.target { Some(user) } else { None };
        journal::record(&mut tx, &entry, Event { user, ..Event::impersonal(event, data) }, self.now()).await?;
        self.commit_and_send(tx).await
    }

    /// Commits a change from which on the gate refuses. `endings` clears what rested on the thing that it closed.
    async fn commit_cleanup(&self, mut tx: Tx, cleanup: Cleanup, action: AdminAction, data: Value) -> Result<()> {
        cleanups::add(&mut tx, &cleanup, &action.entry).await?;
        self.commit_action(tx, action, data).await
    }

    /// A transaction, begun alone, in which nothing of an earlier closing is left. So no session comes back to life.
    async fn begin_reopening(&self, cleanup: &Cleanup) -> Result<Tx> {
        let mut tx = self.stores.db.begin_alone().await?;
        match cleanups::lock(&mut tx, cleanup).await? {
            Some(_) => Err(Error::unavailable("The sessions from before are still being ended. Try again shortly.")),
            None => Ok(tx),
        }
    }

    /// For making a key, a link or an invitation. It is then wholly before or after whatever would have ended it.
    async fn begin_delegation(&self, by: &AdminContext) -> Result<Tx> {
        let mut tx = self.stores.db.begin().await?;
        stored_users::lock(&mut tx, by.user).await?;
        let stands = match &by.source {
            Source::Session(session) => {
                self.ensure_still_admitted(&mut tx, session.id, by.user, by.tenant.as_ref()).await.map(|()| true)?
            }
            Source::ApiKey(id) => stored_keys::find(&mut tx, *id).await?.is_some(),
            Source::SetupLink(token) => setup_links::by_token(&mut tx, *token, self.now()).await?.is_some(),
        };
        stands.then_some(tx).ok_or_else(|| Error::new(Code::InvalidToken, "Your key or link was revoked just now."))
    }

    async fn ensure_tenant_in_scope(&self, by: &AdminContext, tenant: &TenantId) -> Result<()> {
        by.ensure_reaches(Some(tenant))?;
        stored_tenants::exists(&mut self.reader(), tenant).await?.then_some(()).ok_or_else(|| missing("tenant"))
    }

    /// To a tenant's administrator, nobody outside the tenant exists.
    async fn user_in_scope(&self, conn: &mut Conn, by: &AdminContext, user: UserId) -> Result<AccountState> {
        let found = self.account_state(conn, user).await?;
        found
            .filter(|account_state| by.reach.tenant().is_none_or(|tenant| account_state.is_member(tenant)))
            .ok_or_else(|| missing("user"))
    }

    /// Holds the user's row, so that their rights do not change between the check and the change.
    async fn lock_user_in_scope(&self, tx: &mut Tx, by: &AdminContext, user: UserId) -> Result<AccountState> {
        stored_users::lock(tx, user).await?;
        self.user_in_scope(tx, by, user).await
    }
}
