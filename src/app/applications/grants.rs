//! The token endpoint: authorization code, refresh and client credentials, and what every grant ends in.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    ApplicationService,
    authorize::{Approval, IssuedCode, code_key},
    client_authentication::{ClientRequest, claimed_client},
    parameters::{Parameters, invalid_grant},
};
use crate::{
    actors::{
        sessions::{Presented, Revocation, Write},
        token_minter::{Mint, MintForClient, MintIdToken, Minted},
    },
    domain::{
        access::gate::{Grant, TenantChoice},
        applications::{
            client::{Client, GrantType},
            token::TokenTerms,
        },
        assurance::Authentication,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        ids::{SessionId, TenantId, UserId},
        requests::context::RequestContext,
        secret::Secret,
        sessions::{
            refresh,
            scope::{ACCOUNT_SCOPE, Scope},
            session::{RevocationReason, Session},
        },
    },
    store::{read_ahead, sessions, users},
};

#[derive(Serialize, ToSchema)]
pub struct TokenResponse {
    access_token: Secret,
    /// `Bearer` or `DPoP`.
    token_type: &'static str,
    expires_in: i64,
    scope: Scope,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<Secret>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<Secret>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) issued_token_type: Option<&'static str>,
}

impl TokenResponse {
    pub(super) fn new(minted: Minted, terms: TokenTerms) -> Self {
        let (access_token, expires_in, token_type) =
            (minted.token, minted.expires_in, if terms.dpop_key.is_some() { "DPoP" } else { "Bearer" });
        Self {
            access_token,
            token_type,
            expires_in,
            scope: terms.scope,
            refresh_token: None,
            id_token: None,
            issued_token_type: None,
        }
    }
}

impl ApplicationService {
    pub async fn token(&self, request: &ClientRequest, retry_key: Option<&str>) -> Result<TokenResponse> {
        let (parameters, origin) = (&request.parameters, &request.origin);
        self.events
            .audited(AuditEntry::anonymous(Action::IssueTokens, origin), async {
                let unsupported = |_| Error::new(Code::UnsupportedGrantType, "This grant_type is not supported.");
                let issued = self.read_ahead(request).await?;
                let client = self.authenticate_client(request).await?;
                let grant_type: GrantType = parameters.required("grant_type")?.parse().map_err(unsupported)?;
                client.ensure_may_use(grant_type)?;
                let dpop_key = match &request.dpop {
                    Some(proof) => Some(self.sessions.spend_dpop(proof, "POST", &request.path, None).await?),
                    None => None,
                };
                let terms = TokenTerms { client, scope: Scope::default(), dpop_key, exchange: None };
                match grant_type {
                    GrantType::AuthorizationCode => Box::pin(self.code_grant(terms, issued, parameters, origin)).await,
                    GrantType::RefreshToken => Box::pin(self.refresh_grant(terms, parameters, retry_key, origin)).await,
                    GrantType::ClientCredentials => self.client_grant(terms, parameters, origin).await,
                    GrantType::DeviceCode => Box::pin(self.device_grant(terms, parameters, origin)).await,
                    GrantType::TokenExchange => Box::pin(self.exchange_grant(terms, parameters, origin)).await,
                }
            })
            .await
    }

    /// One read for the client and for what its grant rests on. Nothing is judged here. Gives what a code stands for.
    async fn read_ahead(&self, request: &ClientRequest) -> Result<Option<IssuedCode>> {
        let given = |name| request.parameters.optional(name).ok().flatten();
        match (given("grant_type").and_then(|name| name.parse().ok()), given("code"), given("refresh_token")) {
            (Some(GrantType::AuthorizationCode), Some(code), _) => {
                let code = Secret::from(code);
                let issued: Option<IssuedCode> = self.stores.ephemeral.get(code_key(&code)).await?;
                if let Some(IssuedCode { approval, .. }) = &issued {
                    let (client, sessions) = (claimed_client(request), (self.family_of(&code), approval.session));
                    read_ahead::for_code(&self.stores, client.as_deref(), sessions, &approval.authentication).await?;
                }
                Ok(issued)
            }
            (Some(GrantType::RefreshToken), _, Some(token)) => {
                let Presented { token, successor, .. } = Presented::new(&self.stores.keyring, &token.into(), None);
                let client = claimed_client(request);
                read_ahead::for_refresh(&self.stores, client.as_deref(), token, successor.digest()).await.map(|()| None)
            }
            _ => Ok(None),
        }
    }

