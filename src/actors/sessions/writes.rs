//! Each change to a session, with its event and audit entry.

use serde_json::json;

use super::{
    Leased, Presented, Revocation,
    batch::{Changes, Facts},
    look_up, revoke, unknown_token,
};
use crate::{
    actors::group_commit::Verdict,
    domain::{
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party, RoutineGrants},
            event::{Event, EventKind},
        },
        federation::connection::ProviderSession,
        ids::{SessionId, TenantId, UserId},
        requests::context::RequestContext,
        secret::Digest,
        sessions::{
            client_key::ClientKey,
            refresh::Presentation,
            session::{RevocationReason, Session, SessionPolicy},
        },
    },
    store::{
        Stores, Tx,
        expectations::Expectations,
        sessions,
        sessions::{LockedSession, Use},
    },
};

pub enum Write {
    Create {
        session: Box<Session>,
        token: Digest,
        idp: String,
        at_provider: Option<ProviderSession>,
        key: Option<Leased>,
        origin: RequestContext,
    },
    /// Adds an application's family under a browser's session.
    Branch {
        family: Box<Session>,
        token: Digest,
        origin: RequestContext,
    },
    Move {
        session: Box<Session>,
        tenant_id: TenantId,
    },
    Rotate {
        session: Box<Session>,
        presented: Presented,
        tenant_id: Option<TenantId>,
        origin: RequestContext,
    },
    /// `session` is as it shall be; `token` is its new refresh token.
    StepUp {
        session: Box<Session>,
        token: Digest,
        origin: RequestContext,
    },
    RotateKey {
        session: Box<Session>,
        signer: ClientKey,
        successor: Leased,
        origin: RequestContext,
    },
    Revoke(Revocation),
}

impl Write {
    pub(super) fn user(&self) -> UserId {
        match self {
            Self::Revoke(revocation) => revocation.user,
            Self::Create { session, .. }
            | Self::Rotate { session, .. }
            | Self::StepUp { session, .. }
            | Self::Move { session, .. }
            | Self::RotateKey { session, .. }
            | Self::Branch { family: session, .. } => session.user_id,
        }
    }

    /// Notes what must still hold for it to be carried out in the usual way. Gives `false` for a write that has no usual way.
    pub(super) fn expect(&self, number: i64, expected: &mut Expectations) -> bool {
        match self {
            Self::Create { session, key: None, .. } if self.changes().is_none() => {
                expected.account(number, session.user_id, session.authentication.credential_id);
            }
            Self::Branch { family, .. } => {
                expected.live_session(number, family.sid(), family.ends_at);
                expected.absent_session(number, family.id);
            }
            Self::Rotate { session, presented, .. } if session.dpop_key.is_none() => {
                for id in session.parent_id.into_iter().chain([session.id]) {
                    expected.live_session(number, id, session.ends_at);
                }
                expected.unspent_token(number, presented.token);
            }
            _ => return false,
        }
        true
    }

    /// The session that must be locked for it, with its parent.
    pub(super) fn changes(&self) -> Option<&Session> {
        match self {
            Self::Revoke(_) => None,
            Self::Create { session, origin, .. } => (origin.continues == Some(session.id)).then_some(session),
            Self::Rotate { session, .. }
            | Self::StepUp { session, .. }
            | Self::Move { session, .. }
            | Self::RotateKey { session, .. }
            | Self::Branch { family: session, .. } => Some(session),
        }
    }
}

#[derive(Clone)]
pub struct Writer {
    pub stores: Stores,
    pub policy: SessionPolicy,
    pub routine_grants: RoutineGrants,
}

impl Writer {
    pub(super) async fn apply(&self, tx: &mut Tx, batch: &[&Write], facts: &Facts) -> Result<Vec<Verdict>> {
        let mut deciding = Deciding { writer: self, tx, facts, changes: Changes::default() };
        let mut verdicts = Vec::with_capacity(batch.len());
        for write in batch {
            let ended = write.changes().and_then(|session| facts.live(session.sid()).err());
            verdicts.push(match ended {
                Some(ended) => Err(ended),
                None => deciding.decide(write).await?,
            });
        }
        deciding.changes.store(deciding.tx, &self.stores.keyring, facts.now).await.map(|()| verdicts)
    }
}

