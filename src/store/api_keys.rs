use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::{Json, from_row},
    sql::sql,
};
use crate::domain::{
    access::{api_key::ApiKey, delegation::DirectoryRights},
    clock::Time,
    error::Result,
    ids::{ApiKeyId, TenantId, UserId},
    rights::scope::AccessScope,
    secret::Digest,
};

from_row!(ApiKey {
    id, name, prefix, tenant_id, owner_id, created_at, expires_at, last_used_at, identity_id, connection_id, confined; json: scopes
});

pub struct StoredKey {
    pub key: ApiKey,
    /// Set on a directory's key, which belongs to its tenant.
    pub directory_rights: Option<Json<DirectoryRights>>,
}

from_row!(StoredKey { directory_rights; nested: key });

pub async fn find(conn: &mut Conn, id: ApiKeyId) -> Result<Option<StoredKey>> {
    sql("SELECT * FROM api_keys WHERE id = $1").bind(id).optional(conn).await
}

pub async fn by_hash(conn: &mut Conn, hash: Digest) -> Result<Option<StoredKey>> {
    sql("SELECT * FROM api_keys WHERE hash = $1").bind(hash).optional(conn).await
}

/// Newest first.
pub async fn list(conn: &mut Conn, scope: &AccessScope, window: Window<ApiKeyId>) -> Result<Vec<ApiKey>> {
    sql("SELECT * FROM api_keys WHERE TRUE")
        .within("tenant_id = $", scope)
        .page("id < $", "id DESC", window)
        .all(conn)
        .await
}

/// Makes other additions in the tenant wait for the transaction.
pub async fn count_unexpired(tx: &mut Tx, tenant: &TenantId, now: Time) -> Result<i64> {
    sql("SELECT id FROM tenants WHERE id = $1").bind(tenant).for_update(tx).run(tx).await?;
    let count = sql("SELECT COUNT(*) FROM api_keys WHERE tenant_id = $1 AND (expires_at IS NULL OR expires_at > $2)");
    Ok(count.bind(tenant).bind(now).value(tx).await?.unwrap_or_default())
}

pub async fn add(tx: &mut Tx, key: &ApiKey, hash: Digest) -> Result<u64> {
    let insert = sql("INSERT INTO api_keys
         (id, hash, prefix, tenant_id, owner_id, name, scopes, identity_id, confined, created_at, expires_at,
          connection_id)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)");
    insert
        .bind(key.id)
        .bind(hash)
        .bind(&key.prefix)
        .bind(&key.tenant_id)
        .bind(key.owner_id)
        .bind(&key.name)
        .bind(Json(&key.scopes))
        .bind(key.identity_id)
        .bind(key.confined)
        .bind(key.created_at)
        .bind(key.expires_at)
        .bind(key.connection_id)
        .run(tx)
        .await
}

pub async fn note_use(tx: &mut Tx, id: ApiKeyId, now: Time) -> Result<u64> {
    sql("UPDATE api_keys SET last_used_at = $2 WHERE id = $1").bind(id).bind(now).run(tx).await
}

pub async fn remove(tx: &mut Tx, id: ApiKeyId) -> Result<u64> {
    sql("DELETE FROM api_keys WHERE id = $1").bind(id).run(tx).await
}

pub async fn hand_to_tenant(tx: &mut Tx, id: ApiKeyId, rights: &DirectoryRights) -> Result<u64> {
    sql("UPDATE api_keys SET directory_rights = $2 WHERE id = $1").bind(id).bind(Json(rights)).run(tx).await
}

pub async fn personal_with_scopes(conn: &mut Conn, scopes: &[&str]) -> Result<Vec<ApiKey>> {
    sql("SELECT * FROM api_keys WHERE directory_rights IS NULL AND scopes = $1").bind(Json(scopes)).all(conn).await
}

pub async fn directory_keys_made_by(conn: &mut Conn, maker: UserId) -> Result<Vec<ApiKey>> {
    let select = sql("SELECT * FROM api_keys WHERE owner_id = $1 AND directory_rights IS NOT NULL ORDER BY id");
    select.bind(maker).all(conn).await
}

/// In the tenant, or in all.
pub async fn remove_personal(tx: &mut Tx, owner: UserId, scope: &AccessScope) -> Result<Vec<ApiKey>> {
    let delete = sql("DELETE FROM api_keys WHERE owner_id = $1 AND directory_rights IS NULL").bind(owner);
    delete.within("tenant_id = $", scope).then(" RETURNING *").all(tx).await
}

pub async fn purge(tx: &mut Tx, expired_before: Time) -> Result<u64> {
    let delete = sql("DELETE FROM api_keys WHERE id IN (SELECT id FROM api_keys WHERE expires_at < $1 LIMIT $2)");
    delete.bind(expired_before).bind(PURGE_BATCH).run(tx).await
}
