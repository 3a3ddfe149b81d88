//! Finding Redis, alone or as a Cluster or behind Sentinels, and finding it again after any failure.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use redis::{
    Client, Cmd, ConnectionInfo, IntoConnectionInfo, Pipeline, RedisError, RedisFuture, RedisResult, TlsMode, Value,
    aio::{ConnectionLike, MultiplexedConnection},
    cluster::ClusterClient,
    cluster_async::ClusterConnection,
    sentinel::{Sentinel, SentinelNodeConnectionInfo},
};
use url::Url;

use crate::domain::secret::Secret;

const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub enum Topology {
    Single(ConnectionInfo),
    Cluster(Vec<ConnectionInfo>),
    Sentinel { sentinels: Vec<ConnectionInfo>, name: String, master: Box<SentinelNodeConnectionInfo> },
}

impl Topology {
    /// The library's errors are not passed on, since they may quote a password.
    pub fn parse(url: &Secret) -> Result<Self, &'static str> {
        const USAGE: &str = "must be a URL that starts with redis://, rediss://, redis+cluster:// or redis+sentinel://";
        let text = url.expose().trim();
        let url = Url::parse(text).map_err(|_| USAGE)?;
        let Some((scheme @ ("redis" | "rediss"), kind @ ("cluster" | "sentinel"))) = url.scheme().split_once('+')
        else {
            return text.into_connection_info().map(Self::Single).map_err(|_| USAGE);
        };
        let known: &[&str] = if kind == "cluster" { &["node"] } else { &["node", "sentinel_password"] };
        if url.query_pairs().any(|(name, _)| !known.contains(&&*name)) {
            return Err("takes only the parameters node and, for Sentinel, sentinel_password");
        }
        let given =
            |wanted: &'static str| url.query_pairs().filter(move |(name, _)| name == wanted).map(|(_, value)| value);
        let info = |rest: &str| {
            format!("{scheme}://{rest}").into_connection_info().map_err(|_| "has a malformed node or database")
        };
        let first = url.authority().rsplit('@').next().unwrap_or_default();
        let nodes: Vec<ConnectionInfo> =
            [info(first)].into_iter().chain(given("node").map(|node| info(&node))).collect::<Result<_, _>>()?;
        let path = url.path().trim_matches('/');
        let (name, database) = path.split_once('/').unwrap_or((path, "0"));
        let account = info(&format!("{}/{database}", url.authority()))?.redis_settings().clone();
        if kind == "cluster" {
            let nodes = nodes.into_iter().map(|node| node.set_redis_settings(account.clone())).collect();
            return matches!(path, "" | "0")
                .then_some(Self::Cluster(nodes))
                .ok_or("names a database, which a Cluster lacks");
        }
        if name.is_empty() {
            return Err("must name the master, as in redis+sentinel://host:26379/mymaster");
        }
        let master = SentinelNodeConnectionInfo::default().set_redis_connection_info(account);
        let master = Box::new(if scheme == "rediss" { master.set_tls_mode(TlsMode::Secure) } else { master });
        let with_password = |node: ConnectionInfo| match given("sentinel_password").next() {
            Some(password) => node.clone().set_redis_settings(node.redis_settings().clone().set_password(password)),
            None => node,
        };
        Ok(Self::Sentinel { sentinels: nodes.into_iter().map(with_password).collect(), name: name.to_owned(), master })
    }

    async fn connect(&self) -> RedisResult<Connection> {
        let client = match self {
            Self::Single(node) => Client::open(node.clone())?,
            Self::Sentinel { sentinels, name, master } => {
                Sentinel::build(sentinels.clone())?.async_master_for(name, Some(master)).await?
            }
            Self::Cluster(nodes) => {
                // While a node is away a request should fail soon, not wait out a long back-off.
                let client =
                    ClusterClient::builder(nodes.clone()).connection_timeout(PATIENCE).response_timeout(PATIENCE);
                let client = client.retries(3).min_retry_wait(10).max_retry_wait(100).build()?;
                return client.get_async_connection().await.map(Connection::Cluster);
            }
        };
        client.get_multiplexed_async_connection().await.map(Connection::Single)
    }
}

