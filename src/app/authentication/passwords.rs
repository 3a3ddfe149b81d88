//! Checking a password, locking after wrong ones, and changing it.

use super::AuthenticationService;
use crate::{
    actors::password_hasher::Verify,
    domain::{
        accounts::{
            password::{Password, PasswordTerms},
            user::UserStatus,
        },
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::audit::Action,
        identifier::Identifier,
        ids::UserId,
        secret::{Digest, Secret},
        sessions::caller::Caller,
    },
    providers::proof::{PasswordRecord, Proof, ProofMethod},
    store::{credentials, lockouts, users},
};

impl AuthenticationService {
    pub async fn change_password(&self, caller: &Caller, current: &Secret, new: &Secret) -> Result<()> {
        self.events
            .own_command(caller, Action::ChangePassword, async {
                caller.admitted.ensure_may_change_account()?;
                // Without a factor, the current password is itself the recent sign-in.
                if !caller.admitted.factors.is_empty() {
                    self.accounts.ensure_may_change_access(&caller.admitted)?;
                }
                let password = self.accounts.acceptable_password("newPassword", new).await?;
                let (proof, _) = self.prove_password_of(caller.id(), current).await?;
                let ProofMethod::Password(old) = proof.into_details().by else {
                    return Err(Error::internal("a password gave another proof"));
                };
                let (hash, entry) = (self.accounts.hash(password).await?, caller.entry(Action::ChangePassword));
                let confined_to =
                    old.terms.confined_to.filter(|_| !caller.admitted.authentication.has_proved_mailbox());

                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, caller.id()).await?;
                if credentials::password(&mut tx, caller.id()).await?.is_none_or(|stored| stored.id != old.credential) {
                    return Err(Error::new(Code::Conflict, "The password was changed meanwhile."));
                }
                self.accounts
                    .end(&mut tx, caller.id(), AccountEvent::PasswordChanged(caller.session.sid()), &entry)
                    .await?;
                self.accounts
                    .store_password(
                        &mut tx,
                        caller.id(),
                        &hash,
                        &PasswordTerms { confined_to, ..PasswordTerms::default() },
                        &entry,
                    )
                    .await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// Also gives whether wrong guesses came before. An unknown identifier costs the same hash, and locks alike.
    pub(super) async fn prove_password(&self, identifier: &Identifier, typed: &Secret) -> Result<(Proof, bool)> {
        let mut held = self.accounts.account_of(&mut self.stores.reader(), identifier).await?;
        // Otherwise a registration's own password would tell whether it had been created.
        held.take_if(|held| self.account_policy.conceal_existence && held.status == UserStatus::PendingVerification);
        match held {
            Some(held) => self.prove_password_of(held.user_id, typed).await,
            None => {
                let lock = self.stores.keyring.mac("identifier lock", &[identifier.as_str().as_bytes()]);
                self.guess(lock, UserId::generate(), typed).await
            }
        }
    }

    pub(super) async fn prove_password_of(&self, user: UserId, typed: &Secret) -> Result<(Proof, bool)> {
        self.guess(self.accounts.password_lock(user), user, typed).await.map_err(|error| error.about(user))
    }

    async fn guess(&self, lock: Digest, user: UserId, typed: &Secret) -> Result<(Proof, bool)> {
        self.ensure_unlocked(lock).await?;
        let stored = credentials::password(&mut self.stores.reader(), user).await?;
        let credential = stored.as_ref().map(|stored| stored.id);
        let stored = stored.map(|stored| {
            (PasswordRecord { user: stored.user_id, credential: stored.id, terms: stored.terms }, stored.secret)
        });
        let Some(verified) = self.password_hasher.ask(Verify { password: Password::new(typed), stored }).await? else {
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
        let lockout = lockouts::find(&mut self.stores.reader(), lock).await?;
        lockout.map_or(Ok(false), |lockout| lockout.ensure_open(self.stores.now()).map(|()| true))
    }

    async fn count_failure(&self, lock: Digest) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let lockout = lockouts::lock(&mut tx, lock, self.stores.now()).await?;
        lockout.ensure_open(self.stores.now())?;
        lockouts::save(&mut tx, lock, lockout.after_failure(&self.lockout_policy, self.stores.now())).await?;
        tx.commit().await
    }
}
