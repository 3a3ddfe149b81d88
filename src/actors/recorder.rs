//! Owns the records that belong to no change: sign-in traces, and the audit of grants that change nothing.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use prometheus_client::metrics::{counter::Counter, family::Family};

use super::{
    group_commit::{Apply, GroupCommit, Verdict},
    supervision::{Actor, Handle},
};
use crate::{
    domain::{
        clock::Time,
        error::{Error, Result},
        ids::ConnectionId,
        journal::AuditEntry,
        secret::Digest,
        trace::{Activity, Outcome, Trace},
    },
    store::{Db, Tx, journal, sign_in_counts, traces},
};

const MOST_UNWRITTEN: usize = 20_000;
const ENTRIES_PER_COMMIT: usize = 1000;

/// Audit entries on their way to the next batch. It outlives a restart of the actor, though not a kill of the process.
#[derive(Clone, Default)]
pub struct Backlog(Arc<Mutex<Vec<(AuditEntry, Time)>>>);

impl Backlog {
    fn entries(&self) -> MutexGuard<'_, Vec<(AuditEntry, Time)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What cannot be audited must not be granted.
    pub fn add(&self, entry: AuditEntry, now: Time) -> Result<()> {
        let mut entries = self.entries();
        if entries.len() >= MOST_UNWRITTEN {
            return Err(Error::unavailable("The audit log cannot keep up."));
        }
        entries.push((entry, now));
        Ok(())
    }
}

pub type SignInCounters = Family<[(&'static str, String); 2], Counter>;

pub struct Recorder {
    db: Db,
    backlog: Backlog,
    /// One batch of the backlog is on its way at a time, so that its bound holds.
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
        let _turn = self.flushing.lock().await;
        let mut entries = std::mem::take(&mut *self.backlog.entries());
        while !entries.is_empty() {
            let size = entries.len().min(ENTRIES_PER_COMMIT);
            if let Err(error) = self.write(&entries[..size]).await {
                self.backlog.entries().splice(..0, entries);
                return Err(error);
            }
            entries.drain(..size);
        }
        Ok(())
    }
}

impl Recorder {
    async fn write(&self, entries: &[(AuditEntry, Time)]) -> Result<()> {
        let mut tx = self.db.begin_keyed().await?;
        journal::audit_all(&mut tx, entries.iter().map(|(entry, at)| (entry, *at))).await?;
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
