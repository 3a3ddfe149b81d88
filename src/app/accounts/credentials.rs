//! A user's own credentials.

use serde_json::json;

use super::AccountService;
use crate::{
    domain::{
        accounts::{
            credential::{Credential, CredentialKind},
            password::PasswordTerms,
        },
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
        },
        federation::connection::Connection,
        ids::{CredentialId, FactorId, UserId},
        secret::Secret,
        sessions::caller::Caller,
    },
    store::{Tx, address_history, credentials, identifiers, journal, users},
};

impl AccountService {
    /// A session that a tenant vouched for is not told of a shared account's other providers.
    pub async fn credentials_of(&self, caller: &Caller) -> Result<Vec<Credential>> {
        let (mut all, admitted) = (credentials::of(&mut self.stores.reader(), caller.id()).await?, &caller.admitted);
        all.retain(|credential| {
            !admitted.confined_on_shared_account
                || credential.connection.as_ref().is_none_or(|slug| *slug == admitted.idp)
        });
        Ok(all)
    }

    /// For an account that has none.
    pub async fn add_password(&self, caller: &Caller, typed: &Secret) -> Result<CredentialId> {
        self.events
            .own_command(caller, Action::AddCredential, async {
                self.ensure_may_change_access(&caller.admitted)?;
                let hash = self.hash(self.acceptable_password("password", typed).await?).await?;
                let terms = PasswordTerms {
                    confined_to: caller.admitted.authentication.confined_to.clone(),
                    ..PasswordTerms::default()
                };
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, caller.id()).await?;
                if credentials::password(&mut tx, caller.id()).await?.is_some() {
                    return Err(Error::new(Code::Conflict, "This account has a password. Change it instead."));
                }
                let id = self
                    .store_password(&mut tx, caller.id(), &hash, &terms, &caller.entry(Action::AddCredential))
                    .await?;
                self.events.commit_and_send(tx).await.map(|()| id)
            })
            .await
    }

    pub async fn remove_credential(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        let credential = self.credentials_of(caller).await?.into_iter().find(|credential| credential.id == id);
        if credential.as_ref().is_some_and(|credential| credential.kind == CredentialKind::Passkey) {
            return self.remove_factor(caller, FactorId(id.0)).await;
        }
        self.events
            .own_command(caller, Action::RemoveCredential, async {
                let credential =
                    credential.ok_or_else(|| Error::new(Code::NotFound, "You have no such credential."))?;
                self.ensure_may_change_access(&caller.admitted)?;
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, caller.id()).await?;
                self.detach_credential(&mut tx, caller.id(), id).await?;
                self.ensure_a_credential_remains(&mut tx, caller.id()).await?;
                let event = Event::new(
                    EventKind::CredentialRemoved,
                    caller.id(),
                    json!({"credentialId": id, "kind": credential.kind}),
                );
                journal::record(&mut tx, &caller.entry(Action::RemoveCredential), event, self.stores.now()).await?;
                let way = credential
                    .connection
                    .map_or_else(|| "with a password".to_owned(), |slug| format!("through \"{slug}\""));
                self.events
                    .notify(
                        &mut tx,
                        caller.id(),
                        "A way to sign in was removed",
                        &format!("You can no longer sign in {way}."),
                    )
                    .await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// A tenant goes on knowing a member by the address that its provider sent for them.
    pub(super) async fn detach_credential(&self, tx: &mut Tx, user: UserId, id: CredentialId) -> Result<()> {
        if let Some(address) = credentials::address_of(tx, id).await? {
            address_history::remember(tx, &self.stores.keyring, user, &address).await?;
        }
        credentials::remove(tx, id).await.map(drop)
    }

    /// Call after a removal, in its transaction, holding the user's row.
    pub(super) async fn ensure_a_credential_remains(&self, tx: &mut Tx, user: UserId) -> Result<()> {
        let has_identifier = identifiers::of(tx, user).await?.iter().any(|held| held.verified);
        if credentials::of(tx, user).await?.iter().any(|credential| credential.signs_in(has_identifier)) {
            return Ok(());
        }
        Err(Error::new(Code::Conflict, "This is your last way to sign in. Add another first."))
    }

    pub(in crate::app) async fn announce_link(
        &self,
        tx: &mut Tx,
        user: UserId,
        connection: &Connection,
        entry: &AuditEntry,
    ) -> Result<()> {
        let event = Event::new(EventKind::CredentialLinked, user, json!({"connection": connection.slug}));
        journal::record(tx, entry, event, self.stores.now()).await?;
        let what_happened = format!("Your account can now be opened by signing in through \"{}\".", connection.slug);
        self.events.notify(tx, user, "A new way to sign in was added", &what_happened).await
    }
}
