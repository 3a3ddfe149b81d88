//! Messages waiting to be sent. Used by the `Outbox` actor's module alone.

use uuid::Uuid;

use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{clock::Time, error::Result, ids::UserId};

pub struct Queued {
    pub id: Uuid,
    pub sealed_message: Vec<u8>,
    pub attempts: i64,
    pub expires_at: Time,
}

from_row!(Queued { id, sealed_message, attempts, expires_at });

pub async fn add(
    tx: &mut Tx,
    user: Option<UserId>,
    channel: &str,
    sealed: &[u8],
    now: Time,
    expires_at: Time,
) -> Result<u64> {
    sql("INSERT INTO outbox_messages (id, user_id, channel, sealed_message, attempts, due_at, expires_at)
         VALUES ($1, $2, $3, $4, 0, $5, $6)")
    .bind(Uuid::now_v7())
    .bind(user)
    .bind(channel)
    .bind(sealed)
    .bind(now)
    .bind(expires_at)
    .run(tx)
    .await
}

pub async fn any_due(conn: &mut Conn, channel: &str, now: Time) -> Result<bool> {
    let select = sql("SELECT TRUE FROM outbox_messages WHERE channel = $1 AND due_at <= $2 LIMIT 1");
    Ok(select.bind(channel).bind(now).value::<bool>(conn).await?.is_some())
}

/// Claims due messages until `lease_end`, when another node may try them. No two nodes get the same one.
pub async fn claim(tx: &mut Tx, channel: &str, limit: i64, now: Time, lease_end: Time) -> Result<Vec<Queued>> {
    sql("UPDATE outbox_messages SET due_at = $4, attempts = attempts + 1
         WHERE due_at <= $2
           AND id IN (SELECT id FROM outbox_messages WHERE channel = $1 AND due_at <= $2 ORDER BY due_at LIMIT $3)
         RETURNING id, sealed_message, attempts, expires_at")
    .bind(channel)
    .bind(now)
    .bind(limit)
    .bind(lease_end)
    .all(tx)
    .await
}

pub async fn postpone(tx: &mut Tx, id: Uuid, due_at: Time) -> Result<u64> {
    sql("UPDATE outbox_messages SET due_at = $2 WHERE id = $1").bind(id).bind(due_at).run(tx).await
}

pub async fn remove(tx: &mut Tx, id: Uuid) -> Result<u64> {
    sql("DELETE FROM outbox_messages WHERE id = $1").bind(id).run(tx).await
}

/// When the oldest was queued, which its ID tells.
pub async fn oldest(conn: &mut Conn) -> Result<Option<Time>> {
    let id: Option<Uuid> = sql("SELECT id FROM outbox_messages ORDER BY id LIMIT 1").value(conn).await?;
    Ok(id.and_then(|id| Time::from_timestamp_secs(id.get_timestamp()?.to_unix().0.try_into().ok()?)))
}
