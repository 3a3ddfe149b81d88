//! A tenant's groups, which give their members roles.

use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::TenantService;
use crate::{
    app::{
        events::admin_actions::{ActionKind, missing},
        rights::assignments::grantable,
    },
    domain::{
        accounts::user::User,
        error::{Code, Error, Result},
        events::audit::Party,
        ids::{GroupId, TenantId, UserId},
        rights::authority::{AdminContext, Authority, need::AssignRoles},
    },
    specs::parse_name,
    store::{Tx, Window, groups, groups::Group},
};

const SAVE: ActionKind = ActionKind("group.save", "identity.group.saved.v1");
const DELETE: ActionKind = ActionKind("group.delete", "identity.group.deleted.v1");
const JOIN: ActionKind = ActionKind("group.add_member", "identity.group.member_added.v1");
const LEAVE: ActionKind = ActionKind("group.remove_member", "identity.group.member_removed.v1");

#[derive(Deserialize, ToSchema)]
pub struct GroupChange {
    pub name: Option<String>,
    pub roles: Option<Vec<String>>,
}

/// Whoever changes a group, or its members, must be able to give its roles.
pub(in crate::app) async fn changeable(
    tx: &mut Tx,
    by: &AdminContext,
    tenant: &TenantId,
    id: GroupId,
) -> Result<Group> {
    by.ensure_reaches(Some(tenant))?;
    let group = groups::lock(tx, tenant, id).await?.ok_or_else(|| missing("group"))?;
    grantable(tx, by.rights_in(Some(tenant)), "roles", &group.roles).await?;
    Ok(group)
}

impl TenantService {
    pub async fn list_groups(
        &self,
        by: &Authority<AssignRoles>,
        tenant: &TenantId,
        window: Window<GroupId>,
    ) -> Result<Vec<Group>> {
        self.events.ensure_tenant_in_scope(by, tenant).await?;
        groups::list(&mut self.stores.reader(), tenant, window).await
    }

    pub async fn show_group(
        &self,
        by: &Authority<AssignRoles>,
        tenant: &TenantId,
        id: GroupId,
        window: Window<UserId>,
    ) -> Result<(Group, Vec<User>)> {
        self.events.ensure_tenant_in_scope(by, tenant).await?;
        let group = groups::find(&mut self.stores.reader(), tenant, id).await?.ok_or_else(|| missing("group"))?;
        Ok((group, self.rights.users_named(by, groups::members(&mut self.stores.reader(), id, window).await?).await?))
    }

    /// Without an ID, it makes a new one.
    pub async fn save_group(
        &self,
        by: &Authority<AssignRoles>,
        tenant: &TenantId,
        id: Option<GroupId>,
        change: GroupChange,
    ) -> Result<Group> {
        self.events
            .administer(by, SAVE, Party::Tenant(tenant.clone()), async |action| {
                self.events.ensure_tenant_in_scope(by, tenant).await?;
                let mut tx = self.stores.db.begin().await?;
                let old = match id {
                    Some(id) => changeable(&mut tx, by, tenant, id).await?,
                    None => Group { id: GroupId::generate(), name: String::new(), roles: Vec::new() },
                };
                let name =
                    parse_name(change.name.unwrap_or(old.name).trim()).map_err(|cause| Error::field("name", cause))?;
                let roles =
                    grantable(&mut tx, by.rights_in(Some(tenant)), "roles", change.roles.unwrap_or(old.roles)).await?;
                let group =
                    Group { id: old.id, name, roles: roles.into_iter().map(|stored| stored.role.identifier).collect() };
                let taken = || Error::new(Code::Conflict, "The tenant has a group of this name already.");
                groups::save(&mut tx, tenant, &group).await.map_err(|error| error.replace(Code::Conflict, taken))?;
                self.events.commit_action(tx, action.about(&group.name), json!({"group": group})).await.map(|()| group)
            })
            .await
    }

    pub async fn delete_group(&self, by: &Authority<AssignRoles>, tenant: &TenantId, id: GroupId) -> Result<()> {
        self.events
            .administer(by, DELETE, Party::Tenant(tenant.clone()), async |action| {
                let mut tx = self.stores.db.begin().await?;
                let group = changeable(&mut tx, by, tenant, id).await?;
                groups::remove(&mut tx, id, &action.entry, self.stores.now()).await?;
                self.events.commit_action(tx, action.about(&group.name), json!({"groupId": id})).await
            })
            .await
    }

    pub async fn set_group_member(
        &self,
        by: &Authority<AssignRoles>,
        tenant: &TenantId,
        id: GroupId,
        user: UserId,
        is_member: bool,
    ) -> Result<()> {
        self.events
            .administer(by, if is_member { JOIN } else { LEAVE }, Party::User(user), async |action| {
                let mut tx = self.stores.db.begin().await?;
                let group = changeable(&mut tx, by, tenant, id).await?;
                by.ensure_may_act_on(&self.rights.lock_user_in_scope(&mut tx, by, user).await?, Some(tenant))?;
                if is_member {
                    by.ensure_may_give_to(user)?;
                }
                groups::set_member(&mut tx, id, user, is_member).await?;
                self.events
                    .commit_action(tx, action.in_tenant(Some(tenant)).about(&group.name), json!({"groupId": id}))
                    .await
            })
            .await
    }
}
