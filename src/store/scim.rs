//! Users and groups as a tenant's directory described them.

use uuid::Uuid;

use super::{
    Conn, Tx, Window,
    columns::{Json, from_row},
    sql::{Sql, row, sql},
};
use crate::domain::{
    clock::Time,
    directory::scim::{Document, each, filter::Lookup, schema::Resource},
    error::Result,
    ids::{GroupId, TenantId, UserId},
};

pub const MEMBERS_PER_WRITE: usize = 500;
const MEMBERS_PER_READ: i64 = 2000;

#[derive(Clone)]
pub struct Stored {
    pub id: Uuid,
    pub kind: Resource,
    /// Without a group's members, which are those of the tenant's group.
    pub document: Document,
    /// Of a user.
    pub is_member: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

from_row!(Stored { id, kind, is_member, created_at, updated_at; json: document });

fn resources(tenant: &TenantId, kind: Resource) -> Sql {
    let select = sql("SELECT r.*, COALESCE(m.active, FALSE) AS is_member FROM scim_resources r
         LEFT JOIN memberships m ON m.user_id = r.user_id AND m.tenant_id = r.tenant_id WHERE r.tenant_id = $1 AND r.kind = $2");
    select.bind(tenant).bind(kind)
}

/// In the order of their IDs.
pub async fn list(
    conn: &mut Conn,
    tenant: &TenantId,
    kind: Resource,
    lookup: Option<&Lookup>,
    window: Window<Uuid>,
) -> Result<Vec<Stored>> {
    let select = resources(tenant, kind);
    let select = match lookup {
        None => select,
        Some(Lookup::Id(id)) => select.with(" AND r.id = $", id),
        Some(Lookup::Name(name)) => select.with(" AND r.name = $", name),
        Some(Lookup::ExternalId(id)) => select.with(" AND r.external_id = $", id),
        Some(Lookup::Address(address)) => select
            .then(" AND r.id IN (SELECT id FROM scim_addresses WHERE tenant_id = $1")
            .with(" AND address = $)", address),
    };
    select.page("r.id > $", "r.id", window).all(conn).await
}

pub async fn find(conn: &mut Conn, tenant: &TenantId, kind: Resource, id: Uuid) -> Result<Option<Stored>> {
    resources(tenant, kind).with(" AND r.id = $", id).optional(conn).await
}

/// Also gives how many there are in all.
pub async fn slice(
    conn: &mut Conn,
    tenant: &TenantId,
    kind: Resource,
    skip: i64,
    limit: i64,
) -> Result<(Vec<Stored>, i64)> {
    let count = sql("SELECT COUNT(*) FROM scim_resources WHERE tenant_id = $1 AND kind = $2").bind(tenant).bind(kind);
    let select = resources(tenant, kind).with(" ORDER BY r.id LIMIT $", limit).with(" OFFSET $", skip);
    Ok((select.all(conn).await?, count.value(conn).await?.unwrap_or_default()))
}

/// Fails with a conflict if another has the name.
pub async fn save(
    tx: &mut Tx,
    tenant: &TenantId,
    kind: Resource,
    id: Uuid,
    document: &Document,
    now: Time,
) -> Result<()> {
    let upsert = sql("INSERT INTO scim_resources
         (tenant_id, id, kind, user_id, group_id, name, external_id, document, created_at, updated_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $9)
         ON CONFLICT (tenant_id, id) DO UPDATE SET name = $6, external_id = $7, document = $8, updated_at = $9");
    upsert
        .bind(tenant)
        .bind(id)
        .bind(kind)
        .bind((kind == Resource::User).then_some(id))
        .bind((kind == Resource::Group).then_some(id))
        .bind(kind.name_in(document)?.to_lowercase())
        .bind(document.get("externalId").and_then(|id| id.as_str()))
        .bind(Json(document))
        .bind(now)
        .run(tx)
        .await?;
    sql("DELETE FROM scim_addresses WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(id).run(tx).await?;
    let addresses = each(document.get("emails")).iter().filter_map(|email| email["value"].as_str());
    let rows: Vec<_> = addresses.map(|address| row![tenant, id, address.to_lowercase()]).collect();
    let insert = sql("INSERT INTO scim_addresses (tenant_id, id, address) ").values(tx, rows);
    insert.then(" ON CONFLICT DO NOTHING").run(tx).await?;
    Ok(())
}

pub async fn remove(tx: &mut Tx, tenant: &TenantId, id: Uuid) -> Result<u64> {
    sql("DELETE FROM scim_resources WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(id).run(tx).await
}

/// Those that the directory knows.
pub async fn members(conn: &mut Conn, tenant: &TenantId, group: GroupId) -> Result<Vec<UserId>> {
    let mut found: Vec<UserId> = Vec::new();
    loop {
        let window = Window { after: found.last().copied(), limit: MEMBERS_PER_READ };
        let some = members_of(tenant, group).page("m.user_id > $", "m.user_id", window).column::<UserId>(conn).await?;
        found.extend(&some);
        if (some.len() as i64) < MEMBERS_PER_READ {
            return Ok(found);
        }
    }
}

pub async fn members_among(
    conn: &mut Conn,
    tenant: &TenantId,
    group: GroupId,
    users: &[UserId],
) -> Result<Vec<UserId>> {
    let mut found = Vec::new();
    for some in users.chunks(MEMBERS_PER_WRITE) {
        found.extend(members_of(tenant, group).then(" AND m.user_id IN ").among(some).column::<UserId>(conn).await?);
    }
    Ok(found)
}

fn members_of(tenant: &TenantId, group: GroupId) -> Sql {
    let select = sql("SELECT m.user_id FROM group_members m WHERE m.group_id = $2
         AND (SELECT TRUE FROM scim_resources r WHERE r.tenant_id = $1 AND r.id = m.user_id)");
    select.bind(tenant).bind(group)
}

/// Those that the directory knows. The subquery makes the planner begin with the user's own rows.
pub async fn groups_of(conn: &mut Conn, tenant: &TenantId, user: UserId) -> Result<Vec<(GroupId, String)>> {
    let select = sql("SELECT m.group_id, (SELECT name FROM tenant_groups WHERE id = m.group_id) FROM group_members m
         WHERE m.user_id = $2 AND (SELECT TRUE FROM scim_resources r WHERE r.tenant_id = $1 AND r.id = m.group_id)");
    let mut groups: Vec<(GroupId, String)> = select.bind(tenant).bind(user).all(conn).await?;
    groups.sort_by_key(|(id, _)| id.0);
    Ok(groups)
}

/// At most `MEMBERS_PER_WRITE`, as for the next two.
pub async fn are_users(conn: &mut Conn, tenant: &TenantId, users: &[UserId]) -> Result<bool> {
    let count = sql("SELECT COUNT(*) FROM scim_resources WHERE tenant_id = $1 AND kind = 'User' AND id IN ");
    Ok(count.bind(tenant).among(users).value(conn).await? == Some(users.len() as i64))
}

pub async fn add_members(tx: &mut Tx, tenant: &TenantId, group: GroupId, users: &[UserId]) -> Result<u64> {
    let insert = sql("INSERT INTO group_members (group_id, user_id)
         SELECT $1, user_id FROM scim_resources WHERE tenant_id = $2 AND kind = 'User' AND id IN ");
    insert.bind(group).bind(tenant).among(users).then(" ON CONFLICT DO NOTHING").run(tx).await
}

pub async fn remove_members(tx: &mut Tx, group: GroupId, users: &[UserId]) -> Result<u64> {
    sql("DELETE FROM group_members WHERE group_id = $1 AND user_id IN ").bind(group).among(users).run(tx).await
}
