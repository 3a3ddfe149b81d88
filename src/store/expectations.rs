//! What a batch of writes to sessions expects to find, each under its write's number. `db::combined` checks them.

use super::sql::{Argument, Sql, row, sql};
use crate::domain::{
    clock::Time,
    ids::{CredentialId, SessionId, UserId},
    secret::Digest,
};

#[derive(Default)]
pub struct Expectations {
    accounts: Vec<[Argument; 3]>,
    live_sessions: Vec<[Argument; 3]>,
    absent_sessions: Vec<[Argument; 2]>,
    unspent_tokens: Vec<[Argument; 2]>,
}

impl Expectations {
    pub fn account(&mut self, write: i64, user: UserId, credential: Option<CredentialId>) {
        self.accounts.push(row![write, user, credential]);
    }

    /// Unrevoked, unexpired, and not bound to end before `lasts_until`.
    pub fn live_session(&mut self, write: i64, id: SessionId, lasts_until: Time) {
        self.live_sessions.push(row![write, id, lasts_until]);
    }

    pub fn absent_session(&mut self, write: i64, id: SessionId) {
        self.absent_sessions.push(row![write, id]);
    }

    pub fn unspent_token(&mut self, write: i64, token: Digest) {
        self.unspent_tokens.push(row![write, token]);
    }

    /// Each selects the numbers of those that are not met.
    pub fn into_queries(self, now: Time) -> Vec<Sql> {
        fn numbers<const N: usize>(rows: Vec<[Argument; N]>) -> Option<Sql> {
            (!rows.is_empty()).then(|| sql("SELECT n FROM ").unnest(N, rows.into_iter()))
        }
        let accounts = " e (n, owner, credential)
             WHERE NOT EXISTS (SELECT FROM users WHERE id = e.owner FOR NO KEY UPDATE SKIP LOCKED) OR (e.credential IS NOT NULL
               AND NOT EXISTS (SELECT FROM credentials WHERE id = e.credential FOR NO KEY UPDATE SKIP LOCKED))";
        let live = " e (n, session, lasts_until) WHERE NOT EXISTS (SELECT FROM sessions
             WHERE id = e.session AND revoked_at IS NULL AND expires_at > $ AND ends_at >= e.lasts_until
               FOR NO KEY UPDATE SKIP LOCKED)";
        let absent = " e (n, session) WHERE EXISTS (SELECT FROM sessions WHERE id = e.session)";
        let unspent = " e (n, token) WHERE NOT EXISTS
             (SELECT FROM refresh_tokens WHERE hash = e.token AND spent_at IS NULL FOR NO KEY UPDATE SKIP LOCKED)";
        [
            numbers(self.accounts).map(|query| query.then(accounts)),
            numbers(self.live_sessions).map(|query| query.with(live, now)),
            numbers(self.absent_sessions).map(|query| query.then(absent)),
            numbers(self.unspent_tokens).map(|query| query.then(unspent)),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
