use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{DeviceId, TenantId, UserId},
    sessions::device::Device,
};

from_row!(Device { id, fingerprint, user_agent, trusted, created_at, last_used_at, public_key, confined_to });

/// Oldest first.
pub async fn of(conn: &mut Conn, user: UserId) -> Result<Vec<Device>> {
    sql("SELECT *, trusted_at IS NOT NULL AS trusted FROM devices WHERE user_id = $1 ORDER BY id")
        .bind(user)
        .all(conn)
        .await
}

pub async fn add(tx: &mut Tx, user: UserId, device: &Device) -> Result<u64> {
    let insert = sql("INSERT INTO devices (id, user_id, fingerprint, public_key, user_agent, confined_to, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)");
    insert
        .bind(device.id)
        .bind(user)
        .bind(&device.fingerprint)
        .bind(&device.public_key)
        .bind(&device.user_agent)
        .bind(&device.confined_to)
        .bind(device.created_at)
        .run(tx)
        .await
}

pub async fn trust(tx: &mut Tx, id: DeviceId, confined_to: Option<&TenantId>, now: Time) -> Result<u64> {
    let update = sql("UPDATE devices SET trusted_at = $2, confined_to = COALESCE(confined_to, $3) WHERE id = $1");
    update.bind(id).bind(now).bind(confined_to).run(tx).await
}

pub async fn distrust_all(tx: &mut Tx, user: UserId) -> Result<u64> {
    sql("UPDATE devices SET trusted_at = NULL WHERE user_id = $1").bind(user).run(tx).await
}

pub async fn note_use(tx: &mut Tx, id: DeviceId, now: Time) -> Result<u64> {
    sql("UPDATE devices SET last_used_at = $2 WHERE id = $1").bind(id).bind(now).run(tx).await
}

pub async fn remove(tx: &mut Tx, id: DeviceId) -> Result<u64> {
    sql("DELETE FROM devices WHERE id = $1").bind(id).run(tx).await
}
