//! Replacing a password with a token in place of the old one.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::AuthenticationService;
use crate::{
    actors::{outbox, password_hasher::Verify},
    domain::{
        access::{gate::TenantChoice, protection},
        accounts::password::{Password, PasswordTerms},
        authentication::code::CodePurpose,
        endings::account::AccountEvent,
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
            message::Message,
        },
        identifier::{Identifier, IdentifierKind},
        ids::{CredentialId, IdentifierId, UserId},
        requests::context::RequestContext,
        secret::Secret,
    },
    providers::proof::PasswordRecord,
    store::{credentials, ephemeral::Key, identifiers, journal, users},
};

#[derive(Serialize, Deserialize)]
struct ResetTicket {
    user: UserId,
    /// The password it replaces. Once that has changed, the ticket is void.
    credential: Option<CredentialId>,
    /// Where it was sent. `None` when a temporary password earned it.
    address: Option<IdentifierId>,
}

fn ticket_key(token: &Secret) -> Key {
    Key::new("password-reset", token.digest())
}

fn unusable_token() -> Error {
    Error::new(Code::InvalidToken, "The reset token is unknown, expired or already used.")
}

impl AuthenticationService {
    async fn issue_reset_token(&self, ticket: &Option<ResetTicket>) -> Result<Secret> {
        let token = Secret::random();
        self.stores.ephemeral.put(ticket_key(&token), ticket, self.account_policy.reset_lifetime).await.map(|()| token)
    }

    /// For a user who has shown a temporary password.
    pub(super) async fn new_password_token(&self, user: UserId, credential: Option<CredentialId>) -> Result<Secret> {
        self.issue_reset_token(&Some(ResetTicket { user, credential, address: None })).await
    }

    async fn ticket_for(&self, identifier: &Identifier) -> Result<Option<ResetTicket>> {
        let held = self.accounts.account_of(&mut self.stores.reader(), identifier).await?;
        let password = credentials::password(
            &mut self.stores.reader(),
            held.as_ref().map_or_else(UserId::generate, |held| held.user_id),
        )
        .await?;
        Ok(held.map(|held| ResetTicket {
            user: held.user_id,
            credential: password.map(|stored| stored.id),
            address: Some(held.id),
        }))
    }

