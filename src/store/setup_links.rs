use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    access::delegation::Delegation,
    clock::Time,
    error::Result,
    ids::{ApiKeyId, ConnectionId, TenantId, UserId},
    rights::scope::AccessScope,
    secret::{Digest, Secret},
};

pub struct SetupLink {
    pub delegation: Delegation,
    pub may_sync: bool,
    pub vendor: Option<String>,
    pub draft_id: Option<ConnectionId>,
    pub api_key_id: Option<ApiKeyId>,
}

from_row!(Delegation { maker, tenant_id, identity_id, connection_id, confined });
from_row!(SetupLink { may_sync, vendor, draft_id, api_key_id; nested: delegation });

/// It replaces the tenant's earlier link, and carries its work on.
pub async fn issue(tx: &mut Tx, by: &Delegation, may_sync: bool, expires_at: Time) -> Result<Secret> {
    let token = Secret::random();
    sql("INSERT INTO setup_links
         (tenant_id, hash, made_by, expires_at, confined, maker_identity_id, maker_connection_id, may_sync)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         ON CONFLICT (tenant_id) DO UPDATE SET hash = $2, made_by = $3, expires_at = $4, confined = $5,
           maker_identity_id = $6, maker_connection_id = $7, may_sync = $8")
    .bind(&by.tenant_id)
    .bind(token.digest())
    .bind(by.maker)
    .bind(expires_at)
    .bind(by.confined)
    .bind(by.identity_id)
    .bind(by.connection_id)
    .bind(may_sync)
    .run(tx)
    .await?;
    Ok(token)
}

pub async fn by_token(conn: &mut Conn, token: Digest, now: Time) -> Result<Option<SetupLink>> {
    let select =
        sql("SELECT made_by AS maker, tenant_id, maker_identity_id AS identity_id, confined, may_sync, vendor,
           maker_connection_id AS connection_id, connection_id AS draft_id, api_key_id
         FROM setup_links WHERE hash = $1 AND expires_at > $2");
    select.bind(token).bind(now).optional(conn).await
}

/// In the tenant, or in all. The row stays, so that the next link carries the work on and replaces its key.
pub async fn expire_made_by(tx: &mut Tx, maker: UserId, scope: &AccessScope) -> Result<u64> {
    let update = sql("UPDATE setup_links SET expires_at = $2 WHERE made_by = $1").bind(maker).bind(Time::UNIX_EPOCH);
    update.within("tenant_id = $", scope).run(tx).await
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
