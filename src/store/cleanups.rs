//! Cleanups whose rows are still to be cleared.

use super::{Conn, Tx, columns::Json, sql::sql};
use crate::domain::{
    endings::cleanup::Cleanup,
    error::Result,
    events::audit::{AuditEntry, Party},
};

pub async fn add(tx: &mut Tx, cleanup: &Cleanup, cause: &AuditEntry) -> Result<u64> {
    let insert = sql("INSERT INTO closures (closure, actor, trace_id) VALUES ($1, $2, $3)
         ON CONFLICT (closure) DO UPDATE SET actor = $2, trace_id = $3");
    insert.bind(Json(cleanup)).bind(Json(&cause.actor)).bind(&cause.origin.trace_id).run(tx).await
}

pub async fn pending(conn: &mut Conn) -> Result<Vec<Cleanup>> {
    let all: Vec<Json<Cleanup>> = sql("SELECT closure FROM closures LIMIT 100").column(conn).await?;
    Ok(all.into_iter().map(|Json(cleanup)| cleanup).collect())
}

/// Gives who closed it and under which trace ID, if it is still pending. Other batches of it wait for the transaction.
pub async fn lock(tx: &mut Tx, cleanup: &Cleanup) -> Result<Option<(Party, String)>> {
    let select = sql("SELECT actor, trace_id FROM closures WHERE closure = $1").bind(Json(cleanup)).for_update(tx);
    Ok(select.optional(tx).await?.map(|(Json(actor), trace_id)| (actor, trace_id)))
}

pub async fn remove(tx: &mut Tx, cleanup: &Cleanup) -> Result<u64> {
    sql("DELETE FROM closures WHERE closure = $1").bind(Json(cleanup)).run(tx).await
}
