//! Proving a mailbox or a phone with a six-digit code, and the token that this earns.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::AuthenticationService;
use crate::{
    actors::{
        mfa_challenges::{CheckCode, IssueCode},
        outbox,
    },
    domain::{
        assurance::Authentication,
        authentication::code::CodePurpose,
        clock::Time,
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry},
            message::Message,
        },
        identifier::{Identifier, IdentifierKind},
        ids::UserId,
        requests::{context::RequestContext, rate::Rule},
        secret::{Digest, Secret},
    },
    providers::proof::{Proof, SealedProof},
    store::{ephemeral::Key, journal},
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CodeTarget {
    pub target: String,
    /// `email` or `phone`; by default what the target looks like.
    pub target_type: Option<IdentifierKind>,
    pub purpose: CodePurpose,
}

#[derive(Serialize, Deserialize)]
struct Ticket {
    purpose: CodePurpose,
    identifier: Identifier,
    proof: SealedProof,
}

impl CodeTarget {
    fn identifier(&self) -> Result<Identifier> {
        let apparent = if self.target.contains('@') { IdentifierKind::Email } else { IdentifierKind::Phone };
        match self.target_type.unwrap_or(apparent) {
            IdentifierKind::Username => Err(Error::field("targetType", "must be email or phone")),
            kind => kind.parse(&self.target).map_err(|cause| Error::field("target", cause)),
        }
    }
}

fn ticket_key(token: &Secret) -> Key {
    Key::new("verification", token.digest())
}

fn unusable_token() -> Error {
    Error::new(
        Code::InvalidToken,
        "The verificationToken is unknown, expired, already used, or for another target or purpose.",
    )
}

impl AuthenticationService {
    fn code_slot(&self, identifier: &Identifier, purpose: CodePurpose) -> Digest {
        self.stores.keyring.mac("code", &[identifier.as_str(), purpose.into()].map(str::as_bytes))
    }

    /// Answers alike whether or not the target has an account.
    pub async fn send_code(&self, request: &CodeTarget, origin: &RequestContext) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::SendCode, origin), async {
                let (to, purpose, lifetime) =
                    (request.identifier()?, request.purpose, self.mfa_policy.challenges.code_lifetime);
                if purpose == CodePurpose::Login {
                    self.requests.limit_address(Rule::SendCode, origin, to.as_str()).await?;
                    self.requests.limit_step(origin, "send code").await?;
                } else {
                    self.requests.limit_sending(origin, &to).await?;
                }
                if purpose == CodePurpose::Login && !self.account_policy.code_sign_in {
                    return Err(Error::new(Code::Forbidden, "Signing in by code is switched off."));
                }
                let code =
                    self.mfa_challenges.ask(IssueCode { slot: self.code_slot(&to, purpose), to: to.clone() }).await?;
                let to_do = match purpose {
                    CodePurpose::Registration => "verify this address",
                    CodePurpose::Login => "sign in",
                    CodePurpose::PasswordReset => "reset your password",
                };
                let mut tx = self.stores.db.begin().await?;
                let user = self.accounts.account_of(&mut tx, &to).await?.map(|held| held.user_id);
                if user.is_some() || purpose == CodePurpose::Registration {
                    outbox::queue(&mut tx, &self.stores, user, &Message::code(to, code, to_do, lifetime), lifetime)
                        .await?;
                }
                journal::audit(
                    &mut tx,
                    &AuditEntry::anonymous(Action::SendCode, origin).about(user),
                    self.stores.now(),
                )
                .await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// Gives the `verificationToken`.
    pub async fn verify_code(&self, request: &CodeTarget, typed: Secret, origin: &RequestContext) -> Result<Secret> {
        self.events
            .audited(AuditEntry::anonymous(Action::VerifyCode, origin), async {
                let (identifier, purpose) = (request.identifier()?, request.purpose);
                self.requests.limit_step(origin, "verify code").await?;
                let held = self.accounts.account_of(&mut self.stores.reader(), &identifier).await?;
                let user = held.as_ref().map(|held| held.user_id);
                // One count for all of an account's own addresses. A right code clears it, so a planted address has its own.
                let own = held.filter(|held| held.verified && held.confined_to.is_none());
                let owner = own.map_or_else(|| identifier.as_str().to_owned(), |held| held.user_id.to_string());
                let (slot, lock) =
                    (self.code_slot(&identifier, purpose), self.stores.keyring.mac("code lock", &[owner.as_bytes()]));
                let proof = self
                    .mfa_challenges
                    .ask(CheckCode { slot, lock, typed })
                    .await
                    .map_err(|error| error.about(user))?;

                let (token, ticket) =
                    (Secret::random(), Ticket { purpose, identifier, proof: proof.seal(&self.stores.keyring)? });
                self.stores
                    .ephemeral
                    .put(ticket_key(&token), &ticket, self.account_policy.verification_token_lifetime)
                    .await?;
                let mut tx = self.stores.db.begin().await?;
                journal::audit(
                    &mut tx,
                    &AuditEntry::anonymous(Action::VerifyCode, origin).about(user),
                    self.stores.now(),
                )
                .await?;
                tx.commit().await.map(|()| token)
            })
            .await
    }

    /// What a token has proved, without spending it.
    pub(super) async fn proved_by(&self, token: &Secret, purpose: CodePurpose) -> Result<Option<Identifier>> {
        let ticket: Option<Ticket> = self.stores.ephemeral.get(ticket_key(token)).await?;
        Ok(ticket.filter(|ticket| ticket.purpose == purpose).map(|ticket| ticket.identifier))
    }

    /// Spends a token, if it is for this purpose and one of these targets.
    pub(super) async fn redeem(
        &self,
        token: &Secret,
        purpose: CodePurpose,
        targets: &[Identifier],
    ) -> Result<(Identifier, Proof)> {
        self.proved_by(token, purpose).await?.filter(|proved| targets.contains(proved)).ok_or_else(unusable_token)?;
        let ticket: Ticket = self.stores.ephemeral.take(ticket_key(token)).await?.ok_or_else(unusable_token)?;
        Ok((ticket.identifier, ticket.proof.open(&self.stores.keyring)?))
    }

    pub(super) async fn identify_by_code(
        &self,
        identifier: &Identifier,
        at: Time,
        origin: &RequestContext,
    ) -> Result<(UserId, Authentication)> {
        let held = self.accounts.account_of(&mut self.stores.reader(), identifier).await?;
        let held = held.ok_or_else(|| Error::new(Code::InvalidCredentials, "No account has this address."))?;
        if !held.verified {
            let mut tx = self.stores.db.begin().await?;
            self.accounts.hand_over_registration(&mut tx, &held, origin).await?;
            tx.commit().await?;
        }
        Ok((held.user_id, held.authentication(at)?))
    }
}
