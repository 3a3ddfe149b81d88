//! Proving an address by the link that was sent to it.

use super::AuthenticationService;
use crate::{
    actors::outbox,
    app::accounts::pending::unusable_link,
    domain::{
        accounts::user::UserStatus,
        error::{Error, Result},
        events::{
            audit::{Action, AuditEntry},
            message::Message,
        },
        identifier::{Identifier, IdentifierKind},
        ids::{IdentifierId, UserId},
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
    },
    store::{Tx, identifiers, identifiers::StoredIdentifier, journal, links, links::Purpose, users},
};

/// How whoever opens a verification link shows that the account is theirs.
pub enum Registrant {
    /// An application that has decided so itself.
    Application,
    Browser {
        receipt: Option<Secret>,
        password: Option<Secret>,
    },
}

impl AuthenticationService {
    pub(super) async fn send_link(
        &self,
        tx: &mut Tx,
        user: UserId,
        address: IdentifierId,
        to: Identifier,
    ) -> Result<()> {
        let lifetime = self.account_policy.link_lifetime;
        let token = links::issue(tx, Purpose::VerifyEmail, Some(address), self.stores.now() + lifetime).await?;
        outbox::queue(
            tx,
            &self.stores,
            Some(user),
            &Message::verify_address(to, self.events.link("/verify-email", &token)),
            lifetime,
        )
        .await
    }

    /// Answers alike whether or not the address has a registration.
    pub async fn resend_verification(&self, email: &str, origin: &RequestContext) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::ResendVerification, origin), async {
                let to = IdentifierKind::Email.parse(email).map_err(|cause| Error::field("email", cause))?;
                self.requests.limit_sending(origin, &to).await?;
                let mut tx = self.stores.db.begin().await?;
                let held = self.accounts.account_of(&mut tx, &to).await?.filter(|held| !held.verified);
                if let Some(held) = &held {
                    self.send_link(&mut tx, held.user_id, held.id, to).await?;
                }
                let entry =
                    AuditEntry::anonymous(Action::ResendVerification, origin).about(held.map(|held| held.user_id));
                journal::audit(&mut tx, &entry, self.stores.now()).await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// What the browser that asked for a link keeps, so that the link does not ask it for the password.
    pub fn registration_receipt(&self, user: UserId) -> Secret {
        self.stores.keyring.mac("registration receipt", &[user.0.as_bytes()]).encode().into()
    }

    async fn linked_address(&self, token: &Secret) -> Result<StoredIdentifier> {
        let reader = &mut self.stores.reader();
        let address = links::peek(reader, Purpose::VerifyEmail, token, self.stores.now())
            .await?
            .flatten()
            .ok_or_else(unusable_link)?;
        identifiers::find(reader, address)
            .await?
            .filter(|held| !self.accounts.has_lapsed(held))
            .ok_or_else(unusable_link)
    }

    fn is_receipt_for(&self, held: &StoredIdentifier, receipt: Option<&Secret>) -> bool {
        receipt.is_some_and(|receipt| receipt.digest() == self.registration_receipt(held.user_id).digest())
    }

    /// The address that a link verifies, and whether this browser must give the password. It changes nothing.
    pub async fn preview_verification(&self, token: &Secret, receipt: Option<&Secret>) -> Result<(String, bool)> {
        let held = self.linked_address(token).await?;
        Ok((held.value.clone(), !self.is_receipt_for(&held, receipt)))
    }

    pub async fn verify_email(
        &self,
        token: &Secret,
        registrant: Registrant,
        origin: &RequestContext,
    ) -> Result<UserId> {
        self.events
            .audited(AuditEntry::anonymous(Action::VerifyEmail, origin), async {
                self.requests.limit_address(Rule::Writes, origin, "").await?;
                let held = self.linked_address(token).await?;
                if let Registrant::Browser { receipt, password } = registrant
                    && !self.is_receipt_for(&held, receipt.as_ref())
                {
                    let password =
                        password.ok_or_else(|| Error::field("password", "is required in another browser"))?;
                    self.requests.limit_address(Rule::SignIn, origin, &held.value).await?;
                    self.prove_password_of(held.user_id, &password).await?;
                }
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, held.user_id).await?;
                links::take(&mut tx, Purpose::VerifyEmail, token, self.stores.now())
                    .await?
                    .ok_or_else(unusable_link)?;
                users::change_status(&mut tx, held.user_id, UserStatus::PendingVerification, UserStatus::Active)
                    .await?;
                self.accounts.record_verification(&mut tx, &held, origin).await?;
                for username in identifiers::of(&mut tx, held.user_id)
                    .await?
                    .iter()
                    .filter(|own| own.kind == IdentifierKind::Username)
                {
                    if identifiers::holder(&mut tx, &username.identifier()?).await?.is_none() {
                        identifiers::mark_verified(&mut tx, username.id, self.stores.now()).await?;
                    }
                }
                tx.commit().await.map(|()| held.user_id)
            })
            .await
    }
}
