//! When the next batch may begin. Under load, fewer and larger batches cost far less; a lone client never waits.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

/// Once this many batches in a row have had no company, waiting is no use.
const MOST_LONE_BATCHES: u8 = 3;

pub fn tuned(name: &str, usual: Duration) -> Duration {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).map_or(usual, Duration::from_micros)
}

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
    /// Under load, a batch begins at most once in `interval`.
    pub fn new(interval: Duration) -> Self {
        Self { interval, last_begun: Instant::now(), lone_batches: MOST_LONE_BATCHES }
    }

    /// For a batch that begins now.
    pub fn note_batch(&mut self, size: usize) {
        self.last_begun = Instant::now();
        self.lone_batches = if size > 1 { 0 } else { self.lone_batches.saturating_add(1) };
    }

    pub async fn wait(&self) {
        if self.lone_batches < MOST_LONE_BATCHES && self.last_begun.elapsed() < self.interval {
            sleep_until(self.last_begun + self.interval).await;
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
            delay.wait().now_or_never().is_none()
        };
        assert_eq!([1, 1, 2, 1, 1, 1, 100].map(waits_after), [false, false, true, true, true, false, true]);
    }
}
