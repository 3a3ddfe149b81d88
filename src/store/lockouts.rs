use super::{Conn, PURGE_BATCH, Tx, columns::from_row, sql::sql};
use crate::domain::{authentication::lockout::Lockout, clock::Time, error::Result, secret::Digest};

from_row!(Lockout { failures, locked_until });

pub async fn find(conn: &mut Conn, subject: Digest) -> Result<Option<Lockout>> {
    sql("SELECT * FROM lockouts WHERE subject = $1").bind(subject).by_key().optional(conn).await
}

/// Reads the count and makes other attempts on the subject wait for the transaction.
pub async fn lock(tx: &mut Tx, subject: Digest, now: Time) -> Result<Lockout> {
    let none = Lockout::none(now);
    sql("INSERT INTO lockouts (subject, failures, locked_until) VALUES ($1, $2, $3)
         ON CONFLICT (subject) DO UPDATE SET failures = lockouts.failures RETURNING *")
    .bind(subject)
    .bind(none.failures)
    .bind(none.locked_until)
    .one(tx)
    .await
}

pub async fn save(tx: &mut Tx, subject: Digest, lockout: Lockout) -> Result<u64> {
    let update = sql("UPDATE lockouts SET failures = $2, locked_until = $3 WHERE subject = $1");
    update.bind(subject).bind(lockout.failures).bind(lockout.locked_until).run(tx).await
}

pub async fn clear(tx: &mut Tx, subject: Digest) -> Result<u64> {
    sql("DELETE FROM lockouts WHERE subject = $1").bind(subject).run(tx).await
}

pub async fn purge(tx: &mut Tx, open_since: Time) -> Result<u64> {
    sql("DELETE FROM lockouts
         WHERE locked_until < $1 AND subject IN (SELECT subject FROM lockouts WHERE locked_until < $1 LIMIT $2)")
    .bind(open_since)
    .bind(PURGE_BATCH)
    .run(tx)
    .await
}
