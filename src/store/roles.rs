use std::collections::BTreeSet;

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Conn, Tx,
    columns::{Json, from_row},
    leftovers,
    memo::{self, Key},
    sql::{row, sql},
};
use crate::domain::{
    clock::Time,
    endings::cleanup::Leftovers,
    error::Result,
    events::audit::AuditEntry,
    ids::{ConnectionId, CredentialId, RoleId, TenantId, UserId},
    rights::{
        role::{ADMIN, Catalogue, HeldRole, Permission, Role, RoleClaim, SUPERADMIN, USER},
        scope::AccessScope,
    },
};

from_row!(RoleClaim { id, identifier, priority });
from_row!(HeldRole { tenant_id, mfa, credential_id; json: permissions; nested: role });

/// A role that has left the settings stops counting, but its assignments are kept for its return.
pub async fn declare(tx: &mut Tx, catalogue: &Catalogue) -> Result<()> {
    sql("DELETE FROM permissions WHERE declared").run(tx).await?;
    for permission in &catalogue.permissions {
        let insert = sql("INSERT INTO permissions (identifier, description, declared) VALUES ($1, $2, TRUE)
             ON CONFLICT (identifier) DO UPDATE SET description = $2, declared = TRUE");
        insert.bind(&permission.identifier).bind(&permission.description).run(tx).await?;
    }
    sql("UPDATE roles SET enabled = FALSE WHERE declared").run(tx).await?;
    for role in &catalogue.roles {
        sql("INSERT INTO roles (id, identifier, priority, permissions, enabled, declared, mfa)
             VALUES ($1, $2, $3, $4, TRUE, TRUE, $5)
             ON CONFLICT (identifier) DO UPDATE SET priority = $3, permissions = $4, enabled = TRUE, declared = TRUE, mfa = $5")
        .bind(RoleId::generate())
        .bind(&role.identifier)
        .bind(role.priority)
        .bind(Json(&role.permissions)).bind(role.mfa)
        .run(tx)
        .await?;
    }
    give_superadmin_everything(tx).await
}

pub async fn find(conn: &mut Conn, identifier: &str) -> Result<Option<RoleId>> {
    sql("SELECT id FROM roles WHERE identifier = $1 AND enabled").bind(identifier).value(conn).await
}

pub async fn assign(tx: &mut Tx, user: UserId, role: RoleId, tenant: Option<&TenantId>) -> Result<u64> {
    let insert =
        sql("INSERT INTO role_assignments (user_id, role_id, tenant_id) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING");
    insert.bind(user).bind(role).bind(tenant).run(tx).await
}

pub(super) const MAPPED: &str =
    "SELECT r.identifier FROM role_assignments a JOIN roles r ON r.id = a.role_id WHERE a.credential_id = $1";

/// The roles that come from an external identity's groups.
pub async fn mapped(conn: &mut Conn, identity: CredentialId) -> Result<BTreeSet<String>> {
    if let Some(known) = memo::recall(conn, &Key::MappedRoles(identity)) {
        return Ok(known);
    }
    let select = sql(MAPPED);
    Ok(select.bind(identity).by_key().all(conn).await?.into_iter().map(|(role,)| role).collect())
}

pub async fn set_mapped(
    tx: &mut Tx,
    user: UserId,
    identity: CredentialId,
    tenant: &TenantId,
    roles: &BTreeSet<String>,
) -> Result<()> {
    sql("DELETE FROM role_assignments WHERE credential_id = $1").bind(identity).run(tx).await?;
    for role in roles {
        sql("INSERT INTO role_assignments (user_id, role_id, tenant_id, credential_id)
             SELECT $1, id, $2, $3 FROM roles WHERE identifier = $4")
        .bind(user)
        .bind(tenant)
        .bind(identity)
        .bind(role)
        .run(tx)
        .await?;
    }
    Ok(())
}

pub(super) const HELD_BY: &str =
    "SELECT r.id, r.identifier, r.priority, r.permissions, r.mfa, a.tenant_id, a.credential_id
         FROM role_assignments a JOIN roles r ON r.id = a.role_id WHERE a.user_id = $1 AND r.enabled
         UNION ALL
         SELECT r.id, r.identifier, r.priority, r.permissions, r.mfa, g.tenant_id, NULL
         FROM group_members m JOIN tenant_groups g ON g.id = m.group_id
         JOIN group_roles a ON a.group_id = g.id JOIN roles r ON r.id = a.role_id
         WHERE m.user_id = $1 AND r.enabled
         UNION ALL
         SELECT id, identifier, priority, permissions, mfa, NULL, NULL FROM roles WHERE identifier = $2";

pub async fn held_by(conn: &mut Conn, user: UserId) -> Result<Vec<HeldRole>> {
    sql(HELD_BY).bind(user).bind(USER).by_key().all(conn).await
}

pub async fn forget_mapped(tx: &mut Tx, connection: ConnectionId, limit: i64) -> Result<u64> {
    let delete = sql("DELETE FROM role_assignments WHERE credential_id IN
         (SELECT a.credential_id FROM role_assignments a JOIN credentials c ON c.id = a.credential_id
          WHERE c.connection_id = $1 LIMIT $2)");
    delete.bind(connection).bind(limit).run(tx).await
}

pub async fn administrator_exists(conn: &mut Conn) -> Result<bool> {
    let select = sql("SELECT TRUE FROM role_assignments a JOIN roles r ON r.id = a.role_id
                      WHERE a.tenant_id IS NULL AND r.identifier IN ($1, $2) LIMIT 1");
    Ok(select.bind(ADMIN).bind(SUPERADMIN).value::<bool>(conn).await?.is_some())
}

#[derive(Serialize, ToSchema)]
pub struct StoredRole {
    pub id: RoleId,
    #[serde(flatten)]
    pub role: Role,
    /// Built in or from the settings file, and so read-only here.
    pub declared: bool,
}

#[derive(Serialize, ToSchema)]
pub struct StoredPermission {
    #[serde(flatten)]
    pub permission: Permission,
    pub declared: bool,
}

from_row!(Role { identifier, priority, mfa; json: permissions });
from_row!(StoredRole { id, declared; nested: role });
from_row!(Permission { identifier, description });
from_row!(StoredPermission { declared; nested: permission });

/// Highest priority first.
pub async fn all(conn: &mut Conn) -> Result<Vec<StoredRole>> {
    let mut all: Vec<StoredRole> =
        sql("SELECT * FROM roles WHERE enabled ORDER BY priority DESC, identifier").all(conn).await?;
    all.iter_mut().for_each(|stored| stored.role.permissions.sort());
    Ok(all)
}

/// Fails with a conflict if another role has, or had, the identifier.
pub async fn save(tx: &mut Tx, StoredRole { id, role, .. }: &StoredRole) -> Result<u64> {
    let statement = sql("INSERT INTO roles (id, identifier, priority, permissions, mfa, enabled, declared) VALUES ($1,
         $2, $3, $4, $5, TRUE, FALSE) ON CONFLICT (id) DO UPDATE SET priority = $3, permissions = $4,
         mfa = $5");
    statement
        .bind(id)
        .bind(&role.identifier)
        .bind(role.priority)
        .bind(Json(&role.permissions))
        .bind(role.mfa)
        .run(tx)
        .await
}

/// It stops counting at once, and its identifier is free.
pub async fn remove(tx: &mut Tx, id: RoleId, cause: &AuditEntry, now: Time) -> Result<()> {
    sql("UPDATE roles SET enabled = FALSE, identifier = $2 WHERE id = $1")
        .bind(id)
        .bind(format!("deleted {id}"))
        .run(tx)
        .await?;
    leftovers::begin_clearing(tx, Leftovers::OfRole(id), cause, now).await
}

/// Those among `users` who may hold a role above this priority, wherever they hold it.
pub async fn may_rank_above(conn: &mut Conn, priority: i64, users: &[UserId]) -> Result<Vec<UserId>> {
    let select = ") SELECT id FROM named WHERE EXISTS (SELECT 1 FROM role_assignments a JOIN roles r ON r.id = a.role_id
             WHERE a.user_id = named.id AND r.priority > $) OR EXISTS (SELECT 1 FROM group_members m
             JOIN group_roles a ON a.group_id = m.group_id JOIN roles r ON r.id = a.role_id WHERE m.user_id = named.id AND r.priority > $)";
    sql("WITH named (id) AS (")
        .values(conn, users.iter().map(|user| row![user]))
        .with(select, priority)
        .column(conn)
        .await
}

pub async fn unassign(tx: &mut Tx, user: UserId, role: RoleId, tenant: Option<&TenantId>) -> Result<u64> {
    let statement =
        sql("DELETE FROM role_assignments WHERE user_id = $1 AND role_id = $2 AND tenant_id IS NOT DISTINCT
         FROM $3 AND credential_id IS NULL");
    statement.bind(user).bind(role).bind(tenant).run(tx).await
}

/// Each role that is held in the tenant, or in any, or that a group there gives.
pub async fn held_in(conn: &mut Conn, scope: &AccessScope) -> Result<Vec<HeldRole>> {
    let assigned = "SELECT r.*, CAST(NULL AS TEXT) AS tenant_id, CAST(NULL AS UUID) AS credential_id
                    FROM roles r WHERE r.enabled AND (
                    EXISTS (SELECT 1 FROM role_assignments a WHERE a.role_id = r.id AND a.tenant_id IS NOT NULL";
    let grouped = ") OR EXISTS (SELECT 1 FROM tenant_groups g JOIN group_roles a ON a.group_id = g.id
                   WHERE a.role_id = r.id";
    sql(assigned)
        .within("a.tenant_id = $", scope)
        .then(grouped)
        .within("g.tenant_id = $", scope)
        .then("))")
        .all(conn)
        .await
}

/// The platform roles of those who can sign in through a connection.
pub async fn held_through(conn: &mut Conn, connection: ConnectionId) -> Result<Vec<HeldRole>> {
    sql("SELECT r.*, a.tenant_id, a.credential_id FROM role_assignments a JOIN roles r ON r.id = a.role_id
         WHERE a.tenant_id IS NULL AND r.enabled
           AND EXISTS (SELECT 1 FROM credentials c WHERE c.user_id = a.user_id AND c.connection_id = $1)")
    .bind(connection)
    .all(conn)
    .await
}

/// One who is active, and to whom nothing is denied.
pub async fn superadmin_exists(conn: &mut Conn, besides: UserId, now: Time) -> Result<bool> {
    let select = sql("SELECT TRUE FROM role_assignments a JOIN roles r ON r.id = a.role_id JOIN users u ON u.id = a.user_id
         WHERE a.tenant_id IS NULL AND r.identifier = $1 AND u.status = 'active' AND u.id <> $2 AND NOT EXISTS (
             SELECT 1 FROM overrides o
             WHERE o.user_id = u.id AND o.tenant_id IS NULL AND NOT o.granted AND (o.expires_at IS NULL OR o.expires_at > $3))
         LIMIT 1");
    Ok(select.bind(SUPERADMIN).bind(besides).bind(now).value::<bool>(conn).await?.is_some())
}

pub async fn permissions(conn: &mut Conn) -> Result<Vec<StoredPermission>> {
    sql("SELECT * FROM permissions ORDER BY identifier").all(conn).await
}

pub async fn add_permission(tx: &mut Tx, permission: &Permission) -> Result<()> {
    let insert = sql("INSERT INTO permissions (identifier, description, declared) VALUES ($1, $2, FALSE)");
    insert.bind(&permission.identifier).bind(&permission.description).run(tx).await?;
    give_superadmin_everything(tx).await
}

pub async fn remove_permission(tx: &mut Tx, identifier: &str) -> Result<()> {
    sql("DELETE FROM permissions WHERE identifier = $1").bind(identifier).run(tx).await?;
    sql("DELETE FROM overrides WHERE permission = $1").bind(identifier).run(tx).await?;
    give_superadmin_everything(tx).await
}

async fn give_superadmin_everything(tx: &mut Tx) -> Result<()> {
    let all: Vec<String> = sql("SELECT identifier FROM permissions").column(tx).await?;
    sql("UPDATE roles SET permissions = $2 WHERE identifier = $1")
        .bind(SUPERADMIN)
        .bind(Json(all))
        .run(tx)
        .await
        .map(drop)
}

/// Members who hold the role in the tenant, themselves or through a group.
pub async fn holders(conn: &mut Conn, tenant: &TenantId, role: RoleId, limit: i64) -> Result<Vec<UserId>> {
    let select = sql("SELECT user_id FROM memberships WHERE tenant_id = $1 AND active AND user_id IN (
             SELECT user_id FROM role_assignments WHERE tenant_id = $1 AND role_id = $2
             UNION SELECT m.user_id FROM tenant_groups g JOIN group_roles a ON a.group_id = g.id
             JOIN group_members m ON m.group_id = g.id WHERE g.tenant_id = $1 AND a.role_id = $2)
         LIMIT $3");
    select.bind(tenant).bind(role).bind(limit).column(conn).await
}
