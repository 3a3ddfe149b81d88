//! Traces that are still to be written. A flow that goes on soon replaces its trace here, and so leaves one row.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use prometheus_client::metrics::{counter::Counter, family::Family};
use uuid::Uuid;

use crate::{
    domain::{
        federation::trace::{Outcome, Trace},
        ids::ConnectionId,
        secret::Digest,
    },
    store::traces::NewTrace,
};

/// Long enough for a provider at which the user is already signed in.
pub const UNFINISHED_HELD: Duration = Duration::from_secs(1);
const MOST_PENDING: usize = 4096;

#[derive(Clone, Default)]
pub struct PendingTraces {
    pending: Arc<Mutex<Vec<(NewTrace, Instant)>>>,
    pub sign_ins: Family<[(&'static str, String); 2], Counter>,
}

impl PendingTraces {
    fn pending(&self) -> MutexGuard<'_, Vec<(NewTrace, Instant)>> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, trace: Trace, connection: ConnectionId, flow: Option<Digest>) {
        if trace.ends_a_sign_in() {
            let result = <&str>::from(trace.result).to_owned();
            self.sign_ins.get_or_create(&[("connection", trace.connection.clone()), ("result", result)]).inc();
        }
        let due = Instant::now() + if trace.result == Outcome::Unfinished { UNFINISHED_HELD } else { Duration::ZERO };
        let (new, mut pending) = (NewTrace { position: Uuid::now_v7(), trace, connection, flow }, self.pending());
        let is_replaced = |(old, _): &(NewTrace, Instant)| {
            old.trace.result == Outcome::Unfinished && old.flow.zip(flow).is_some_and(|(old, new)| old.0 == new.0)
        };
        match pending.iter().rposition(is_replaced) {
            Some(place) => pending[place] = (new, due),
            None if pending.len() < MOST_PENDING => pending.push((new, due)),
            None => tracing::warn!("a trace was dropped, since the database does not keep up"),
        }
    }

    pub(super) fn take_due(&self, by: Instant) -> Vec<NewTrace> {
        self.pending().extract_if(.., |(_, due)| *due <= by).map(|(new, _)| new).collect()
    }
}
