//! Each event's way to each of its receivers.

use uuid::Uuid;

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::from_row,
    sql::{Argument, row, sql},
};
use crate::domain::{
    clock::Time,
    error::Result,
    events::delivery::{Delivery, DeliveryState, Receiver, StoredEvent},
    ids::ReceiverId,
};

from_row!(Delivery { event_id, kind, state, attempts, last_error, queued_at, due_at });
from_row!(StoredEvent { id, kind, user_id, tenant_id, trace_id, occurred_at; json: data });

pub struct Claimed {
    pub event: StoredEvent,
    pub attempts: i64,
    pub queued_at: Time,
}

from_row!(Claimed { attempts, queued_at; nested: event });

/// Each event is its ID, type, tenant and time. They are not read back, since a combined statement cannot see its own rows.
pub(super) async fn queue(tx: &mut Tx, events: Vec<[Argument; 4]>) -> Result<u64> {
    let insert = ") INSERT INTO deliveries (receiver_id, event_id, state, attempts, queued_at, due_at)
         SELECT r.id, e.id, 'pending', 0, e.occurred_at, e.occurred_at
         FROM e JOIN receivers r ON r.tenant_id IS NULL OR r.tenant_id = e.tenant_id
         WHERE r.enabled AND EXISTS (SELECT 1 FROM receiver_prefixes p
             WHERE p.receiver_id = r.id AND substr(e.type || ' ', 1, length(p.prefix)) = p.prefix)";
    let insert = sql("WITH e (id, type, tenant_id, occurred_at) AS (").values(tx, events).then(insert);
    // On PostgreSQL a receiver that is being deleted would otherwise fail the change that the event is about.
    insert.on_postgres(tx, " FOR KEY SHARE OF r").run(tx).await
}

pub async fn receivers_with_work(conn: &mut Conn, now: Time) -> Result<Vec<Receiver>> {
    let select = sql("SELECT * FROM receivers r WHERE enabled AND EXISTS
         (SELECT 1 FROM deliveries d WHERE d.receiver_id = r.id AND d.state = 'pending' AND d.due_at <= $1)");
    select.bind(now).all(conn).await
}

/// Claims due deliveries until `lease_end`, when another node may try them. No two nodes get the same one.
pub async fn claim(tx: &mut Tx, receiver: ReceiverId, limit: i64, now: Time, lease_end: Time) -> Result<Vec<Claimed>> {
    let update = sql("UPDATE deliveries SET due_at = $4, attempts = attempts + 1
         WHERE receiver_id = $1 AND state = 'pending' AND due_at <= $2 AND event_id IN (SELECT event_id FROM deliveries
           WHERE receiver_id = $1 AND state = 'pending' AND due_at <= $2 ORDER BY due_at LIMIT $3)
         RETURNING event_id");
    let ids: Vec<Uuid> = update.bind(receiver).bind(now).bind(limit).bind(lease_end).column(tx).await?;
    let select = sql("SELECT e.*, e.type AS kind, d.attempts, d.queued_at FROM deliveries d JOIN outbox_events e ON e.id = d.event_id
         WHERE d.receiver_id = $1 AND d.event_id IN ");
    select.bind(receiver).among(ids).then(" ORDER BY e.id").all(tx).await
}

pub async fn mark_delivered(tx: &mut Tx, receiver: ReceiverId, events: &[Uuid], now: Time) -> Result<u64> {
    let update = sql(
        "UPDATE deliveries SET state = 'delivered', due_at = $2, last_error = NULL WHERE receiver_id = $1 AND event_id IN ",
    );
    update.bind(receiver).bind(now).among(events).run(tx).await
}

/// Without a time for the next attempt, it is given up.
pub async fn note_failure(
    tx: &mut Tx,
    receiver: ReceiverId,
    event: Uuid,
    cause: &str,
    next: Option<Time>,
    now: Time,
) -> Result<u64> {
    let state = if next.is_some() { DeliveryState::Pending } else { DeliveryState::Failed };
    let update = sql("UPDATE deliveries SET state = $3, due_at = $4, last_error = $5
         WHERE receiver_id = $1 AND event_id = $2 AND state = 'pending'");
    update.bind(receiver).bind(event).bind(state).bind(next.unwrap_or(now)).bind(cause).run(tx).await
}

/// Newest first.
pub async fn list(
    conn: &mut Conn,
    receiver: ReceiverId,
    state: Option<DeliveryState>,
    window: Window<Uuid>,
) -> Result<Vec<Delivery>> {
    let select = sql(
        "SELECT d.*, e.type AS kind FROM deliveries d JOIN outbox_events e ON e.id = d.event_id WHERE d.receiver_id = $1",
    );
    select.bind(receiver).and("d.state = $", state).page("d.event_id < $", "d.event_id DESC", window).all(conn).await
}

/// One event, or else the next batch of those that have not arrived. Gives the events, in order.
pub async fn replay(
    tx: &mut Tx,
    receiver: ReceiverId,
    event: Option<Uuid>,
    after: Option<Uuid>,
    now: Time,
) -> Result<Vec<Uuid>> {
    let select =
        sql("SELECT event_id FROM deliveries WHERE receiver_id = $1").bind(receiver).and("event_id = $", event);
    let select = select.then(if event.is_none() { " AND state <> 'delivered'" } else { "" });
    let events: Vec<Uuid> =
        select.page("event_id > $", "event_id", Window { after, limit: PURGE_BATCH }).column(tx).await?;
    let update = sql("UPDATE deliveries SET state = 'pending', attempts = 0, queued_at = $2, due_at = $2
         WHERE receiver_id = $1 AND event_id IN (");
    update.bind(receiver).bind(now).values(tx, events.iter().map(|id| row![id])).then(")").run(tx).await.map(|_| events)
}

/// When the oldest that is still on its way was queued.
pub async fn oldest_pending(conn: &mut Conn) -> Result<Option<Time>> {
    let select = sql("SELECT queued_at FROM deliveries d WHERE state = 'pending'
         AND (SELECT enabled FROM receivers WHERE id = d.receiver_id) ORDER BY queued_at LIMIT 1");
    select.value(conn).await
}
