//! The Redis backend. Each operation is one atomic call on one key.
//!
//! A promoted replica, or a server restarted from a snapshot, can bring back a value that was taken. So a value is
//! stamped with the server's replication ID, which both events change, and is taken only under that same ID.

use std::sync::{Arc, LazyLock};

use prometheus_client::metrics::counter::Counter;
use redis::{Cmd, ErrorKind, FromRedisValue, RedisError, Script, ScriptInvocation};

use super::{
    Lifetime,
    redis_link::{Link, Topology},
};
use crate::{
    domain::error::{Error, Result},
    per_worker::PerWorker,
};

/// A value is its stamp, its end in this many decimal digits, and the sealed bytes. The stamp may be absent.
const END_DIGITS: usize = 16;

const STAMPS: &str = "
    local function stamp()
        local info = redis.pcall('INFO', 'replication')
        return '@' .. (type(info) == 'string' and string.match(info, 'master_replid:(%x+)') or '') .. '@'
    end
    local function stored()
        local value = redis.call('GET', KEYS[1])
        local mark = value and string.match(value, '^@%x*@')
        return mark and string.sub(value, #mark + 1) or value, mark
    end";

static STAMP: LazyLock<Script> = LazyLock::new(|| Script::new(&format!("{STAMPS} return stamp()")));

static WRITE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(&format!(
        "{STAMPS}
         if ARGV[4] == '0' then
             local present = stored()
             if present and tonumber(string.sub(present, 1, {END_DIGITS})) > tonumber(ARGV[2]) then return 0 end
         end
         redis.call('SET', KEYS[1], stamp() .. ARGV[1], 'PX', ARGV[3])
         return 1"
    ))
});

static TAKE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(&format!(
        "{STAMPS}
         local value, mark = stored()
         if value then
             redis.call('DEL', KEYS[1])
             if mark and mark ~= stamp() then return false end
         end
         return value"
    ))
});

static COUNT: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local ends = redis.call('HGET', KEYS[1], 'ends')
         if ends and tonumber(ends) > tonumber(ARGV[1]) then
             return {redis.call('HINCRBY', KEYS[1], 'hits', 1), ends}
         end
         redis.call('HSET', KEYS[1], 'hits', 1, 'ends', ARGV[2])
         redis.call('PEXPIRE', KEYS[1], ARGV[3])
         return {1, ARGV[2]}",
    )
});

fn value_of(sealed: &[u8], lifetime: Lifetime) -> Vec<u8> {
    [format!("{:0END_DIGITS$}", lifetime.end).as_bytes(), sealed].concat()
}

#[derive(Clone)]
pub struct Redis {
    links: PerWorker<Arc<Link>>,
    calls: Counter,
    prefix: Arc<str>,
}

impl Redis {
    pub async fn connect(topology: Topology, prefix: &str) -> Result<Self, RedisError> {
        let failures = Arc::default();
        let links = PerWorker::new(move || Arc::new(Link::new(topology.clone(), Arc::clone(&failures))));
        let link = links.get();
        let call = &STAMP.key(format!("{prefix}stamp"));
        let stamp: String = link.call(|mut connection| async move { call.invoke_async(&mut connection).await }).await?;
        if stamp == "@@" {
            let cause =
                "INFO replication is refused or gives no master_replid, which keeps single-use values single-use";
            return Err((ErrorKind::Client, cause).into());
        }
        Ok(Self { links, calls: Counter::default(), prefix: prefix.into() })
    }

    async fn run<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T> {
        Ok(self.link().call(|mut connection| async move { script.invoke_async(&mut connection).await }).await?)
    }

    pub(super) fn calls(&self) -> Counter {
        self.calls.clone()
    }

    /// For one call.
    fn link(&self) -> Arc<Link> {
        self.calls.inc();
        self.links.get()
    }

    async fn send<T: FromRedisValue>(&self, command: &Cmd) -> Result<T> {
        Ok(self.link().call(|mut connection| async move { command.query_async(&mut connection).await }).await?)
    }

    fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    pub(super) async fn write(&self, name: &str, sealed: &[u8], lifetime: Lifetime, overwrite: bool) -> Result<bool> {
        let mut call = WRITE.key(self.key(name));
        call.arg(value_of(sealed, lifetime))
            .arg(lifetime.now)
            .arg(lifetime.end - lifetime.now)
            .arg(u8::from(overwrite));
        self.run(&call).await
    }

    pub(super) async fn write_unstamped(&self, name: &str, sealed: &[u8], lifetime: Lifetime) -> Result<()> {
        let mut set = redis::cmd("SET");
        self.send(set.arg(self.key(name)).arg(value_of(sealed, lifetime)).arg("PX").arg(lifetime.end - lifetime.now))
            .await
    }

    pub(super) async fn read(&self, name: &str, remove: bool) -> Result<Option<(i64, Vec<u8>)>> {
        let value: Option<Vec<u8>> = match remove {
            true => self.run(&TAKE.key(self.key(name))).await?,
            false => self.send(redis::cmd("GET").arg(self.key(name))).await?,
        };
        Ok(value.and_then(|value| {
            let unstamped =
                if value.starts_with(b"@") { value.splitn(3, |byte| *byte == b'@').nth(2)? } else { &value };
            let (end, sealed) = unstamped.split_at_checked(END_DIGITS)?;
            Some((std::str::from_utf8(end).ok()?.parse().ok()?, sealed.to_vec()))
        }))
    }

    pub(super) async fn count(&self, name: &str, window: Lifetime) -> Result<(u64, i64)> {
        let mut call = COUNT.key(self.key(name));
        call.arg(window.now).arg(window.end).arg(window.end - window.now);
        self.run(&call).await
    }

    pub(super) async fn tally(&self, name: &str) -> Result<Option<(u64, i64)>> {
        let (hits, end): (Option<u64>, Option<i64>) =
            self.send(redis::cmd("HMGET").arg(self.key(name)).arg("hits").arg("ends")).await?;
        Ok(hits.zip(end))
    }

    pub(super) async fn ping(&self) -> Result<()> {
        self.send(&redis::cmd("PING")).await
    }
}

impl From<RedisError> for Error {
    fn from(error: RedisError) -> Self {
        Error::unavailable("Redis is not available.").caused_by(error)
    }
}
