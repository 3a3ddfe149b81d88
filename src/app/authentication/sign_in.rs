//! The steps in which every way in ends: account, gate, MFA, session, tokens.

use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::AuthenticationService;
use crate::{
    actors::mfa_challenges::{AfterMfa, BeginPasskeySignIn, FinishPasskeySignIn, SessionTerms},
    app::{
        access::risk::RiskContext,
        sessions::{client_keys::OfferedKey, next_step::NextStep, refresh::parse_tenant},
    },
    domain::{
        access::gate::{TenantChoice, provider_needed_by},
        assurance::{Amr, Authentication},
        authentication::code::CodePurpose,
        clock::Time,
        error::{Code, Error, Result, Validation},
        events::audit::{Action, AuditEntry},
        federation::connection::ProviderSession,
        identifier::TypedIdentifiers,
        ids::UserId,
        mfa_policy::MfaRequirement,
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
        sessions::client_key::NewClientKey,
        text,
    },
    providers::{
        custom,
        custom::SignInMethod,
        proof::{Proof, ProofDetails, ProofMethod},
    },
    store::spent,
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Login {
    #[serde(flatten)]
    pub identifier: TypedIdentifiers,
    pub password: Option<Secret>,
    /// In place of the password: from a code with the purpose `login`.
    pub verification_token: Option<Secret>,
    #[serde(flatten)]
    pub wishes: SignInOptions,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Wishes)]
pub struct SignInOptions {
    /// By default the user's home tenant, else their first membership.
    pub tenant_id: Option<String>,
    /// The client's own name for the device, shown in the list of sessions. It earns no trust.
    pub device_id: Option<String>,
    /// A JWT by a trusted device's key: `typ` `device+jwt`, the device's ID as `kid`, our issuer as `aud`, `iat` and `jti`.
    pub device_proof: Option<Secret>,
    #[serde(flatten)]
    pub key: OfferedKey,
    /// From the hosted pages, where the user goes on to choose a tenant and meets the applications' policies.
    #[serde(skip)]
    pub(crate) hosted: bool,
    /// The session goes into a cookie, and nobody needs an access token.
    #[serde(skip)]
    pub(crate) cookie_only: bool,
}

/// The circumstances of a sign-in.
pub(in crate::app) struct SignInRequest<'a> {
    tenant: TenantChoice,
    device_id: Option<String>,
    pub device_proof: Option<Secret>,
    key: Option<NewClientKey>,
    pub origin: &'a RequestContext,
    /// Wrong passwords came just before it.
    pub after_failures: bool,
    hosted: bool,
    cookie_only: bool,
}

impl<'a> SignInRequest<'a> {
    pub fn new(options: &SignInOptions, origin: &'a RequestContext) -> Result<Self> {
        let tenant = parse_tenant(options.tenant_id.as_deref())?
            .map_or(if options.hosted { TenantChoice::AnyThatOpens } else { TenantChoice::Default }, |tenant| {
                TenantChoice::Exactly(Some(tenant))
            });
        let mut validation = Validation::default();
        let key = options.key.check(&mut validation);
        validation.finish()?;
        Ok(Self {
            tenant,
            device_id: options.device_id.as_deref().map(|id| text::single_line(id, 200)),
            origin,
            device_proof: options.device_proof.clone(),
            key,
            after_failures: false,
            hosted: options.hosted,
            cookie_only: options.cookie_only,
        })
    }
}

/// Whose a proof is, and what it is worth.
pub(in crate::app) struct Identified {
    pub user: UserId,
    pub authentication: Authentication,
    pub session_ends_at: Time,
    pub at_provider: Option<ProviderSession>,
    /// It must be replaced before it opens anything.
    pub temporary_password: bool,
}

impl AuthenticationService {
    pub(crate) async fn login(&self, login: Login, origin: &RequestContext) -> Result<NextStep> {
        self.audited_sign_in(origin, async {
            let (identifier, request) = (login.identifier.one()?, SignInRequest::new(&login.wishes, origin)?);
            self.requests.limit_address(Rule::SignIn, origin, identifier.as_str()).await?;
            self.requests.limit_address(Rule::SignInAddress, origin, "").await?;
            let (proof, after_failures) = match (&login.password, &login.verification_token) {
                (Some(password), None) => self.prove_password(&identifier, password).await?,
                (None, Some(token)) => {
                    (self.redeem(token, CodePurpose::Login, std::slice::from_ref(&identifier)).await?.1, false)
                }
                (None, None) => {
                    return Err(Error::field("password", "is required, unless there is a verificationToken"));
                }
                (Some(_), Some(_)) => {
                    return Err(Error::field("verificationToken", "cannot be sent together with password"));
                }
            };
            self.sign_in(proof, SignInRequest { after_failures, ..request }).await
        })
        .await
    }

    /// Gives the options for `navigator.credentials.get`.
    pub async fn start_passkey_sign_in(&self, origin: &RequestContext) -> Result<Value> {
        self.requests.limit_step(origin, "passkey").await?;
        self.mfa_challenges.ask(BeginPasskeySignIn).await
    }

