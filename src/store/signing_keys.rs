use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{clock::Time, error::Result};

pub struct StoredKey {
    pub generation: i64,
    pub kid: String,
    pub sealed_key: Vec<u8>,
    pub imported: bool,
    pub by_command: bool,
    pub signs_from: Time,
}

from_row!(StoredKey { generation, kid, sealed_key, imported, by_command, signs_from });

/// Oldest first.
pub async fn all(conn: &mut Conn, chain: &str) -> Result<Vec<StoredKey>> {
    sql("SELECT * FROM signing_keys WHERE chain = $1 ORDER BY generation").bind(chain).all(conn).await
}

/// Of several nodes that add the same generation, one gets `true`.
pub async fn add(tx: &mut Tx, chain: &str, key: &StoredKey, now: Time) -> Result<bool> {
    let insert = sql(
        "INSERT INTO signing_keys (generation, kid, sealed_key, imported, signs_from, created_at, chain, by_command)
                      VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING",
    )
    .bind(key.generation)
    .bind(&key.kid)
    .bind(&key.sealed_key)
    .bind(key.imported)
    .bind(key.signs_from)
    .bind(now)
    .bind(chain)
    .bind(key.by_command);
    Ok(insert.run(tx).await? == 1)
}

pub async fn remove_before(tx: &mut Tx, chain: &str, generation: i64) -> Result<u64> {
    sql("DELETE FROM signing_keys WHERE chain = $1 AND generation < $2").bind(chain).bind(generation).run(tx).await
}

pub async fn remove(tx: &mut Tx, chain: &str, kid: &str) -> Result<u64> {
    sql("DELETE FROM signing_keys WHERE chain = $1 AND kid = $2").bind(chain).bind(kid).run(tx).await
}
