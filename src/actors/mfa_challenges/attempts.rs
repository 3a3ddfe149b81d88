//! Guesses are judged one at a time, under a lock that is kept in SQL.

use super::MfaChallenges;
use crate::{
    domain::{
        accounts::factor::Factor,
        authentication::lockout::LockoutPolicy,
        error::{Code, Error, Result},
        ids::{TenantId, UserId},
        keys::keyring::Keyring,
        secret::Digest,
    },
    store::{Tx, lockouts},
};

pub enum Verdict<T> {
    Right(T),
    /// Right, but used before. That is no guess, so it does not count.
    Spent,
    Wrong,
}

/// One lock for all of a user's factors. Only passing one of them clears it.
pub fn factor_lock(keyring: &Keyring, user: UserId) -> Digest {
    keyring.mac("factor lock", &[user.0.as_bytes()])
}

/// Passing a factor that is new, or that a tenant's session added, must not clear the count of the user's own.
pub fn lock_of(keyring: &Keyring, factor: &Factor) -> Digest {
    match (&factor.confined_to, factor.verified) {
        (None, true) => factor_lock(keyring, factor.user_id),
        (tenant, verified) => {
            let tenant = tenant.as_ref().map_or("", TenantId::as_str);
            keyring.mac("side factor lock", &[factor.user_id.0.as_bytes(), tenant.as_bytes(), &[u8::from(verified)]])
        }
    }
}

pub fn wrong_code() -> Error {
    Error::new(Code::InvalidCredentials, "The code is wrong, expired or already used.")
}

impl MfaChallenges {
    pub(super) async fn judge<T>(
        &self,
        lock: Digest,
        policy: &LockoutPolicy,
        check: impl AsyncFnOnce(&mut Tx) -> Result<Verdict<T>>,
    ) -> Result<T> {
        let mut tx = self.stores.db.begin().await?;
        let lockout = lockouts::lock(&mut tx, lock, self.stores.clock.now()).await?;
        let now = self.stores.clock.now();
        lockout.ensure_open(now)?;
        match check(&mut tx).await? {
            Verdict::Spent => Err(wrong_code()),
            Verdict::Right(value) => {
                lockouts::clear(&mut tx, lock).await?;
                tx.commit().await.map(|()| value)
            }
            Verdict::Wrong => {
                lockouts::save(&mut tx, lock, lockout.after_failure(policy, now)).await?;
                tx.commit().await.and(Err(wrong_code()))
            }
        }
    }
}
