//! Listing sessions and signing them out.

use super::SessionService;
use crate::{
    actors::{
        sessions,
        sessions::{Find, Revocation, Write},
    },
    app::events::admin_actions::{ActionKind, missing},
    domain::{
        error::{Code, Error, Result},
        events::audit::{Action, Party},
        ids::{SessionId, TenantId, UserId},
        requests::context::RequestContext,
        rights::authority::{
            Authority,
            need::{ReadUsers, WriteUsers},
        },
        sessions::{
            caller::Caller,
            session::{RevocationReason, Session},
        },
    },
    store::{Window, sessions as stored_sessions},
};

const END_SESSION: ActionKind = ActionKind("session.revoke", "identity.session.revoked.v1");

impl SessionService {
    pub async fn list_sessions(
        &self,
        by: &Authority<ReadUsers>,
        user: Option<UserId>,
        tenant: Option<TenantId>,
        window: Window<SessionId>,
    ) -> Result<Vec<Session>> {
        stored_sessions::search(
            &mut self.stores.reader(),
            user,
            &by.reach.narrowed_to(tenant)?,
            window,
            self.stores.now(),
        )
        .await
    }

    pub async fn end_session(&self, by: &Authority<WriteUsers>, id: SessionId) -> Result<()> {
        self.events
            .administer(by, END_SESSION, Party::Session(id), async |_| {
                let session = self
                    .session_actor
                    .ask(Find(id))
                    .await?
                    .filter(|session| by.reach.covers(session.tenant_id.as_ref()));
                let (session, mut tx) = (session.ok_or_else(|| missing("session"))?, self.stores.db.begin().await?);
                by.ensure_may_act_on(
                    &self.rights.lock_user_in_scope(&mut tx, by, session.user_id).await?,
                    by.reach.tenant(),
                )?;
                sessions::revoke(
                    &mut tx,
                    &self.stores,
                    &Revocation::of(&session, RevocationReason::RevokedByAdministrator, by.actor.clone(), &by.origin),
                )
                .await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// Neither a rate limit nor the gate applies: signing out must always work.
    pub async fn logout(&self, session: SessionId, origin: &RequestContext) -> Result<()> {
        let session = self.live_session(session).await?;
        let revocation = Revocation::of(&session, RevocationReason::Logout, Party::User(session.user_id), origin);
        self.session_actor.ask(Write::Revoke(revocation)).await.map(|()| self.outbox.wake())
    }

    /// Newest first. A session that a tenant vouched for sees only that tenant's.
    pub async fn sessions_of(&self, caller: &Caller, before: Option<SessionId>, limit: i64) -> Result<Vec<Session>> {
        let only_of = caller.session.authentication.confined_to.as_ref();
        stored_sessions::live(&mut self.stores.reader(), caller.id(), only_of, (before, limit), self.stores.now()).await
    }

    pub async fn revoke_session(&self, caller: &Caller, id: SessionId) -> Result<()> {
        self.events
            .own_command(caller, Action::RevokeSession, async {
                let only_of = &caller.session.authentication.confined_to;
                let visible = |session: &Session| {
                    session.user_id == caller.id()
                        && session.ensure_live(self.stores.now()).is_ok()
                        && (only_of.is_none() || session.authentication.confined_to == *only_of)
                };
                if !self.session_actor.ask(Find(id)).await?.as_ref().is_some_and(visible) {
                    return Err(Error::new(Code::NotFound, "You have no such session."));
                }
                self.revoke_own(caller, Some(id)).await
            })
            .await
    }

    pub async fn revoke_other_sessions(&self, caller: &Caller) -> Result<()> {
        self.events
            .own_command(caller, Action::RevokeSession, async {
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
        self.session_actor.ask(Write::Revoke(revocation)).await
    }
}
