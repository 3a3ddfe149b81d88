//! Refreshing, listing and ending sessions.

use super::{Broker, Caller, TokenPair, sign_in::parse_tenant};
use crate::{
    actors::{
        mfa_challenges::AfterMfa,
        sessions::{Find, Inspect, List, Presented, Revocation, Write},
    },
    domain::{
        access::gate::TenantChoice,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        ids::{SessionId, TenantId},
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
        sessions::session::{Presentation, RevocationReason, Session},
    },
};

impl Broker {
    pub async fn refresh(
        &self,
        token: &Secret,
        tenant: Option<&str>,
        retry_key: Option<&str>,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        self.audited(AuditEntry::anonymous(Action::Refresh, origin), async {
            let asked = parse_tenant(tenant)?;
            let presented = Presented::new(&self.stores.keyring, token, retry_key);
            let (session, presentation) = self.actors.sessions.ask(Inspect(presented.clone())).await?;
            if session.client_id.is_some() {
                return Err(Error::new(
                    Code::InvalidToken,
                    "An application's refresh token works only at /oauth2/token.",
                ));
            }
            let (user, tenant_id, successor) =
                (session.user_id, asked.or_else(|| session.tenant_id.clone()), presented.successor.clone());
            let refreshed = async {
                let rotate = self.plan_rotation(&session, (presented, presentation), tenant_id.clone(), origin).await?;
                // A client's key can keep the session alive for longer.
                if self.now() - session.last_used_at >= self.policy.sessions.refresh_lifetime {
                    return Err(Error::new(Code::InvalidToken, "The refresh token has expired. Sign in again."));
                }
                let admitted = self
                    .admit(user, session.authentication_in(tenant_id.as_ref()), TenantChoice::Exactly(tenant_id))
                    .await?;
                let grant = self.grant_or_challenge(&admitted, AfterMfa::Raise(session.id)).await?;
                self.mint_then_commit(grant, session, successor, rotate).await
            };
            refreshed.await.map_err(|error| error.about(user))
        })
        .await
    }

    /// Deals with a spent token at once: neither the limit nor the gate may shield a stolen session from revocation.
    pub(super) async fn plan_rotation(
        &self,
        session: &Session,
        (presented, presentation): (Presented, Presentation),
        tenant_id: Option<TenantId>,
        origin: &RequestContext,
    ) -> Result<Write> {
        session.ensure_live(self.now())?;
        if presentation != Presentation::Reuse {
            self.limit_user(Rule::Refresh, session.user_id, "").await?;
        }
        let rotate = Write::Rotate { session: Box::new(session.clone()), presented, tenant_id, origin: origin.clone() };
        if matches!(presentation, Presentation::First | Presentation::Repeat) {
            return Ok(rotate);
        }
        self.actors
            .sessions
            .ask(rotate)
            .await
            .and(Err(Error::new(Code::InvalidToken, "The refresh token was already used.")))
    }

    /// Neither a rate limit nor the gate applies: signing out must always work.
    pub async fn logout(&self, session: SessionId, origin: &RequestContext) -> Result<()> {
        let session = self.live_session(session).await?;
        let revocation = Revocation::of(&session, RevocationReason::Logout, Party::User(session.user_id), origin);
        self.actors.sessions.ask(Write::Revoke(revocation)).await.map(|()| self.actors.outbox.wake())
    }

    /// Newest first. A session that a tenant vouched for sees only that tenant's.
    pub async fn sessions_of(&self, caller: &Caller, before: Option<SessionId>, limit: i64) -> Result<Vec<Session>> {
        let only_of = caller.session.authentication.confined_to.clone();
        self.actors.sessions.ask(List { user: caller.id(), only_of, before, limit }).await
    }

    pub async fn revoke_session(&self, caller: &Caller, id: SessionId) -> Result<()> {
        self.own_command(caller, Action::RevokeSession, async {
            let only_of = &caller.session.authentication.confined_to;
            let visible = |session: &Session| {
                session.user_id == caller.id()
                    && session.ensure_live(self.now()).is_ok()
                    && (only_of.is_none() || session.authentication.confined_to == *only_of)
            };
            if !self.actors.sessions.ask(Find(id)).await?.as_ref().is_some_and(visible) {
                return Err(Error::new(Code::NotFound, "You have no such session."));
            }
            self.revoke_own(caller, Some(id)).await
        })
        .await
    }

    pub async fn revoke_other_sessions(&self, caller: &Caller) -> Result<()> {
        self.own_command(caller, Action::RevokeSession, async {
            caller.admitted.ensure_may_change_account()?;
            self.revoke_own(caller, None).await
        })
        .await
    }

    /// Without `only`: every session but the caller's.
    async fn revoke_own(&self, caller: &Caller, only: Option<SessionId>) -> Result<()> {
        let reason = RevocationReason::RevokedByUser;
        let (user, except) = (caller.id(), only.is_none().then_some(caller.session.sid()));
        let revocation =
            Revocation { user, only, except, reason, actor: Party::User(user), origin: caller.origin.clone() };
        self.actors.sessions.ask(Write::Revoke(revocation)).await
    }
}
