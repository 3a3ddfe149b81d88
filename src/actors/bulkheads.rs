//! A bulkhead per connection, so that a slow provider holds up only its own sign-ins.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use crate::domain::{
    error::{Error, Result},
    ids::ConnectionId,
};

const MOST_PER_CONNECTION: usize = 512;

/// Each connection's caches, under the URL they were filled from.
pub struct Bulkheads<T>(Mutex<HashMap<ConnectionId, (String, Arc<T>)>>);

impl<T: Default> Bulkheads<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    /// The caller counts as being inside while it holds the result.
    pub fn enter(&self, connection: ConnectionId, source: &str) -> Result<Arc<T>> {
        let mut bulkheads = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (filled_from, cache) = bulkheads.entry(connection).or_default();
        if filled_from != source {
            (*filled_from, *cache) = (source.to_owned(), Arc::default());
        }
        if Arc::strong_count(cache) > MOST_PER_CONNECTION {
            return Err(Error::unavailable("Too many sign-ins are waiting for this provider."));
        }
        Ok(cache.clone())
    }
}
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_bulkhead_leaves_the_others_open() {
        let (bulkheads, slow, other) = (Bulkheads::<()>::new(), ConnectionId::generate(), ConnectionId::generate());
        let mut waiting: Vec<_> = (0..MOST_PER_CONNECTION).map(|_| bulkheads.enter(slow, "a").unwrap()).collect();
        assert!(bulkheads.enter(slow, "a").is_err());
        assert!(bulkheads.enter(other, "a").is_ok());
        waiting.pop();
        assert!(bulkheads.enter(slow, "a").is_ok());
    }
}
