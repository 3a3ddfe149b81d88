//! Owns the rate counters. They are shared through Redis, and kept locally while it is away.

use std::sync::{Arc, Mutex, PoisonError};

use chrono::TimeDelta;

use super::supervision::{Actor, Handle};
use crate::{
    domain::{
        clock::{Clock, Time},
        error::{Code, Error, Result},
        requests::rate::Allowance,
    },
    store::{
        Stores,
        ephemeral::{Ephemeral, Key, Tally},
    },
};

/// After a failure, so that not every request waits for Redis to time out.
const SHARED_STORE_PAUSE: TimeDelta = TimeDelta::seconds(1);

#[derive(Clone)]
pub struct RateLimiter {
    shared: Ephemeral,
    local: Ephemeral,
    clock: Clock,
    failed_at: Arc<Mutex<Option<Time>>>,
}

/// Fails if this hit is one too many.
pub struct Hit {
    pub counter: Key,
    pub allowance: Allowance,
    /// `false` for a hit that uses nothing up, such as a right secret under a limit on wrong ones.
    pub is_counted: bool,
}

impl Actor for RateLimiter {
    const NAME: &'static str = "RateLimiter";
    const CAPACITY: usize = 4096;
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }
}

impl Hit {
    /// Includes this hit, counted or not.
    async fn tally_in(&self, store: &Ephemeral) -> Result<Tally> {
        match self.is_counted {
            true => store.count(self.counter, self.allowance.window).await,
            false => store.tally(self.counter).await.map(|tally| Tally { hits: tally.hits + 1, ..tally }),
        }
    }
}

impl RateLimiter {
    pub fn over(Stores { ephemeral, clock, .. }: Stores) -> Self {
        Self { local: ephemeral.local_stand_in(), shared: ephemeral, clock, failed_at: Arc::default() }
    }

    async fn tally(&self, hit: &Hit) -> Result<Tally> {
        let failed_at = || self.failed_at.lock().unwrap_or_else(PoisonError::into_inner);
        if failed_at().is_none_or(|at| self.clock.now() - at >= SHARED_STORE_PAUSE) {
            match hit.tally_in(&self.shared).await {
                Ok(tally) => return Ok(tally),
                Err(error) => tracing::warn!(%error, "counting rate limits on this node alone"),
            }
            *failed_at() = Some(self.clock.now());
        }
        hit.tally_in(&self.local).await
    }
}

impl Handle<Hit> for RateLimiter {
    type Reply = ();

    async fn handle(&self, hit: Hit) -> Result<()> {
        let (tally, allowance) = (self.tally(&hit).await?, hit.allowance);
        if tally.hits <= u64::from(allowance.limit) {
            return Ok(());
        }
        let detail = format!(
            "Too many requests: the limit is {} in {} seconds.",
            allowance.limit,
            allowance.window.num_seconds()
        );
        Err(Error::new(Code::RateLimited, detail).retry_after(tally.remaining))
    }
}
