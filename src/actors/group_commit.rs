//! Concurrent writes share one commit, and each is answered only once it is durable.
//!
//! A commit takes whatever has queued while the last one ran, and waits for more only after a crowded one.

use std::{cell::RefCell, panic::AssertUnwindSafe, rc::Rc, time::Duration};

use futures_util::FutureExt;
use tokio::sync::{Mutex, Notify, oneshot};

use crate::{
    domain::error::Result,
    store::batch_delay::{BatchDelay, FULL_BATCH},
};

const LARGEST_BATCH: usize = 128;
const INTERVAL: Duration = Duration::from_millis(12);

/// A refusal here still commits: reuse is refused, and revokes the session.
pub type Verdict = Result<()>;

pub trait Commit {
    type Write;

    fn may_share(one: &Self::Write, other: &Self::Write) -> bool;

    /// Gives a verdict for each, or `None` for one that was not written and is to be tried alone.
    async fn commit_together(&self, batch: &[&Self::Write]) -> Vec<Option<Verdict>>;

    async fn commit_alone(&self, write: &Self::Write) -> Verdict;
}

struct Waiting<W> {
    write: Rc<W>,
    answer: oneshot::Sender<Verdict>,
}

pub struct GroupCommit<A: Commit> {
    writer: A,
    queue: RefCell<Vec<Waiting<A::Write>>>,
    filled: Notify,
    /// Whoever holds this commits for all who have queued since the last commit.
    turn: Mutex<BatchDelay>,
}

impl<A: Commit> GroupCommit<A> {
    pub fn new(writer: A) -> Self {
        Self { writer, queue: RefCell::default(), filled: Notify::new(), turn: Mutex::new(BatchDelay::new(INTERVAL)) }
    }

    pub async fn submit(&self, write: A::Write) -> Result<()> {
        let (write, (answer, mut answered)) = (Rc::new(write), oneshot::channel());
        self.queue.borrow_mut().push(Waiting { write: write.clone(), answer });
        if self.queue.borrow().len() == FULL_BATCH {
            self.filled.notify_one();
        }
        let verdict = loop {
            tokio::select! {
                biased;
                verdict = &mut answered => break verdict,
                mut turn = self.turn.lock() => self.commit_batch(&mut turn).await,
            }
        };
        match verdict {
            Ok(verdict) => verdict,
            // Tried alone, only the write at fault fails, or panics.
            Err(_) => self.writer.commit_alone(&write).await,
        }
    }

    fn take_batch(&self) -> Vec<Waiting<A::Write>> {
        let mut batch: Vec<Waiting<A::Write>> = Vec::new();
        for waiting in self.queue.take() {
            match batch.len() < LARGEST_BATCH && batch.iter().all(|taken| A::may_share(&taken.write, &waiting.write)) {
                true => batch.push(waiting),
                false => self.queue.borrow_mut().push(waiting),
            }
        }
        batch
    }

    async fn commit_batch(&self, batch_delay: &mut BatchDelay) {
        batch_delay.wait(|| self.queue.borrow().len(), &self.filled).await;
        let batch = self.take_batch();
        batch_delay.note_batch(batch.len());
        let writes: Vec<&A::Write> = batch.iter().map(|waiting| &*waiting.write).collect();
        let verdicts = AssertUnwindSafe(self.writer.commit_together(&writes)).catch_unwind().await.unwrap_or_default();
        for (waiting, verdict) in batch.into_iter().zip(verdicts) {
            if let Some(verdict) = verdict {
                waiting.answer.send(verdict).ok();
            }
        }
    }
}
