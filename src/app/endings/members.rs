//! Removing and deactivating a member.

use serde_json::json;

use super::EndingService;
use crate::{
    app::events::admin_actions::ActionKind,
    domain::{
        endings::account::AccountEvent,
        error::Result,
        events::audit::{AuditEntry, Party},
        ids::{TenantId, UserId},
        rights::authority::{Authority, need::ManageTenant},
    },
    store::{Tx, memberships},
};

const REMOVE_MEMBER: ActionKind = ActionKind("member.remove", "identity.member.removed.v1");

impl EndingService {
    pub async fn remove_member(&self, by: &Authority<ManageTenant>, id: &TenantId, user: UserId) -> Result<()> {
        self.events
            .administer(by, REMOVE_MEMBER, Party::User(user), async |action| {
                self.events.ensure_tenant_in_scope(by, id).await?;
                let mut tx = self.stores.db.begin().await?;
                by.ensure_may_act_on(&self.rights.lock_user_in_scope(&mut tx, by, user).await?, Some(id))?;
                self.remove_membership(&mut tx, id, user, &action.entry).await?;
                self.events.commit_action(tx, action.in_tenant(Some(id)), json!({})).await
            })
            .await
    }

    /// Ends a membership with all that rests on it. The caller holds the user's row.
    pub(in crate::app) async fn remove_membership(
        &self,
        tx: &mut Tx,
        tenant: &TenantId,
        user: UserId,
        cause: &AuditEntry,
    ) -> Result<()> {
        memberships::strip(tx, tenant, user).await?;
        self.block_member(tx, tenant, user, cause).await
    }

    /// The same, but roles and groups wait for their return.
    pub(in crate::app) async fn block_member(
        &self,
        tx: &mut Tx,
        tenant: &TenantId,
        user: UserId,
        cause: &AuditEntry,
    ) -> Result<()> {
        memberships::block(tx, tenant, user).await?;
        self.accounts.end(tx, user, AccountEvent::MembershipEnded(tenant), cause).await
    }
}
