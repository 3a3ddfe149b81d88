//! Other users' credentials and factors.

use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::AccountService;
use crate::{
    app::events::admin_actions::{ActionKind, missing},
    domain::{
        accounts::{
            credential::{Credential, CredentialKind},
            identity::{ExternalIdentity, is_usable_subject},
            password::PasswordTerms,
        },
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        ids::{CredentialId, UserId},
        rights::authority::{
            Authority,
            need::{ReadUsers, WriteUsers},
        },
        secret::Secret,
    },
    protocols::protocol_of,
    store::{credentials, credentials::StoredIdentity},
};

const ADD: ActionKind = ActionKind("credential.add", "identity.credential.linked.v1");
const REMOVE: ActionKind = ActionKind("credential.remove", "identity.credential.removed.v1");
const RESET_FACTORS: ActionKind = ActionKind("mfa.reset", "identity.mfa.reset.v1");

/// A password has a secret and no subject; an external identity has a subject and no secret.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = AssignedCredential)]
pub struct NewCredential {
    pub kind: CredentialKind,
    pub secret: Option<Secret>,
    pub change_required: Option<bool>,
    pub connection: Option<String>,
    pub subject: Option<String>,
    /// By default the connection's issuer or entity ID, as far as its settings name one.
    pub issuer: Option<String>,
}

impl AccountService {
    pub async fn list_credentials(&self, by: &Authority<ReadUsers>, user: UserId) -> Result<Vec<Credential>> {
        let target = self.rights.user_in_scope(&mut self.stores.reader(), by, user).await?;
        if by.reach.tenant().is_some_and(|tenant| target.is_shared_beyond(tenant)) {
            return Err(Error::new(
                Code::Forbidden,
                "This account is also used outside your tenant, so its credentials are not yours to see.",
            ));
        }
        credentials::of(&mut self.stores.reader(), user).await
    }

    /// What a tenant's administrator gives opens that tenant alone, whatever the account gains later.
    pub async fn assign_credential(
        &self,
        by: &Authority<WriteUsers>,
        user: UserId,
        new: NewCredential,
    ) -> Result<CredentialId> {
        self.events
            .administer(by, ADD, Party::User(user), async |action| {
                self.ensure_may_change_ways_in(
                    by,
                    &self.rights.user_in_scope(&mut self.stores.reader(), by, user).await?,
                    &[],
                )
                .await?;
                let confined_to = by.reach.tenant().cloned();
                match (new.kind, &new.secret, new.subject) {
                    (CredentialKind::Password, Some(secret), None) => {
                        let hash = self.hash(self.acceptable_password("secret", secret).await?).await?;
                        let mut tx = self.stores.db.begin().await?;
                        by.ensure_may_open(&self.rights.lock_user_in_scope(&mut tx, by, user).await?)?;
                        self.end(&mut tx, user, AccountEvent::PasswordReset, &action.entry).await?;
                        let terms = PasswordTerms {
                            change_required: new.change_required == Some(true),
                            confined_to,
                            channel: None,
                        };
                        let id = self.store_password(&mut tx, user, &hash, &terms, &action.entry).await?;
                        self.events.commit_and_send(tx).await.map(|()| id)
                    }
                    (CredentialKind::External, None, Some(subject)) if is_usable_subject(&subject) => {
                        let connection = self
                            .rights
                            .connection_in_scope(by, new.connection.as_deref().unwrap_or_default())
                            .await?
                            .connection;
                        let issuer = new
                            .issuer
                            .or_else(|| protocol_of(connection.kind).issuer(&connection))
                            .filter(|issuer| is_usable_subject(issuer));
                        let issuer = issuer.ok_or_else(|| Error::field("issuer", "is required for this connection"))?;
                        let identity = ExternalIdentity { issuer, subject, ..ExternalIdentity::default() };
                        let mut tx = self.stores.db.begin().await?;
                        by.ensure_may_open(&self.rights.lock_user_in_scope(&mut tx, by, user).await?)?;
                        let link = StoredIdentity {
                            id: CredentialId::generate(),
                            user_id: user,
                            channel: None,
                            confined_to,
                            data: Vec::new(),
                        };
                        let taken = || Error::new(Code::Conflict, "This identity belongs to an account already.");
                        credentials::link_external(&mut tx, &link, connection.id, &identity, self.stores.now())
                            .await
                            .map_err(|error| error.replace(Code::Conflict, taken))?;
                        self.announce_link(&mut tx, user, &connection, &action.entry).await?;
                        self.events.commit_and_send(tx).await.map(|()| link.id)
                    }
                    (CredentialKind::Password, ..) => {
                        Err(Error::field("secret", "is required for a password, which has no subject"))
                    }
                    (CredentialKind::External, ..) => {
                        Err(Error::field("subject", "is required for an external identity, which has no secret"))
                    }
                    (CredentialKind::Passkey, ..) => Err(Error::field("kind", "must be password or external")),
                }
            })
            .await
    }

    pub async fn withdraw_credential(&self, by: &Authority<WriteUsers>, user: UserId, id: CredentialId) -> Result<()> {
        self.events
            .administer(by, REMOVE, Party::User(user), async |action| {
                let mut tx = self.stores.db.begin_alone().await?;
                let target = self.rights.lock_user_in_scope(&mut tx, by, user).await?;
                by.ensure_may_change(&target)?;
                let credential = credentials::of(&mut tx, user)
                    .await?
                    .into_iter()
                    .find(|own| own.id == id)
                    .ok_or_else(|| missing("credential"))?;
                if let Some(passkey) = target.factors.iter().find(|factor| factor.id.0 == id.0) {
                    self.ensure_may_change_ways_in(by, &target, std::slice::from_ref(passkey)).await?;
                    self.drop_factor(
                        &mut tx,
                        passkey,
                        &AuditEntry { action: Action::RemoveFactor.into(), ..action.entry.clone() },
                    )
                    .await?;
                } else if user == by.user {
                    self.ensure_may_change_ways_in(by, &target, &[]).await?;
                }
                self.detach_credential(&mut tx, user, id).await?;
                if self.ensure_a_credential_remains(&mut tx, user).await.is_err() {
                    self.rights.ensure_not_last_superadmin(&mut tx, user).await?;
                }
                self.end(&mut tx, user, AccountEvent::CredentialWithdrawn, &action.entry).await?;
                self.events
                    .notify(
                        &mut tx,
                        user,
                        "A way to sign in was removed",
                        "An administrator removed one of your ways to sign in.",
                    )
                    .await?;
                self.events.commit_action(tx, action, json!({"credentialId": id, "kind": credential.kind})).await
            })
            .await
    }

    pub async fn reset_users_factors(&self, by: &Authority<WriteUsers>, user: UserId) -> Result<()> {
        self.events
            .administer(by, RESET_FACTORS, Party::User(user), async |action| {
                let mut tx = self.stores.db.begin().await?;
                let target = self.rights.lock_user_in_scope(&mut tx, by, user).await?;
                self.ensure_may_change_ways_in(by, &target, &target.factors).await?;
                let removed = self.drop_factors(&mut tx, user, &action.entry).await?;
                self.events.commit_action(tx, action, json!({"removed": removed})).await
            })
            .await
    }
}
