//! Each change to a session, with its event and audit entry.

use serde_json::json;

use super::{Leased, Presented, Revocation, revoke, unknown_token};
use crate::{
    actors::Stores,
    domain::{
        client_key::ClientKey,
        clock::Time,
        connection::ProviderSession,
        error::{Code, Error, Result},
        ids::{SessionId, TenantId, UserId},
        journal::{Action, AuditEntry, Event, EventKind, Origin, Party},
        secret::Digest,
        session::{Presentation, RevocationReason, Session, SessionPolicy},
    },
    store::{Tx, credentials, journal, provider_sessions, sessions, users},
};

/// A refusal here still commits: reuse is refused, and revokes the session.
pub type Verdict = Result<()>;

pub enum Write {
    Create {
        session: Box<Session>,
        token: Digest,
        idp: String,
        at_provider: Option<ProviderSession>,
        key: Option<Leased>,
        origin: Origin,
    },
    /// Adds an application's family under a browser's session.
    Branch {
        family: Box<Session>,
        token: Digest,
        origin: Origin,
    },
    Move {
        session: Box<Session>,
        tenant_id: TenantId,
    },
    Rotate {
        session: Box<Session>,
        presented: Presented,
        tenant_id: Option<TenantId>,
        origin: Origin,
    },
    /// `session` is as it shall be; `token` is its new refresh token.
    StepUp {
        session: Box<Session>,
        token: Digest,
        origin: Origin,
    },
    RotateKey {
        session: Box<Session>,
        signer: ClientKey,
        successor: Leased,
        origin: Origin,
    },
    Revoke(Revocation),
}

impl Write {
    pub(super) fn lock_order(&self) -> (UserId, Option<SessionId>) {
        match self {
            Self::Create { session, .. } => (session.user_id, None),
            Self::Rotate { session, .. }
            | Self::StepUp { session, .. }
            | Self::Move { session, .. }
            | Self::RotateKey { session, .. }
            | Self::Branch { family: session, .. } => (session.user_id, Some(session.sid())),
            Self::Revoke(revocation) => (revocation.user, revocation.only),
        }
    }
}

pub struct Writer {
    pub stores: Stores,
    pub policy: SessionPolicy,
}

impl Writer {
    pub async fn apply(&self, tx: &mut Tx, write: &Write) -> Result<Verdict> {
        let now = self.stores.clock.now();
        match write {
            Write::Create { session, token, idp, at_provider, key, origin } => {
                let verdict = create(tx, session, *token, idp, origin).await?;
                if let (Ok(()), Some(theirs)) = (&verdict, at_provider) {
                    provider_sessions::add(tx, &self.stores.keyring, session.id, theirs).await?;
                }
                if let (Ok(()), Some(key)) = (&verdict, key) {
                    key.attach(tx, session).await?;
                }
                Ok(verdict)
            }
            Write::Branch { family, token, origin } => self.branch(tx, family, *token, origin).await,
            Write::StepUp { session, token, origin } => self.step_up(tx, session, *token, origin).await,
            Write::RotateKey { session, signer, successor, origin } => {
                if let Err(ended) = lock_live(tx, session.id, now).await? {
                    return Ok(Err(ended));
                }
                let verdict = successor.succeed(tx, session, signer).await?;
                if verdict.is_ok() {
                    let entry = AuditEntry::own(Action::RotateClientKey, origin, session.user_id)
                        .on(Party::Session(session.id));
                    journal::audit(tx, &entry.in_tenant(session.tenant_id.clone()), now).await?;
                }
                Ok(verdict)
            }
            Write::Revoke(revocation) => revoke(tx, &self.stores, revocation).await.map(Ok),
            Write::Move { session, tenant_id } => match lock_live(tx, session.id, now).await? {
                Ok(session) => {
                    sessions::extend(tx, session.id, Some(tenant_id), session.expires_at, now).await.map(|_| Ok(()))
                }
                Err(ended) => Ok(Err(ended)),
            },
            Write::Rotate { session, presented, tenant_id, origin } => {
                // The parent first, as a revocation locks them.
                if let Some(parent) = session.parent_id
                    && let Err(ended) = self.keep_alive(tx, parent).await?
                {
                    return Ok(Err(ended));
                }
                if let Some(key) = &session.dpop_key {
                    sessions::bind_to_key(tx, session.id, key).await?;
                }
                match lock_live(tx, session.id, now).await? {
                    Ok(session) => self.rotate(tx, &session, presented, tenant_id.as_ref(), origin).await,
                    Err(ended) => Ok(Err(ended)),
                }
            }
        }
    }

    /// A browser's session lasts as long as any application under it is in use.
    async fn keep_alive(&self, tx: &mut Tx, id: SessionId) -> Result<Result<Session>> {
        let now = self.stores.clock.now();
        match lock_live(tx, id, now).await? {
            Ok(session) => {
                let expires_at = (now + self.policy.refresh_lifetime).min(session.ends_at);
                sessions::extend(tx, id, session.tenant_id.as_ref(), expires_at, now).await.map(|_| Ok(session))
            }
            Err(ended) => Ok(Err(ended)),
        }
    }