struct Deciding<'a> {
    writer: &'a Writer,
    /// Rare changes are written here at once. Common ones gather in `changes`, to share statements.
    tx: &'a mut Tx,
    facts: &'a Facts,
    changes: Changes<'a>,
}

impl<'a> Deciding<'a> {
    /// The write's session, or its parent, is live.
    async fn decide(&mut self, write: &'a Write) -> Result<Verdict> {
        match write {
            Write::Create { session, token, idp, at_provider, key, origin } => {
                let verdict = self.create(session, *token, idp, origin).await?;
                if verdict.is_ok() {
                    self.changes.at_providers.extend(at_provider.as_ref().map(|theirs| (session.id, theirs)));
                    self.changes.keys.extend(key.as_ref().map(|key| (key, &**session)));
                }
                Ok(verdict)
            }
            Write::Branch { family, token, origin } => self.branch(family, *token, origin).await,
            Write::StepUp { session, token, origin } => self.step_up(session, *token, origin).await,
            Write::RotateKey { session, signer, successor, origin } => {
                let verdict = successor.succeed(self.tx, session, signer).await?;
                if verdict.is_ok() {
                    self.audit(Action::RotateClientKey, session, session.tenant_id.as_ref(), origin);
                }
                Ok(verdict)
            }
            Write::Revoke(revocation) => revoke(self.tx, &self.writer.stores, revocation).await.map(Ok),
            Write::Move { session, tenant_id } => {
                let until = self.facts.live(session.id)?.expires_at;
                self.changes.uses.push(Use { session: session.id, until, tenant: Some(Some(tenant_id.clone())) });
                Ok(Ok(()))
            }
            Write::Rotate { session, presented, tenant_id, origin } => match self.facts.live(session.id) {
                Ok(held) => self.rotate(session, held, presented, tenant_id.as_ref(), origin).await,
                Err(ended) => Ok(Err(ended)),
            },
        }
    }

    fn audit(&mut self, action: Action, session: &Session, tenant: Option<&TenantId>, origin: &RequestContext) {
        let entry = AuditEntry::own(action, origin, session.user_id).on(Party::Session(session.id));
        self.changes.entries.push(entry.in_tenant(tenant.cloned()));
    }

    fn record(&mut self, action: Action, event: Event, session: &Session, origin: &'a RequestContext) {
        self.audit(action, session, session.tenant_id.as_ref(), origin);
        self.changes.events.push((event.in_tenant(session.tenant_id.clone()), &origin.trace_id));
    }

    /// With a `tenant`, the session moves there.
    fn keep_alive(&mut self, session: SessionId, tenant: Option<Option<TenantId>>) {
        self.changes.uses.push(Use { session, until: self.facts.now + self.writer.policy.refresh_lifetime, tenant });
    }

    async fn revoke_stolen(
        &mut self,
        session: &Session,
        reason: RevocationReason,
        origin: &RequestContext,
    ) -> Result<()> {
        revoke(self.tx, &self.writer.stores, &Revocation::of(session, reason, Party::System, origin)).await
    }

    async fn create(
        &mut self,
        session: &Session,
        token: Digest,
        idp: &str,
        origin: &'a RequestContext,
    ) -> Result<Verdict> {
        let (user, authentication) = (session.user_id, &session.authentication);
        if authentication.credential_id.is_some_and(|credential| !self.facts.credentials.contains(&credential)) {
            return Ok(Err(Error::new(Code::InvalidCredentials, "The credential was changed during the sign-in.")));
        }
        if origin.continues == Some(session.id) {
            sessions::retire_token(self.tx, session.id, self.facts.now).await?;
            sessions::end_families_by(self.tx, session.id, session.ends_at).await?;
            sessions::carry_on(self.tx, session).await?;
        } else {
            self.changes.sessions.push(session.clone());
        }
        self.changes.logins.push(user);
        self.changes.tokens.push((session.id, token));
        let data = json!({"sessionId": session.id, "idp": idp, "acr": authentication.acr, "amr": authentication.amr});
        self.record(Action::Login, Event::new(EventKind::UserLoggedIn, user, data), session, origin);
        Ok(Ok(()))
    }

