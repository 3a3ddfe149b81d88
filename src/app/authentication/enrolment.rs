//! Enrolling a second factor.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::{
    AuthenticationService,
    challenges::Prompt,
    mfa_caller::{MfaCaller, MfaUser},
};
use crate::{
    actors::mfa_challenges::{recovery_hash, seal_totp_secret},
    app::sessions::issuing::TokenPair,
    domain::{
        access::protection,
        accounts::{
            factor::{Factor, FactorKind},
            user::User,
        },
        assurance::Acr,
        authentication::code,
        error::{Code, Error, Result},
        events::{
            audit::Action,
            event::{Event, EventKind},
        },
        ids::{FactorId, IdentifierId},
        requests::{context::RequestContext, rate::Rule},
        secret::{Secret, random_bytes},
        text,
    },
    providers::{totp, totp::Provisioning},
    store::{Tx, factors, identifiers, journal, users},
};

const MOST_FACTORS: usize = 20;
const RECOVERY_CODES: usize = 10;

#[derive(Deserialize, ToSchema)]
pub struct Enrolment {
    pub kind: FactorKind,
    /// To tell it from others in the list.
    pub name: Option<String>,
    /// For `email` and `sms`: one of the user's verified identifiers; by default the oldest.
    pub target: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Enrolled {
    pub factor_id: FactorId,
    #[serde(flatten)]
    #[schema(value_type = Provisioning)]
    pub totp: Option<Provisioning>,
    /// Recovery codes, shown this once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub codes: Option<Vec<Secret>>,
    #[serde(flatten)]
    pub prompt: Prompt,
}

impl AuthenticationService {
    pub async fn enrol(&self, mfa_caller: MfaCaller, enrolment: Enrolment) -> Result<Enrolled> {
        let mfa_user = self.mfa_user(mfa_caller).await?;
        self.requests.limit_user(Rule::Writes, mfa_user.id(), "").await?;
        self.events
            .audited(mfa_user.entry(Action::EnrolFactor), async {
                let factor = self.new_factor(&mfa_user, &enrolment).await?;
                let (keyring, secret) = (&self.stores.keyring, random_bytes::<20>());
                let (mut totp, mut sealed_secret) = (None, None);
                if factor.kind == FactorKind::Totp {
                    totp = Some(totp::provision(
                        &secret,
                        &self.display_name,
                        &self.account_name(&mfa_user.admitted.user).await?,
                    )?);
                    sealed_secret = Some(seal_totp_secret(keyring, factor.id, &secret)?);
                }
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, mfa_user.id()).await?;
                factors::add(&mut tx, &factor, sealed_secret).await?;
                journal::audit(&mut tx, &mfa_user.entry(Action::EnrolFactor), self.stores.now()).await?;
                let codes = match factor.kind {
                    FactorKind::RecoveryCodes => Some(self.issue_recovery_codes(&mut tx, &mfa_user, &factor).await?),
                    _ => None,
                };
                self.events.commit_and_send(tx).await?;
                Ok(Enrolled { factor_id: factor.id, totp, codes, prompt: self.prompt(&mfa_user, &factor).await? })
            })
            .await
    }

    async fn new_factor(&self, mfa_user: &MfaUser, enrolment: &Enrolment) -> Result<Factor> {
        let admitted = &mfa_user.admitted;
        self.ensure_may_enrol(mfa_user)?;
        enrolment.kind.ensure_second_to(&admitted.authentication)?;
        if admitted.factors.len() >= MOST_FACTORS {
            return Err(Error::new(
                Code::Conflict,
                format!("An account has at most {MOST_FACTORS} factors. Remove one first."),
            ));
        }
        Ok(Factor {
            id: FactorId::generate(),
            kind: enrolment.kind,
            name: enrolment.name.as_deref().map(|name| text::single_line(name, 100)).filter(|name| !name.is_empty()),
            verified: false,
            remaining: None,
            created_at: self.stores.now(),
            last_used_at: None,
            user_id: mfa_user.id(),
            identifier_id: self.code_target(mfa_user, enrolment).await?,
            confined_to: admitted.authentication.confined_to.clone(),
        })
    }

