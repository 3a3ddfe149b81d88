//! What every actor and use case works with.

use super::{Conn, Db, account_state, ephemeral::Ephemeral};
use crate::domain::{
    accounts::state::AccountState,
    assurance::Authentication,
    clock::{Clock, Time},
    error::Result,
    ids::UserId,
    keys::keyring::Keyring,
};

#[derive(Clone)]
pub struct Stores {
    pub db: Db,
    pub ephemeral: Ephemeral,
    pub keyring: Keyring,
    pub clock: Clock,
}

impl Stores {
    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn reader(&self) -> Conn {
        self.db.reader()
    }

    pub async fn account_state(&self, conn: &mut Conn, user: UserId) -> Result<Option<AccountState>> {
        account_state::load(conn, &self.keyring, user, None, self.now()).await
    }

    /// With the link to the provider that this sign-in came through.
    pub async fn account_state_for(
        &self,
        conn: &mut Conn,
        user: UserId,
        used: &Authentication,
    ) -> Result<Option<AccountState>> {
        account_state::load(conn, &self.keyring, user, Some(used), self.now()).await
    }
}
