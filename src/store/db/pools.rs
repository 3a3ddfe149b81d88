//! Connections to PostgreSQL, and giving them up when it falls silent.
//!
//! After a failover or a cut cable, a connection may never answer and never fail. No deadline suits every statement, so
//! a heartbeat decides: when it gets no answer, all statements under way fail, and new pools take over.

use std::{sync::Arc, time::Duration};

use prometheus_client::metrics::counter::Counter;
use sqlx::{
    Connection, PgConnection, PgPool, Postgres,
    pool::PoolConnection,
    postgres::{PgArguments, PgConnectOptions, PgPoolOptions, PgRow},
    query::Query,
};
use tokio::{
    sync::watch,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::WAIT;

/// A connection that worked this recently is not tested before use.
pub(super) const FRESH: Duration = Duration::from_secs(1);
const HEARTBEAT: Duration = Duration::from_millis(500);
const LONGEST_SILENCE: Duration = Duration::from_secs(3);
/// For lookups, sessions and records, with one to spare while another is returned.
const KEYED_CONNECTIONS: u32 = 5;

/// The locks of a node that was cut off must not last until TCP gives up.
const GENERAL_SETTINGS: &str = "SET idle_in_transaction_session_timeout = '60s'";
/// Statements over arrays of keys are planned once, perhaps while the tables are small, and must use indexes for good.
/// A batch does not wait long for a lock, since every later one waits behind it.
const KEYED_SETTINGS: &str =
    "SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET enable_hashjoin = off;
     SET enable_mergejoin = off; SET enable_bitmapscan = off; SET jit = off;
     SET idle_in_transaction_session_timeout = '10s'; SET lock_timeout = '1s'";

pub struct Pools {
    pub(super) general: PgPool,
    pub(super) keyed: PgPool,
    given_up: CancellationToken,
    pub(super) round_trips: Counter,
}

pub(super) type CurrentPools = watch::Receiver<Arc<Pools>>;

fn pool(options: &PgConnectOptions, size: u32, settings: &'static str) -> PgPool {
    PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(WAIT)
        .test_before_acquire(false)
        .before_acquire(|connection, metadata| {
            Box::pin(async move {
                if metadata.idle_for > FRESH {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
        .after_connect(move |connection, _| {
            Box::pin(async move { sqlx::raw_sql(settings).execute(connection).await.map(drop) })
        })
        .connect_lazy_with(options.clone())
}

impl Pools {
    fn new(options: &PgConnectOptions, connections: u32, round_trips: Counter) -> Arc<Self> {
        Arc::new(Self {
            general: pool(options, connections, GENERAL_SETTINGS),
            keyed: pool(options, KEYED_CONNECTIONS, KEYED_SETTINGS),
            given_up: CancellationToken::new(),
            round_trips,
        })
    }

    /// Every statement goes through here.
    pub(super) async fn unless_given_up<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
        self.round_trips.inc();
        self.given_up.run_until_cancelled(work).await.unwrap_or(Err(sqlx::Error::PoolClosed))
    }
}

/// A keyed connection that stays out of its pool while there is work, since the pool spends a round trip on each return.
pub(super) struct KeptConnection {
    pools: CurrentPools,
    kept: Option<(PoolConnection<Postgres>, Arc<Pools>, Instant)>,
}

impl KeptConnection {
    pub fn new(pools: CurrentPools) -> Self {
        Self { pools, kept: None }
    }

    /// Whether the next statement goes to a connection that nothing has tested since the last.
    pub fn is_kept(&self) -> bool {
        self.kept.as_ref().is_some_and(|(_, pools, used)| used.elapsed() < FRESH && !pools.given_up.is_cancelled())
    }

    /// For one that may never answer, and so must not go back to the pool.
    pub fn abandon(&mut self) {
        drop(self.kept.take().map(|(connection, ..)| connection.detach()));
    }

    pub async fn fetch(&mut self, query: Query<'static, Postgres, PgArguments>) -> sqlx::Result<Vec<PgRow>> {
        if !self.is_kept() {
            self.kept = None;
        }
        let (connection, pools, used) = match &mut self.kept {
            Some(kept) => kept,
            none => {
                let pools = self.pools.borrow().clone();
                let acquired = pools.given_up.run_until_cancelled(pools.keyed.acquire()).await;
                none.insert((acquired.ok_or(sqlx::Error::PoolClosed)??, pools, Instant::now()))
            }
        };
        let rows = pools.unless_given_up(query.fetch_all(&mut **connection)).await;
        *used = Instant::now();
        rows.inspect_err(|_| self.kept = None)
    }
}

/// `first` becomes the heartbeat's connection.
pub(super) fn start(first: PgConnection, options: PgConnectOptions, size: u32) -> CurrentPools {
    let (replace, pools) = watch::channel(Pools::new(&options, size, Counter::default()));
    tokio::spawn(keep_watch(first, options, size, replace));
    pools
}

async fn keep_watch(first: PgConnection, options: PgConnectOptions, size: u32, pools: watch::Sender<Arc<Pools>>) {
    let mut kept = Some(first);
    while !pools.is_closed() {
        let beat = async {
            match kept.take() {
                Some(mut connection) => connection.ping().await.map(|()| connection),
                None => PgConnection::connect_with(&options).await,
            }
        };
        match timeout(LONGEST_SILENCE, beat).await {
            // A refusal is an answer too, which the pools hear for themselves.
            Ok(answer) => {
                kept = answer.ok();
                sleep(HEARTBEAT).await;
            }
            Err(_) => {
                tracing::warn!("PostgreSQL does not answer, so its connections are given up");
                let round_trips = pools.borrow().round_trips.clone();
                pools.send_replace(Pools::new(&options, size, round_trips)).given_up.cancel();
            }
        }
    }
}
