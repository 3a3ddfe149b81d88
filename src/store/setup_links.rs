use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{ApiKeyId, ConnectionId, TenantId, UserId},
    secret::Secret,
};

pub struct SetupLink {
    pub tenant_id: TenantId,
    pub made_by: UserId,
    pub vendor: Option<String>,
    pub connection_id: Option<ConnectionId>,
    pub api_key_id: Option<ApiKeyId>,
    pub confined: bool,
}

from_row!(SetupLink { tenant_id, made_by, vendor, connection_id, api_key_id, confined });

/// It replaces the tenant's earlier link, and carries its work on.
pub async fn issue(
    tx: &mut Tx,
    tenant: &TenantId,
    made_by: UserId,
    confined: bool,
    expires_at: Time,
) -> Result<Secret> {
    let token = Secret::random();
    sql("INSERT INTO setup_links (tenant_id, hash, made_by, expires_at, confined) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (tenant_id) DO UPDATE SET hash = $2, made_by = $3, expires_at = $4, confined = $5")
    .bind(tenant)
    .bind(token.digest())
    .bind(made_by)
    .bind(expires_at)
    .bind(confined)
    .run(tx)
    .await?;
    Ok(token)
}

pub async fn by_token(conn: &mut Conn, token: &Secret, now: Time) -> Result<Option<SetupLink>> {
    sql("SELECT * FROM setup_links WHERE hash = $1 AND expires_at > $2")
        .bind(token.digest())
        .bind(now)
        .optional(conn)
        .await
}

pub async fn choose(tx: &mut Tx, tenant: &TenantId, vendor: &str, connection: ConnectionId) -> Result<u64> {
    sql("UPDATE setup_links SET vendor = $2, connection_id = $3 WHERE tenant_id = $1")
        .bind(tenant)
        .bind(vendor)
        .bind(connection)
        .run(tx)
        .await
}

pub async fn key(tx: &mut Tx, tenant: &TenantId) -> Result<Option<ApiKeyId>> {
    let select = sql("SELECT api_key_id FROM setup_links WHERE tenant_id = $1").bind(tenant).for_update(tx);
    Ok(select.value(tx).await?.flatten())
}

pub async fn note_key(tx: &mut Tx, tenant: &TenantId, key: ApiKeyId) -> Result<u64> {
    sql("UPDATE setup_links SET api_key_id = $2 WHERE tenant_id = $1").bind(tenant).bind(key).run(tx).await
}

pub async fn remove(tx: &mut Tx, tenant: &TenantId) -> Result<u64> {
    sql("DELETE FROM setup_links WHERE tenant_id = $1").bind(tenant).run(tx).await
}

/// A link must not reach a connection that is in use, or gone.
pub async fn end_for(tx: &mut Tx, tenant: Option<&TenantId>, connection: ConnectionId) -> Result<u64> {
    sql("DELETE FROM setup_links WHERE tenant_id = $1 AND connection_id = $2")
        .bind(tenant)
        .bind(connection)
        .run(tx)
        .await
}
