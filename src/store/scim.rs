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
    let select =
        sql("SELECT m.user_id FROM group_members m JOIN scim_resources r ON r.id = m.user_id AND r.tenant_id = $1
         WHERE m.group_id = $2 ORDER BY m.user_id");
    select.bind(tenant).bind(group).column(conn).await
}

/// The same.
pub async fn groups_of(conn: &mut Conn, tenant: &TenantId, user: UserId) -> Result<Vec<(GroupId, String)>> {
    let select = sql("SELECT g.id, g.name FROM group_members m JOIN tenant_groups g ON g.id = m.group_id
         JOIN scim_resources r ON r.group_id = g.id WHERE r.tenant_id = $1 AND m.user_id = $2 ORDER BY g.id");
    select.bind(tenant).bind(user).all(conn).await
}

/// Gives `false` unless each of them is a user of this directory.
pub async fn add_members(tx: &mut Tx, tenant: &TenantId, group: GroupId, users: &[UserId]) -> Result<bool> {
    let mut added = 0;
    for some in users.chunks(500) {
        let insert = sql("INSERT INTO group_members (group_id, user_id)
             SELECT $1, user_id FROM scim_resources WHERE tenant_id = $2 AND kind = 'User' AND id IN ");
        added += insert.bind(group).bind(tenant).among(some).run(tx).await?;
    }
    Ok(added == users.len() as u64)
}
