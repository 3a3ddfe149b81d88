//! Events that came in.

use uuid::Uuid;

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::from_row,
    sql::{Sql, sql},
};
use crate::domain::{
    clock::Time,
    directory::inbound::{ERASURE_REQUESTED, InboxEntry, InboxState},
    error::Result,
    keys::keyring::Keyring,
    secret::Digest,
};

from_row!(InboxEntry { id, source, event_id, kind, state, attempts, last_error, requested_at, sealed_data, priority });

fn entries() -> Sql {
    sql("SELECT *, type AS kind FROM inbox_events WHERE TRUE")
}

/// Gives the entry's ID, which is an earlier one's if this is a duplicate.
pub async fn add(tx: &mut Tx, entry: &InboxEntry, about: Option<Digest>, now: Time) -> Result<Uuid> {
    let insert = sql("INSERT INTO inbox_events
         (id, source, event_id, type, sealed_data, about, priority, state, attempts, last_error, requested_at, due_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, 0, $9, $10, $11)
         ON CONFLICT (source, event_id) DO UPDATE SET source = $2 RETURNING id");
    let (id,) = insert
        .bind(entry.id)
        .bind(&entry.source)
        .bind(&entry.event_id)
        .bind(&entry.kind)
        .bind(&entry.sealed_data)
        .bind(about)
        .bind(entry.priority)
        .bind(entry.state)
        .bind(&entry.last_error)
        .bind(entry.requested_at)
        .bind(now)
        .one(tx)
        .await?;
    Ok(id)
}

pub async fn find(conn: &mut Conn, id: Uuid) -> Result<Option<InboxEntry>> {
    entries().and("id = $", Some(id)).optional(conn).await
}

/// Newest first.
pub async fn list(conn: &mut Conn, state: Option<InboxState>, window: Window<Uuid>) -> Result<Vec<InboxEntry>> {
    entries().and("state = $", state).page("id < $", "id DESC", window).all(conn).await
}

pub async fn due(conn: &mut Conn, now: Time) -> Result<Vec<InboxEntry>> {
    entries().with(" AND state = 'pending' AND due_at <= $ ORDER BY due_at, id LIMIT 100", now).all(conn).await
}

/// Ends one attempt. Of several nodes that made the same attempt, one gets `true`.
pub async fn settle(
    tx: &mut Tx,
    entry: &InboxEntry,
    state: InboxState,
    cause: Option<&str>,
    due_at: Time,
) -> Result<bool> {
    let update = sql("UPDATE inbox_events SET state = $3, attempts = attempts + 1, last_error = $4, due_at = $5")
        .then(if state == InboxState::Done { ", sealed_data = NULL, about = NULL" } else { "" })
        .then(" WHERE id = $1 AND attempts = $2 AND state = 'pending'");
    Ok(update.bind(entry.id).bind(entry.attempts).bind(state).bind(cause).bind(due_at).run(tx).await? == 1)
}

/// It then acts with the priority of whoever replays it.
pub async fn replay(tx: &mut Tx, id: Uuid, priority: i64, now: Time) -> Result<bool> {
    let update = sql(
        "UPDATE inbox_events SET state = 'pending', attempts = 0, priority = $2, due_at = $3 WHERE id = $1 AND state = 'dead'",
    );
    Ok(update.bind(id).bind(priority).bind(now).run(tx).await? == 1)
}

pub async fn discard(tx: &mut Tx, id: Uuid) -> Result<bool> {
    Ok(sql("DELETE FROM inbox_events WHERE id = $1 AND state = 'dead'").bind(id).run(tx).await? == 1)
}

/// Open invitations of an erased person must not bring their address back.
pub async fn close_about(tx: &mut Tx, addresses: &[Digest]) -> Result<u64> {
    let update =
        sql("UPDATE inbox_events SET state = 'done', sealed_data = NULL, about = NULL WHERE type <> $1 AND about IN ");
    update.bind(ERASURE_REQUESTED).among(addresses).run(tx).await
}

fn overdue(statement: &'static str, requested_before: Time) -> Sql {
    sql(statement)
        .with(" WHERE state IN ('pending', 'dead') AND NOT overdue AND type = $", ERASURE_REQUESTED)
        .with(" AND requested_at < $", requested_before)
}

pub async fn any_overdue(conn: &mut Conn, requested_before: Time) -> Result<bool> {
    Ok(overdue("SELECT TRUE FROM inbox_events", requested_before).then(" LIMIT 1").value::<bool>(conn).await?.is_some())
}

/// Each open erasure is given once.
pub async fn mark_overdue(tx: &mut Tx, requested_before: Time) -> Result<Vec<InboxEntry>> {
    overdue("UPDATE inbox_events SET overdue = TRUE", requested_before).then(" RETURNING *, type AS kind").all(tx).await
}

pub async fn purge(tx: &mut Tx, done_before: Time) -> Result<u64> {
    let delete = sql(
        "DELETE FROM inbox_events WHERE id IN (SELECT id FROM inbox_events WHERE state = 'done' AND due_at < $1 LIMIT $2)",
    );
    delete.bind(done_before).bind(PURGE_BATCH).run(tx).await
}

/// By which the entries about an address are found when its owner is erased.
pub fn mark(keyring: &Keyring, address: &str) -> Digest {
    keyring.mac("inbound address", &[address.as_bytes()])
}
