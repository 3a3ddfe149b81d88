//! Webhooks, and the row that stands for NATS.

use super::{
    Conn, Tx, Window,
    columns::{Json, from_row},
    leftovers,
    sql::{row, sql},
};
use crate::domain::{
    clock::Time,
    endings::cleanup::Leftovers,
    error::Result,
    events::{audit::AuditEntry, delivery::Receiver},
    ids::{ReceiverId, TenantId},
    rights::scope::AccessScope,
};

from_row!(Receiver { id, tenant_id, url, enabled, sealed_secret; json: types });

pub async fn find(conn: &mut Conn, id: ReceiverId) -> Result<Option<Receiver>> {
    sql("SELECT * FROM receivers WHERE id = $1 AND NOT removed").bind(id).optional(conn).await
}

pub async fn list(conn: &mut Conn, scope: &AccessScope, window: Window<ReceiverId>) -> Result<Vec<Receiver>> {
    sql("SELECT * FROM receivers WHERE NOT removed")
        .within("tenant_id = $", scope)
        .page("id > $", "id", window)
        .all(conn)
        .await
}

pub async fn count_owned(conn: &mut Conn, owner: Option<&TenantId>) -> Result<i64> {
    let count = sql(
        "SELECT COUNT(*) FROM receivers WHERE tenant_id IS NOT DISTINCT FROM $1 AND url IS NOT NULL AND NOT removed",
    );
    Ok(count.bind(owner).value(conn).await?.unwrap_or_default())
}

/// Switching one off gives up what waits for it, which can be replayed.
pub async fn save(tx: &mut Tx, receiver: &Receiver, cause: &AuditEntry, now: Time) -> Result<()> {
    let upsert =
        sql("INSERT INTO receivers (id, tenant_id, url, types, sealed_secret, enabled) VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (id) DO UPDATE SET url = $3, types = $4, sealed_secret = $5, enabled = $6");
    upsert
        .bind(receiver.id)
        .bind(&receiver.tenant_id)
        .bind(&receiver.url)
        .bind(Json(&receiver.types))
        .bind(&receiver.sealed_secret)
        .bind(receiver.enabled)
        .run(tx)
        .await?;
    sql("DELETE FROM receiver_prefixes WHERE receiver_id = $1").bind(receiver.id).run(tx).await?;
    let prefixes = receiver.prefixes().into_iter().map(|prefix| row![receiver.id, prefix]);
    sql("INSERT INTO receiver_prefixes (receiver_id, prefix) ")
        .values(tx, prefixes)
        .then(" ON CONFLICT DO NOTHING")
        .run(tx)
        .await?;
    if !receiver.enabled {
        leftovers::begin_clearing(tx, Leftovers::OfReceiver(receiver.id), cause, now).await?;
    }
    Ok(())
}

pub async fn remove(tx: &mut Tx, id: ReceiverId, cause: &AuditEntry, now: Time) -> Result<()> {
    sql("UPDATE receivers SET enabled = FALSE, removed = TRUE WHERE id = $1").bind(id).run(tx).await?;
    leftovers::begin_clearing(tx, Leftovers::OfReceiver(id), cause, now).await
}
