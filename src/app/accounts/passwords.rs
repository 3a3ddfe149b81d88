//! The rules for a new password, and storing it.

use serde_json::json;

use super::AccountService;
use crate::{
    actors::password_hasher::Hash,
    domain::{
        accounts::password::{Password, PasswordTerms},
        error::{Error, Result},
        events::{
            audit::AuditEntry,
            event::{Event, EventKind},
        },
        ids::{CredentialId, UserId},
        secret::{Digest, Secret},
    },
    store::{Tx, credentials, identifiers, journal, lockouts},
};

impl AccountService {
    pub(in crate::app) fn password_lock(&self, user: UserId) -> Digest {
        self.stores.keyring.mac("password lock", &[user.0.as_bytes()])
    }

    /// The inner error says what is wrong with a new password.
    pub async fn judge_password(&self, typed: &Secret) -> Result<Result<Password, String>> {
        let password = Password::new(typed);
        Ok(match self.password_policy.check(&password) {
            Ok(()) if self.breaches.include(&password, &self.http).await? => {
                Err("is on a list of leaked passwords".to_owned())
            }
            checked => checked.map(|()| password),
        })
    }

    pub(in crate::app) async fn acceptable_password(&self, field: &str, typed: &Secret) -> Result<Password> {
        self.judge_password(typed).await?.map_err(|cause| Error::field(field, cause))
    }

    /// Also clears the lock and tells the owner. The caller holds the user's row.
    pub(in crate::app) async fn store_password(
        &self,
        tx: &mut Tx,
        user: UserId,
        hash: &Secret,
        terms: &PasswordTerms,
        entry: &AuditEntry,
    ) -> Result<CredentialId> {
        let id = credentials::set_password(tx, user, hash, terms, self.stores.now()).await?;
        // Whoever knew the old password may hold the link to an address that they added.
        identifiers::remove_unverified(tx, user).await?;
        lockouts::clear(tx, self.password_lock(user)).await?;
        journal::record(tx, entry, Event::new(EventKind::PasswordChanged, user, json!({})), self.stores.now()).await?;
        self.events.notify(tx, user, "Your password was changed", "Your account has a new password.").await.map(|()| id)
    }

    pub(in crate::app) async fn hash(&self, password: Password) -> Result<Secret> {
        self.password_hasher.ask(Hash(password)).await
    }
}
