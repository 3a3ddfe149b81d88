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
    rights::scope::AccessScope,
    secret::Digest,
};

pub struct Filter {
    pub scope: AccessScope,
    pub connection: Option<String>,
    pub result: Option<Outcome>,
}

/// Each replaces the unfinished trace of its flow.
pub async fn save(tx: &mut Tx, traces: &[(&Trace, Option<Digest>)]) -> Result<u64> {
    let flows = traces.iter().filter_map(|(_, flow)| Some(row![(*flow)?]));
    sql("DELETE FROM traces WHERE flow IN (").values(tx, flows).then(")").run(tx).await?;
    let rows = traces.iter().map(|(trace, flow)| {
        let (flow, result) = (flow.filter(|_| trace.result == Outcome::Unfinished), <&str>::from(trace.result));
        row![
            Uuid::now_v7(),
            &trace.id,
            flow,
            &trace.connection,
            &trace.tenant_id,
            trace.user_id,
            result,
            Json(trace),
            trace.occurred_at
        ]
    });
    let insert =
        sql("INSERT INTO traces (position, id, flow, connection, tenant_id, user_id, result, body, occurred_at) ");
    insert.values(tx, rows).run(tx).await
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
    let delete =
        sql("DELETE FROM traces WHERE position IN (SELECT position FROM traces WHERE occurred_at < $1 LIMIT $2)");
    delete.bind(before).bind(PURGE_BATCH).run(tx).await
}
