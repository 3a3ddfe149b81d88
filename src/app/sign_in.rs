//! The steps in which every way in ends: account, gate, MFA, session, tokens.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Broker, OfferedKey, risk::RiskContext};
use crate::{
    actors::{
        mfa_challenges::{AfterMfa, BeginPasskeySignIn, FinishPasskeySignIn, SessionTerms},
        sessions::{Leased, Write},
        token_minter::Mint,
    },
    domain::{
        access::{
            gate,
            gate::{Admission, Grant, TenantChoice},
        },
        accounts::state::AccountState,
        assurance::{Amr, Authentication},
        authentication::code::CodePurpose,
        clock::Time,
        error::{Code, Error, Result, Validation},
        events::audit::{Action, AuditEntry},
        federation::connection::ProviderSession,
        identifier::TypedIdentifiers,
        ids::{SessionId, TenantId, UserId},
        mfa_policy::MfaRequirement,
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
        sessions::{
            client_key::{KeyLease, NewClientKey},
            session::Session,
        },
        text,
    },
    providers::{
        custom,
        custom::SignInMethod,
        proof::{Proof, ProofDetails, ProofMethod},
    },
    store::{Conn, account_state, spent},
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
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TokenPair {
    pub access_token: Secret,
    pub refresh_token: Secret,
    #[schema(example = "Bearer")]
    pub token_type: &'static str,
    /// Seconds until the access token expires.
    pub expires_in: i64,
    pub user: SignedInUser,
    /// If the sign-in carried one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyLease>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SignedInUser {
    pub id: UserId,
    pub email: Option<String>,
    pub tenant_id: Option<TenantId>,
    pub available_tenants: Vec<TenantId>,
}

impl TokenPair {
    pub(super) fn user_id(&self) -> UserId {
        self.user.id
    }

    pub fn has_several_tenants(&self) -> bool {
        self.user.available_tenants.len() > 1
    }
}

/// The circumstances of a sign-in.
pub(super) struct SignInRequest<'a> {
    tenant: TenantChoice,
    device_id: Option<String>,
    pub device_proof: Option<Secret>,
    key: Option<NewClientKey>,
    pub origin: &'a RequestContext,
    /// Wrong passwords came just before it.
    pub after_failures: bool,
    hosted: bool,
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
        })
    }
}

/// Whose a proof is, and what it is worth.
pub(super) struct Identified {
    pub user: UserId,
    pub authentication: Authentication,
    pub session_ends_at: Time,
    pub at_provider: Option<ProviderSession>,
    /// It must be replaced before it opens anything.
    pub temporary_password: bool,
}

pub(super) fn parse_tenant(typed: Option<&str>) -> Result<Option<TenantId>> {
    let typed = typed.filter(|typed| !typed.trim().is_empty());
    typed.map(|typed| typed.parse().map_err(|cause| Error::field("tenantId", cause))).transpose()
}