    async fn code_grant(
        &self,
        terms: TokenTerms,
        issued: Option<IssuedCode>,
        parameters: &Parameters,
        origin: &RequestContext,
    ) -> Result<TokenResponse> {
        let code = Secret::from(parameters.required("code")?);
        let (family, unusable) = (self.family_of(&code), || {
            invalid_grant("The code is unknown, expired, already used or another client's.")
        });
        if let Some(earlier) = sessions::find(&mut self.stores.reader(), family).await? {
            self.session_actor
                .ask(Write::Revoke(Revocation::of(&earlier, RevocationReason::CodeReuse, Party::System, origin)))
                .await?;
            return Err(unusable().about(earlier.user_id));
        }
        let IssuedCode { request, approval } =
            issued.filter(|issued| issued.request.client_id == terms.client.id).ok_or_else(unusable)?;
        let verifier = parameters.optional("code_verifier")?.map(|verifier| Secret::from(verifier).digest());
        let mismatches = [
            (parameters.optional("redirect_uri")? != Some(&request.redirect_uri), "redirect_uri"),
            // Both ways: a verifier without a challenge means that somebody stripped the challenge.
            (verifier != request.code_challenge, "code_verifier"),
            (request.dpop_key.is_some() && request.dpop_key != terms.dpop_key, "DPoP key"),
        ];
        if let Some((_, what)) = mismatches.iter().find(|(differs, _)| *differs) {
            self.stores.ephemeral.take::<IssuedCode>(code_key(&code)).await?;
            return Err(invalid_grant(format!("The {what} does not match the authorization request.")));
        }
        self.begin_family(family, approval, TokenTerms { scope: request.scope, ..terms }, request.nonce, origin).await
    }

    pub(super) async fn begin_family(
        &self,
        id: SessionId,
        approval: Approval,
        terms: TokenTerms,
        nonce: Option<String>,
        origin: &RequestContext,
    ) -> Result<TokenResponse> {
        let parent = sessions::find(&mut self.stores.reader(), approval.session).await?;
        let (parent, now) = (self.sessions.ensure_session_is_live(parent)?, self.stores.now());
        let grant = self.grant_for(&terms.client, parent.user_id, approval.authentication, approval.tenant_id).await?;
        self.ensure_consent_stands(&terms, parent.user_id).await?;
        let ends_at = approval.ends_at.min(parent.ends_at);
        let family = Session {
            id,
            ends_at,
            parent_id: Some(parent.id),
            client_id: Some(terms.client.id.clone()),
            scope: Some(terms.scope.clone()),
            // A confidential client's refresh token is bound by its own credentials (RFC 9449, section 5).
            dpop_key: terms.dpop_key.clone().filter(|_| terms.client.is_public()),
            tenant_id: grant.tenant_id.clone(),
            authentication: grant.authentication.clone(),
            created_at: now,
            expires_at: (now + self.session_policy.refresh_lifetime).min(ends_at),
            ..parent
        };
        family.ensure_live(now)?;
        let refresh_token = refresh::new_token(&self.stores.keyring, id);
        let write =
            Write::Branch { family: Box::new(family.clone()), token: refresh_token.digest(), origin: origin.clone() };
        let response = self.mint_for(grant, family, terms, nonce, refresh_token).await?;
        self.session_actor.ask(write).await.map(|()| response)
    }

