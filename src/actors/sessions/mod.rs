//! Owns sessions: creation, rotation and revocation.

mod batch;
mod client_keys;
mod commits;
mod revocation;
mod writes;

use chrono::TimeDelta;

use self::writes::Writer;
pub use self::{
    client_keys::{Leased, open_for_key},
    revocation::{Revocation, revoke, revoke_families_of_client, revoke_matching},
    writes::Write,
};
use super::{
    group_commit::{Commit, GroupCommit},
    supervision::{Actor, Handle},
};
pub use crate::domain::sessions::refresh::Presented;
use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
        events::audit::RoutineGrants,
        ids::SessionId,
        sessions::{
            refresh::{RETRY_WINDOW, RefreshRecord},
            session::{Session, SessionPolicy},
        },
    },
    store::{Conn, Stores, Tx, sessions},
};

/// An ended session stays this long, so that its tokens get a precise refusal.
const KEPT_AFTER_END: TimeDelta = TimeDelta::days(1);

pub struct Sessions {
    writer: Writer,
    commits: GroupCommit<Writer>,
}

pub struct Find(pub SessionId);

impl Actor for Sessions {
    const NAME: &'static str = "Sessions";
    const CAPACITY: usize = 4096;
    type Seed = (Stores, SessionPolicy, RoutineGrants);

    fn new((stores, policy, routine_grants): Self::Seed) -> Self {
        let writer = Writer { stores, policy, routine_grants };
        Self { commits: GroupCommit::new(writer.clone()), writer }
    }
}

pub fn unknown_token() -> Error {
    Error::new(Code::InvalidToken, "The refresh token is not known. Sign in again.")
}

impl Handle<Write> for Sessions {
    type Reply = ();

    async fn handle(&self, write: Write) -> Result<()> {
        match self.writer.may_batch(&write) {
            true => self.commits.submit(write).await,
            false => self.writer.commit_alone(&write).await,
        }
    }
}

impl Handle<Find> for Sessions {
    type Reply = Option<Session>;

    async fn handle(&self, Find(id): Find) -> Result<Option<Session>> {
        sessions::find(&mut self.writer.stores.db.reader(), id).await
    }
}

/// What is on record about a refresh token, and its session.
pub async fn look_up(conn: &mut Conn, presented: &Presented) -> Result<Option<(Session, RefreshRecord)>> {
    match (sessions::by_token(conn, presented.token, presented.successor.digest()).await?, presented.session) {
        (None, Some(named)) => Ok(sessions::find(conn, named).await?.map(|session| (session, RefreshRecord::PRUNED))),
        (found, _) => Ok(found),
    }
}

/// Removes some sessions that ended, and tokens that were spent, long enough ago. Gives whether more are left.
pub async fn purge(tx: &mut Tx, now: Time) -> Result<bool> {
    sessions::purge(tx, now - KEPT_AFTER_END.max(RETRY_WINDOW), now).await
}

/// For a change that must be wholly before or after a revocation. The caller holds the user's row.
pub async fn ensure_still_live(tx: &mut Tx, id: SessionId, now: Time) -> Result<()> {
    sessions::find(tx, id).await?.ok_or_else(unknown_token)?.ensure_live(now)
}
