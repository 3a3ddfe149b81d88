use std::sync::Arc;

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};

pub type Time = DateTime<Utc>;

/// How far a provider's clock may differ from ours.
pub const PROVIDER_SKEW: TimeDelta = TimeDelta::minutes(2);

/// The broker's only source of time.
#[derive(Clone)]
pub struct Clock(Arc<dyn Fn() -> Time + Send + Sync>);

impl Clock {
    #[expect(clippy::disallowed_methods, reason = "the one place that reads the time")]
    pub fn system() -> Self {
        Self::from_fn(Utc::now)
    }

    pub fn from_fn(now: impl Fn() -> Time + Send + Sync + 'static) -> Self {
        Self(Arc::new(now))
    }

    /// In microseconds, which is what PostgreSQL keeps.
    pub fn now(&self) -> Time {
        (self.0)().trunc_subsecs(6)
    }
}

/// For an optional end that somebody typed. The bound keeps it within what both databases store.
pub fn ensure_future(end: Option<Time>, now: Time) -> Result<(), &'static str> {
    match end {
        Some(end) if end <= now || (end - now).num_days() > 36_500 => Err("must be in the future, within 100 years"),
        _ => Ok(()),
    }
}

#[cfg(test)]
pub fn noon() -> Time {
    "2030-01-01T12:00:00Z".parse().unwrap()
}
