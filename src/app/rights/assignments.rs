//! Giving users roles and overrides.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::RightsService;
use crate::{
    app::events::admin_actions::{ActionKind, missing},
    domain::{
        clock::{Time, ensure_future},
        error::{Code, Error, Result},
        events::audit::Party,
        ids::{TenantId, UserId},
        rights::{
            authority::{
                AdminContext, Authority,
                need::{AssignRoles, ReadUsers},
            },
            effective::{EffectiveRights, Override},
            role::{SUPERADMIN, USER},
        },
        text,
    },
    specs::among,
    store::{Conn, Tx, overrides, roles, roles::StoredRole},
};

const ASSIGN: ActionKind = ActionKind("role.assign", "identity.role.assigned.v1");
const UNASSIGN: ActionKind = ActionKind("role.unassign", "identity.role.unassigned.v1");
const SET_OVERRIDE: ActionKind = ActionKind("override.set", "identity.override.set.v1");
const REMOVE_OVERRIDE: ActionKind = ActionKind("override.remove", "identity.override.removed.v1");

#[derive(Serialize, ToSchema)]
pub struct Rights {
    pub tenants: Vec<TenantId>,
    /// Held directly, or through a group here or at a provider.
    pub roles: Vec<Holding>,
    pub overrides: Vec<Override>,
}

#[derive(PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Holding {
    pub role: String,
    /// `null`: platform-wide.
    pub tenant_id: Option<TenantId>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewOverride {
    pub permission: String,
    /// Absent: as far as the caller reaches.
    pub tenant_id: Option<TenantId>,
    /// `false` denies.
    pub granted: bool,
    pub reason: String,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Time>,
}

