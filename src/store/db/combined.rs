//! A transaction's writes as one statement, and so one round trip, on PostgreSQL.
//!
//! The writes are decided beforehand, on what was read earlier. The statement locks the rows that the decisions rest on,
//! and does nothing unless they are as expected. It skips a row that is locked, so nobody's lock holds it up.

use std::fmt::Write;

use sqlx::{
    Row,
    postgres::{PgDatabaseError, PgSeverity},
};

use super::{
    Conn, Db, Tx,
    sql::{Sql, sql},
};
use crate::domain::error::{Error, Result};

pub enum Combination {
    Committed,
    /// Nothing was written, because of the expectations with these numbers.
    Unmet(Vec<i64>),
    /// Nothing was written, and it is not known whose fault that is.
    RolledBack,
}

impl Tx {
    /// Takes only writes that are made with `Sql::values`, and gives no rows for them.
    pub fn combined() -> Self {
        Self(Conn::Combined(Vec::new()))
    }
}

impl Db {
    /// Each of `expectations` selects the numbers of those that are not met. After an `Err` the outcome is unknown.
    pub async fn commit_combined(&self, writes: Tx, expectations: Vec<Sql>) -> Result<Combination> {
        let (Self::Postgres(postgres), Conn::Combined(writes)) = (self, writes.0) else {
            return Err(Error::internal("only PostgreSQL combines statements"));
        };
        let mut whole = sql("WITH unmet (n) AS MATERIALIZED (SELECT CAST(0 AS BIGINT) WHERE FALSE");
        for expectation in expectations {
            whole = append(whole.then(" UNION ALL "), expectation);
        }
        for (number, write) in writes.into_iter().enumerate() {
            write!(whole.text.to_mut(), "), write{number} AS (").ok();
            whole = append(whole, write);
        }
        let statement = whole.then(") SELECT n FROM unmet").for_postgres();
        match postgres.for_combined.lock().await.fetch(statement).await {
            Ok(unmet) if unmet.is_empty() => Ok(Combination::Committed),
            Ok(unmet) => Ok(Combination::Unmet(unmet.iter().map(|row| row.try_get(0)).collect::<Result<_, _>>()?)),
            Err(error) if was_rolled_back(&error) => {
                tracing::debug!(%error, "a combined statement rolled back");
                Ok(Combination::RolledBack)
            }
            Err(error) => Err(error.into()),
        }
    }
}

/// A fatal error or a lost connection may have come after the commit.
fn was_rolled_back(error: &sqlx::Error) -> bool {
    let refusal = error.as_database_error().and_then(|refusal| refusal.try_downcast_ref::<PgDatabaseError>());
    refusal.is_some_and(|refusal| refusal.severity() == PgSeverity::Error)
}

/// With its parameters numbered on from those of `whole`.
fn append(mut whole: Sql, part: Sql) -> Sql {
    let (text, mut pieces) = (whole.text.to_mut(), part.text.split('$'));
    text.extend(pieces.next());
    for piece in pieces {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
        let number: usize = piece[..piece.len() - rest.len()].parse().unwrap_or_default();
        write!(text, "${}{rest}", number + whole.arguments.len()).ok();
    }
    whole.arguments.extend(part.arguments);
    whole
}