#[derive(Clone)]
pub enum Connection {
    Single(MultiplexedConnection),
    Cluster(ClusterConnection),
}

impl ConnectionLike for Connection {
    fn req_packed_command<'a>(&'a mut self, command: &'a Cmd) -> RedisFuture<'a, Value> {
        match self {
            Self::Single(connection) => connection.req_packed_command(command),
            Self::Cluster(connection) => connection.req_packed_command(command),
        }
    }

    fn req_packed_commands<'a>(
        &'a mut self,
        all: &'a Pipeline,
        skip: usize,
        count: usize,
    ) -> RedisFuture<'a, Vec<Value>> {
        match self {
            Self::Single(connection) => connection.req_packed_commands(all, skip, count),
            Self::Cluster(connection) => connection.req_packed_commands(all, skip, count),
        }
    }

    fn get_db(&self) -> i64 {
        match self {
            Self::Single(connection) => connection.get_db(),
            Self::Cluster(connection) => connection.get_db(),
        }
    }
}

/// One attempt to connect, for all who wait, and afterwards its result.
type Attempt = Shared<BoxFuture<'static, Result<Connection, RedisError>>>;

pub struct Link {
    topology: Arc<Topology>,
    /// With the count of failures at which it began.
    current: Mutex<(Attempt, u64)>,
    /// Shared by the workers' links, so that only one request meets a connection that has died.
    failures: Arc<AtomicU64>,
}

fn attempt(topology: Arc<Topology>) -> Attempt {
    async move { topology.connect().await }.boxed().shared()
}

impl Link {
    pub fn new(topology: Topology, failures: Arc<AtomicU64>) -> Self {
        let topology = Arc::new(topology);
        Self { current: Mutex::new((attempt(topology.clone()), failures.load(Relaxed))), topology, failures }
    }

    fn current(&self) -> (Attempt, u64) {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let failures = self.failures.load(Relaxed);
        if current.1 != failures {
            *current = (attempt(self.topology.clone()), failures);
        }
        current.clone()
    }

    /// Any failure ends the connection: one that timed out may be dead, and one that refused a write may be to a master
    /// that has been demoted.
    pub async fn call<T, F: Future<Output = RedisResult<T>>>(
        &self,
        work: impl FnOnce(Connection) -> F,
    ) -> RedisResult<T> {
        let (used, failures) = self.current();
        let outcome = async { work(used.await?).await }.await;
        if outcome.is_err() {
            // Of many calls that fail on one connection, only the first counts.
            self.failures.compare_exchange(failures, failures + 1, Relaxed, Relaxed).ok();
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(nodes: &[ConnectionInfo]) -> Vec<String> {
        nodes
            .iter()
            .map(|node| format!("{} {}", node.addr(), node.redis_settings().password().unwrap_or("-")))
            .collect()
    }

    #[test]
    fn each_password_goes_only_to_its_own_servers() {
        let Ok(Topology::Cluster(nodes)) =
            Topology::parse(&" redis+cluster://:p%40ss@a:1?node=b:2&node=[::1]:3".into())
        else {
            panic!("no cluster");
        };
        assert_eq!(shown(&nodes)[..2], ["a:1 p@ss", "b:2 p@ss"]);
        for (query, expected) in [("", "a:1 -"), ("?sentinel_password=other", "a:1 other")] {
            let url = format!("rediss+sentinel://:pass@a:1/main/2{query}");
            let Ok(Topology::Sentinel { sentinels, name, .. }) = Topology::parse(&url.into()) else {
                panic!("no sentinel")
            };
            assert_eq!((shown(&sentinels), name.as_str()), (vec![expected.to_owned()], "main"));
        }
    }

    #[test]
    fn a_mistake_is_named() {
        for (url, words) in [
            ("http://a", "starts with"),
            ("redis+cluster://a:1/3", "names a database"),
            ("redis+cluster://a:1?nodes=b:2", "only the parameters"),
            ("redis+cluster://a:1?node=b:x", "malformed node"),
            ("redis+sentinel://a:1", "name the master"),
        ] {
            assert!(Topology::parse(&url.into()).err().unwrap().contains(words), "{url}");
        }
    }
}