/// The roles of these names, if `power` may give them all.
pub(in crate::app) async fn grantable(
    conn: &mut Conn,
    power: &EffectiveRights,
    field: &str,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Vec<StoredRole>> {
    let mut all = roles::all(conn).await?;
    let known = |name: &str| {
        among(name.trim(), "role", all.iter().map(|stored| &*stored.role.identifier))
            .map_err(|cause| Error::field(field, cause))
    };
    let names = names.into_iter().map(|name| known(name.as_ref())).collect::<Result<Vec<_>>>()?;
    all.retain(|stored| names.contains(&stored.role.identifier));
    all.iter()
        .try_for_each(|stored| power.ensure_may_grant(stored.role.priority, &stored.role.permissions))
        .map(|()| all)
}

pub(in crate::app) async fn is_superadmin(conn: &mut Conn, user: UserId) -> Result<bool> {
    Ok(roles::held_by(conn, user)
        .await?
        .iter()
        .any(|held| held.tenant_id.is_none() && held.role.identifier == SUPERADMIN))
}

impl RightsService {
    pub async fn rights_of(&self, by: &Authority<ReadUsers>, user: UserId) -> Result<Rights> {
        let target = self.user_in_scope(&mut self.stores.reader(), by, user).await?;
        let held = target
            .roles
            .into_iter()
            .filter(|held| by.reach.covers(held.tenant_id.as_ref()) && held.role.identifier != USER);
        let mut roles: Vec<Holding> =
            held.map(|held| Holding { role: held.role.identifier, tenant_id: held.tenant_id }).collect();
        roles.sort_by(|a, b| (&a.tenant_id, &a.role).cmp(&(&b.tenant_id, &b.role)));
        roles.dedup();
        Ok(Rights {
            tenants: target
                .memberships
                .into_iter()
                .map(|member| member.tenant_id)
                .filter(|tenant| by.reach.covers(Some(tenant)))
                .collect(),
            overrides: target.overrides.into_iter().filter(|own| by.reach.covers(own.tenant_id.as_ref())).collect(),
            roles,
        })
    }

    /// Without a tenant, it is held as far as the caller reaches.
    pub async fn set_role(
        &self,
        by: &Authority<AssignRoles>,
        user: UserId,
        role: &str,
        tenant: Option<TenantId>,
        held: bool,
    ) -> Result<()> {
        self.events
            .administer(by, if held { ASSIGN } else { UNASSIGN }, Party::User(user), async |action| {
                let (tenant, mut tx) = (by.reach.within(tenant)?, self.stores.db.begin_alone().await?);
                by.ensure_may_act_on(&self.lock_user_in_scope(&mut tx, by, user).await?, tenant.as_ref())?;
                let StoredRole { id, role, .. } = grantable(&mut tx, by.rights_in(tenant.as_ref()), "role", [role])
                    .await?
                    .pop()
                    .ok_or_else(|| missing("role"))?;
                if held {
                    by.ensure_may_give_to(user)?;
                    roles::assign(&mut tx, user, id, tenant.as_ref()).await?;
                } else {
                    if role.identifier == SUPERADMIN && tenant.is_none() {
                        self.ensure_not_last_superadmin(&mut tx, user).await?;
                    }
                    if roles::unassign(&mut tx, user, id, tenant.as_ref()).await? == 0 {
                        return Err(Error::new(
                            Code::NotFound,
                            "The user does not hold this role directly. It may come from a group.",
                        ));
                    }
                }
                self.events
                    .commit_action(tx, action.in_tenant(tenant.as_ref()).about(&role.identifier), json!({"roleId": id}))
                    .await
            })
            .await
    }

    /// Also to deny or to lift a denial, the caller must hold the permission.
    async fn begin_override(
        &self,
        by: &AdminContext,
        user: UserId,
        tenant: Option<&TenantId>,
        permission: &str,
    ) -> Result<(Tx, String)> {
        if user == by.user {
            return Err(Error::new(Code::Forbidden, "Your own overrides are for another administrator to change."));
        }
        let mut tx = self.stores.db.begin_alone().await?;
        by.ensure_may_act_on(&self.lock_user_in_scope(&mut tx, by, user).await?, tenant)?;
        let known = roles::permissions(&mut tx).await?;
        let permission =
            among(permission.trim(), "permission", known.iter().map(|known| &*known.permission.identifier));
        let permission = permission.map_err(|cause| Error::field("permission", cause))?;
        by.rights_in(tenant).ensure_may_grant(0, [&permission]).map(|()| (tx, permission))
    }

    pub async fn set_override(&self, by: &Authority<AssignRoles>, user: UserId, new: NewOverride) -> Result<()> {
        self.events
            .administer(by, SET_OVERRIDE, Party::User(user), async |action| {
                let (tenant_id, reason) = (by.reach.within(new.tenant_id)?, text::single_line(&new.reason, 501));
                let (mut tx, permission) = self.begin_override(by, user, tenant_id.as_ref(), &new.permission).await?;
                if !(1..=500).contains(&reason.chars().count()) {
                    return Err(Error::field("reason", "must have 1 to 500 characters"));
                }
                ensure_future(new.expires_at, self.stores.now()).map_err(|cause| Error::field("expiresAt", cause))?;
                if !new.granted && tenant_id.is_none() {
                    self.ensure_not_last_superadmin(&mut tx, user).await?;
                }
                let own = Override { permission, tenant_id, granted: new.granted, reason, expires_at: new.expires_at };
                overrides::set(&mut tx, user, &own).await?;
                let action = action.in_tenant(own.tenant_id.as_ref()).about(&format!(
                    "{} {}",
                    if own.granted { "grant" } else { "deny" },
                    own.permission
                ));
                self.events
                    .commit_action(
                        tx,
                        action,
                        json!({"permission": own.permission, "granted": own.granted, "expiresAt": own.expires_at}),
                    )
                    .await
            })
            .await
    }

    pub async fn remove_override(
        &self,
        by: &Authority<AssignRoles>,
        user: UserId,
        permission: &str,
        tenant: Option<TenantId>,
    ) -> Result<()> {
        self.events
            .administer(by, REMOVE_OVERRIDE, Party::User(user), async |action| {
                let tenant = by.reach.within(tenant)?;
                let (mut tx, permission) = self.begin_override(by, user, tenant.as_ref(), permission).await?;
                if overrides::remove(&mut tx, user, tenant.as_ref(), &permission).await? == 0 {
                    return Err(missing("override"));
                }
                self.events
                    .commit_action(
                        tx,
                        action.in_tenant(tenant.as_ref()).about(&permission),
                        json!({"permission": permission}),
                    )
                    .await
            })
            .await
    }

    /// The transaction must have begun alone, or two superadmins could remove each other.
    pub(in crate::app) async fn ensure_not_last_superadmin(&self, tx: &mut Tx, user: UserId) -> Result<()> {
        if is_superadmin(tx, user).await? && !roles::superadmin_exists(tx, user, self.stores.now()).await? {
            return Err(Error::new(Code::Conflict, "This is the last superadmin. Make another first."));
        }
        Ok(())
    }
}