impl Broker {
    pub async fn login(&self, login: Login, origin: &RequestContext) -> Result<TokenPair> {
        self.audited(AuditEntry::anonymous(Action::Login, origin), async {
            let (identifier, request) = (login.identifier.one()?, SignInRequest::new(&login.wishes, origin)?);
            self.limit_address(Rule::SignIn, origin, identifier.as_str()).await?;
            self.limit_address(Rule::SignInAddress, origin, "").await?;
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
        self.limit_step(origin, "passkey").await?;
        self.actors.challenges.ask(BeginPasskeySignIn).await
    }

    pub async fn finish_passkey_sign_in(
        &self,
        credential: Value,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        self.audited(AuditEntry::anonymous(Action::Login, origin), async {
            let request = SignInRequest::new(options, origin)?;
            self.sign_in(self.actors.challenges.ask(FinishPasskeySignIn(credential)).await?, request).await
        })
        .await
    }

    /// Signs in by a method of the program that embeds the broker. Rate limit, status, tenant, SSO and MFA rules apply as
    /// to any other.
    pub async fn sign_in_with(
        &self,
        method: impl SignInMethod,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        self.audited(AuditEntry::anonymous(Action::Login, origin), async {
            let request = SignInRequest::new(options, origin)?;
            self.limit_step(origin, "custom").await?;
            let (proof, once) = custom::prove(method, self.now()).await?;
            if let Some((id, until)) = once {
                let mut tx = self.stores.db.begin().await?;
                let is_first =
                    spent::spend(&mut tx, self.stores.keyring.mac("custom evidence", &[id.as_bytes()]), until).await?;
                if !is_first || until <= self.now() {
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

    /// For a proof that was given to us. `federation` finds the account of a provider's.
    async fn sign_in(&self, proof: Proof, request: SignInRequest<'_>) -> Result<TokenPair> {
        self.finish_sign_in(self.identify(proof, request.origin).await?, request).await
    }

    /// The steps in which every way in ends: the gate, MFA, the session and its tokens.
    pub(super) async fn finish_sign_in(&self, identified: Identified, request: SignInRequest<'_>) -> Result<TokenPair> {
        let Identified { user, authentication, session_ends_at, at_provider, temporary_password } = identified;
        let signed_in = async {
            let mut admitted = self.admit(user, authentication.clone(), request.tenant.clone()).await?;
            if temporary_password {
                return Err(self.demand_new_password(user, authentication.credential_id).await?);
            }
            if request.hosted && request.after_failures {
                self.remember_failures(user).await?;
            }
            let SignInRequest { origin, after_failures, .. } = request;
            let risk = RiskContext { origin, device_proof: request.device_proof.as_ref(), after_failures };
            if admitted.shortfall() == Some(MfaRequirement::RiskUnweighed) && self.is_low_risk(&admitted, &risk).await?
            {
                let tenant = TenantChoice::Exactly(admitted.tenant_id.clone());
                admitted = self.admit(user, Authentication { low_risk: true, ..authentication }, tenant).await?;
            }
            let terms =
                SessionTerms { ends_at: session_ends_at, device_id: request.device_id, at_provider, key: request.key };
            let grant = self.grant_or_challenge(&admitted, AfterMfa::NewSession(Box::new(terms.clone()))).await?;
            self.open_session(grant, terms, request.origin).await
        };
        signed_in.await.map_err(|error| error.about(user))
    }

    async fn identify(&self, proof: Proof, origin: &RequestContext) -> Result<Identified> {
        let ProofDetails { by: method, at } = proof.into_details();
        let temporary_password = matches!(&method, ProofMethod::Password(record) if record.terms.change_required);
        let (user, authentication) = match method {
            ProofMethod::Provider(_) => return Err(Error::internal("a provider's proof outside its flow")),
            ProofMethod::Code(identifier) => self.identify_by_code(&identifier, at, origin).await?,
            ProofMethod::Custom { identifier, channel } => {
                let held = self.account_of(&mut self.reader(), &identifier).await?.filter(|held| held.verified);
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
            session_ends_at: at + self.policy.sessions.lifetime,
            at_provider: None,
            temporary_password,
        })
    }

    /// About the user, and not about a sign-in.
    pub(super) async fn account_state(&self, conn: &mut Conn, user: UserId) -> Result<Option<AccountState>> {
        account_state::load(conn, &self.stores.keyring, user, None, self.now()).await
    }

    pub(super) async fn account_state_for(
        &self,
        conn: &mut Conn,
        user: UserId,
        used: &Authentication,
    ) -> Result<Option<AccountState>> {
        account_state::load(conn, &self.stores.keyring, user, Some(used), self.now()).await
    }

    pub(super) async fn admit(
        &self,
        user: UserId,
        authentication: Authentication,
        tenant: TenantChoice,
    ) -> Result<Admission> {
        let account_state = self.account_state_for(&mut self.reader(), user, &authentication).await?;
        let account_state =
            account_state.ok_or_else(|| Error::new(Code::InvalidCredentials, "The account no longer exists."))?;
        gate::admit(account_state, authentication, tenant, self.policy.mfa.default_policy)
    }

    pub(super) async fn open_session(
        &self,
        grant: Grant,
        SessionTerms { ends_at, device_id, at_provider, key }: SessionTerms,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        let (now, origin) = (self.now(), origin.clone());
        if ends_at - now < TimeDelta::seconds(1) {
            return Err(Error::new(Code::Expired, "The provider's session has ended. Sign in again."));
        }
        let earlier = match origin.continues {
            Some(id) => self.live_session(id).await.ok(),
            None => None,
        };
        // Another user's sign-in in this browser signs the earlier one out.
        if let Some(other) = earlier.as_ref().filter(|earlier| earlier.user_id != grant.user.id) {
            self.logout(other.id, &origin).await?;
        }
        let new = self.new_session(grant.user.id, grant.authentication.clone(), ends_at, &origin);
        let id = earlier.filter(|earlier| earlier.user_id == grant.user.id).map_or(new.id, |earlier| earlier.id);
        let session = Session { id, tenant_id: grant.tenant_id.clone(), device_id, ..new };
        let key = key.map(|key| Leased::new(key, &session, &self.policy.sessions, now));
        let lease = key.as_ref().map(|key| key.lease.clone());
        let refresh_token = Secret::random();
        let create = Write::Create {
            session: Box::new(session.clone()),
            token: refresh_token.digest(),
            idp: grant.idp.clone(),
            at_provider,
            key,
            origin,
        };
        Ok(TokenPair { key: lease, ..self.mint_then_commit(grant, session, refresh_token, create).await? })
    }

    pub(super) fn new_session(
        &self,
        user_id: UserId,
        authentication: Authentication,
        ends_at: Time,
        origin: &RequestContext,
    ) -> Session {
        let now = self.now();
        Session {
            id: SessionId::generate(),
            parent_id: None,
            client_id: None,
            scope: None,
            dpop_key: None,
            user_id,
            tenant_id: None,
            authentication,
            ip: origin.ip.map(|ip| ip.to_string()),
            user_agent: origin.user_agent.clone(),
            device_id: None,
            created_at: now,
            last_used_at: now,
            expires_at: (now + self.policy.sessions.refresh_lifetime).min(ends_at),
            ends_at,
            revoked_at: None,
        }
    }

    /// In this order, a failure to mint changes nothing, and no token leaves before its session is durable.
    pub(super) async fn mint_then_commit(
        &self,
        grant: Grant,
        session: Session,
        refresh_token: Secret,
        write: Write,
    ) -> Result<TokenPair> {
        let user = SignedInUser {
            id: grant.user.id,
            email: grant.user.email.clone(),
            tenant_id: grant.tenant_id.clone(),
            available_tenants: grant.available_tenants.clone(),
        };
        let minted = self.actors.minter.ask(Mint { grant, parent: (&session).into(), terms: None }).await?;
        self.actors.sessions.ask(write).await?;
        Ok(TokenPair {
            access_token: minted.token,
            refresh_token,
            token_type: "Bearer",
            expires_in: minted.expires_in,
            user,
            key: None,
        })
    }
}
