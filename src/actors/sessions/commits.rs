//! Committing writes: several in one statement on PostgreSQL, and otherwise in a transaction that locks before it decides.

use super::{Write, batch::Facts, writes::Writer};
use crate::{
    actors::group_commit::{Commit, Verdict},
    domain::error::Result,
    store::{Combination, Tx, expectations::Expectations},
};

impl Writer {
    pub(super) fn may_batch(&self, write: &Write) -> bool {
        match self.stores.db.is_postgres() {
            true => write.expect(0, &mut Expectations::default()),
            // A revocation locks a user's sessions as it finds them, and so out of a batch's order.
            false => !matches!(write, Write::Revoke(_)),
        }
    }

    async fn decide_under_locks(&self, tx: &mut Tx, batch: &[&Write]) -> Result<Vec<Verdict>> {
        let facts = Facts::gather(tx, batch, self.stores.now()).await?;
        self.apply(tx, batch, &facts).await
    }

    /// `None`: it rolled back. After an `Err` the outcome is unknown, so nothing may be tried again.
    async fn commit_transaction(&self, batch: &[&Write]) -> Result<Option<Vec<Verdict>>> {
        let mut tx = self.stores.db.begin().await?;
        match self.decide_under_locks(&mut tx, batch).await {
            Ok(verdicts) => tx.commit().await.map(|()| Some(verdicts)),
            Err(error) => {
                tracing::debug!(%error, "a batch rolled back");
                Ok(None)
            }
        }
    }

    /// Decides as if nothing had changed since the requests read their sessions. The statement checks that.
    async fn commit_statement(&self, batch: &[&Write], numbers: &[usize]) -> Result<Combination> {
        let (mut tx, mut expected, now) = (Tx::combined(), Expectations::default(), self.stores.now());
        let writes: Vec<&Write> = numbers.iter().map(|number| batch[*number]).collect();
        for (write, number) in writes.iter().zip(numbers) {
            write.expect(*number as i64, &mut expected);
        }
        let facts = Facts::assume(&mut tx, &writes, now).await?;
        if !self.apply(&mut tx, &writes, &facts).await.is_ok_and(|verdicts| verdicts.iter().all(Verdict::is_ok)) {
            return Ok(Combination::RolledBack);
        }
        self.stores.db.commit_combined(tx, expected.into_queries(now)).await
    }
}

impl Commit for Writer {
    type Write = Write;

    /// A batch's changes are stored only at its end, so two writes for one user could not see each other.
    fn may_share(one: &Write, other: &Write) -> bool {
        one.user() != other.user()
    }

    async fn commit_together(&self, batch: &[&Write]) -> Vec<Option<Verdict>> {
        if !self.stores.db.is_postgres() {
            return match self.commit_transaction(batch).await {
                Ok(verdicts) => verdicts.into_iter().flatten().map(Some).collect(),
                Err(error) => vec![Some(Err(error)); batch.len()],
            };
        }
        let mut numbers: Vec<usize> = (0..batch.len()).collect();
        let verdict = loop {
            match self.commit_statement(batch, &numbers).await {
                Ok(Combination::Committed) => break Some(Ok(())),
                Ok(Combination::Unmet(unmet)) => numbers.retain(|number| !unmet.contains(&(*number as i64))),
                Ok(Combination::RolledBack) => numbers.clear(),
                Err(error) => break Some(Err(error)),
            }
            if numbers.is_empty() {
                break None;
            }
        };
        (0..batch.len()).map(|number| verdict.clone().filter(|_| numbers.contains(&number))).collect()
    }

    async fn commit_alone(&self, write: &Write) -> Verdict {
        let mut tx = self.stores.db.begin().await?;
        let verdicts = self.decide_under_locks(&mut tx, &[write]).await?;
        tx.commit().await?;
        verdicts.into_iter().collect()
    }
}
