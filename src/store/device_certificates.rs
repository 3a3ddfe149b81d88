//! The CAs of devices and what they have issued. Used by the `DeviceAuthority` actor's module alone.

use uuid::Uuid;

use super::{Conn, PURGE_BATCH, Tx, columns::from_row, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{DeviceId, TenantId, UserId},
    secret::Digest,
};

pub struct StoredAuthority {
    pub id: Digest,
    pub sealed_key: Option<Vec<u8>>,
    /// PEM.
    pub certificate: String,
}

from_row!(StoredAuthority { id, sealed_key, certificate });

pub struct Issued {
    pub serial: Uuid,
    pub authority: Digest,
    pub device: DeviceId,
    pub tenant: Option<TenantId>,
    pub expires_at: Time,
}

/// Which of a user's certificates.
pub enum Selection<'a> {
    All,
    OfDevice(DeviceId),
    InTenant(&'a TenantId),
}

pub async fn authorities(conn: &mut Conn) -> Result<Vec<StoredAuthority>> {
    sql("SELECT * FROM device_authorities").all(conn).await
}

pub async fn add_authority(tx: &mut Tx, authority: &StoredAuthority) -> Result<u64> {
    let insert = sql("INSERT INTO device_authorities (id, sealed_key, certificate) VALUES ($1, $2, $3)");
    insert.bind(authority.id).bind(&authority.sealed_key).bind(&authority.certificate).run(tx).await
}

pub async fn has_unexpired(conn: &mut Conn, authority: Digest, now: Time) -> Result<bool> {
    let select = sql("SELECT TRUE FROM device_certificates WHERE authority_id = $1 AND expires_at > $2 LIMIT 1");
    Ok(select.bind(authority).bind(now).value::<bool>(conn).await?.is_some())
}

pub async fn add(tx: &mut Tx, issued: &Issued) -> Result<u64> {
    let insert = sql("INSERT INTO device_certificates (serial, authority_id, device_id, tenant_id, expires_at)
         VALUES ($1, $2, $3, $4, $5)");
    insert
        .bind(issued.serial)
        .bind(issued.authority)
        .bind(issued.device)
        .bind(&issued.tenant)
        .bind(issued.expires_at)
        .run(tx)
        .await
}

pub async fn revoke(tx: &mut Tx, user: UserId, selection: Selection<'_>, now: Time) -> Result<u64> {
    let update = sql("UPDATE device_certificates SET revoked_at = $2
         WHERE revoked_at IS NULL AND device_id IN (SELECT id FROM devices WHERE user_id = $1)");
    let update = update.bind(user).bind(now);
    let changed = match selection {
        Selection::All => update,
        Selection::OfDevice(device) => update.and("device_id = $", Some(device)),
        Selection::InTenant(tenant) => update.and("tenant_id = $", Some(tenant)),
    }
    .run(tx)
    .await?;
    note_change(tx, changed).await
}

pub async fn revoke_in_tenant(tx: &mut Tx, tenant: &TenantId, limit: i64, now: Time) -> Result<u64> {
    let update = sql("UPDATE device_certificates SET revoked_at = $3 WHERE serial IN
         (SELECT serial FROM device_certificates WHERE tenant_id = $1 AND revoked_at IS NULL LIMIT $2)");
    let changed = update.bind(tenant).bind(limit).bind(now).run(tx).await?;
    note_change(tx, changed).await
}

/// Each serial, and when it was revoked.
pub async fn revoked(conn: &mut Conn, authority: Digest) -> Result<Vec<(Uuid, Time)>> {
    let select = sql("SELECT serial, revoked_at FROM device_certificates
         WHERE authority_id = $1 AND revoked_at IS NOT NULL ORDER BY serial");
    select.bind(authority).all(conn).await
}

pub async fn purge(tx: &mut Tx, expired_before: Time) -> Result<u64> {
    let delete = sql("DELETE FROM device_certificates
         WHERE serial IN (SELECT serial FROM device_certificates WHERE expires_at < $1 LIMIT $2)");
    let changed = delete.bind(expired_before).bind(PURGE_BATCH).run(tx).await?;
    note_change(tx, changed).await
}

async fn note_change(tx: &mut Tx, rows: u64) -> Result<u64> {
    if rows > 0 {
        sql("UPDATE device_authorities SET list_version = list_version + 1").run(tx).await?;
    }
    Ok(rows)
}

/// While it stays the same, so does `revoked`.
pub async fn list_version(conn: &mut Conn, authority: Digest) -> Result<Option<i64>> {
    sql("SELECT list_version FROM device_authorities WHERE id = $1").bind(authority).by_key().value(conn).await
}
