//! One query text, run on either database.

use std::borrow::Cow;

use sqlx::{AssertSqlSafe, FromRow, SqlSafeStr, postgres::PgRow, sqlite::SqliteRow};
use uuid::Uuid;

use super::{
    Window,
    db::{Conn, Db, Tx},
};
use crate::domain::{clock::Time, error::Result};

/// A bound value. A NULL keeps its type, which PostgreSQL needs.
pub enum Argument {
    Text(Option<String>),
    Integer(Option<i64>),
    Boolean(Option<bool>),
    Uuid(Option<Uuid>),
    Time(Option<Time>),
    Bytes(Option<Vec<u8>>),
}

pub trait Bind {
    fn argument(value: Option<&Self>) -> Argument;
}

pub fn argument<T: Bind>(value: T) -> Argument {
    T::argument(Some(&value))
}

/// One row for `Sql::rows_of`.
macro_rules! row {
    ($($value:expr),+ $(,)?) => { [$($crate::store::sql::argument($value)),+] };
}
pub(super) use row;

pub trait Record: for<'r> FromRow<'r, PgRow> + for<'r> FromRow<'r, SqliteRow> + Send + Unpin {}
impl<T: for<'r> FromRow<'r, PgRow> + for<'r> FromRow<'r, SqliteRow> + Send + Unpin> Record for T {}

pub struct Sql {
    text: Cow<'static, str>,
    arguments: Vec<Argument>,
}

/// The text is `'static`, so no user's input can be part of it.
pub fn sql(text: &'static str) -> Sql {
    Sql { text: Cow::Borrowed(text), arguments: Vec::new() }
}

macro_rules! bound {
    ($sql:ident) => {{
        let mut query = sqlx::query(match $sql.text {
            Cow::Borrowed(text) => text.into_sql_str(),
            Cow::Owned(text) => AssertSqlSafe(text).into_sql_str(),
        });
        for argument in $sql.arguments {
            query = match argument {
                Argument::Text(value) => query.bind(value),
                Argument::Integer(value) => query.bind(value),
                Argument::Boolean(value) => query.bind(value),
                Argument::Uuid(value) => query.bind(value),
                Argument::Time(value) => query.bind(value),
                Argument::Bytes(value) => query.bind(value),
            };
        }
        query
    }};
}

macro_rules! on_either {
    ($sql:ident, $conn:expr, $method:ident, $postgres:expr, $sqlite:expr) => {
        match $conn {
            Conn::Pool(Db::Postgres(pool)) => bound!($sql).$method(&*pool).await.map($postgres),
            Conn::Postgres(transaction) => bound!($sql).$method(&mut **transaction).await.map($postgres),
            Conn::Pool(Db::Sqlite { readers, .. }) => bound!($sql).$method(&*readers).await.map($sqlite),
            Conn::Sqlite(transaction) => bound!($sql).$method(&mut **transaction).await.map($sqlite),
        }
    };
}

enum Rows {
    Postgres(Vec<PgRow>),
    Sqlite(Vec<SqliteRow>),
}

impl Sql {
    pub fn bind<T: Bind>(mut self, value: T) -> Self {
        self.arguments.push(argument(value));
        self
    }

    /// Adds a clause, in which `$` stands for the value, unless there is none. Unlike `$1 IS NULL OR …` it can use an index.
    pub fn and<T: Bind>(self, condition: &'static str, value: Option<T>) -> Self {
        match value {
            Some(value) => self.then(" AND ").with(condition, value),
            None => self,
        }
    }

    pub fn with<T: Bind>(mut self, clause: &'static str, value: T) -> Self {
        let numbered = clause.replace('$', &format!("${}", self.arguments.len() + 1));
        self.text.to_mut().push_str(&numbered);
        self.bind(value)
    }

    /// Adds `($1, $2), ($3, $4), …`. There must be a row.
    pub fn rows_of<const N: usize>(mut self, rows: impl IntoIterator<Item = [Argument; N]>) -> Self {
        for (index, row) in rows.into_iter().enumerate() {
            self = self.then(if index == 0 { "" } else { ", " }).tuple(row);
        }
        self
    }

    /// Adds `($1, $2, …)`, for `IN`. Without a value it matches nothing.
    pub fn among<T: Bind>(self, values: impl IntoIterator<Item = T>) -> Self {
        let mut values = values.into_iter().map(argument).peekable();
        if values.peek().is_none() { self.then("(NULL)") } else { self.tuple(values) }
    }

    fn tuple(mut self, values: impl IntoIterator<Item = Argument>) -> Self {
        let text = self.text.to_mut();
        for (index, value) in values.into_iter().enumerate() {
            self.arguments.push(value);
            text.push_str(if index == 0 { "($" } else { ", $" });
            text.push_str(&self.arguments.len().to_string());
        }
        self.then(")")
    }

    /// Ends a query with its page. `keyed` compares the list's key with `$`, and `ordered` sorts by it.
    pub fn page<K: Bind>(self, keyed: &'static str, ordered: &'static str, window: Window<K>) -> Self {
        self.and(keyed, window.after).then(" ORDER BY ").then(ordered).with(" LIMIT $", window.limit)
    }

    pub fn then(mut self, clause: &'static str) -> Self {
        self.text.to_mut().push_str(clause);
        self
    }

    /// Locks the selected rows until the transaction ends. On SQLite a transaction has the whole file.
    pub fn for_update(self, tx: &Tx) -> Self {
        self.on_postgres(tx, " FOR NO KEY UPDATE")
    }

    pub fn on_postgres(self, tx: &Tx, clause: &'static str) -> Self {
        if matches!(**tx, Conn::Postgres(_)) { self.then(clause) } else { self }
    }

    /// Gives the number of rows changed.
    pub async fn run(self, tx: &mut Tx) -> Result<u64> {
        Ok(on_either!(self, &mut **tx, execute, |done| done.rows_affected(), |done| done.rows_affected())?)
    }

    async fn rows(self, conn: &mut Conn) -> Result<Rows> {
        Ok(on_either!(self, conn, fetch_all, Rows::Postgres, Rows::Sqlite)?)
    }

    pub async fn all<T: Record>(self, conn: &mut Conn) -> Result<Vec<T>> {
        let records: Result<Vec<T>, sqlx::Error> = match self.rows(conn).await? {
            Rows::Postgres(rows) => rows.iter().map(T::from_row).collect(),
            Rows::Sqlite(rows) => rows.iter().map(T::from_row).collect(),
        };
        Ok(records?)
    }

    pub async fn optional<T: Record>(self, conn: &mut Conn) -> Result<Option<T>> {
        Ok(self.all(conn).await?.pop())
    }

    pub async fn one<T: Record>(self, conn: &mut Conn) -> Result<T> {
        Ok(self.optional(conn).await?.ok_or(sqlx::Error::RowNotFound)?)
    }

    pub async fn column<T>(self, conn: &mut Conn) -> Result<Vec<T>>
    where
        (T,): Record,
    {
        Ok(self.all::<(T,)>(conn).await?.into_iter().map(|(value,)| value).collect())
    }

    /// The first column of the only row, if there is a row.
    pub async fn value<T>(self, conn: &mut Conn) -> Result<Option<T>>
    where
        (T,): Record,
    {
        Ok(self.optional::<(T,)>(conn).await?.map(|(value,)| value))
    }
}
