//! Short-lived state, in Redis or in the process. Losing it may deny a request but signs nobody in.
//!
//! Keys are hashed and values sealed, so neither reading nor writing Redis yields a sign-in.
//! Expiry follows the broker's clock; the backend's own only frees the space.

mod memory;
mod redis;
mod redis_link;

use chrono::TimeDelta;
use prometheus_client::metrics::counter::Counter;
use serde::{Serialize, de::DeserializeOwned};

pub use self::{memory::Memory, redis::Redis, redis_link::Topology};
use crate::domain::{clock::Clock, error::Result, keys::keyring::Keyring, secret::Digest};

#[derive(Clone)]
pub enum Backend {
    Memory(Memory),
    Redis(Redis),
}

/// When an entry ends and what time it is, in milliseconds since 1970.
#[derive(Clone, Copy)]
pub struct Lifetime {
    now: i64,
    end: i64,
}

/// Hits in a window that began with the first of them.
pub struct Tally {
    pub hits: u64,
    pub remaining: TimeDelta,
}

#[derive(Clone)]
pub struct Ephemeral {
    backend: Backend,
    keyring: Keyring,
    clock: Clock,
}

/// A kind of entry, and which one.
#[derive(Clone, Copy)]
pub struct Key {
    kind: &'static str,
    id: Digest,
}

impl Key {
    pub fn new(kind: &'static str, id: Digest) -> Self {
        Self { kind, id }
    }

    fn name(&self) -> String {
        format!("{}:{}", self.kind, self.id.encode())
    }
}

impl Ephemeral {
    pub fn new(backend: Backend, keyring: Keyring, clock: Clock) -> Self {
        Self { backend, keyring, clock }
    }

    /// The same interface on a store of this process's own.
    pub fn local_stand_in(&self) -> Self {
        Self { backend: Backend::Memory(Memory::new()), ..self.clone() }
    }

    fn lifetime(&self, length: TimeDelta) -> Lifetime {
        let now = self.clock.now().timestamp_millis();
        Lifetime { now, end: now + length.num_milliseconds().max(1) }
    }

    pub async fn put(&self, key: Key, value: &impl Serialize, lifetime: TimeDelta) -> Result<()> {
        self.write(key, value, lifetime, true).await.map(drop)
    }

    /// A cheaper `put`, for a value that does no harm if a failover brings it back after a `take`.
    pub async fn put_reusable(&self, key: Key, value: &impl Serialize, lifetime: TimeDelta) -> Result<()> {
        let Backend::Redis(redis) = &self.backend else { return self.put(key, value, lifetime).await };
        let name = key.name();
        redis.write_unstamped(&name, &self.keyring.seal(&name, value)?, self.lifetime(lifetime)).await
    }

    pub fn redis_calls(&self) -> Counter {
        if let Backend::Redis(redis) = &self.backend { redis.calls() } else { Counter::default() }
    }

    /// Of any number of concurrent calls for one key, one gets `true`.
    pub async fn put_if_absent(&self, key: Key, value: &impl Serialize, lifetime: TimeDelta) -> Result<bool> {
        self.write(key, value, lifetime, false).await
    }

    async fn write(&self, key: Key, value: &impl Serialize, lifetime: TimeDelta, overwrite: bool) -> Result<bool> {
        let (name, lifetime) = (key.name(), self.lifetime(lifetime));
        let sealed = self.keyring.seal(&name, value)?;
        match &self.backend {
            Backend::Memory(memory) => Ok(memory.write(name, sealed, lifetime, overwrite)),
            Backend::Redis(redis) => redis.write(&name, &sealed, lifetime, overwrite).await,
        }
    }

    pub async fn get<T: DeserializeOwned>(&self, key: Key) -> Result<Option<T>> {
        self.read(key, false).await
    }

    /// Of any number of concurrent calls for one key, one gets the value.
    pub async fn take<T: DeserializeOwned>(&self, key: Key) -> Result<Option<T>> {
        self.read(key, true).await
    }

    async fn read<T: DeserializeOwned>(&self, key: Key, remove: bool) -> Result<Option<T>> {
        let name = key.name();
        let entry = match &self.backend {
            Backend::Memory(memory) => memory.read(&name, remove),
            Backend::Redis(redis) => redis.read(&name, remove).await?,
        };
        let live = entry.filter(|(end, _)| *end > self.clock.now().timestamp_millis());
        live.map(|(_, sealed)| self.keyring.open(&name, &sealed)).transpose()
    }

    /// Counts one hit, atomically.
    pub async fn count(&self, key: Key, window: TimeDelta) -> Result<Tally> {
        let (name, window) = (key.name(), self.lifetime(window));
        let (hits, end) = match &self.backend {
            Backend::Memory(memory) => memory.count(name, window),
            Backend::Redis(redis) => redis.count(&name, window).await?,
        };
        Ok(Tally { hits, remaining: TimeDelta::milliseconds(end - window.now) })
    }

    /// The count so far, without adding to it.
    pub async fn tally(&self, key: Key) -> Result<Tally> {
        let (name, now) = (key.name(), self.clock.now().timestamp_millis());
        let counted = match &self.backend {
            Backend::Memory(memory) => memory.tally(&name),
            Backend::Redis(redis) => redis.tally(&name).await?,
        };
        let (hits, end) = counted.filter(|(_, end)| *end > now).unwrap_or((0, now));
        Ok(Tally { hits, remaining: TimeDelta::milliseconds(end - now) })
    }

    pub async fn ping(&self) -> Result<()> {
        match &self.backend {
            Backend::Memory(_) => Ok(()),
            Backend::Redis(redis) => redis.ping().await,
        }
    }
}
