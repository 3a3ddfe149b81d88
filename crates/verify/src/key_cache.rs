//! The broker's signing keys: when to fetch them, and who waits for a fetch.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{
    sync::watch,
    time::{Instant, timeout_at},
};

use crate::{Refusal, broker::Broker, clock::Clock, jose::key::Key};

const FRESH_SECONDS: u64 = 12 * 60 * 60;
/// Between fetches for unknown key IDs, which anyone can make up, and between retries while stale keys serve.
const COOLDOWN_SECONDS: u64 = 30;
/// Shorter, because without keys the service is down.
const FIRST_KEYS_RETRY_SECONDS: u64 = 2;

pub struct KeyCache {
    broker: Broker,
    clock: Clock,
    /// How long a fetch may hold up requests that a stale key could serve.
    patience: Duration,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    keys: Vec<Arc<Key>>,
    fetched_at: Option<i64>,
    /// Set while the latest fetch is a failed one.
    failed_at: Option<i64>,
    unknown_key_sought_at: Option<i64>,
    latest_fetch: Option<Fetch>,
}

#[derive(Clone)]
struct Fetch {
    began: Instant,
    /// Closes when the fetch's task ends, however it ends.
    running: watch::Receiver<()>,
}

enum Step {
    Use(Arc<Key>),
    /// The key is known but stale, and may have been withdrawn.
    Confirm(Fetch),
    /// For a fetch that began for this request.
    Await(Fetch),
    /// For a fetch that began earlier, perhaps before the key was published.
    Join(Fetch),
    GiveUp,
}

impl KeyCache {
    pub fn new(broker: Broker, clock: Clock, timeout: Duration) -> Self {
        Self { broker, clock, patience: timeout / 5, state: Arc::default() }
    }

    pub async fn key(&self, id: &str) -> Result<Arc<Key>, Refusal> {
        let mut step = self.next_step(id);
        if let Step::Join(fetch) = &mut step {
            fetch.ended().await;
            if lock(&self.state).failed_at.is_none() {
                step = self.next_step(id);
            }
        }
        match step {
            Step::Use(key) => return Ok(key),
            Step::Confirm(mut fetch) => drop(timeout_at(fetch.began + self.patience, fetch.ended()).await),
            Step::Await(mut fetch) | Step::Join(mut fetch) => fetch.ended().await,
            Step::GiveUp => {}
        }
        let state = lock(&self.state);
        state.find(id).ok_or_else(|| match state.failed_at.is_some() || state.keys.is_empty() {
            // The token may be good, and a 401 would make its client throw it away.
            true => Refusal::Unavailable("The broker's signing keys cannot be fetched now.".to_owned()),
            false => Refusal::token("names a key that the broker does not publish"),
        })
    }

    fn next_step(&self, id: &str) -> Step {
        let now = self.clock.now();
        // By distance, so that a clock which is set back does not prolong anything much.
        let within = |seconds, since: Option<i64>| since.is_some_and(|since| now.abs_diff(since) < seconds);
        let mut state = lock(&self.state);
        match (state.find(id), state.running_fetch()) {
            (Some(key), _) if within(FRESH_SECONDS, state.fetched_at) => Step::Use(key),
            (Some(key), running) if state.failed_at.is_some() => {
                if running.is_none() && !within(COOLDOWN_SECONDS, state.failed_at) {
                    self.start_fetch(&mut state);
                }
                Step::Use(key)
            }
            (Some(_), running) => Step::Confirm(running.unwrap_or_else(|| self.start_fetch(&mut state))),
            (None, Some(running)) => Step::Join(running),
            (None, None) if state.keys.is_empty() => match within(FIRST_KEYS_RETRY_SECONDS, state.failed_at) {
                true => Step::GiveUp,
                false => Step::Await(self.start_fetch(&mut state)),
            },
            (None, None) if within(COOLDOWN_SECONDS, state.unknown_key_sought_at) => Step::GiveUp,
            (None, None) => {
                state.unknown_key_sought_at = Some(now);
                Step::Await(self.start_fetch(&mut state))
            }
        }
    }

    /// On a task of its own, so that a caller who hangs up does not cancel it for the others.
    fn start_fetch(&self, state: &mut State) -> Fetch {
        let (broker, clock, shared) = (self.broker.clone(), self.clock.clone(), Arc::clone(&self.state));
        let (alive, running) = watch::channel(());
        tokio::spawn(async move {
            let keys = broker.signing_keys().await;
            let now = Some(clock.now());
            let mut state = lock(&shared);
            match keys {
                Some(keys) => {
                    state.keys = keys.into_iter().map(Arc::new).collect();
                    (state.fetched_at, state.failed_at) = (now, None);
                }
                None => state.failed_at = now,
            }
            drop(alive);
        });
        state.latest_fetch.insert(Fetch { began: Instant::now(), running }).clone()
    }
}

impl State {
    fn find(&self, id: &str) -> Option<Arc<Key>> {
        self.keys.iter().find(|key| key.id.as_deref() == Some(id)).cloned()
    }

    fn running_fetch(&self) -> Option<Fetch> {
        self.latest_fetch.as_ref().filter(|fetch| fetch.running.has_changed().is_ok()).cloned()
    }
}

impl Fetch {
    async fn ended(&mut self) {
        while self.running.changed().await.is_ok() {}
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}
