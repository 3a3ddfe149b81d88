//! The one session that a browser holds for the hosted pages, and what those pages show.

use serde::{Serialize, de::DeserializeOwned};

use super::{Broker, Caller, TokenPair, sso::Offer};
use crate::{
    actors::sessions::{Inspect, Presented, Write},
    domain::{
        access::gate::TenantChoice,
        authentication::login_flow::LoginFlow,
        error::{Code, Result},
        identifier::Email,
        ids::TenantId,
        requests::context::RequestContext,
        secret::{Secret, base64url, from_base64url},
        sessions::session::{Presentation, Session},
        tenants::brand::Color,
    },
    store::{connections, domains, tenants},
};

const COOKIE: &str = "browser session";

impl Broker {
    /// For what a browser carries between requests, and can neither read nor change.
    pub(crate) fn wrap(&self, purpose: &str, value: &impl Serialize) -> Result<Secret> {
        Ok(base64url(self.stores.keyring.seal(purpose, value)?).into())
    }

    pub(crate) fn unwrap<T: DeserializeOwned>(&self, purpose: &str, wrapped: &Secret) -> Option<T> {
        self.stores.keyring.open(purpose, &from_base64url(wrapped.expose())?).ok()
    }

    /// The session's refresh token, sealed so that it is of no use at the API. A step-up replaces it.
    pub(crate) fn session_cookie(&self, tokens: &TokenPair) -> Result<Secret> {
        self.wrap(COOKIE, &tokens.refresh_token)
    }

    pub(crate) async fn browser_session(&self, cookie: Option<&Secret>) -> Result<Option<Session>> {
        let Some(token) = cookie.and_then(|cookie| self.unwrap::<Secret>(COOKIE, cookie)) else { return Ok(None) };
        match self.actors.sessions.ask(Inspect(Presented::new(&self.stores.keyring, &token, None))).await {
            Ok((session, presentation)) => {
                Ok((presentation == Presentation::First && session.ensure_live(self.now()).is_ok()).then_some(session))
            }
            Err(error) if error.code == Code::InvalidToken => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// In the tenant given, or else the session's own.
    pub(crate) async fn browser_caller(
        &self,
        session: &Session,
        tenant: Option<&TenantId>,
        origin: &RequestContext,
    ) -> Result<Caller> {
        let tenant = tenant.or(session.tenant_id.as_ref());
        let admitted = self
            .admit(session.user_id, session.authentication_in(tenant), TenantChoice::Exactly(tenant.cloned()))
            .await?;
        let (acr, auth_time) = (session.authentication.acr, session.authentication.auth_time.timestamp());
        Ok(Caller { admitted, session: session.clone(), acr, auth_time, origin: origin.clone() })
    }

    /// The tenant that later applications get, unless they name one. Its MFA policy applies when they ask.
    pub(crate) async fn choose_tenant(
        &self,
        session: &Session,
        tenant: &TenantId,
        origin: &RequestContext,
    ) -> Result<()> {
        self.browser_caller(session, Some(tenant), origin).await?;
        self.actors.sessions.ask(Write::Move { session: Box::new(session.clone()), tenant_id: tenant.clone() }).await
    }

    /// Whose look a login flow's pages have: the tenant asked for, or else the owner of the address's domain.
    pub(crate) async fn tenant_of(&self, login_flow: &LoginFlow) -> Result<Option<TenantId>> {
        match (&login_flow.tenant, login_flow.login_hint.as_deref().map(str::parse::<Email>)) {
            (None, Some(Ok(email))) => domains::home_of(&mut self.reader(), email.domain()).await,
            (asked, _) => Ok(asked.clone()),
        }
    }

    /// Its name, its colour and whether it has a logo.
    pub(crate) async fn tenant_look(&self, tenant: &TenantId) -> Result<Option<(String, Option<Color>, bool)>> {
        tenants::look(&mut self.reader(), tenant).await
    }

    pub(crate) async fn tenant_logo(&self, tenant: &TenantId) -> Result<Option<Vec<u8>>> {
        tenants::logo(&mut self.reader(), tenant).await
    }

    /// A tenant's connections, or those offered to everybody.
    pub(crate) async fn offers(&self, tenant: Option<&TenantId>) -> Result<Vec<Offer>> {
        let offered = connections::offered_by(&mut self.reader(), tenant).await?;
        Ok(offered.into_iter().map(|(id, name, kind)| Offer { id, name, kind }).collect())
    }
}
