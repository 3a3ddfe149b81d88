//! The keys with which sessions' clients sign their own tokens.

use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
        sessions::{
            client_key::{ClientKey, KeyLease, NewClientKey},
            session::{Session, SessionPolicy},
        },
    },
    providers::client_proofs::not_signed_by_key,
    store::{Tx, client_keys, sessions},
};

/// A key, and until when it is to work.
#[derive(Clone)]
pub struct Leased {
    key: NewClientKey,
    pub lease: KeyLease,
}

impl Leased {
    pub fn new(key: NewClientKey, session: &Session, policy: &SessionPolicy, now: Time) -> Self {
        let expires_at = (now + policy.client_key_lifetime).min(session.ends_at);
        Self { lease: KeyLease { key_id: key.key_id.clone(), expires_at, session_ends_at: session.ends_at }, key }
    }

    /// A failure must roll the transaction back.
    pub(super) async fn attach(&self, tx: &mut Tx, session: &Session) -> Result<()> {
        if let Some(old) = &self.key.replaces {
            client_keys::remove(tx, session, old).await?;
        }
        match client_keys::add(tx, session, &self.key, self.lease.expires_at).await? {
            true => Ok(()),
            false => Err(Error::new(Code::Conflict, "This keyId is in use. Choose a random one.")),
        }
    }

    /// The caller holds the session's row. Of two rotations by one key, one wins.
    pub(super) async fn succeed(&self, tx: &mut Tx, session: &Session, signer: &ClientKey) -> Result<Result<()>> {
        if !client_keys::take(tx, signer).await? {
            return Ok(Err(not_signed_by_key()));
        }
        self.attach(tx, session).await.map(Ok)
    }
}

/// In a registration's transaction: a session that has only a key, and passes the gate once the account does.
pub async fn open_for_key(tx: &mut Tx, session: &Session, key: &Leased) -> Result<()> {
    sessions::insert(tx, std::slice::from_ref(session)).await?;
    key.attach(tx, session).await
}
