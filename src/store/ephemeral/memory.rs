//! The in-process backend. When full it forgets what was used longest ago.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use moka::{Expiry, policy::EvictionPolicy, sync::Cache};

use super::Lifetime;

const VALUE_BYTES: u64 = 64 << 20;
const COUNTER_BYTES: u64 = 32 << 20;
/// Roughly what the cache spends on an entry besides its key and value.
const OVERHEAD: usize = 256;

#[derive(Clone)]
struct Entry {
    lifetime: Lifetime,
    sealed: Arc<[u8]>,
    hits: u64,
}

/// Counters are apart from values, so that a flood of one cannot push out the other.
#[derive(Clone)]
pub struct Memory {
    values: Cache<String, Entry>,
    counters: Cache<String, Entry>,
}

struct AtItsEnd;

impl Expiry<String, Entry> for AtItsEnd {
    fn expire_after_create(&self, _: &String, entry: &Entry, _: Instant) -> Option<Duration> {
        Some(Duration::from_millis(entry.lifetime.end.abs_diff(entry.lifetime.now)))
    }

    fn expire_after_update(&self, key: &String, entry: &Entry, at: Instant, _: Option<Duration>) -> Option<Duration> {
        self.expire_after_create(key, entry, at)
    }
}

fn bounded(bytes: u64) -> Cache<String, Entry> {
    Cache::builder()
        .max_capacity(bytes)
        .weigher(|key: &String, entry: &Entry| {
            u32::try_from(key.len() + entry.sealed.len() + OVERHEAD).unwrap_or(u32::MAX)
        })
        .eviction_policy(EvictionPolicy::lru())
        .expire_after(AtItsEnd)
        .build()
}

impl Memory {
    pub fn new() -> Self {
        Self { values: bounded(VALUE_BYTES), counters: bounded(COUNTER_BYTES) }
    }

    pub(super) fn write(&self, key: String, sealed: Vec<u8>, lifetime: Lifetime, overwrite: bool) -> bool {
        let mut written = false;
        self.values.entry(key).and_upsert_with(|present| match present.map(|present| present.into_value()) {
            Some(present) if !overwrite && present.lifetime.end > lifetime.now => {
                Entry { lifetime: Lifetime { end: present.lifetime.end, ..lifetime }, ..present }
            }
            _ => {
                written = true;
                Entry { lifetime, sealed: sealed.into(), hits: 0 }
            }
        });
        written
    }

    pub(super) fn read(&self, key: &str, remove: bool) -> Option<(i64, Vec<u8>)> {
        let entry = if remove { self.values.remove(key) } else { self.values.get(key) };
        entry.map(|entry| (entry.lifetime.end, entry.sealed.to_vec()))
    }

    pub(super) fn tally(&self, key: &str) -> Option<(u64, i64)> {
        self.counters.get(key).map(|counted| (counted.hits, counted.lifetime.end))
    }

    pub(super) fn count(&self, key: String, window: Lifetime) -> (u64, i64) {
        let counted =
            self.counters.entry(key).and_upsert_with(|present| match present.map(|present| present.into_value()) {
                Some(open) if open.lifetime.end > window.now => {
                    Entry { hits: open.hits + 1, lifetime: Lifetime { end: open.lifetime.end, ..window }, ..open }
                }
                _ => Entry { lifetime: window, sealed: Arc::default(), hits: 1 },
            });
        (counted.value().hits, counted.value().lifetime.end)
    }
}
