//! The session of a browser on the hosted pages.

use super::SessionService;
use crate::{
    actors::sessions::{Presented, Write},
    domain::{
        access::gate::TenantChoice,
        error::{Code, Result},
        ids::TenantId,
        requests::context::RequestContext,
        secret::Secret,
        sessions::{caller::Caller, refresh::Presentation, session::Session},
    },
};

const COOKIE: &str = "browser session";

impl SessionService {
    /// The session's refresh token, sealed so that it is of no use at the API. A step-up replaces it.
    pub(crate) fn session_cookie(&self, refresh_token: &Secret) -> Result<Secret> {
        self.keys.wrap(COOKIE, refresh_token)
    }

    pub(crate) async fn browser_session(&self, cookie: Option<&Secret>) -> Result<Option<Session>> {
        let Some(token) = cookie.and_then(|cookie| self.keys.unwrap::<Secret>(COOKIE, cookie)) else { return Ok(None) };
        match self.inspect(&Presented::new(&self.stores.keyring, &token, None)).await {
            Ok((session, presentation)) => Ok((presentation == Presentation::First
                && session.ensure_live(self.stores.now()).is_ok())
            .then_some(session)),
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
            .access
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
        self.session_actor.ask(Write::Move { session: Box::new(session.clone()), tenant_id: tenant.clone() }).await
    }
}
