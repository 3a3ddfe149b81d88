use std::collections::BTreeSet;

use uuid::Uuid;

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::Json,
    sql::{row, sql},
};
use crate::domain::{
    clock::Time,
    error::Result,
    federation::trace::{Outcome, Trace},
    ids::ConnectionId,
    rights::scope::AccessScope,
    secret::Digest,
};

pub struct Filter {
    pub scope: AccessScope,
    pub connection: Option<String>,
    pub result: Option<Outcome>,
}

pub struct NewTrace {
    pub position: Uuid,
    pub trace: Trace,
    pub connection: ConnectionId,
    pub flow: Option<Digest>,
}

/// Every whole value that could be an e-mail address, in lower case.
fn addresses_in(trace: &Trace) -> BTreeSet<String> {
    let body = serde_json::to_string(trace).unwrap_or_default().to_lowercase();
    body.split('"').filter(|value| value.contains('@') && value.len() <= 254).map(str::to_owned).collect()
}

/// Of a flow's traces an unfinished one goes once there is a later one, in whichever order their nodes write them.
pub async fn save(tx: &mut Tx, traces: &[NewTrace]) -> Result<u64> {
    let rows = traces.iter().map(|NewTrace { position, trace, flow, .. }| {
        let Trace { id, connection, tenant_id, user_id, result, occurred_at, .. } = trace;
        row![position, id, flow, connection, tenant_id, user_id, <&str>::from(result), Json(trace), occurred_at]
    });
    // The user may have been erased since.
    let insert = ") INSERT INTO traces (position, id, flow, connection, tenant_id, user_id, result, body, occurred_at, is_listed)
         SELECT fresh.*, TRUE FROM fresh WHERE user_id IS NULL OR EXISTS (SELECT 1 FROM users u WHERE u.id = user_id AND u.status <> 'disabled')";
    let fresh = sql("WITH fresh (position, id, flow, connection, tenant_id, user_id, result, body, occurred_at) AS (");
    fresh.values(tx, rows).then(insert).run(tx).await?;
    let nameless = traces.iter().filter(|new| new.trace.user_id.is_none());
    let addresses: Vec<_> = nameless
        .flat_map(|new| addresses_in(&new.trace).into_iter().map(|address| row![address, new.position]))
        .collect();
    for some in addresses.chunks(PURGE_BATCH.unsigned_abs() as usize) {
        sql("INSERT INTO trace_addresses (address, position) ").values(tx, some.iter().cloned()).run(tx).await?;
    }
    let replaced = sql("DELETE FROM traces WHERE result = 'unfinished'
         AND EXISTS (SELECT 1 FROM traces later WHERE later.flow = traces.flow AND later.position > traces.position) AND flow IN (");
    replaced.values(tx, traces.iter().filter_map(|new| Some(row![new.flow?]))).then(")").run(tx).await
}

pub async fn find(conn: &mut Conn, id: &str, scope: &AccessScope) -> Result<Option<Trace>> {
    let select = sql("SELECT body FROM traces WHERE id = $1").bind(id).within("tenant_id = $", scope);
    Ok(select.value(conn).await?.map(|Json(trace)| trace))
}

/// Newest first, each with its position.
pub async fn list(conn: &mut Conn, filter: &Filter, window: Window<Uuid>) -> Result<Vec<(Uuid, Trace)>> {
    let select = sql("SELECT position, body FROM traces WHERE TRUE")
        .within("tenant_id = $", &filter.scope)
        .and("connection = $", filter.connection.as_ref())
        .and("result = $", filter.result.map(<&str>::from))
        .page("position < $", "position DESC", window);
    Ok(select.all(conn).await?.into_iter().map(|(position, Json(trace))| (position, trace)).collect())
}

pub async fn purge(tx: &mut Tx, before: Time) -> Result<u64> {
    let delete = sql(
        "DELETE FROM traces WHERE occurred_at < $1 AND position IN (SELECT position FROM traces ORDER BY position LIMIT $2)",
    );
    delete.bind(before).bind(PURGE_BATCH).run(tx).await
}
