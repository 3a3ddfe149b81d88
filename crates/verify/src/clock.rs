//! The time, in the whole seconds that JWTs count.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

#[derive(Clone)]
pub struct Clock(Arc<dyn Fn() -> SystemTime + Send + Sync>);

impl Clock {
    pub fn new(source: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self(Arc::new(source))
    }

    pub fn system() -> Self {
        Self::new(SystemTime::now)
    }

    /// A clock from before 1970 is broken, and reads as a time when everything has expired.
    pub fn now(&self) -> i64 {
        (self.0)().duration_since(UNIX_EPOCH).map_or(i64::MAX, seconds)
    }
}

pub fn seconds(duration: Duration) -> i64 {
    duration.as_secs().try_into().unwrap_or(i64::MAX)
}
