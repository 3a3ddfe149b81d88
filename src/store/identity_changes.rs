//! Sign-ins that wait for an administrator to say who it is.

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::{Json, from_row},
    sql::{Sql, sql},
};
use crate::domain::{
    accounts::identity::ExternalIdentity,
    clock::Time,
    error::Result,
    federation::connection::Connection,
    ids::{ConnectionId, IdentityChangeId, TenantId, UserId},
    rights::scope::AccessScope,
};

pub struct StoredChange {
    pub id: IdentityChangeId,
    pub connection_id: ConnectionId,
    pub slug: String,
    pub tenant_id: Option<TenantId>,
    pub user_id: UserId,
    pub identity: ExternalIdentity,
    pub arrived_at: Time,
}

from_row!(StoredChange { id, connection_id, slug, tenant_id, user_id, arrived_at; json: identity });

fn open() -> Sql {
    sql("SELECT c.*, n.slug FROM identity_changes c JOIN connections n ON n.id = c.connection_id WHERE n.enabled")
}

/// An account has one for each connection. Another identity gets another ID, so nobody decides on what they did not see.
///
/// Gives the ID if it is new.
pub async fn add(
    tx: &mut Tx,
    connection: &Connection,
    user: UserId,
    identity: &ExternalIdentity,
    now: Time,
) -> Result<Option<IdentityChangeId>> {
    let (id, identity) = (IdentityChangeId::generate(), ExternalIdentity { groups: Vec::new(), ..identity.clone() });
    let upsert = sql("INSERT INTO identity_changes (id, connection_id, tenant_id, user_id, identity, arrived_at)
         VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (user_id, connection_id)
         DO UPDATE SET id = $1, identity = $5, arrived_at = $6 WHERE identity_changes.identity <> $5");
    let upsert = upsert.bind(id).bind(connection.id).bind(&connection.tenant_id).bind(user);
    Ok((upsert.bind(Json(identity)).bind(now).run(tx).await? == 1).then_some(id))
}

pub async fn find(conn: &mut Conn, id: IdentityChangeId) -> Result<Option<StoredChange>> {
    open().and("c.id = $", Some(id)).optional(conn).await
}

/// Newest first.
pub async fn list(conn: &mut Conn, scope: &AccessScope, window: Window<IdentityChangeId>) -> Result<Vec<StoredChange>> {
    open().within("c.tenant_id = $", scope).page("c.id < $", "c.id DESC", window).all(conn).await
}

pub async fn remove(tx: &mut Tx, id: IdentityChangeId) -> Result<bool> {
    Ok(sql("DELETE FROM identity_changes WHERE id = $1").bind(id).run(tx).await? == 1)
}

pub async fn purge(tx: &mut Tx, before: Time) -> Result<u64> {
    let delete = sql(
        "DELETE FROM identity_changes WHERE id IN (SELECT id FROM identity_changes WHERE arrived_at < $1 LIMIT $2)",
    );
    delete.bind(before).bind(PURGE_BATCH).run(tx).await
}
