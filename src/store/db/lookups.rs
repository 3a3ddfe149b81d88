//! Concurrent lookups of one text go to PostgreSQL as one statement, whose fixed cost is many times that of a row.
//!
//! Nothing is cached: a statement starts after all its lookups were asked, so each sees every commit before it.

use std::{collections::HashMap, sync::Arc, time::Duration};

use sqlx::{Row, postgres::PgRow};
use tokio::{
    sync::{Notify, mpsc, oneshot},
    time::timeout,
};

use super::{
    WAIT,
    pools::{CurrentPools, KeptConnection},
    sql::{Argument, Sql, sql},
};
use crate::{
    domain::error::{Error, Result},
    store::batch_delay::{BatchDelay, FULL_BATCH},
};

const MOST_WAITING: usize = 8192;
const INTERVAL: Duration = Duration::from_millis(4);

type Found = Arc<[PgRow]>;

struct Lookup {
    query: Sql,
    answer: oneshot::Sender<Result<Found>>,
}

#[derive(Clone)]
pub struct Lookups {
    queue: mpsc::Sender<Lookup>,
    filled: Arc<Notify>,
}

fn no_answer() -> Error {
    Error::unavailable("The database is not available.")
}

impl Lookups {
    pub(super) fn start(pools: CurrentPools) -> Self {
        let ((queue, asked), filled) = (mpsc::channel(MOST_WAITING), Arc::new(Notify::new()));
        tokio::spawn(Reader(KeptConnection::new(pools)).serve(asked, filled.clone()));
        Self { queue, filled }
    }

    pub(super) async fn ask(&self, query: Sql) -> Result<Found> {
        let (answer, answered) = oneshot::channel();
        self.queue.try_send(Lookup { query, answer }).map_err(|_| Error::unavailable("The database is overloaded."))?;
        if MOST_WAITING - self.queue.capacity() + 1 >= FULL_BATCH {
            self.filled.notify_one();
        }
        answered.await.map_err(|_| no_answer())?
    }
}

/// Runs `text` once for each key. The last column is the key's position, from 1.
fn for_each_key(text: &str, keys: &[&[Argument]]) -> Sql {
    let width = keys.first().map_or(0, |key| key.len());
    let mut query = sql("SELECT found.*, asked.n FROM ").unnest(width, keys.iter().map(|key| key.iter().cloned()));
    let (names, text) =
        ((1..=width).map(|number| format!("p{number}, ")).collect::<String>(), text.replace('$', "asked.p"));
    // OFFSET keeps the planner from turning it into a join, which would lose each lookup's order.
    let rest = format!(" WITH ORDINALITY asked ({names}n), LATERAL (SELECT * FROM ({text}) one OFFSET 0) found");
    query.text.to_mut().push_str(&rest);
    query
}

struct Reader(KeptConnection);

impl Reader {
    async fn serve(mut self, mut asked: mpsc::Receiver<Lookup>, filled: Arc<Notify>) {
        let mut batch_delay = BatchDelay::new(INTERVAL);
        while let Some(first) = asked.recv().await {
            let mut waiting = vec![first];
            batch_delay.wait(|| 1 + asked.len(), &filled).await;
            waiting.extend(std::iter::from_fn(|| asked.try_recv().ok()).take(MOST_WAITING));
            let mut statements: Vec<Vec<Lookup>> = Vec::new();
            while let Some(text) = waiting.first().map(|oldest| oldest.query.text.clone()) {
                statements.push(waiting.extract_if(.., |lookup| lookup.query.text == text).collect());
            }
            batch_delay.note_batch(statements.iter().map(Vec::len).max().unwrap_or(0));
            for alike in statements {
                if timeout(WAIT, self.answer(alike)).await.is_err() {
                    self.0.abandon();
                    // The others would each wait as long again.
                    break;
                }
            }
        }
    }

    async fn answer(&mut self, lookups: Vec<Lookup>) {
        let Some(text) = lookups.first().map(|lookup| &*lookup.query.text) else { return };
        let (mut keys, mut position_of) = (Vec::new(), HashMap::with_capacity(lookups.len()));
        let mut positions = Vec::with_capacity(lookups.len());
        for key in lookups.iter().map(|lookup| &lookup.query.arguments[..]) {
            positions.push(*position_of.entry(key).or_insert_with(|| {
                keys.push(key);
                keys.len() - 1
            }));
        }
        let found = match (self.0.is_kept(), self.fetch(text, &keys).await) {
            // The connection may have broken while it was kept.
            (true, Err(_)) => self.fetch(text, &keys).await,
            (_, found) => found,
        };
        for (lookup, position) in lookups.into_iter().zip(positions) {
            lookup.answer.send(found.as_ref().map(|found| found[position].clone()).map_err(Error::clone)).ok();
        }
    }

    async fn fetch(&mut self, text: &str, keys: &[&[Argument]]) -> Result<Vec<Found>> {
        let rows = self.0.fetch(for_each_key(text, keys).for_postgres()).await?;
        let mut found: Vec<Vec<PgRow>> = keys.iter().map(|_| Vec::new()).collect();
        for row in rows {
            let position = usize::try_from(row.try_get::<i64, _>(row.len() - 1)? - 1).map_err(Error::internal)?;
            found.get_mut(position).ok_or_else(|| Error::internal("a row for no lookup"))?.push(row);
        }
        Ok(found.into_iter().map(Found::from).collect())
    }
}
