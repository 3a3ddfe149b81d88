use serde::Serialize;
use utoipa::ToSchema;

use super::{Conn, Tx, Window, leftovers, sql::sql};
use crate::domain::{
    clock::Time,
    endings::cleanup::Leftovers,
    error::Result,
    events::audit::AuditEntry,
    ids::{GroupId, TenantId, UserId},
};

#[derive(Serialize, ToSchema)]
pub struct Group {
    pub id: GroupId,
    pub name: String,
    pub roles: Vec<String>,
}

async fn with_roles(conn: &mut Conn, (id, name): (GroupId, String)) -> Result<Group> {
    let select = sql(
        "SELECT r.identifier FROM group_roles g JOIN roles r ON r.id = g.role_id WHERE g.group_id = $1 AND r.enabled ORDER BY 1",
    );
    Ok(Group { id, name, roles: select.bind(id).column(conn).await? })
}

/// Makes other changes to the group wait for the transaction.
pub async fn lock(tx: &mut Tx, tenant: &TenantId, id: GroupId) -> Result<Option<Group>> {
    sql("SELECT id FROM tenant_groups WHERE id = $1").bind(id).for_update(tx).run(tx).await?;
    find(tx, tenant, id).await
}

pub async fn find(conn: &mut Conn, tenant: &TenantId, id: GroupId) -> Result<Option<Group>> {
    let Some(row) = sql("SELECT id, name FROM tenant_groups WHERE tenant_id = $1 AND id = $2 AND NOT removed")
        .bind(tenant)
        .bind(id)
        .optional(conn)
        .await?
    else {
        return Ok(None);
    };
    with_roles(conn, row).await.map(Some)
}

pub async fn list(conn: &mut Conn, tenant: &TenantId, window: Window<GroupId>) -> Result<Vec<Group>> {
    let (select, mut groups) =
        (sql("SELECT id, name FROM tenant_groups WHERE tenant_id = $1 AND NOT removed").bind(tenant), Vec::new());
    for row in select.page("id > $", "id", window).all(conn).await? {
        groups.push(with_roles(conn, row).await?);
    }
    Ok(groups)
}

pub async fn save(tx: &mut Tx, tenant: &TenantId, group: &Group) -> Result<()> {
    let upsert = sql(
        "INSERT INTO tenant_groups (id, tenant_id, name) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET name = $3",
    );
    upsert.bind(group.id).bind(tenant).bind(&group.name).run(tx).await?;
    sql("DELETE FROM group_roles WHERE group_id = $1").bind(group.id).run(tx).await?;
    for role in &group.roles {
        let insert = sql(
            "INSERT INTO group_roles (group_id, role_id) SELECT $1, id FROM roles WHERE identifier = $2 ON CONFLICT DO NOTHING",
        );
        insert.bind(group.id).bind(role).run(tx).await?;
    }
    Ok(())
}

/// Its roles and its name go at once.
pub async fn remove(tx: &mut Tx, id: GroupId, cause: &AuditEntry, now: Time) -> Result<()> {
    sql("UPDATE tenant_groups SET removed = TRUE, name = $2 WHERE id = $1")
        .bind(id)
        .bind(id.to_string())
        .run(tx)
        .await?;
    sql("DELETE FROM group_roles WHERE group_id = $1").bind(id).run(tx).await?;
    sql("DELETE FROM scim_resources WHERE group_id = $1").bind(id).run(tx).await?;
    leftovers::begin_clearing(tx, Leftovers::OfGroup(id), cause, now).await
}

pub async fn set_member(tx: &mut Tx, id: GroupId, user: UserId, is_member: bool) -> Result<u64> {
    let change = match is_member {
        true => sql("INSERT INTO group_members (group_id, user_id) VALUES ($1, $2) ON CONFLICT DO NOTHING"),
        false => sql("DELETE FROM group_members WHERE group_id = $1 AND user_id = $2"),
    };
    change.bind(id).bind(user).run(tx).await
}

pub async fn members(conn: &mut Conn, id: GroupId, window: Window<UserId>) -> Result<Vec<UserId>> {
    sql("SELECT user_id FROM group_members WHERE group_id = $1")
        .bind(id)
        .page("user_id > $", "user_id", window)
        .column(conn)
        .await
}

pub async fn of(conn: &mut Conn, user: UserId) -> Result<Vec<(TenantId, String)>> {
    let statement =
        sql("SELECT g.tenant_id, g.name FROM group_members m JOIN tenant_groups g ON g.id = m.group_id WHERE
         m.user_id = $1 AND NOT g.removed ORDER BY g.name");
    statement.bind(user).by_key().all(conn).await
}