    async fn branch(&self, tx: &mut Tx, family: &Session, token: Digest, origin: &Origin) -> Result<Verdict> {
        let parent = match self.keep_alive(tx, family.sid()).await? {
            Ok(parent) => parent,
            Err(ended) => return Ok(Err(ended)),
        };
        if sessions::find(tx, family.id).await?.is_some() {
            revoke(tx, &self.stores, &Revocation::of(family, RevocationReason::CodeReuse, Party::System, origin))
                .await?;
            return Ok(Err(Error::new(Code::InvalidGrant, "The code was already used, so its tokens were revoked.")));
        }
        sessions::insert(tx, family).await?;
        if parent.ends_at < family.ends_at {
            sessions::end_families_by(tx, parent.id, parent.ends_at).await?;
        }
        sessions::add_token(tx, family.id, token).await?;
        let client = Party::Client(family.client_id.clone().unwrap_or_default());
        let entry = AuditEntry::new(Action::IssueTokens, origin, client, Party::User(family.user_id));
        journal::audit(tx, &entry.in_tenant(family.tenant_id.clone()), family.created_at).await.map(Ok)
    }

    async fn step_up(&self, tx: &mut Tx, raised: &Session, token: Digest, origin: &Origin) -> Result<Verdict> {
        let (now, id, authentication) = (self.stores.clock.now(), raised.id, &raised.authentication);
        if let Err(ended) = lock_live(tx, id, now).await? {
            return Ok(Err(ended));
        }
        sessions::raise(tx, id, authentication, now).await?;
        sessions::add_token(tx, id, token).await?;
        sessions::extend(
            tx,
            id,
            raised.tenant_id.as_ref(),
            (now + self.policy.refresh_lifetime).min(raised.ends_at),
            now,
        )
        .await?;
        let entry = AuditEntry::own(Action::Challenge, origin, raised.user_id).on(Party::Session(id));
        let data = json!({"sessionId": id, "acr": authentication.acr, "amr": authentication.amr});
        let event = Event::new(EventKind::SteppedUp, raised.user_id, data);
        journal::record(tx, &entry.in_tenant(raised.tenant_id.clone()), event, now).await.map(Ok)
    }

    async fn rotate(
        &self,
        tx: &mut Tx,
        session: &Session,
        presented: &Presented,
        tenant: Option<&TenantId>,
        origin: &Origin,
    ) -> Result<Verdict> {
        let now = self.stores.clock.now();

        let successor = presented.successor.digest();
        if sessions::spend_token(tx, presented.token, presented.retry_key, now).await? {
            sessions::add_token(tx, session.id, successor).await?;
            let expires_at = (now + self.policy.refresh_lifetime).min(session.ends_at);
            sessions::extend(tx, session.id, tenant, expires_at, now).await?;
            let entry = AuditEntry::own(Action::Refresh, origin, session.user_id).on(Party::Session(session.id));
            return journal::audit(tx, &entry.in_tenant(tenant.cloned()), now).await.map(Ok);
        }
        let Some(record) = sessions::token(tx, presented.token, successor).await? else {
            return Ok(Err(unknown_token()));
        };
        Ok(match record.classify(presented.retry_key, self.policy.reuse_grace, now) {
            Presentation::Repeat if session.tenant_id.as_ref() == tenant => Ok(()),
            Presentation::Repeat => {
                Err(Error::new(Code::IdempotencyKeyReused, "This token was just refreshed for another tenant."))
            }
            Presentation::Outdated => {
                Err(Error::new(Code::InvalidToken, "This refresh token was replaced. Use the newest one."))
            }
            Presentation::First | Presentation::Reuse => {
                revoke(
                    tx,
                    &self.stores,
                    &Revocation::of(session, RevocationReason::RotationReuse, Party::System, origin),
                )
                .await?;
                Err(Error::new(Code::InvalidToken, "The refresh token was already used, so its session was revoked."))
            }
        })
    }
}

async fn lock_live(tx: &mut Tx, id: SessionId, now: Time) -> Result<Result<Session>> {
    Ok(sessions::lock(tx, id)
        .await?
        .ok_or_else(unknown_token)
        .and_then(|session| session.ensure_live(now).map(|()| session)))
}

async fn create(tx: &mut Tx, session: &Session, token: Digest, idp: &str, origin: &Origin) -> Result<Verdict> {
    let (user, now, authentication) = (session.user_id, session.created_at, &session.authentication);
    // Holding the user's row, this is wholly before or wholly after a change that revokes their sessions.
    users::lock(tx, user).await?;
    if let Some(credential) = authentication.credential_id
        && !credentials::note_use(tx, credential, now).await?
    {
        return Ok(Err(Error::new(Code::InvalidCredentials, "The credential was changed during the sign-in.")));
    }
    if origin.continues == Some(session.id) {
        if let Err(ended) = lock_live(tx, session.id, now).await? {
            return Ok(Err(ended));
        }
        sessions::retire_token(tx, session.id, now).await?;
        sessions::end_families_by(tx, session.id, session.ends_at).await?;
    }
    users::note_login(tx, user, now).await?;
    sessions::insert(tx, session).await?;
    sessions::add_token(tx, session.id, token).await?;
    let entry = AuditEntry::own(Action::Login, origin, user)
        .on(Party::Session(session.id))
        .in_tenant(session.tenant_id.clone());
    let data = json!({"sessionId": session.id, "idp": idp, "acr": authentication.acr, "amr": authentication.amr});
    journal::record(tx, &entry, Event::new(EventKind::UserLoggedIn, user, data), now).await.map(Ok)
}
