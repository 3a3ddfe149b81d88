use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Conn, PURGE_BATCH, Tx,
    columns::from_row,
    sql::{row, sql},
};
use crate::domain::{clock::Time, error::Result, ids::ConnectionId, rights::scope::AccessScope};

const MOST_CONNECTIONS: i64 = 12;

#[derive(Serialize, ToSchema)]
pub struct DailyCount {
    pub connection: String,
    pub day: String,
    pub successes: i64,
    pub failures: i64,
}

from_row!(DailyCount { connection, day, successes, failures });

fn day_of(time: Time) -> String {
    time.date_naive().to_string()
}

/// Each with whether it succeeded.
pub async fn add(tx: &mut Tx, sign_ins: impl Iterator<Item = (ConnectionId, bool, Time)>) -> Result<u64> {
    // Sorted, so that nodes lock the rows in one order.
    let mut counts: BTreeMap<_, [i64; 2]> = BTreeMap::new();
    for (connection, succeeded, at) in sign_ins {
        counts.entry((connection.0, day_of(at))).or_default()[usize::from(succeeded)] += 1;
    }
    let rows =
        counts.into_iter().map(|((connection, day), [failures, successes])| row![connection, day, successes, failures]);
    sql("INSERT INTO sign_in_counts (connection_id, day, successes, failures) ")
        .values(tx, rows)
        .then(
            " ON CONFLICT (connection_id, day) DO UPDATE SET successes = sign_in_counts.successes + excluded.successes,
                 failures = sign_in_counts.failures + excluded.failures",
        )
        .run(tx)
        .await
}

/// Of the busiest connections, busiest first.
pub async fn since(conn: &mut Conn, scope: &AccessScope, slug: Option<&str>, start: Time) -> Result<Vec<DailyCount>> {
    let busiest = sql("SELECT n.id FROM sign_in_counts c JOIN connections n ON n.id = c.connection_id WHERE NOT
         n.removed AND c.day >= $1")
    .bind(day_of(start))
    .within("n.tenant_id = $", scope)
    .and("n.slug = $", slug)
    .with(" GROUP BY n.id ORDER BY SUM(c.successes + c.failures) DESC, n.id LIMIT $", MOST_CONNECTIONS);
    let mut counts = Vec::new();
    for id in busiest.column::<ConnectionId>(conn).await? {
        let select =
            sql("SELECT n.slug AS connection, c.* FROM sign_in_counts c JOIN connections n ON n.id = c.connection_id
                          WHERE n.id = $1 AND c.day >= $2 ORDER BY c.day");
        counts.extend(select.bind(id).bind(day_of(start)).all(conn).await?);
    }
    Ok(counts)
}

pub async fn purge(tx: &mut Tx, before: Time) -> Result<u64> {
    let statement = sql("DELETE FROM sign_in_counts WHERE (connection_id, day) IN (SELECT connection_id, day FROM
         sign_in_counts WHERE day < $1 LIMIT $2)");
    statement.bind(day_of(before)).bind(PURGE_BATCH).run(tx).await
}
