//! Audit entries and outbox events, written in the transaction of their change.

use std::collections::BTreeMap;

use serde_json::json;
use uuid::Uuid;

use super::{
    PURGE_BATCH, Tx,
    columns::Json,
    deliveries,
    sql::{Argument, row, sql},
};
use crate::domain::{
    clock::Time,
    error::Result,
    events::{audit::AuditEntry, event::Event},
    requests::context::RequestContext,
};

pub async fn audit(tx: &mut Tx, entry: &AuditEntry, now: Time) -> Result<()> {
    audit_all(tx, [(entry, now)]).await
}

pub async fn audit_all(tx: &mut Tx, entries: impl IntoIterator<Item = (&AuditEntry, Time)>) -> Result<()> {
    const INSERT: &str =
        "INSERT INTO audit_log (id, action, actor_type, actor_id, target_type, target_id, result, reason,
                                ip, user_agent, tenant_id, trace_id, occurred_at, occurrences) ";
    // Sorted, so that nodes lock the rows in one order.
    let (mut each, mut counted) = (Vec::new(), BTreeMap::new());
    for (entry, at) in entries {
        match entry.is_counted {
            true => counted.entry(entry.id_for_hour_of(at)).or_insert((entry, at, 0)).2 += 1,
            false => each.push(row_of(Uuid::now_v7(), entry, at, 1)),
        }
    }
    sql(INSERT).values(tx, each).run(tx).await?;
    let counted = counted.into_iter().map(|(id, (entry, at, occurrences))| row_of(id, entry, at, occurrences));
    let add = " ON CONFLICT (id) DO UPDATE SET occurrences = audit_log.occurrences + excluded.occurrences";
    sql(INSERT).values(tx, counted).then(add).run(tx).await.map(drop)
}

fn row_of(id: Uuid, entry: &AuditEntry, at: Time, occurrences: i64) -> [Argument; 14] {
    let ((actor_type, actor_id), (target_type, target_id)) = (entry.actor.type_and_id(), entry.target.type_and_id());
    let (origin, result) = (&entry.origin, if entry.succeeded { "success" } else { "failure" });
    row![
        id,
        entry.action,
        actor_type,
        actor_id,
        target_type,
        target_id,
        result,
        &entry.reason,
        origin.ip.map(|ip| ip.to_string()),
        &origin.user_agent,
        &entry.tenant_id,
        &origin.trace_id,
        at,
        occurrences
    ]
}

pub async fn publish(tx: &mut Tx, event: Event, origin: &RequestContext, now: Time) -> Result<()> {
    publish_all(tx, vec![(event, &origin.trace_id)], now).await
}

/// Each with its trace ID. It is queued here for every receiver that wants it, so it commits or rolls back with them all.
pub async fn publish_all(tx: &mut Tx, events: Vec<(Event, &str)>, now: Time) -> Result<()> {
    let ids: Vec<Uuid> = events.iter().map(|_| Uuid::now_v7()).collect();
    let queued = events.iter().zip(&ids).map(|((event, _), id)| row![id, event.kind, &event.tenant_id, now]).collect();
    let rows = events.into_iter().zip(&ids).map(|((mut event, trace_id), id)| {
        (event.data["userId"], event.data["tenantId"]) = (json!(event.user), json!(event.tenant_id));
        row![id, event.kind, event.user, event.tenant_id, Json(event.data), trace_id, now]
    });
    let insert = sql("INSERT INTO outbox_events (id, type, user_id, tenant_id, data, trace_id, occurred_at) ");
    insert.values(tx, rows).run(tx).await?;
    deliveries::queue(tx, queued).await.map(drop)
}

/// A change's audit entry and its event, which belongs to the entry's tenant.
pub async fn record(tx: &mut Tx, entry: &AuditEntry, event: Event, now: Time) -> Result<()> {
    audit(tx, entry, now).await?;
    publish(tx, event.in_tenant(entry.tenant_id.clone()), &entry.origin, now).await
}

pub async fn purge_audit(tx: &mut Tx, before: Time) -> Result<u64> {
    let delete = sql("DELETE FROM audit_log WHERE id IN (SELECT id FROM audit_log WHERE occurred_at < $1 LIMIT $2)");
    delete.bind(before).bind(PURGE_BATCH).run(tx).await
}

/// One that is still on its way stays.
pub async fn purge_events(tx: &mut Tx, before: Time) -> Result<u64> {
    let delete = sql("DELETE FROM outbox_events WHERE id IN (SELECT id FROM outbox_events e WHERE occurred_at < $1
           AND NOT EXISTS (SELECT 1 FROM deliveries d WHERE d.event_id = e.id AND d.state = 'pending') LIMIT $2)");
    delete.bind(before).bind(PURGE_BATCH).run(tx).await
}
