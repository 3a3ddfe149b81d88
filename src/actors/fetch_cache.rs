//! A provider's document, fetched once for any number of waiters. The last good copy outlives an outage.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use chrono::TimeDelta;

use crate::domain::{
    clock::{Clock, Time},
    error::{Code, Error, Result},
};

/// Between refetches for an unknown key, which any caller can ask for.
const REFETCH_COOLDOWN: TimeDelta = TimeDelta::seconds(10);
/// After a failed fetch: with nothing to fall back on, and with an old copy.
const RETRY_WITHOUT_COPY: TimeDelta = TimeDelta::seconds(1);
const RETRY_WITH_COPY: TimeDelta = TimeDelta::minutes(1);

pub struct Fetched<T> {
    state: Mutex<State<T>>,
    fetching: tokio::sync::Mutex<()>,
}

struct State<T> {
    copy: Option<(Arc<T>, Time)>,
    failure: Option<(Error, Time)>,
    last_refetch: Option<Time>,
}

impl<T> Default for Fetched<T> {
    fn default() -> Self {
        Self {
            state: Mutex::new(State { copy: None, failure: None, last_refetch: None }),
            fetching: Default::default(),
        }
    }
}

impl<T> Fetched<T> {
    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn copy(&self) -> Option<Arc<T>> {
        self.state().copy.as_ref().map(|(copy, _)| copy.clone())
    }

    pub fn is_empty(&self) -> bool {
        self.copy().is_none()
    }

    pub fn replace(&self, value: T, fetched_at: Time) {
        self.state().copy = Some((Arc::new(value), fetched_at));
    }

    /// Starts from a copy kept elsewhere.
    pub fn restore(&self, value: T, fetched_at: Time) {
        self.state().copy.get_or_insert((Arc::new(value), fetched_at));
    }

    pub async fn get(
        &self,
        clock: &Clock,
        max_age: TimeDelta,
        fetch: impl Future<Output = Result<T>>,
    ) -> Result<Arc<T>> {
        if let Some(answer) = self.answer_without_fetching(clock.now(), max_age) {
            return answer;
        }
        // While one caller waits for a provider that may hang, the others go on with the old copy.
        if self.fetching.try_lock().is_err()
            && let Some(copy) = self.copy()
        {
            return Ok(copy);
        }
        let _turn = self.fetching.lock().await;
        match self.answer_without_fetching(clock.now(), max_age) {
            Some(answer) => answer,
            None => self.keep(fetch.await, clock.now()),
        }
    }

    /// A newer copy than `stale`, if there is one to be had now.
    pub async fn refetch(
        &self,
        clock: &Clock,
        stale: &Arc<T>,
        fetch: impl Future<Output = Result<T>>,
    ) -> Option<Arc<T>> {
        let _turn = self.fetching.lock().await;
        let newer = || self.copy().filter(|copy| !Arc::ptr_eq(copy, stale));
        let is_due = self.state().last_refetch.is_none_or(|last| clock.now() - last >= REFETCH_COOLDOWN);
        if newer().is_none() && is_due {
            let fetched = fetch.await;
            self.state().last_refetch = Some(clock.now());
            self.keep(fetched, clock.now()).ok()?;
        }
        newer()
    }

    fn answer_without_fetching(&self, now: Time, max_age: TimeDelta) -> Option<Result<Arc<T>>> {
        let state = self.state();
        let failed_within = |pause: TimeDelta| state.failure.as_ref().filter(|(_, at)| now - *at < pause);
        match &state.copy {
            Some((copy, at)) => {
                (now - *at < max_age || failed_within(RETRY_WITH_COPY).is_some()).then(|| Ok(copy.clone()))
            }
            None => failed_within(RETRY_WITHOUT_COPY).map(|(error, _)| Err(error.clone())),
        }
    }

    fn keep(&self, fetched: Result<T>, now: Time) -> Result<Arc<T>> {
        let mut state = self.state();
        match fetched.map(Arc::new) {
            Ok(value) => {
                (state.copy, state.failure) = (Some((value.clone(), now)), None);
                Ok(value)
            }
            Err(error) => {
                tracing::warn!(%error, "cannot fetch from a provider");
                // This is no outage: the provider has withdrawn its keys.
                state.copy.take_if(|_| error.code == Code::CertificateMissing);
                state.failure = Some((error.clone(), now));
                state.copy.as_ref().map(|(copy, _)| copy.clone()).ok_or(error)
            }
        }
    }
}
