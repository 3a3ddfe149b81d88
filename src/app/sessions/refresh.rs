//! Rotating a refresh token.

use super::{SessionService, issuing::TokenPair};
use crate::{
    actors::{
        mfa_challenges::AfterMfa,
        sessions::{Presented, Write, look_up, unknown_token},
    },
    domain::{
        access::gate::TenantChoice,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry},
        ids::TenantId,
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
        sessions::{refresh::Presentation, session::Session},
    },
    store::read_ahead,
};

pub(in crate::app) fn parse_tenant(typed: Option<&str>) -> Result<Option<TenantId>> {
    let typed = typed.filter(|typed| !typed.trim().is_empty());
    typed.map(|typed| typed.parse().map_err(|cause| Error::field("tenantId", cause))).transpose()
}

impl SessionService {
    pub async fn refresh(
        &self,
        token: &Secret,
        tenant: Option<&str>,
        retry_key: Option<&str>,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        self.events
            .audited(AuditEntry::anonymous(Action::Refresh, origin), async {
                let asked = parse_tenant(tenant)?;
                let presented = Presented::new(&self.stores.keyring, token, retry_key);
                read_ahead::for_refresh(&self.stores, None, presented.token, presented.successor.digest()).await?;
                let (session, presentation) = self.inspect(&presented).await?;
                if session.client_id.is_some() {
                    return Err(Error::new(
                        Code::InvalidToken,
                        "An application's refresh token works only at /oauth2/token.",
                    ));
                }
                let (user, tenant_id, successor) =
                    (session.user_id, asked.or_else(|| session.tenant_id.clone()), presented.successor.clone());
                let refreshed = async {
                    let rotate =
                        self.plan_rotation(&session, (presented, presentation), tenant_id.clone(), origin).await?;
                    // A client's key can keep the session alive beyond this, but not its refresh token.
                    if self.stores.now() - session.last_used_at >= self.session_policy.refresh_lifetime {
                        return Err(Error::new(Code::InvalidToken, "The refresh token has expired. Sign in again."));
                    }
                    let admitted = self
                        .access
                        .admit(user, session.authentication_in(tenant_id.as_ref()), TenantChoice::Exactly(tenant_id))
                        .await?;
                    let grant = self.grant_or_challenge(&admitted, AfterMfa::Raise(session.id)).await?;
                    self.mint_then_commit(grant, session, successor, rotate).await
                };
                refreshed.await.map_err(|error| error.about(user))
            })
            .await
    }

    /// Looks a refresh token up without changing anything.
    pub(in crate::app) async fn inspect(&self, presented: &Presented) -> Result<(Session, Presentation)> {
        let (session, record) = look_up(&mut self.stores.reader(), presented).await?.ok_or_else(unknown_token)?;
        let presentation = record.presentation(&session, presented.retry_key, &self.session_policy, self.stores.now());
        Ok((session, presentation))
    }

    /// Deals with a spent token at once: neither the limit nor the gate may shield a stolen session from revocation.
    pub(in crate::app) async fn plan_rotation(
        &self,
        session: &Session,
        (presented, presentation): (Presented, Presentation),
        tenant_id: Option<TenantId>,
        origin: &RequestContext,
    ) -> Result<Write> {
        session.ensure_live(self.stores.now()).map_err(|error| error.about(session.user_id))?;
        if presentation != Presentation::Reuse {
            self.requests.limit_user(Rule::Refresh, session.user_id, "").await?;
        }
        let rotate = Write::Rotate { session: Box::new(session.clone()), presented, tenant_id, origin: origin.clone() };
        if matches!(presentation, Presentation::First | Presentation::Repeat) {
            return Ok(rotate);
        }
        self.session_actor
            .ask(rotate)
            .await
            .and(Err(Error::new(Code::InvalidToken, "The refresh token was already used.")))
    }
}
