//! Checking a password under the lockout, and accepting a new one.

use serde_json::json;

use super::Broker;
use crate::{
    actors::password_hasher::{Hash, Verify},
    domain::{
        accounts::{
            password::{Password, PasswordTerms},
            user::{UserSource, UserStatus},
        },
        error::{Code, Error, Result},
        events::{
            audit::AuditEntry,
            event::{Event, EventKind},
        },
        identifier::Identifier,
        ids::{CredentialId, UserId},
        secret::{Digest, Secret},
    },
    providers::proof::{PasswordRecord, Proof},
    store::{Conn, Tx, credentials, identifiers, identifiers::StoredIdentifier, journal, lockouts},
};

impl Broker {
    /// The account that an identifier names: one that has verified it, or a registration that has not lapsed.
    pub(super) async fn account_of(
        &self,
        conn: &mut Conn,
        identifier: &Identifier,
    ) -> Result<Option<StoredIdentifier>> {
        Ok(identifiers::holder(conn, identifier).await?.filter(|held| !self.has_lapsed(held)))
    }

    pub(super) fn has_lapsed(&self, held: &StoredIdentifier) -> bool {
        held.status == UserStatus::PendingVerification
            && held.source == UserSource::SelfService
            && held.registered_at + self.policy.accounts.registration_lifetime <= self.now()
    }

    pub(super) fn password_lock(&self, user: UserId) -> Digest {
        self.stores.keyring.mac("password lock", &[user.0.as_bytes()])
    }

    /// Also gives whether wrong guesses came before. An unknown identifier costs the same hash, and locks alike.
    pub(super) async fn prove_password(&self, identifier: &Identifier, typed: &Secret) -> Result<(Proof, bool)> {
        let mut held = self.account_of(&mut self.reader(), identifier).await?;
        // Otherwise a registration's own password would tell whether it had been created.
        held.take_if(|held| self.policy.accounts.conceal_existence && held.status == UserStatus::PendingVerification);
        match held {
            Some(held) => self.prove_password_of(held.user_id, typed).await,
            None => {
                let lock = self.stores.keyring.mac("identifier lock", &[identifier.as_str().as_bytes()]);
                self.guess(lock, UserId::generate(), typed).await
            }
        }
    }

    pub(super) async fn prove_password_of(&self, user: UserId, typed: &Secret) -> Result<(Proof, bool)> {
        self.guess(self.password_lock(user), user, typed).await.map_err(|error| error.about(user))
    }

    async fn guess(&self, lock: Digest, user: UserId, typed: &Secret) -> Result<(Proof, bool)> {
        self.ensure_unlocked(lock).await?;
        let stored = credentials::password(&mut self.reader(), user).await?;
        let credential = stored.as_ref().map(|stored| stored.id);
        let stored = stored.map(|stored| {
            (PasswordRecord { user: stored.user_id, credential: stored.id, terms: stored.terms }, stored.secret)
        });
        let Some(verified) = self.actors.hasher.ask(Verify { password: Password::new(typed), stored }).await? else {
            self.count_failure(lock).await?;
            return Err(Error::new(Code::InvalidCredentials, "The identifier or the password is wrong."));
        };
        // Guesses sent together all passed the first check. Only those that end before the lock may count.
        let has_failures = self.ensure_unlocked(lock).await?;
        if has_failures || verified.upgraded_hash.is_some() {
            let mut tx = self.stores.db.begin().await?;
            if let Some((credential, hash)) = credential.zip(verified.upgraded_hash) {
                credentials::rehash(&mut tx, credential, &hash).await?;
            }
            lockouts::clear(&mut tx, lock).await?;
            tx.commit().await?;
        }
        Ok((verified.proof, has_failures))
    }

    /// Gives whether any failures are on record.
    async fn ensure_unlocked(&self, lock: Digest) -> Result<bool> {
        let lockout = lockouts::find(&mut self.reader(), lock).await?;
        lockout.map_or(Ok(false), |lockout| lockout.ensure_open(self.now()).map(|()| true))
    }

    async fn count_failure(&self, lock: Digest) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let lockout = lockouts::lock(&mut tx, lock, self.now()).await?;
        lockout.ensure_open(self.now())?;
        lockouts::save(&mut tx, lock, lockout.after_failure(&self.policy.lockout, self.now())).await?;
        tx.commit().await
    }

    /// The inner error says what is wrong with a new password.
    pub async fn judge_password(&self, typed: &Secret) -> Result<Result<Password, String>> {
        let password = Password::new(typed);
        Ok(match self.policy.passwords.check(&password) {
            Ok(()) if self.policy.breaches.include(&password, &self.http).await? => {
                Err("is on a list of leaked passwords".to_owned())
            }
            checked => checked.map(|()| password),
        })
    }

    pub(super) async fn acceptable_password(&self, field: &str, typed: &Secret) -> Result<Password> {
        self.judge_password(typed).await?.map_err(|cause| Error::field(field, cause))
    }

    /// Also clears the lock and tells the owner. The caller holds the user's row.
    pub(super) async fn store_password(
        &self,
        tx: &mut Tx,
        user: UserId,
        hash: &Secret,
        terms: &PasswordTerms,
        entry: &AuditEntry,
    ) -> Result<CredentialId> {
        let id = credentials::set_password(tx, user, hash, terms, self.now()).await?;
        // Whoever knew the old password may hold the link to an address that they added.
        identifiers::remove_unverified(tx, user).await?;
        lockouts::clear(tx, self.password_lock(user)).await?;
        journal::record(tx, entry, Event::new(EventKind::PasswordChanged, user, json!({})), self.now()).await?;
        self.notify(tx, user, "Your password was changed", "Your account has a new password.").await.map(|()| id)
    }

    pub(super) async fn hash(&self, password: Password) -> Result<Secret> {
        self.actors.hasher.ask(Hash(password)).await
    }
}
