//! Owns the records that belong to no change: sign-in traces, and the audit of grants that change nothing.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use prometheus_client::metrics::{counter::Counter, family::Family};
use tokio::time::timeout;

use super::{
    group_commit::{Apply, GroupCommit, Verdict},
    supervision::{Actor, Handle},
};
use crate::{
    domain::{
        clock::Time,
        error::{Error, Result},
        events::audit::AuditEntry,
        federation::trace::{Activity, Outcome, Trace},
        ids::ConnectionId,
        secret::Digest,
    },
    store::{Db, Tx, journal, sign_in_counts, traces},
};

const MOST_UNWRITTEN: usize = 20_000;
const ENTRIES_PER_COMMIT: usize = 1000;
const LONGEST_WAIT_FOR_TURN: Duration = Duration::from_secs(5);

type Unwritten = Arc<(AuditEntry, Time)>;

/// Audit entries on their way to the next batch. It outlives a restart of the actor, though not a kill of the process.
#[derive(Clone, Default)]
pub struct Backlog(Arc<Mutex<VecDeque<Unwritten>>>);

impl Backlog {
    fn entries(&self) -> MutexGuard<'_, VecDeque<Unwritten>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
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

pub type SignInCounters = Family<[(&'static str, String); 2], Counter>;

pub struct Recorder {
    db: Db,
    backlog: Backlog,
    flushing: tokio::sync::Mutex<()>,
    traces: GroupCommit<TraceWriter>,
    sign_ins: SignInCounters,
}

pub struct SaveTrace {
    pub trace: Trace,
    pub connection: ConnectionId,
    pub flow: Option<Digest>,
}

impl SaveTrace {
    fn ends_a_sign_in(&self) -> bool {
        self.trace.result != Outcome::Unfinished
            && matches!(self.trace.activity, Activity::SignIn | Activity::TokenExchange)
    }
}

struct TraceWriter;

impl Apply for TraceWriter {
    type Write = SaveTrace;

    async fn apply(&self, tx: &mut Tx, batch: &[&SaveTrace]) -> Result<Vec<Verdict>> {
        traces::save(tx, &batch.iter().map(|save| (&save.trace, save.flow)).collect::<Vec<_>>()).await?;
        let sign_ins =
            batch.iter().filter(|save| save.ends_a_sign_in()).map(|SaveTrace { trace, connection, .. }| {
                (*connection, trace.result == Outcome::Success, trace.occurred_at)
            });
        sign_in_counts::add(tx, sign_ins).await.map(|_| vec![Ok(()); batch.len()])
    }
}

impl Actor for Recorder {
    const NAME: &'static str = "Recorder";
    const CAPACITY: usize = 4096;
    const PERIOD: Option<Duration> = Some(Duration::from_millis(250));
    type Seed = (Db, Backlog, SignInCounters);

    fn new((db, backlog, sign_ins): Self::Seed) -> Self {
        Self { traces: GroupCommit::new(db.clone(), TraceWriter), flushing: Default::default(), db, backlog, sign_ins }
    }

    async fn tick(&self) -> Result<()> {
        let _turn = timeout(LONGEST_WAIT_FOR_TURN, self.flushing.lock()).await.map_err(|_| cannot_keep_up())?;
        self.backlog.flush(async |entries| self.write(entries).await).await
    }
}

impl Recorder {
    async fn write(&self, entries: &[Unwritten]) -> Result<()> {
        let mut tx = self.db.begin_keyed().await?;
        journal::audit_all(&mut tx, entries.iter().map(|entry| (&entry.0, entry.1))).await?;
        tx.commit().await
    }
}

impl Handle<SaveTrace> for Recorder {
    type Reply = ();

    async fn handle(&self, save: SaveTrace) -> Result<()> {
        if save.ends_a_sign_in() {
            let (connection, result) = (save.trace.connection.clone(), <&str>::from(save.trace.result).to_owned());
            self.sign_ins.get_or_create(&[("connection", connection), ("result", result)]).inc();
        }
        self.traces.submit(save).await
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
