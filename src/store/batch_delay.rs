//! When the next batch may begin. Under load, fewer and larger batches cost far less; a lone client never waits.

use std::time::Duration;

use tokio::{
    sync::Notify,
    time::{Instant, timeout_at},
};

/// A batch of this many waits for no more.
pub const FULL_BATCH: usize = 24;
/// Once this many batches in a row have had no company, waiting is no use.
const MOST_LONE_BATCHES: u8 = 3;

/// Between batches of bulk work. SQLite has one writer, which must be free most of the time.
pub async fn rest_after(batch_started: std::time::Instant) {
    tokio::time::sleep(batch_started.elapsed() * 3).await;
}

pub struct BatchDelay {
    interval: Duration,
    last_begun: Instant,
    lone_batches: u8,
}

impl BatchDelay {
    /// Under load, a batch that is not full begins `interval` after the last.
    pub fn new(interval: Duration) -> Self {
        Self { interval, last_begun: Instant::now(), lone_batches: MOST_LONE_BATCHES }
    }

    /// For a batch that begins now.
    pub fn note_batch(&mut self, size: usize) {
        self.last_begun = Instant::now();
        self.lone_batches = if size > 1 { 0 } else { self.lone_batches.saturating_add(1) };
    }

    /// `filled` is notified when `waiting` reaches `FULL_BATCH`.
    pub async fn wait(&self, waiting: impl Fn() -> usize, filled: &Notify) {
        let next = self.last_begun + self.interval;
        while self.lone_batches < MOST_LONE_BATCHES && waiting() < FULL_BATCH && Instant::now() < next {
            timeout_at(next, filled.notified()).await.ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn only_what_soon_follows_a_crowd_waits() {
        let mut delay = BatchDelay::new(Duration::from_secs(3600));
        let waits_after = |size| {
            delay.note_batch(size);
            delay.wait(|| 1, &Notify::new()).now_or_never().is_none()
        };
        assert_eq!([1, 1, 2, 1, 1, 1, 100].map(waits_after), [false, false, true, true, true, false, true]);
        assert!(delay.wait(|| FULL_BATCH, &Notify::new()).now_or_never().is_some());
    }
}
