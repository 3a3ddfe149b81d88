//! Answering a factor: to finish a sign-in, or to step a session up.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{
    AuthenticationService,
    mfa_caller::{MfaCaller, MfaUser},
};
use crate::{
    actors::{
        mfa_challenges::{AfterMfa, Answer, BeginCeremony, Close, IssueCode, Passed, Response},
        outbox,
    },
    app::{accounts::factors::no_such_factor, sessions::issuing::TokenPair},
    domain::{
        access::gate::TenantChoice,
        accounts::factor::{Factor, FactorKind},
        error::{Code, Error, Result},
        events::{audit::Action, message::Message},
        ids::{CredentialId, FactorId},
        requests::rate::Rule,
        secret::Secret,
    },
    store::{Tx, credentials, credentials::StoredPasskey, factors, identifiers, journal, users},
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Challenge {
    pub factor_id: FactorId,
    pub code: Option<Secret>,
    /// For `webauthn`: the browser's `PublicKeyCredential`, as JSON.
    #[schema(value_type = Option<Object>)]
    pub credential: Option<Value>,
    /// `false` on a shared computer: the adaptive policy then does not come to know this browser.
    pub remember: Option<bool>,
}

#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Prompt {
    /// For `webauthn`: the options for `navigator.credentials`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub public_key: Option<Value>,
}

impl AuthenticationService {
    pub async fn start_challenge(&self, mfa_caller: MfaCaller, factor: FactorId) -> Result<Prompt> {
        let mfa_user = self.mfa_user(mfa_caller).await?;
        self.requests.limit_user(Rule::Writes, mfa_user.id(), "").await?;
        let prompt = async { self.prompt(&mfa_user, &self.answerable_factor(&mfa_user, factor).await?).await };
        self.events.audited(mfa_user.entry(Action::StartChallenge), prompt).await
    }

    /// Sends the factor's code, or begins its ceremony.
    pub(super) async fn prompt(&self, mfa_user: &MfaUser, factor: &Factor) -> Result<Prompt> {
        let slot = self.challenge_slot(mfa_user, factor);
        if factor.kind == FactorKind::Webauthn {
            let begin = BeginCeremony {
                slot,
                factor: factor.clone(),
                account: self.account_name(&mfa_user.admitted.user).await?,
            };
            return Ok(Prompt { public_key: Some(self.mfa_challenges.ask(begin).await?) });
        }
        let Some(address) = factor.identifier_id else { return Ok(Prompt::default()) };
        let to =
            identifiers::find(&mut self.stores.reader(), address).await?.ok_or_else(no_such_factor)?.identifier()?;
        self.requests.limit_address(Rule::SendCode, &mfa_user.origin, &factor.id.to_string()).await?;
        let (code, lifetime) = (
            self.mfa_challenges.ask(IssueCode { slot, to: to.clone() }).await?,
            self.mfa_policy.challenges.code_lifetime,
        );
        let mut tx = self.stores.db.begin().await?;
        outbox::queue(
            &mut tx,
            &self.stores,
            Some(mfa_user.id()),
            &Message::code(to, code, "confirm it is you", lifetime),
            lifetime,
        )
        .await?;
        journal::audit(&mut tx, &mfa_user.entry(Action::StartChallenge), self.stores.now()).await?;
        self.events.commit_and_send(tx).await.map(|()| Prompt::default())
    }

    /// Also gives the secret by which this browser will be known.
    pub async fn answer_challenge(
        &self,
        mfa_caller: MfaCaller,
        challenge: Challenge,
    ) -> Result<(TokenPair, Option<Secret>)> {
        let mfa_user = self.mfa_user(mfa_caller).await?;
        self.events
            .audited(mfa_user.entry(Action::Challenge), async {
                let factor = self.answerable_factor(&mfa_user, challenge.factor_id).await?;
                self.requests.limit_user(Rule::MfaChallenge, mfa_user.id(), &factor.id.to_string()).await?;
                let (slot, response) = (
                    self.challenge_slot(&mfa_user, &factor),
                    Response { code: challenge.code, credential: challenge.credential },
                );
                let passed = self.mfa_challenges.ask(Answer { slot, factor, response }).await?;
                if let Some(context) = &mfa_user.context {
                    self.mfa_challenges.ask(Close(context.clone())).await?;
                }
                let shown = mfa_user.admitted.authentication.clone();
                let raised = shown.raised_by(passed.factor(), self.mfa_policy.recent_sign_in, self.stores.now());

                let mut tx = self.stores.db.begin().await?;
                self.record_pass(&mut tx, &mfa_user, &passed).await?;
                let browser = match challenge.remember {
                    Some(false) => None,
                    _ => Some(self.access.remember_place(&mut tx, mfa_user.id(), &raised, &mfa_user.origin).await?),
                };
                self.events.commit_and_send(tx).await?;

                let admitted = self
                    .access
                    .admit(mfa_user.id(), raised, TenantChoice::Exactly(mfa_user.admitted.tenant_id.clone()))
                    .await?;
                let grant = self.sessions.grant_or_challenge(&admitted, mfa_user.after_mfa.clone()).await?;
                let tokens = match mfa_user.after_mfa.clone() {
                    AfterMfa::NewSession(terms) => self.sessions.open_session(grant, *terms, &mfa_user.origin).await?,
                    AfterMfa::Raise(session) => self.sessions.raise_session(grant, session, &mfa_user.origin).await?,
                };
                Ok((tokens, browser))
            })
            .await
    }

    async fn record_pass(&self, tx: &mut Tx, mfa_user: &MfaUser, passed: &Passed) -> Result<()> {
        let (factor, first, now) = (passed.factor(), &mfa_user.admitted.authentication, self.stores.now());
        users::lock(tx, factor.user_id).await?;
        if !factors::note_use(tx, factor.id, now).await? {
            return Err(Error::new(Code::InvalidCredentials, "The factor was removed."));
        }
        match (&passed.passkey, factor.verified) {
            (Some(key), true) => drop(credentials::update_passkey(tx, CredentialId(factor.id.0), &key.data).await?),
            (Some(key), false) => {
                let (id, confined_to) = (CredentialId(factor.id.0), factor.confined_to.clone());
                let passkey = StoredPasskey { id, user_id: factor.user_id, data: key.data.clone(), confined_to };
                let taken = || Error::new(Code::Conflict, "This passkey is already registered.");
                credentials::add_passkey(tx, &passkey, &key.subject, now)
                    .await
                    .map_err(|error| error.replace(Code::Conflict, taken))?;
            }
            (None, _) => {}
        }
        if !factor.verified {
            self.activate_factor(tx, mfa_user, factor).await?;
        }
        if factor.remaining == Some(1) {
            let text = "You have used the last of your recovery codes.".to_owned();
            self.accounts.tell_of_end(tx, factor, "Your recovery codes are used up", text).await?;
        }
        // Whoever holds this factor has just shown that they hold the mailbox, or know the password, as well.
        if factor.confined_to.is_some() && first.has_proved_mailbox() {
            factors::lift_confinement(tx, factor.id).await?;
        }
        if let (Some(_), Some(password)) = (first.channel, first.credential_id) {
            credentials::forget_channel(tx, password).await?;
        }
        Ok(())
    }
}