    async fn refresh_grant(
        &self,
        terms: TokenTerms,
        parameters: &Parameters,
        retry_key: Option<&str>,
        origin: &RequestContext,
    ) -> Result<TokenResponse> {
        let presented = Presented::new(&self.stores.keyring, &parameters.required("refresh_token")?.into(), retry_key);
        let (family, presentation) = self.sessions.inspect(&presented).await?;
        if family.client_id.as_ref() != Some(&terms.client.id)
            || (family.dpop_key.is_some() && family.dpop_key != terms.dpop_key)
        {
            return Err(invalid_grant("The refresh token belongs to another client or DPoP key."));
        }
        let successor = presented.successor.clone();
        let family = Session { dpop_key: terms.dpop_key.clone().filter(|_| terms.client.is_public()), ..family };
        let rotate =
            self.sessions.plan_rotation(&family, (presented, presentation), family.tenant_id.clone(), origin).await?;
        let still_allowed = terms.client.allowed_of(&family.scope.clone().unwrap_or_default().to_string());
        let terms = TokenTerms { scope: still_allowed.narrowed(parameters.optional("scope")?)?, ..terms };
        let grant = self
            .grant_for(&terms.client, family.user_id, family.authentication.clone(), family.tenant_id.clone())
            .await?;
        let response = self.mint_for(grant, family, terms, None, successor).await?;
        self.session_actor.ask(rotate).await.map(|()| response)
    }

    async fn client_grant(
        &self,
        terms: TokenTerms,
        parameters: &Parameters,
        origin: &RequestContext,
    ) -> Result<TokenResponse> {
        if self.is_users_id(&terms.client.id).await? {
            return Err(Error::new(
                Code::UnauthorizedClient,
                "This client's ID is a user's, so it gets no token of its own.",
            ));
        }
        let own: Scope =
            terms.client.settings.scopes.iter().map(String::as_str).filter(|name| *name != ACCOUNT_SCOPE).collect();
        let terms = TokenTerms { scope: own.narrowed(parameters.optional("scope")?)?, ..terms };
        let minted = self.minter.ask(MintForClient(terms.clone())).await?;
        let entry = AuditEntry::new(Action::IssueTokens, origin, Party::Client(terms.client.id.clone()), Party::System);
        self.backlog
            .add(self.routine_grants.apply_to(entry.in_tenant(terms.client.tenant_id.clone())), self.stores.now())?;
        Ok(TokenResponse::new(minted, terms))
    }

    /// A client's own token has its ID as `sub`, which a service must never take for a user.
    pub(super) async fn is_users_id(&self, client: &str) -> Result<bool> {
        let Ok(id) = client.parse() else { return Ok(false) };
        Ok(users::find(&mut self.stores.reader(), id).await?.is_some())
    }

    /// The same gate as any sign-in, under the client's MFA policy too.
    pub(super) async fn grant_for(
        &self,
        client: &Client,
        user: UserId,
        authentication: Authentication,
        tenant: Option<TenantId>,
    ) -> Result<Grant> {
        let authentication = Authentication {
            confined_to: authentication.confined_to.or_else(|| client.tenant_id.clone()),
            ..authentication
        };
        if client.tenant_id.is_some() && client.tenant_id != tenant {
            return Err(invalid_grant("The application is another tenant's.").about(user));
        }
        let admitted = self
            .access
            .admit(user, authentication, TenantChoice::Exactly(tenant))
            .await
            .map_err(|error| error.about(user))?;
        admitted
            .also_under(client.settings.mfa)
            .grant()
            .ok_or_else(|| invalid_grant("The user must sign in again, with a second factor.").about(user))
    }

    async fn mint_for(
        &self,
        grant: Grant,
        family: Session,
        terms: TokenTerms,
        nonce: Option<String>,
        refresh_token: Secret,
    ) -> Result<TokenResponse> {
        let sid = family.sid();
        let minted = self
            .minter
            .ask(Mint { grant: grant.clone(), parent: (&family).into(), terms: Some(terms.clone()) })
            .await?;
        let id_token = match terms.scope.has("openid") {
            true => Some(
                self.minter
                    .ask(MintIdToken { grant, sid, terms: terms.clone(), nonce, access_token: minted.token.clone() })
                    .await?,
            ),
            false => None,
        };
        let refresh_token = terms.client.ensure_may_use(GrantType::RefreshToken).ok().map(|()| refresh_token);
        Ok(TokenResponse { id_token, refresh_token, ..TokenResponse::new(minted, terms) })
    }
}
