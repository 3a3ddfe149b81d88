//! Ending sessions, with the applications' families under them.

use chrono::TimeDelta;
use serde_json::json;

use crate::{
    actors::outbox,
    domain::{
        endings::cleanup::SessionFilter,
        error::Result,
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        ids::{SessionId, UserId},
        requests::context::RequestContext,
        sessions::session::{LogoutNotice, RevocationReason, Session},
    },
    store::{Stores, Tx, journal, sessions},
};

const NOTICE_LIFETIME: TimeDelta = TimeDelta::hours(1);

pub struct Revocation {
    pub user: UserId,
    /// A session or a family. `None`: all of the user's sessions but `except`.
    pub only: Option<SessionId>,
    pub except: Option<SessionId>,
    pub reason: RevocationReason,
    pub actor: Party,
    pub origin: RequestContext,
}

impl Revocation {
    pub fn of(session: &Session, reason: RevocationReason, actor: Party, origin: &RequestContext) -> Self {
        Self { user: session.user_id, only: Some(session.id), except: None, reason, actor, origin: origin.clone() }
    }
}

/// Revokes in the caller's transaction, for a change that must commit together with it.
pub async fn revoke(tx: &mut Tx, stores: &Stores, revocation: &Revocation) -> Result<()> {
    let (Revocation { user, only, except, reason, actor, origin }, now) = (revocation, stores.clock.now());
    for session in sessions::revoke(tx, *user, (*only, *except), *reason, now).await? {
        // A statement of its own sees a family that was added while the first waited for the row.
        for client in sessions::revoke_families(tx, session.id, *reason, now).await? {
            let Some(uri) = client.settings.backchannel_logout_uri else { continue };
            let notice = LogoutNotice {
                uri,
                trusted: client.declared,
                client_id: client.id,
                algorithm: client.settings.id_token_alg,
                user: *user,
                sid: session.id,
            };
            outbox::queue_logout(tx, stores, &notice, NOTICE_LIFETIME).await?;
        }
        let reason: &'static str = reason.into();
        let entry = AuditEntry::new(Action::RevokeSession, origin, actor.clone(), Party::Session(session.id));
        let event = Event::new(
            EventKind::SessionRevoked,
            *user,
            json!({"sessionId": session.sid(), "clientId": session.client_id, "reason": reason}),
        );
        journal::record(tx, &entry.in_tenant(session.tenant_id).because(reason), event, now).await?;
    }
    Ok(())
}

pub async fn revoke_families_of_client(
    tx: &mut Tx,
    stores: &Stores,
    user: UserId,
    client: &str,
    origin: &RequestContext,
) -> Result<()> {
    for family in sessions::families_of_client(tx, user, client).await? {
        revoke(tx, stores, &Revocation::of(&family, RevocationReason::RevokedByUser, Party::User(user), origin))
            .await?;
    }
    Ok(())
}

/// Gives how many it revoked, which is at most `limit`.
pub async fn revoke_matching(
    tx: &mut Tx,
    stores: &Stores,
    (filter, limit): (SessionFilter<'_>, i64),
    reason: RevocationReason,
    cause: &AuditEntry,
) -> Result<u64> {
    let found = sessions::resting_on(tx, filter, limit, stores.clock.now()).await?;
    for session in &found {
        revoke(tx, stores, &Revocation::of(session, reason, cause.actor.clone(), &cause.origin)).await?;
    }
    Ok(found.len() as u64)
}
