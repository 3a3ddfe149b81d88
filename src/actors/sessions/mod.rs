//! Owns sessions: creation, rotation and revocation.

mod batch;
mod client_keys;
mod revocation;
mod writes;

use chrono::TimeDelta;

use self::writes::Writer;
pub use self::{
    client_keys::{Leased, open_for_key},
    revocation::{Revocation, revoke, revoke_disconnected, revoke_families_of_client, revoke_matching},
    writes::Write,
};
use super::{
    group_commit::GroupCommit,
    supervision::{Actor, Handle},
};
use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
        ids::SessionId,
        keys::keyring::Keyring,
        secret::{Digest, Secret},
        sessions::{
            refresh::Presentation,
            session::{Session, SessionPolicy},
        },
    },
    store::{Stores, Tx, sessions},
};

/// An ended session stays this long, so that its tokens get a precise refusal.
const KEPT_AFTER_END: TimeDelta = TimeDelta::days(1);

pub struct Sessions {
    writer: Writer,
    commits: GroupCommit<Writer>,
}

/// A refresh token as a client presented it.
#[derive(Clone)]
pub struct Presented {
    token: Digest,
    /// A keyed hash of the token, so that a retry can be given the same one without its being stored.
    pub successor: Secret,
    retry_key: Option<Digest>,
}

impl Presented {
    pub fn new(keyring: &Keyring, token: &Secret, idempotency_key: Option<&str>) -> Self {
        // Not of the token's digest: that is in the database, and would give its reader the whole chain.
        let token_bytes = token.expose().trim().as_bytes();
        Self {
            token: token.digest(),
            successor: keyring.mac("refresh successor", &[token_bytes]).encode().into(),
            retry_key: idempotency_key.map(|key| keyring.mac("refresh retry", &[token_bytes, key.as_bytes()])),
        }
    }
}

pub struct Find(pub SessionId);

/// Looks a refresh token up without changing anything.
pub struct Inspect(pub Presented);

impl Actor for Sessions {
    const NAME: &'static str = "Sessions";
    const CAPACITY: usize = 4096;
    type Seed = (Stores, SessionPolicy);

    fn new((stores, policy): Self::Seed) -> Self {
        let writer = Writer { stores, policy };
        Self { commits: GroupCommit::new(writer.stores.db.clone(), writer.clone()), writer }
    }
}

fn unknown_token() -> Error {
    Error::new(Code::InvalidToken, "The refresh token is not known. Sign in again.")
}

impl Handle<Write> for Sessions {
    type Reply = ();

    async fn handle(&self, write: Write) -> Result<()> {
        match write {
            // It locks a user's sessions as it finds them, and so out of a batch's order.
            Write::Revoke(_) => self.commits.commit_alone(&write).await,
            _ => self.commits.submit(write).await,
        }
    }
}

impl Handle<Find> for Sessions {
    type Reply = Option<Session>;

    async fn handle(&self, Find(id): Find) -> Result<Option<Session>> {
        sessions::find(&mut self.writer.stores.db.reader(), id).await
    }
}

impl Handle<Inspect> for Sessions {
    type Reply = (Session, Presentation);

    async fn handle(&self, Inspect(presented): Inspect) -> Result<(Session, Presentation)> {
        let Writer { stores, policy } = &self.writer;
        let found = sessions::by_token(&mut stores.db.reader(), presented.token, presented.successor.digest()).await?;
        let (session, record) = found.ok_or_else(unknown_token)?;
        let presentation = record.presentation(&session, presented.retry_key, policy, stores.clock.now());
        Ok((session, presentation))
    }
}

/// Removes some sessions that ended long enough ago, in the caller's transaction.
pub async fn purge(tx: &mut Tx, now: Time) -> Result<u64> {
    sessions::purge(tx, now - KEPT_AFTER_END).await
}

/// For a change that must be wholly before or after a revocation. The caller holds the user's row.
pub async fn ensure_still_live(tx: &mut Tx, id: SessionId, now: Time) -> Result<()> {
    sessions::find(tx, id).await?.ok_or_else(unknown_token)?.ensure_live(now)
}
