//! One query text, run on either database.

use std::{borrow::Cow, sync::Arc};

use sqlx::{
    AssertSqlSafe, FromRow, Postgres, SqlSafeStr,
    postgres::{PgArguments, PgRow},
    query::Query,
    sqlite::SqliteRow,
};
use uuid::Uuid;

use super::{Conn, Db, Tx};
use crate::{
    domain::{
        clock::Time,
        error::{Error, Result},
        rights::scope::AccessScope,
    },
    store::Window,
};

/// A bound value. A NULL keeps its type, which PostgreSQL needs.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Argument {
    Text(Option<String>),
    Integer(Option<i64>),
    Boolean(Option<bool>),
    Uuid(Option<Uuid>),
    Time(Option<Time>),
    Bytes(Option<Vec<u8>>),
    /// Of one type, and for PostgreSQL only.
    Array(Vec<Argument>),
}

pub trait Bind {
    fn argument(value: Option<&Self>) -> Argument;
}

pub fn argument<T: Bind>(value: T) -> Argument {
    T::argument(Some(&value))
}

/// One row for `Sql::values`.
macro_rules! row {
    ($($value:expr),+ $(,)?) => { [$($crate::store::sql::argument($value)),+] };
}
pub(in crate::store) use row;

pub trait Record: for<'r> FromRow<'r, PgRow> + for<'r> FromRow<'r, SqliteRow> + Send + Unpin {}
impl<T: for<'r> FromRow<'r, PgRow> + for<'r> FromRow<'r, SqliteRow> + Send + Unpin> Record for T {}

pub struct Sql {
    pub(super) text: Cow<'static, str>,
    pub(super) arguments: Vec<Argument>,
    is_by_key: bool,
    /// It is about no rows, and so is never sent.
    is_void: bool,
    /// It does nothing unless a combined statement finds all as expected.
    is_conditional: bool,
}

/// The text is `'static`, so no user's input can be part of it.
pub fn sql(text: &'static str) -> Sql {
    Sql { text: Cow::Borrowed(text), arguments: Vec::new(), is_by_key: false, is_void: false, is_conditional: false }
}

macro_rules! bound {
    ($sql:ident, $bind_array:ident) => {{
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
                Argument::Array(items) => $bind_array(query, items),
            };
        }
        query
    }};
}

type PgQuery = Query<'static, Postgres, PgArguments>;

fn with_array(query: PgQuery, items: Vec<Argument>) -> PgQuery {
    macro_rules! of {
        ($type:ident) => {{
            let value = |item| if let Argument::$type(value) = item { value } else { None };
            query.bind(items.into_iter().map(value).collect::<Vec<_>>())
        }};
    }
    match items.first() {
        Some(Argument::Integer(_)) => of!(Integer),
        Some(Argument::Boolean(_)) => of!(Boolean),
        Some(Argument::Uuid(_)) => of!(Uuid),
        Some(Argument::Time(_)) => of!(Time),
        Some(Argument::Bytes(_)) => of!(Bytes),
        Some(Argument::Text(_) | Argument::Array(_)) | None => of!(Text),
    }
}

fn without_array<Q>(query: Q, _: Vec<Argument>) -> Q {
    query
}

macro_rules! on_either {
    ($sql:ident, $conn:expr, $method:ident, $postgres:expr, $sqlite:expr) => {
        match $conn {
            Conn::Pool(Db::Postgres(postgres)) => {
                let pools = postgres.pools();
                pools.unless_given_up($sql.for_postgres().$method(&pools.general)).await.map($postgres)
            }
            Conn::Postgres(transaction, pools) => {
                pools.unless_given_up($sql.for_postgres().$method(&mut **transaction)).await.map($postgres)
            }
            Conn::Pool(Db::Sqlite { readers, .. }) => bound!($sql, without_array).$method(&*readers).await.map($sqlite),
            Conn::Sqlite(transaction) => bound!($sql, without_array).$method(&mut **transaction).await.map($sqlite),
            Conn::Combined(_) => return Err(Error::internal("a statement that cannot be combined")),
        }
    };
}

