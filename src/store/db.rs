//! The durable store: PostgreSQL or SQLite behind one interface.

use std::{
    ops::{Deref, DerefMut},
    path::Path,
    time::Duration,
};

use sqlx::{
    PgPool, Postgres, Sqlite, SqlitePool, Transaction,
    migrate::Migrator,
    postgres::PgPoolOptions,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use super::{lookups::Lookups, sql::sql};
use crate::domain::error::{Code, Error, Result};

static MIGRATIONS: Migrator = sqlx::migrate!();

pub(super) const WAIT: Duration = Duration::from_secs(5);
/// A connection that worked this recently is not tested before use.
pub(super) const FRESH: Duration = Duration::from_secs(1);
/// For lookups, sessions and records, with one to spare while another is returned.
const KEYED_CONNECTIONS: u32 = 5;
/// Statements over arrays of keys are planned once, perhaps while the tables are small, and must use indexes for good.
const KEYED_PLANS: &str =
    "SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET enable_hashjoin = off;
     SET enable_mergejoin = off; SET enable_bitmapscan = off; SET jit = off";
/// An arbitrary number that names our advisory lock.
const SET_UP_LOCK: i64 = 0x7665_7374_6962;

#[derive(Clone)]
pub enum Db {
    Postgres {
        pool: PgPool,
        keyed: PgPool,
        lookups: Lookups,
    },
    /// SQLite has one writer at a time, so writes queue here instead of spinning on its lock.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
}

/// Something to read from: the pool, or a transaction.
pub enum Conn {
    Pool(Db),
    Postgres(Transaction<'static, Postgres>),
    Sqlite(Transaction<'static, Sqlite>),
}

/// Every write takes one. It rolls back unless committed.
pub struct Tx(Conn);

fn postgres_pool(size: u32) -> PgPoolOptions {
    let options = PgPoolOptions::new().max_connections(size).acquire_timeout(WAIT).test_before_acquire(false);
    options.before_acquire(|connection, metadata| {
        Box::pin(async move {
            if metadata.idle_for > FRESH {
                sqlx::Connection::ping(connection).await?;
            }
            Ok(true)
        })
    })
}

impl Db {
    pub async fn postgres(url: &str, connections: u32) -> Result<Self, sqlx::Error> {
        // A pool hides why it cannot connect behind a time-out.
        sqlx::Connection::close(<sqlx::PgConnection as sqlx::Connection>::connect(url).await?).await?;
        let pool = postgres_pool(connections).connect(url).await?;
        MIGRATIONS.run(&pool).await?;
        let keyed = postgres_pool(KEYED_CONNECTIONS)
            .after_connect(|connection, _| {
                Box::pin(async move { sqlx::raw_sql(KEYED_PLANS).execute(connection).await.map(drop) })
            })
            .connect_lazy(url)?;
        Ok(Self::Postgres { pool, lookups: Lookups::start(keyed.clone()), keyed })
    }

    pub async fn sqlite(file: &Path) -> Result<Self, sqlx::Error> {
        let options = SqliteConnectOptions::new()
            .filename(file)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(WAIT);
        let pool =
            |size| SqlitePoolOptions::new().max_connections(size).acquire_timeout(WAIT).test_before_acquire(false);
        let writer = pool(1).connect_with(options.clone()).await?;
        MIGRATIONS.run(&writer).await?;
        let readers = pool(4).connect_with(options.read_only(true)).await?;
        Ok(Self::Sqlite { readers, writer })
    }

    pub fn reader(&self) -> Conn {
        Conn::Pool(self.clone())
    }

    /// While a task holds a transaction it must ask nothing else of the pool or of an actor.
    pub async fn begin(&self) -> Result<Tx> {
        Ok(Tx(match self {
            Self::Postgres { pool, .. } => Conn::Postgres(pool.begin().await?),
            Self::Sqlite { writer, .. } => Conn::Sqlite(writer.begin_with("BEGIN IMMEDIATE").await?),
        }))
    }

    /// For a group commit, whose every statement finds its rows by an index.
    pub async fn begin_keyed(&self) -> Result<Tx> {
        match self {
            Self::Postgres { keyed, .. } => Ok(Tx(Conn::Postgres(keyed.begin().await?))),
            Self::Sqlite { .. } => self.begin().await,
        }
    }

    /// A transaction that waits for every other one begun this way, on any node.
    pub async fn begin_alone(&self) -> Result<Tx> {
        let mut tx = self.begin().await?;
        if matches!(self, Self::Postgres { .. }) {
            sql("SELECT pg_advisory_xact_lock($1)").bind(SET_UP_LOCK).run(&mut tx).await?;
        }
        Ok(tx)
    }

    pub async fn ping(&self) -> Result<()> {
        sql("SELECT TRUE").one::<(bool,)>(&mut self.reader()).await.map(drop)
    }
}

impl Tx {
    pub async fn commit(self) -> Result<()> {
        match self.0 {
            Conn::Postgres(transaction) => transaction.commit().await?,
            Conn::Sqlite(transaction) => transaction.commit().await?,
            Conn::Pool(_) => return Err(Error::internal("a transaction without a connection")),
        }
        Ok(())
    }
}

impl Deref for Tx {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        &self.0
    }
}

impl DerefMut for Tx {
    fn deref_mut(&mut self) -> &mut Conn {
        &mut self.0
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls, WorkerCrashed};
        match &error {
            Database(refusal) if refusal.is_unique_violation() || refusal.is_foreign_key_violation() => {
                Error::new(Code::Conflict, "Another request changed this at the same time. Try again.").caused_by(error)
            }
            Database(_) | Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed => {
                Error::unavailable("The database is not available.").caused_by(error)
            }
            _ => Error::internal(error),
        }
    }
}
