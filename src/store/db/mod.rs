//! The durable store: PostgreSQL or SQLite behind one interface.

mod combined;
pub(super) mod joined;
mod lookups;
pub mod memo;
mod pools;
pub(super) mod sql;

use std::{
    ops::{Deref, DerefMut},
    path::Path,
    sync::Arc,
    time::Duration,
};

use prometheus_client::metrics::counter::Counter;
use sqlx::{
    Connection, PgConnection, PgPool, Sqlite, SqlitePool, Transaction,
    migrate::Migrator,
    postgres::PgConnectOptions,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};
use tokio::{sync::Mutex, time::timeout};

pub use self::combined::Combination;
use self::{
    lookups::Lookups,
    pools::{CurrentPools, KeptConnection, Pools},
    sql::{Sql, sql},
};
use crate::domain::error::{Code, Error, Result};

static MIGRATIONS: Migrator = sqlx::migrate!();

pub(super) const WAIT: Duration = Duration::from_secs(5);
/// SQLite's FULL and IOERR_SHMSIZE, and PostgreSQL's disk_full.
const DISK_FULL: [&str; 3] = ["13", "4874", "53100"];
/// An arbitrary number that names our advisory lock.
const SET_UP_LOCK: i64 = 0x7665_7374_6962;

#[derive(Clone)]
pub enum Db {
    Postgres(Arc<Postgres>),
    /// SQLite has one writer at a time, so writes queue here instead of spinning on its lock.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
}

/// Something to read from: the pool, or a transaction.
pub enum Conn {
    Pool(Db),
    Postgres(Transaction<'static, sqlx::Postgres>, Arc<Pools>),
    Sqlite(Transaction<'static, Sqlite>),
    /// Writes that wait to be sent as one statement.
    Combined(Vec<Sql>),
}

/// Every write takes one. It rolls back unless committed.
pub struct Tx(Conn);

pub struct Postgres {
    pools: CurrentPools,
    lookups: Lookups,
    for_combined: Mutex<KeptConnection>,
}

impl Postgres {
    async fn connect(url: &str, connections: u32) -> sqlx::Result<Self> {
        let options: PgConnectOptions = url.parse()?;
        // A pool would hide why it cannot connect behind a time-out.
        let connected = timeout(2 * WAIT, PgConnection::connect_with(&options)).await;
        let mut first = connected.map_err(|_| std::io::Error::from(std::io::ErrorKind::TimedOut))??;
        MIGRATIONS.run(&mut first).await?;
        let pools = pools::start(first, options, connections);
        Ok(Self {
            lookups: Lookups::start(pools.clone()),
            for_combined: Mutex::new(KeptConnection::new(pools.clone())),
            pools,
        })
    }

    fn pools(&self) -> Arc<Pools> {
        self.pools.borrow().clone()
    }
}

impl Db {
    pub async fn postgres(url: &str, connections: u32) -> Result<Self, sqlx::Error> {
        Ok(Self::Postgres(Postgres::connect(url, connections).await?.into()))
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

    pub fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_))
    }

    pub fn postgres_round_trips(&self) -> Counter {
        if let Self::Postgres(postgres) = self { postgres.pools().round_trips.clone() } else { Counter::default() }
    }

    pub fn reader(&self) -> Conn {
        Conn::Pool(self.clone())
    }

    /// While a task holds a transaction it must ask nothing else of the pool or of an actor.
    pub async fn begin(&self) -> Result<Tx> {
        self.begin_on(|pools| &pools.general).await
    }

    /// For a batch, whose every statement finds its rows by an index.
    pub async fn begin_keyed(&self) -> Result<Tx> {
        self.begin_on(|pools| &pools.keyed).await
    }

    async fn begin_on(&self, pool: fn(&Pools) -> &PgPool) -> Result<Tx> {
        Ok(Tx(match self {
            Self::Postgres(postgres) => {
                let pools = postgres.pools();
                Conn::Postgres(pools.unless_given_up(pool(&pools).begin()).await?, pools)
            }
            Self::Sqlite { writer, .. } => Conn::Sqlite(writer.begin_with("BEGIN IMMEDIATE").await?),
        }))
    }

    /// A transaction that waits for every other one begun this way, on any node.
    pub async fn begin_alone(&self) -> Result<Tx> {
        let mut tx = self.begin().await?;
        if matches!(self, Self::Postgres(_)) {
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
        memo::forget();
        match self.0 {
            Conn::Postgres(transaction, pools) => pools.unless_given_up(transaction.commit()).await?,
            Conn::Sqlite(transaction) => transaction.commit().await?,
            Conn::Pool(_) | Conn::Combined(_) => return Err(Error::internal("a transaction without a connection")),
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
            Database(refusal) if refusal.code().is_some_and(|code| DISK_FULL.contains(&&*code)) => {
                Error::unavailable("The database's disk is full.").caused_by(error)
            }
            Database(_) | Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed => {
                Error::unavailable("The database is not available.").caused_by(error)
            }
            _ => Error::internal(error),
        }
    }
}
