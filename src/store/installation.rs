//! Facts about the installation.

use super::{Conn, Tx, sql::sql};
use crate::domain::error::Result;

/// Gives `false`, and changes nothing, if the name has a value already.
pub async fn set_once(tx: &mut Tx, name: &str, value: &[u8]) -> Result<bool> {
    let insert = sql("INSERT INTO installation (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    Ok(insert.bind(name).bind(value).run(tx).await? == 1)
}

pub async fn get(conn: &mut Conn, name: &str) -> Result<Option<Vec<u8>>> {
    sql("SELECT value FROM installation WHERE name = $1").bind(name).value(conn).await
}

pub async fn replace(tx: &mut Tx, name: &str, value: &[u8]) -> Result<u64> {
    sql("UPDATE installation SET value = $2 WHERE name = $1").bind(name).bind(value).run(tx).await
}
