//! Roles and permissions.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::domain::{
    ids::{CredentialId, RoleId, TenantId},
    mfa_policy::MfaPolicy,
};

/// Held by everybody, without being assigned.
pub const USER: &str = "user";
pub const ADMIN: &str = "admin";
pub const SUPERADMIN: &str = "superadmin";
pub const MANAGE_SELF: &str = "auth:self:manage";
pub const READ_METRICS: &str = "metrics:read";
pub const READ_USERS: &str = "user:read";
pub const WRITE_USERS: &str = "user:write";
pub const MANAGE_ROLES: &str = "rbac:role:manage";
pub const MANAGE_PERMISSIONS: &str = "rbac:permission:manage";
pub const MANAGE_TENANT: &str = "tenant:manage";
pub const MANAGE_CONNECTIONS: &str = "connection:manage";
pub const MANAGE_CLIENTS: &str = "client:manage";
pub const MANAGE_API_KEYS: &str = "api_key:manage";
pub const ERASE_USERS: &str = "user:delete";
pub const MANAGE_WEBHOOKS: &str = "webhook:manage";
pub const SCIM: &str = "scim";
pub const READ_AUDIT: &str = "audit:read";
pub const HIGHEST_PRIORITY: i64 = 100;
/// Each built-in permission, the least built-in role that has it, and what it allows.
const BUILT_IN_PERMISSIONS: &[(&str, &str, &str)] = &[
    (MANAGE_SELF, USER, "Manage one's own account"),
    (READ_USERS, ADMIN, "See users"),
    (WRITE_USERS, ADMIN, "Create and change users"),
    (ERASE_USERS, ADMIN, "Erase users"),
    (MANAGE_ROLES, ADMIN, "Manage and assign roles"),
    (MANAGE_API_KEYS, ADMIN, "Manage API keys"),
    (SCIM, ADMIN, "Synchronise a directory"),
    (MANAGE_TENANT, ADMIN, "Manage a tenant, its members and domains"),
    (MANAGE_CONNECTIONS, ADMIN, "Manage connections"),
    (MANAGE_CLIENTS, ADMIN, "Manage applications"),
    (MANAGE_WEBHOOKS, ADMIN, "Manage webhooks and, platform-wide, inbound events"),
    (READ_AUDIT, ADMIN, "Read the audit log and sign-in traces"),
    (READ_METRICS, SUPERADMIN, "Read the server's metrics"),
    (MANAGE_PERMISSIONS, SUPERADMIN, "Manage permissions"),
];
const BUILT_IN_ROLES: [(&str, i64); 3] = [(USER, 10), (ADMIN, 80), (SUPERADMIN, HIGHEST_PRIORITY)];

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Permission {
    pub identifier: String,
    pub description: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Role {
    pub identifier: String,
    pub priority: i64,
    pub permissions: Vec<String>,
    pub mfa: Option<MfaPolicy>,
}

/// Every role and permission: the built-in ones, and what the settings add.
#[derive(Clone, Debug)]
pub struct Catalogue {
    pub roles: Vec<Role>,
    pub permissions: Vec<Permission>,
}

pub fn built_in_priority(role: &str) -> Option<i64> {
    BUILT_IN_ROLES.iter().find(|(name, _)| *name == role).map(|(_, priority)| *priority)
}

pub fn is_built_in_permission(permission: &str) -> bool {
    BUILT_IN_PERMISSIONS.iter().any(|(name, ..)| *name == permission)
}

impl Catalogue {
    /// A declared role with a built-in name extends that role.
    pub fn new(declared_roles: Vec<Role>, declared_permissions: Vec<Permission>) -> Self {
        let built_in = BUILT_IN_PERMISSIONS.iter().map(|(identifier, _, description)| Permission {
            identifier: (*identifier).to_owned(),
            description: (*description).to_owned(),
        });
        let permissions: Vec<Permission> = built_in.chain(declared_permissions).collect();
        let (extensions, mut roles): (Vec<Role>, Vec<Role>) =
            declared_roles.into_iter().partition(|role| built_in_priority(&role.identifier).is_some());
        let mut inherited: Vec<String> = Vec::new();
        for (name, priority) in BUILT_IN_ROLES {
            let own = BUILT_IN_PERMISSIONS.iter().filter(|(_, least, _)| *least == name);
            inherited.extend(own.map(|(permission, ..)| (*permission).to_owned()));
            let added = extensions.iter().filter(|role| role.identifier == name);
            let mfa = added.clone().find_map(|role| role.mfa);
            inherited.extend(added.flat_map(|role| role.permissions.clone()));
            if name == SUPERADMIN {
                inherited = permissions.iter().map(|permission| permission.identifier.clone()).collect();
            }
            roles.push(Role { identifier: name.to_owned(), priority, permissions: inherited.clone(), mfa });
        }
        Self { roles, permissions }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct RoleClaim {
    pub id: RoleId,
    pub identifier: String,
    pub priority: i64,
}

#[derive(Clone, Debug)]
pub struct HeldRole {
    pub role: RoleClaim,
    /// `None`: held platform-wide.
    pub tenant_id: Option<TenantId>,
    pub permissions: Vec<String>,
    pub mfa: Option<MfaPolicy>,
    /// The external identity whose groups gave it. It counts only in that identity's sessions.
    pub credential_id: Option<CredentialId>,
}

impl HeldRole {
    pub fn is_platform_role(&self) -> bool {
        self.tenant_id.is_none() && self.role.identifier != USER
    }
}