pub(super) enum Rows {
    Postgres(Arc<[PgRow]>),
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

    /// Adds a clause, in which `$` stands for the tenant, unless the scope is the whole platform.
    pub fn within(self, condition: &'static str, scope: &AccessScope) -> Self {
        match scope {
            AccessScope::Platform => self,
            AccessScope::Tenant(tenant) => self.and(condition, Some(tenant)),
        }
    }

    pub fn with<T: Bind>(mut self, clause: &'static str, value: T) -> Self {
        let numbered = clause.replace('$', &format!("${}", self.arguments.len() + 1));
        self.text.to_mut().push_str(&numbered);
        self.bind(value)
    }

    /// Adds a table of these rows, as for `INSERT`, `IN (…)` or `WITH v (…) AS (…)`. Without a row, the statement is skipped.
    pub fn values<const N: usize>(mut self, conn: &Conn, rows: impl IntoIterator<Item = [Argument; N]>) -> Self {
        let mut rows = rows.into_iter().peekable();
        self.is_void |= rows.peek().is_none();
        // An array for each column gives one text, and so one plan, for any number of rows.
        match conn {
            Conn::Postgres(..) | Conn::Pool(Db::Postgres(_)) => return self.then("SELECT * FROM ").unnest(N, rows),
            Conn::Combined(_) => {
                let values = self.then("SELECT * FROM ").unnest(N, rows).then(" WHERE NOT EXISTS (SELECT FROM unmet)");
                return Self { is_conditional: true, ..values };
            }
            _ => {}
        }
        for (index, row) in rows.enumerate() {
            self = self.then(if index == 0 { "VALUES " } else { ", " }).tuple(row);
        }
        self
    }

    pub(in crate::store) fn unnest(
        self,
        width: usize,
        rows: impl Iterator<Item = impl IntoIterator<Item = Argument>>,
    ) -> Self {
        let mut columns = vec![Vec::new(); width];
        for row in rows {
            columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        }
        self.then("unnest").tuple(columns.into_iter().map(Argument::Array))
    }

    /// For a hot lookup by an index. Outside a transaction, it shares a statement with others of the same text.
    pub fn by_key(self) -> Self {
        // PostgreSQL refuses such a text, which would fail the others too.
        let has_nul = |argument: &Argument| matches!(argument, Argument::Text(Some(text)) if text.contains('\0'));
        Self { is_by_key: !self.arguments.iter().any(has_nul), ..self }
    }

    pub(super) fn for_postgres(self) -> PgQuery {
        bound!(self, with_array)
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
        if matches!(**tx, Conn::Postgres(..) | Conn::Combined(_)) { self.then(clause) } else { self }
    }

    /// Gives the number of rows changed, or 0 if it waits to be combined.
    pub async fn run(self, tx: &mut Tx) -> Result<u64> {
        if self.is_void {
            return Ok(0);
        }
        if let (Conn::Combined(waiting), true) = (&mut **tx, self.is_conditional) {
            waiting.push(self);
            return Ok(0);
        }
        Ok(on_either!(self, &mut **tx, execute, |done| done.rows_affected(), |done| done.rows_affected())?)
    }

    pub(super) async fn rows(self, conn: &mut Conn) -> Result<Rows> {
        match conn {
            _ if self.is_void => Ok(Rows::Sqlite(Vec::new())),
            Conn::Combined(waiting) if self.is_conditional => {
                waiting.push(self);
                Ok(Rows::Sqlite(Vec::new()))
            }
            Conn::Pool(Db::Postgres(postgres)) if self.is_by_key => {
                postgres.lookups.ask(self).await.map(Rows::Postgres)
            }
            _ => Ok(on_either!(self, conn, fetch_all, |rows| Rows::Postgres(rows.into()), Rows::Sqlite)?),
        }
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