    async fn branch(&mut self, family: &Session, token: Digest, origin: &RequestContext) -> Result<Verdict> {
        if self.facts.find(family.id).is_some() {
            self.revoke_stolen(family, RevocationReason::CodeReuse, origin).await?;
            return Ok(Err(Error::new(Code::InvalidGrant, "The code was already used, so its tokens were revoked.")));
        }
        let parent = self.facts.live(family.sid())?;
        self.keep_alive(parent.id, None);
        let (ends_at, expires_at) = (family.ends_at.min(parent.ends_at), family.expires_at.min(parent.ends_at));
        self.changes.sessions.push(Session { ends_at, expires_at, ..family.clone() });
        self.changes.tokens.push((family.id, token));
        let client = Party::Client(family.client_id.clone().unwrap_or_default());
        let entry = AuditEntry::new(Action::IssueTokens, origin, client, Party::User(family.user_id));
        self.changes.entries.push(entry.in_tenant(family.tenant_id.clone()));
        Ok(Ok(()))
    }

    async fn step_up(&mut self, raised: &Session, token: Digest, origin: &'a RequestContext) -> Result<Verdict> {
        let (id, authentication) = (raised.id, &raised.authentication);
        let held = match self.facts.live(id) {
            Ok(held) => held,
            Err(ended) => return Ok(Err(ended)),
        };
        sessions::raise(self.tx, id, authentication, self.facts.now).await?;
        self.changes.tokens.push((id, token));
        self.keep_alive(held.id, Some(raised.tenant_id.clone()));
        let data = json!({"sessionId": id, "acr": authentication.acr, "amr": authentication.amr});
        self.record(Action::Challenge, Event::new(EventKind::SteppedUp, raised.user_id, data), raised, origin);
        Ok(Ok(()))
    }

    async fn rotate(
        &mut self,
        session: &Session,
        held: &LockedSession,
        presented: &Presented,
        tenant: Option<&TenantId>,
        origin: &RequestContext,
    ) -> Result<Verdict> {
        let successor = presented.successor.digest();
        if let Some(key) = &session.dpop_key {
            sessions::bind_to_key(self.tx, session.id, key).await?;
        }
        if self.facts.spent_by_this_batch.contains(&presented.token) {
            // A browser's session lasts as long as any application under it is in use.
            if let Some(parent) = session.parent_id.and_then(|parent| self.facts.find(parent)) {
                self.keep_alive(parent.id, None);
            }
            self.keep_alive(held.id, Some(tenant.cloned()));
            self.changes.tokens.push((session.id, successor));
            let entry = AuditEntry::own(Action::Refresh, origin, session.user_id).on(Party::Session(session.id));
            self.changes.entries.push(self.writer.routine_grants.apply_to(entry.in_tenant(tenant.cloned())));
            return Ok(Ok(()));
        }

        let Some((_, record)) = look_up(self.tx, presented).await? else {
            return Ok(Err(unknown_token()));
        };
        Ok(match record.presentation(session, presented.retry_key, &self.writer.policy, self.facts.now) {
            Presentation::Repeat if held.tenant_id.as_ref() == tenant => Ok(()),
            Presentation::Repeat => {
                Err(Error::new(Code::IdempotencyKeyReused, "This token was just refreshed for another tenant."))
            }
            Presentation::Outdated => {
                Err(Error::new(Code::InvalidToken, "This refresh token was replaced. Use the newest one."))
            }
            // An unspent token would have been spent above, so `First` cannot be trusted here.
            Presentation::First | Presentation::Reuse => {
                self.revoke_stolen(session, RevocationReason::RotationReuse, origin).await?;
                Err(Error::new(Code::InvalidToken, "The refresh token was already used, so its session was revoked."))
            }
        })
    }
}
