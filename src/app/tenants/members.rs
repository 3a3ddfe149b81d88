//! Listing and adding members. `endings` removes them.

use serde_json::json;

use super::TenantService;
use crate::{
    app::events::admin_actions::ActionKind,
    domain::{
        accounts::user::User,
        error::Result,
        events::audit::Party,
        ids::{TenantId, UserId},
        rights::{
            authority::{
                Authority,
                need::{CreateTenants, ManageTenant},
            },
            scope::AccessScope,
        },
    },
    store::{Window, memberships, users},
};

const ADD_MEMBER: ActionKind = ActionKind("member.add", "identity.member.added.v1");

impl TenantService {
    pub async fn list_members(
        &self,
        by: &Authority<ManageTenant>,
        id: &TenantId,
        window: Window<UserId>,
    ) -> Result<Vec<User>> {
        self.events.ensure_tenant_in_scope(by, id).await?;
        let filter = users::Filter::all_in(AccessScope::Tenant(id.clone()));
        self.rights.users_named(by, users::list(&mut self.stores.reader(), &filter, window).await?).await
    }

    /// A tenant's own administrators invite: nobody may be pulled into their reach unasked.
    pub async fn add_member(&self, by: &Authority<CreateTenants>, id: &TenantId, user: UserId) -> Result<()> {
        self.events
            .administer(by, ADD_MEMBER, Party::User(user), async |action| {
                self.events.ensure_tenant_in_scope(by, id).await?;
                let mut tx = self.stores.db.begin().await?;
                by.ensure_may_change(&self.rights.lock_user_in_scope(&mut tx, by, user).await?)?;
                memberships::admit(&mut tx, id, user, self.stores.now()).await?;
                self.events.commit_action(tx, action.in_tenant(Some(id)), json!({})).await
            })
            .await
    }
}