    async fn code_target(&self, mfa_user: &MfaUser, enrolment: &Enrolment) -> Result<Option<IdentifierId>> {
        let Some(channel) = enrolment.kind.channel() else { return Ok(None) };
        let mut own = identifiers::of(&mut self.stores.reader(), mfa_user.id()).await?;
        let confined_to = &mfa_user.admitted.authentication.confined_to;
        own.retain(|held| {
            held.verified
                && held.kind.channel() == Some(channel)
                && (held.confined_to.is_none() || held.confined_to == *confined_to)
        });
        if let Some(typed) = &enrolment.target {
            own.retain(|held| held.kind.parse(typed).is_ok_and(|target| target.as_str() == held.value));
        }
        let target = own.first().ok_or_else(|| {
            Error::field("target", "must be an address or phone number that this account has verified")
        })?;
        if mfa_user.admitted.factors.iter().any(|factor| factor.identifier_id == Some(target.id)) {
            return Err(Error::new(Code::Conflict, "This address is a factor already."));
        }
        Ok(Some(target.id))
    }

    /// A new set replaces the old one, and counts at once.
    async fn issue_recovery_codes(&self, tx: &mut Tx, mfa_user: &MfaUser, factor: &Factor) -> Result<Vec<Secret>> {
        self.activate_factor(tx, mfa_user, factor).await?;
        let is_replaced = |old: &&Factor| {
            old.id != factor.id
                && old.kind == factor.kind
                && old.counts_in(mfa_user.admitted.tenant_id.as_ref())
                && protection::may_remove(&mfa_user.admitted, old)
        };
        for old in factors::of(tx, factor.user_id, self.stores.now()).await?.iter().filter(is_replaced) {
            factors::remove(tx, old).await?;
        }
        let codes: Vec<Secret> = (0..RECOVERY_CODES).map(|_| code::recovery_code()).collect();
        for code in &codes {
            factors::add_recovery_code(tx, factor.id, recovery_hash(&self.stores.keyring, factor.id, code)).await?;
        }
        Ok(codes)
    }

    /// The caller holds the user's row, so of two who race to enrol a first factor, one wins.
    pub(super) async fn activate_factor(&self, tx: &mut Tx, mfa_user: &MfaUser, factor: &Factor) -> Result<()> {
        let (admitted, user, now) = (&mfa_user.admitted, mfa_user.id(), self.stores.now());
        let counts = |other: &Factor| other.counts_in(admitted.tenant_id.as_ref());
        if admitted.authentication.acr < Acr::Aal2 && factors::verified(tx, user).await?.iter().any(counts) {
            return Err(Error::new(Code::Conflict, "Another factor was added meanwhile. Use that one first."));
        }
        factors::mark_verified(tx, factor.id, now).await?;
        let event = Event::new(EventKind::FactorAdded, user, json!({"factorId": factor.id, "kind": factor.kind}));
        journal::record(tx, &mfa_user.entry(Action::VerifyFactor), event, now).await?;
        self.events
            .notify(
                tx,
                user,
                "A second factor was added",
                &format!("Your account now accepts {}.", factor.kind.description()),
            )
            .await
    }

    /// What an authenticator shows beside our name.
    pub(super) async fn account_name(&self, user: &User) -> Result<String> {
        let first =
            identifiers::of(&mut self.stores.reader(), user.id).await?.into_iter().next().map(|held| held.value);
        Ok(user.email.clone().or(first).unwrap_or_else(|| user.id.to_string()))
    }

    /// For the session that has just added the user's first factor.
    pub(crate) async fn first_recovery_codes(
        &self,
        tokens: &TokenPair,
        origin: &RequestContext,
    ) -> Result<Option<Vec<Secret>>> {
        let Some(session) =
            self.sessions.browser_session(Some(&self.sessions.session_cookie(&tokens.refresh_token)?)).await?
        else {
            return Ok(None);
        };
        let mfa_caller = MfaCaller::SignedIn(Box::new(self.sessions.browser_caller(&session, None, origin).await?));
        Ok(self.enrol(mfa_caller, Enrolment { kind: FactorKind::RecoveryCodes, name: None, target: None }).await?.codes)
    }

    pub(crate) async fn has_no_factor(&self, mfa_caller: MfaCaller) -> Result<bool> {
        let admitted = self.mfa_user(mfa_caller).await?.admitted;
        Ok(admitted.factors.is_empty() && admitted.foreign_factors.is_empty())
    }
}
