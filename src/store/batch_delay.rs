//! When the next batch may begin. Under load, fewer and larger batches cost far less; a lone request never waits.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

/// A batch of this many shows that more requests are on their way.
const CROWD: usize = 3;

#[derive(Clone, Copy, Default)]
pub struct BatchDelay(Option<Instant>);

impl BatchDelay {
    /// For a batch that begins now.
    pub fn after(size: usize, interval: Duration) -> Self {
        Self((size >= CROWD).then(|| Instant::now() + interval))
    }

    pub async fn wait(self) {
        if let Some(next) = self.0.filter(|next| *next > Instant::now()) {
            sleep_until(next).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn only_what_follows_a_crowd_waits() {
        let waits = |size| BatchDelay::after(size, Duration::from_secs(3600)).wait().now_or_never().is_none();
        assert_eq!([0, 1, 2, 3, 100].map(waits), [false, false, false, true, true]);
    }
}
