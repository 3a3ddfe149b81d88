//! All that the stores say about one account, which the gate and the administrators' checks decide on.

use super::{factor::Factor, user::User};
use crate::domain::{
    ids::TenantId,
    rights::{
        effective::{EffectiveRights, Override},
        role::HeldRole,
        scope::AccessScope,
    },
    tenants::tenant::{Membership, TenantStatus},
};

/// What the stores say about a user right now.
#[derive(Clone, Debug)]
pub struct AccountState {
    pub user: User,
    /// Oldest first. Those in a suspended tenant are among them.
    pub memberships: Vec<Membership>,
    /// Those that the user has left, or whose tenant was deleted.
    pub past_memberships: Vec<Membership>,
    pub roles: Vec<HeldRole>,
    /// Unexpired ones.
    pub overrides: Vec<Override>,
    /// Each of the user's groups here, with its tenant.
    pub groups: Vec<(TenantId, String)>,
    /// Verified ones.
    pub factors: Vec<Factor>,
    /// Present when the user came in through a connection and is still linked to it.
    pub link: Option<Link>,
}

impl AccountState {
    pub fn is_platform_user(&self) -> bool {
        self.roles.iter().any(HeldRole::is_platform_role) || self.overrides.iter().any(Override::is_platform_grant)
    }

    pub fn is_linked(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.enabled)
    }

    pub fn is_member(&self, tenant: &TenantId) -> bool {
        self.memberships.iter().any(|membership| membership.tenant_id == *tenant)
    }

    pub fn relation_to(&self, tenant: Option<&TenantId>) -> Relation {
        let is_there = |all: &[Membership]| all.iter().any(|own| Some(&own.tenant_id) == tenant);
        match (is_there(&self.memberships), is_there(&self.past_memberships)) {
            (true, _) => Relation::Member,
            (_, true) => Relation::Leaver,
            _ => Relation::Stranger,
        }
    }

    /// Whether the account has anything outside this tenant.
    pub fn is_shared_beyond(&self, tenant: &TenantId) -> bool {
        self.is_platform_user() || self.memberships.iter().any(|membership| membership.tenant_id != *tenant)
    }

    /// The deleted tenant that made this account, if nothing else keeps it from being erased.
    pub fn goes_with_tenant(&self) -> Option<&TenantId> {
        let all = || self.memberships.iter().chain(&self.past_memberships);
        let is_kept = self.is_platform_user() || all().any(|known| known.tenant_status != TenantStatus::Deleted);
        all().find(|known| known.made_account && !is_kept).map(|maker| &maker.tenant_id)
    }

    /// The most that the user can hold within this reach, by any way in and once their denials have ended.
    pub fn potential(&self, reach: &AccessScope) -> EffectiveRights {
        let counts = |tenant: &Option<TenantId>| tenant.is_none() || reach.covers(tenant.as_ref());
        EffectiveRights::of(
            self.roles.iter().filter(|held| counts(&held.tenant_id)),
            self.overrides.iter().filter(|own| own.granted && counts(&own.tenant_id)),
        )
    }

    /// What the user holds in a tenant while not signed in: nothing, unless active.
    pub fn rights_in(&self, tenant: &TenantId) -> EffectiveRights {
        let counts = |held_in: &Option<TenantId>| {
            self.user.status.ensure_active().is_ok()
                && held_in.as_ref().is_none_or(|held_in| held_in == tenant && self.is_member(tenant))
        };
        EffectiveRights::of(
            self.roles.iter().filter(|held| counts(&held.tenant_id)),
            self.overrides.iter().filter(|own| counts(&own.tenant_id)),
        )
    }
}

#[derive(Clone, Debug)]
pub struct Link {
    pub slug: String,
    pub tenant_id: Option<TenantId>,
    pub enabled: bool,
    pub groups: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Stranger,
    Member,
    Leaver,
}