    /// An unknown address gets the same answer, after the same reads, token and commit.
    pub async fn request_reset(&self, email: &str, origin: &RequestContext) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::RequestReset, origin), async {
                let to = IdentifierKind::Email.parse(email).map_err(|cause| Error::field("email", cause))?;
                self.requests.limit_sending(origin, &to).await?;
                let ticket = self.ticket_for(&to).await?;
                let (token, user) = (self.issue_reset_token(&ticket).await?, ticket.map(|ticket| ticket.user));
                let mut tx = self.stores.db.begin().await?;
                journal::audit(
                    &mut tx,
                    &AuditEntry::anonymous(Action::RequestReset, origin).about(user),
                    self.stores.now(),
                )
                .await?;
                if let Some(user) = user {
                    let message = Message::reset_password(to, self.events.link("/reset-password", &token));
                    outbox::queue(&mut tx, &self.stores, Some(user), &message, self.account_policy.reset_lifetime)
                        .await?;
                    journal::publish(
                        &mut tx,
                        Event::new(EventKind::ResetRequested, user, json!({})),
                        origin,
                        self.stores.now(),
                    )
                    .await?;
                }
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// A reset's own token, or a code's. With the latter comes the identifier that it proved.
    async fn read_reset_token(&self, token: &Secret) -> Result<(ResetTicket, Option<Identifier>)> {
        let proved = self.proved_by(token, CodePurpose::PasswordReset).await?;
        let ticket = match &proved {
            Some(identifier) => self.ticket_for(identifier).await?,
            None => self.stores.ephemeral.get(ticket_key(token)).await?.flatten(),
        };
        Ok((ticket.ok_or_else(unusable_token)?, proved))
    }

    pub async fn check_reset_token(&self, token: &Secret) -> Result<()> {
        self.ensure_way_in_remains(&self.read_reset_token(token).await?.0).await
    }

    pub async fn complete_reset(&self, token: &Secret, new_password: &Secret, origin: &RequestContext) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::ResetPassword, origin), async {
                self.requests.limit_step(origin, "new password").await?;
                // The token is spent last, so that a refused password does not cost it.
                let password = self.accounts.acceptable_password("newPassword", new_password).await?;
                let (ticket, proved) = self.read_reset_token(token).await?;
                self.ensure_may_reset(&ticket, &password).await.map_err(|error| error.about(ticket.user))?;
                let hash = self.accounts.hash(password).await?;
                match proved {
                    Some(identifier) => drop(self.redeem(token, CodePurpose::PasswordReset, &[identifier]).await?),
                    None => self
                        .stores
                        .ephemeral
                        .take::<ResetTicket>(ticket_key(token))
                        .await?
                        .map(drop)
                        .ok_or_else(unusable_token)?,
                }
                self.apply_reset(&ticket, &hash, origin).await.map_err(|error| error.about(ticket.user))
            })
            .await
    }

    async fn ensure_way_in_remains(&self, ticket: &ResetTicket) -> Result<()> {
        let (user, reader) = (ticket.user, &mut self.stores.reader());
        let own = identifiers::of(reader, user).await?;
        let Some(used) = own.iter().find(|held| Some(held.id) == ticket.address && held.verified) else {
            return Ok(());
        };
        let after = match self.access.admit(user, used.authentication(self.stores.now())?, TenantChoice::Default).await
        {
            Ok(after) => after,
            // Whatever keeps this user out, it is not the reset.
            Err(error) if error.code.status() < 500 => return Ok(()),
            Err(error) => return Err(error),
        };
        let mut other_ways = credentials::channels_of_identities(reader, user).await?;
        other_ways.extend(own.iter().filter(|held| held.verified).filter_map(|held| held.kind.channel()).map(Some));
        protection::ensure_reset_leaves_a_way_in(&after, &other_ways)
    }

    async fn ensure_may_reset(&self, ticket: &ResetTicket, password: &Password) -> Result<()> {
        self.ensure_way_in_remains(ticket).await?;
        if let Some(address) = ticket.address {
            let held = identifiers::find(&mut self.stores.reader(), address).await?.ok_or_else(unusable_token)?;
            if held.confined_to.is_some() {
                self.access
                    .admit(ticket.user, held.authentication(self.stores.now())?, TenantChoice::Default)
                    .await?
                    .ensure_may_change_account()?;
            }
        }
        let stored = credentials::password(&mut self.stores.reader(), ticket.user).await?;
        let Some(stored) = stored.filter(|stored| stored.terms.change_required) else { return Ok(()) };
        let record = PasswordRecord { user: ticket.user, credential: stored.id, terms: stored.terms };
        match self
            .password_hasher
            .ask(Verify { password: password.clone(), stored: Some((record, stored.secret)) })
            .await?
        {
            Some(_) => Err(Error::field("newPassword", "must differ from the temporary password")),
            None => Ok(()),
        }
    }

    async fn apply_reset(&self, ticket: &ResetTicket, hash: &Secret, origin: &RequestContext) -> Result<()> {
        let (user, mut terms) = (ticket.user, PasswordTerms::default());
        let mut tx = self.stores.db.begin().await?;
        users::lock(&mut tx, user).await?;
        let old = credentials::password(&mut tx, user).await?;
        if old.as_ref().map(|stored| stored.id) != ticket.credential {
            return Err(unusable_token());
        }
        // A temporary password that a tenant's administrator set earns no more than it had.
        terms.confined_to = old.and_then(|stored| stored.terms.confined_to);
        if let Some(address) = ticket.address {
            let held = identifiers::find(&mut tx, address).await?.ok_or_else(unusable_token)?;
            if !held.verified {
                self.accounts.hand_over_registration(&mut tx, &held, origin).await?;
            }
            (terms.channel, terms.confined_to) = (held.kind.channel(), held.confined_to);
        }
        let entry = AuditEntry::own(Action::ResetPassword, origin, user);
        self.accounts.end(&mut tx, user, AccountEvent::PasswordReset, &entry).await?;

        self.accounts.store_password(&mut tx, user, hash, &terms, &entry).await?;
        self.events.commit_and_send(tx).await
    }
}
