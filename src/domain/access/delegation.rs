//! API keys and set-up links act for whoever made them. A directory's key acts for its tenant.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::domain::{
    assurance::{Amr, Authentication},
    clock::Time,
    ids::{ConnectionId, CredentialId, RoleId, TenantId, UserId},
    rights::{
        effective::EffectiveRights,
        role::{Role, SCIM},
    },
};

/// Who made a key or a link, and how they had signed in. The gate judges it as it would judge that session.
#[derive(Clone, Debug)]
pub struct Delegation {
    pub maker: UserId,
    pub tenant_id: TenantId,
    pub identity_id: Option<CredentialId>,
    pub connection_id: Option<ConnectionId>,
    /// The tenant vouched for the maker, so no platform role counts.
    pub confined: bool,
}

impl Delegation {
    pub fn new(maker: UserId, signed_in: &Authentication, tenant_id: TenantId) -> Self {
        Self {
            maker,
            tenant_id,
            identity_id: signed_in.connection_id.and(signed_in.credential_id),
            connection_id: signed_in.connection_id,
            confined: signed_in.confined_to.is_some(),
        }
    }

    pub fn authentication(&self, at: Time) -> Authentication {
        Authentication {
            credential_id: self.identity_id,
            connection_id: self.connection_id,
            confined_to: self.confined.then(|| self.tenant_id.clone()),
            ..Authentication::by(Amr::ApiKey, at)
        }
    }
}

/// What the maker of a directory's key held when they made it. It limits whom the directory may change.
///
/// It names roles and not permissions, or the sync would stop at a user whose role has gained one since.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DirectoryRights {
    pub(super) roles: Vec<RoleId>,
    pub(super) denied: BTreeSet<String>,
}

impl DirectoryRights {
    pub fn suit(scopes: &[String]) -> bool {
        scopes == [SCIM]
    }

    pub fn power<'a>(&self, defined: impl IntoIterator<Item = (RoleId, &'a Role)>) -> EffectiveRights {
        let held = defined.into_iter().filter(|(id, _)| self.roles.contains(id));
        let roles = held.map(|(_, role)| (role.priority, &role.permissions));
        EffectiveRights::new(roles, [SCIM.to_owned()], self.denied.clone())
    }
}
