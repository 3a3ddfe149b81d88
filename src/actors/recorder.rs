//! Owns the records that belong to no change: sign-in traces, and the audit of grants that change nothing.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tokio::time::timeout;

use super::{
    pending_traces::{PendingTraces, UNFINISHED_HELD},
    supervision::{Actor, Handle},
};
use crate::{
    domain::{
        clock::Time,
        error::{Error, Result},
        events::audit::AuditEntry,
        federation::trace::Outcome,
    },
    store::{Db, journal, sign_in_counts, traces},
};

const MOST_UNWRITTEN: usize = 20_000;
const ENTRIES_PER_COMMIT: usize = 1000;
const TRACES_PER_COMMIT: usize = 250;
const LONGEST_WAIT_FOR_TURN: Duration = Duration::from_secs(5);

type Unwritten = Arc<(AuditEntry, Time)>;

/// Records on their way to the next batch. It outlives a restart of the actor, though not a kill of the process.
#[derive(Clone, Default)]
pub struct Backlog {
    entries: Arc<Mutex<VecDeque<Unwritten>>>,
    pub traces: PendingTraces,
}

impl Backlog {
    fn entries(&self) -> MutexGuard<'_, VecDeque<Unwritten>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What cannot be audited must not be granted.
    pub fn add(&self, entry: AuditEntry, now: Time) -> Result<()> {
        let mut entries = self.entries();
        if entries.len() >= MOST_UNWRITTEN {
            return Err(cannot_keep_up());
        }
        entries.push_back(Arc::new((entry, now)));
        Ok(())
    }

    /// Entries stay until they are committed, so the bound counts those on their way too. One call at a time.
    async fn flush(&self, write: impl AsyncFn(&[Unwritten]) -> Result<()>) -> Result<()> {
        let mut left = self.entries().len();
        while left > 0 {
            let batch: Vec<Unwritten> = self.entries().iter().take(left.min(ENTRIES_PER_COMMIT)).cloned().collect();
            write(&batch).await?;
            self.entries().drain(..batch.len());
            left -= batch.len();
        }
        Ok(())
    }
}

fn cannot_keep_up() -> Error {
    Error::unavailable("The audit log cannot keep up.")
}

pub struct Recorder {
    db: Db,
    backlog: Backlog,
    flushing: tokio::sync::Mutex<()>,
}

/// Writes every trace now, also those of flows that may be about to go on.
pub struct FlushTraces;

impl Actor for Recorder {
    const NAME: &'static str = "Recorder";
    const CAPACITY: usize = 4096;
    const PERIOD: Option<Duration> = Some(Duration::from_millis(250));
    type Seed = (Db, Backlog);

    fn new((db, backlog): Self::Seed) -> Self {
        Self { flushing: Default::default(), db, backlog }
    }

    async fn tick(&self) -> Result<()> {
        let _turn = self.turn().await?;
        self.backlog.flush(async |entries| self.write(entries).await).await?;
        self.write_traces(Instant::now()).await
    }
}

impl Recorder {
    async fn turn(&self) -> Result<tokio::sync::MutexGuard<'_, ()>> {
        timeout(LONGEST_WAIT_FOR_TURN, self.flushing.lock()).await.map_err(|_| cannot_keep_up())
    }

    async fn write(&self, entries: &[Unwritten]) -> Result<()> {
        let mut tx = self.db.begin_keyed().await?;
        journal::audit_all(&mut tx, entries.iter().map(|entry| (&entry.0, entry.1))).await?;
        tx.commit().await
    }

    /// Unlike an audit entry, a trace that cannot be written is dropped.
    async fn write_traces(&self, due_by: Instant) -> Result<()> {
        for batch in self.backlog.traces.take_due(due_by).chunks(TRACES_PER_COMMIT) {
            let mut tx = self.db.begin_keyed().await?;
            traces::save(&mut tx, batch).await?;
            let sign_ins = batch.iter().filter(|new| new.trace.ends_a_sign_in());
            let counted =
                sign_ins.map(|new| (new.connection, new.trace.result == Outcome::Success, new.trace.occurred_at));
            sign_in_counts::add(&mut tx, counted).await?;
            tx.commit().await?;
        }
        Ok(())
    }
}

impl Handle<FlushTraces> for Recorder {
    type Reply = ();

    async fn handle(&self, _: FlushTraces) -> Result<()> {
        let _turn = self.turn().await?;
        self.write_traces(Instant::now() + UNFINISHED_HELD).await
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::domain::{events::audit::Party, requests::context::RequestContext};

    fn add_to(backlog: &Backlog) -> Result<()> {
        let origin = RequestContext::operator();
        backlog.add(AuditEntry::new("test", &origin, Party::Anonymous, Party::Anonymous), Time::default())
    }

    #[tokio::test]
    async fn entries_on_their_way_count_towards_the_bound_and_outlast_a_failed_write() {
        let (backlog, written) = (Backlog::default(), Cell::new(0));
        (0..MOST_UNWRITTEN).for_each(|_| add_to(&backlog).unwrap());
        assert!(backlog.flush(async |_| add_to(&backlog)).await.is_err());
        let count = async |entries: &[Unwritten]| {
            written.set(written.get() + entries.len());
            Ok(())
        };
        backlog.flush(count).await.unwrap();
        assert_eq!(written.get(), MOST_UNWRITTEN);
        add_to(&backlog).unwrap();
    }
}
