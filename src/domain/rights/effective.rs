//! What somebody holds in one place, and so what they may give and whom they may act on.

use std::collections::BTreeSet;

use serde::Serialize;
use utoipa::ToSchema;

use super::role::{HeldRole, MANAGE_SELF, is_built_in_permission};
use crate::domain::{
    clock::Time,
    error::{Code, Error, Result},
    ids::TenantId,
};

/// A user's own grant or denial, which beats their roles.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Override {
    pub permission: String,
    /// `null`: platform-wide.
    pub tenant_id: Option<TenantId>,
    pub granted: bool,
    pub reason: String,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Time>,
}

impl Override {
    pub fn is_platform_grant(&self) -> bool {
        self.granted && self.tenant_id.is_none()
    }
}

#[derive(Clone, Debug, Default)]
pub struct EffectiveRights {
    pub priority: i64,
    pub permissions: BTreeSet<String>,
    /// Those that come from a role. An override has a reason and an end, which passing it on would shed.
    grantable: BTreeSet<String>,
    denied: BTreeSet<String>,
}

impl EffectiveRights {
    pub fn of<'a>(
        roles: impl IntoIterator<Item = &'a HeldRole>,
        overrides: impl IntoIterator<Item = &'a Override>,
    ) -> Self {
        let (grants, denials): (Vec<&Override>, Vec<&Override>) = overrides.into_iter().partition(|own| own.granted);
        let named = |own: &Override| own.permission.clone();
        Self::new(
            roles.into_iter().map(|held| (held.role.priority, &held.permissions)),
            grants.into_iter().map(named),
            denials.into_iter().map(named).collect(),
        )
    }

    /// Each role as its priority and its permissions.
    pub fn new<'a>(
        roles: impl IntoIterator<Item = (i64, &'a Vec<String>)>,
        granted: impl IntoIterator<Item = String>,
        denied: BTreeSet<String>,
    ) -> Self {
        let (mut priority, mut grantable) = (0, BTreeSet::new());
        for (of_role, permissions) in roles {
            priority = priority.max(of_role);
            grantable.extend(permissions.iter().filter(|permission| !denied.contains(*permission)).cloned());
        }
        let granted = granted.into_iter().filter(|permission| !denied.contains(permission));
        Self { priority, permissions: grantable.iter().cloned().chain(granted).collect(), grantable, denied }
    }

    pub fn denied(&self) -> &BTreeSet<String> {
        &self.denied
    }

    pub fn limited_to(mut self, scopes: &[String]) -> Self {
        self.permissions.retain(|permission| scopes.contains(permission));
        self.grantable.retain(|permission| scopes.contains(permission));
        self
    }

    pub fn ensure_may_grant<'a>(&self, priority: i64, permissions: impl IntoIterator<Item = &'a String>) -> Result<()> {
        self.ensure_outranks(priority)?;
        match permissions.into_iter().find(|permission| !self.grantable.contains(*permission)) {
            Some(lacking) => Err(Error::new(
                Code::Forbidden,
                format!("This needs {lacking}, which no role of yours gives you here."),
            )),
            None => Ok(()),
        }
    }

    pub fn ensure_holds(&self, permission: &str) -> Result<()> {
        match self.permissions.contains(permission) {
            true => Ok(()),
            false => Err(Error::new(Code::Forbidden, format!("This needs the permission {permission}."))),
        }
    }

    pub fn ensure_outranks(&self, priority: i64) -> Result<()> {
        if priority <= self.priority {
            return Ok(());
        }
        Err(Error::new(
            Code::Forbidden,
            format!("This concerns a role of priority {priority}, and yours is {}.", self.priority),
        ))
    }

    /// For what lets the caller sign in as this user.
    pub fn ensure_covers(&self, other: &EffectiveRights) -> Result<()> {
        self.ensure_may_grant(other.priority, &other.permissions)
    }

    /// For what makes the caller a provider for these users. Only rights of administration count, or nobody but a
    /// superadmin could set up a tenant whose members have the product's own roles.
    pub fn ensure_may_vouch_for(&self, others: &EffectiveRights) -> Result<()> {
        let is_administrative = |permission: &&String| is_built_in_permission(permission) && *permission != MANAGE_SELF;
        self.ensure_may_grant(others.priority, others.permissions.iter().filter(is_administrative))
    }
}