    pub(crate) async fn finish_passkey_sign_in(
        &self,
        credential: Value,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<NextStep> {
        self.audited_sign_in(origin, async {
            let request = SignInRequest::new(options, origin)?;
            self.sign_in(self.mfa_challenges.ask(FinishPasskeySignIn(credential)).await?, request).await
        })
        .await
    }

    pub(crate) async fn sign_in_with(
        &self,
        method: impl SignInMethod,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<NextStep> {
        self.audited_sign_in(origin, async {
            let request = SignInRequest::new(options, origin)?;
            self.requests.limit_step(origin, "custom").await?;
            let (proof, once) = custom::prove(method, self.stores.now()).await?;
            if let Some((id, until)) = once {
                let mut tx = self.stores.db.begin().await?;
                let is_first =
                    spent::spend(&mut tx, self.stores.keyring.mac("custom evidence", &[id.as_bytes()]), until).await?;
                if !is_first || until <= self.stores.now() {
                    return Err(Error::new(
                        Code::InvalidCredentials,
                        "This evidence has expired, or was already used.",
                    ));
                }
                tx.commit().await?;
            }
            self.sign_in(proof, request).await
        })
        .await
    }

    /// A sign-in that stops at an unmet step is on record too.
    async fn audited_sign_in(
        &self,
        origin: &RequestContext,
        sign_in: impl Future<Output = Result<NextStep>>,
    ) -> Result<NextStep> {
        let attempt = || AuditEntry::anonymous(Action::Login, origin);
        let step = self.events.audited(attempt(), sign_in).await?;
        if let Some(unmet) = step.refusal() {
            self.events.audit_refusal(attempt(), &unmet).await;
        }
        Ok(step)
    }

    /// For a proof that was given to us. `federation` finds the account of a provider's.
    async fn sign_in(&self, proof: Proof, request: SignInRequest<'_>) -> Result<NextStep> {
        self.finish_sign_in(self.identify(proof, request.origin).await?, request).await
    }

    /// The steps in which every way in ends: the gate, MFA, the session and its tokens.
    pub(in crate::app) async fn finish_sign_in(
        &self,
        identified: Identified,
        request: SignInRequest<'_>,
    ) -> Result<NextStep> {
        let Identified { user, authentication, session_ends_at, at_provider, temporary_password } = identified;
        let signed_in = async {
            let mut admitted = self.access.admit(user, authentication.clone(), request.tenant.clone()).await?;
            if temporary_password {
                let token = self.new_password_token(user, authentication.credential_id).await?;
                return Ok(NextStep::NeedsNewPassword { user, token });
            }
            if request.hosted && request.after_failures {
                self.access.remember_failures(user).await?;
            }
            let SignInRequest { origin, after_failures, .. } = request;
            let risk = RiskContext { origin, device_proof: request.device_proof.as_ref(), after_failures };
            if admitted.shortfall() == Some(MfaRequirement::RiskUnweighed)
                && self.access.is_low_risk(&admitted, &risk).await?
            {
                let tenant = TenantChoice::Exactly(admitted.tenant_id.clone());
                admitted = self.access.admit(user, Authentication { low_risk: true, ..authentication }, tenant).await?;
            }
            let terms =
                SessionTerms { ends_at: session_ends_at, device_id: request.device_id, at_provider, key: request.key };
            let Some(grant) = admitted.grant() else {
                let challenge = self.sessions.challenge(&admitted, AfterMfa::NewSession(Box::new(terms))).await?;
                return Ok(NextStep::NeedsFactor(challenge));
            };
            Ok(match request.cookie_only {
                true => {
                    NextStep::SignedInBrowser(Box::new(self.sessions.open_browser_session(grant, terms, origin).await?))
                }
                false => NextStep::SignedIn(Box::new(self.sessions.open_session(grant, terms, origin).await?)),
            })
        };
        signed_in.await.or_else(|refusal: Error| match provider_needed_by(&refusal) {
            Some(tenant) => Ok(NextStep::NeedsProvider { user, tenant }),
            None => Err(refusal.about(user)),
        })
    }

    async fn identify(&self, proof: Proof, origin: &RequestContext) -> Result<Identified> {
        let ProofDetails { by: method, at } = proof.into_details();
        let temporary_password = matches!(&method, ProofMethod::Password(record) if record.terms.change_required);
        let (user, authentication) = match method {
            ProofMethod::Provider(_) => return Err(Error::internal("a provider's proof outside its flow")),
            ProofMethod::Code(identifier) => self.identify_by_code(&identifier, at, origin).await?,
            ProofMethod::Custom { identifier, channel } => {
                let held = self
                    .accounts
                    .account_of(&mut self.stores.reader(), &identifier)
                    .await?
                    .filter(|held| held.verified);
                let held = held
                    .ok_or_else(|| Error::new(Code::InvalidCredentials, "No account has verified this identifier."))?;
                (
                    held.user_id,
                    Authentication { confined_to: held.confined_to, channel, ..Authentication::by(Amr::Custom, at) },
                )
            }
            ProofMethod::Password(record) => {
                let (credential_id, confined_to, channel) =
                    (Some(record.credential), record.terms.confined_to, record.terms.channel);
                (
                    record.user,
                    Authentication { credential_id, confined_to, channel, ..Authentication::by(Amr::Pwd, at) },
                )
            }
            ProofMethod::Passkey { user, credential, confined_to } => (
                user,
                Authentication { credential_id: Some(credential), confined_to, ..Authentication::by(Amr::Hwk, at) },
            ),
        };
        Ok(Identified {
            user,
            authentication,
            session_ends_at: at + self.session_policy.lifetime,
            at_provider: None,
            temporary_password,
        })
    }
}
