//! Concurrent writes share one transaction, and each is answered only once it is durable.
//!
//! A commit takes whatever has queued while the last one ran, and waits for more only after a crowded one.

use std::{cell::RefCell, panic::AssertUnwindSafe, rc::Rc, time::Duration};

use futures_util::FutureExt;
use tokio::sync::{Mutex, oneshot};

use crate::{
    domain::error::Result,
    store::{Db, Tx, batch_delay::BatchDelay},
};

const LARGEST_BATCH: usize = 128;
const PACE: Duration = Duration::from_millis(4);

/// A refusal here still commits: reuse is refused, and revokes the session.
pub type Verdict = Result<()>;

pub trait Apply {
    type Write;

    fn may_share(_: &Self::Write, _: &Self::Write) -> bool {
        true
    }

    /// Gives a verdict for each.
    async fn apply(&self, tx: &mut Tx, batch: &[&Self::Write]) -> Result<Vec<Verdict>>;
}

struct Waiting<W> {
    write: Rc<W>,
    answer: oneshot::Sender<Verdict>,
}

pub struct GroupCommit<A: Apply> {
    db: Db,
    writer: A,
    queue: RefCell<Vec<Waiting<A::Write>>>,
    /// Whoever holds this commits for all who have queued since the last commit.
    turn: Mutex<BatchDelay>,
}

impl<A: Apply> GroupCommit<A> {
    pub fn new(db: Db, writer: A) -> Self {
        Self { db, writer, queue: RefCell::default(), turn: Mutex::default() }
    }

    pub async fn submit(&self, write: A::Write) -> Result<()> {
        let (write, (answer, mut answered)) = (Rc::new(write), oneshot::channel());
        self.queue.borrow_mut().push(Waiting { write: write.clone(), answer });
        let verdict = loop {
            tokio::select! {
                biased;
                verdict = &mut answered => break verdict,
                mut turn = self.turn.lock() => self.commit_batch(&mut turn).await,
            }
        };
        match verdict {
            Ok(verdict) => verdict,
            // The batch rolled back. Tried alone, only the write at fault fails, or panics.
            Err(_) => self.commit_alone(&write).await,
        }
    }

    pub async fn commit_alone(&self, write: &A::Write) -> Result<()> {
        let mut tx = self.db.begin().await?;
        let verdicts = self.writer.apply(&mut tx, &[write]).await?;
        tx.commit().await?;
        verdicts.into_iter().collect()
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
        batch_delay.wait().await;
        let begun = self.db.begin_keyed().await;
        let batch = self.take_batch();
        *batch_delay = BatchDelay::after(batch.len(), PACE);
        let writes: Vec<&A::Write> = batch.iter().map(|waiting| &*waiting.write).collect();
        let verdicts = match begun {
            Err(error) => Err(error),
            Ok(mut tx) => match AssertUnwindSafe(self.writer.apply(&mut tx, &writes)).catch_unwind().await {
                // After a failed commit the outcome is unknown, so nothing may be tried again.
                Ok(Ok(verdicts)) => tx.commit().await.map(|()| verdicts),
                Ok(Err(error)) => return tracing::debug!(%error, "a batch rolled back"),
                Err(_) => return,
            },
        };
        let verdicts = verdicts.unwrap_or_else(|error| vec![Err(error); batch.len()]);
        for (waiting, verdict) in batch.into_iter().zip(verdicts) {
            waiting.answer.send(verdict).ok();
        }
    }
}
