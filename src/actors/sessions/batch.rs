//! The SQL of a batch of writes: what they need is read, and what they decide is written, in one statement for each table.

use super::{Leased, Write, unknown_token};
use crate::{
    domain::{
        clock::Time,
        error::Result,
        events::{audit::AuditEntry, event::Event},
        federation::connection::ProviderSession,
        ids::{CredentialId, SessionId, UserId},
        keys::keyring::Keyring,
        secret::Digest,
        sessions::{session, session::Session},
    },
    store::{
        Tx, credentials, journal, provider_sessions, sessions,
        sessions::{LockedSession, Use},
        users,
    },
};

/// How things stand for a batch, with its rows locked.
pub struct Facts {
    pub now: Time,
    held: Vec<LockedSession>,
    /// Of the sign-ins' credentials, those that still exist.
    pub credentials: Vec<CredentialId>,
    /// The presented tokens that were still unspent.
    pub spent_by_this_batch: Vec<Digest>,
}

impl Facts {
    pub async fn gather(tx: &mut Tx, batch: &[&Write], now: Time) -> Result<Self> {
        let created = || {
            batch
                .iter()
                .filter_map(|write| if let Write::Create { session, .. } = write { Some(session) } else { None })
        };
        // Holding the user's row, a sign-in is wholly before or wholly after a change that revokes their sessions.
        users::lock_all(tx, created().map(|session| session.user_id)).await?;
        let credentials =
            credentials::note_use(tx, created().filter_map(|session| session.authentication.credential_id), now)
                .await?;

        // Parents first, as a revocation locks them. A statement of its own sees a family that was added meanwhile.
        let changed = || batch.iter().filter_map(|write| write.changes());
        let mut held = sessions::lock(tx, changed().map(Session::sid)).await?;
        held.extend(sessions::lock(tx, changed().filter_map(|session| session.parent_id.and(Some(session.id)))).await?);

        let facts = Self { now, held, credentials, spent_by_this_batch: Vec::new() };
        let presented = batch.iter().filter_map(|write| match write {
            Write::Rotate { session, presented, .. }
                if facts.live(session.sid()).and(facts.live(session.id)).is_ok() =>
            {
                Some((presented.token, presented.retry_key))
            }
            _ => None,
        });
        Ok(Self {
            spent_by_this_batch: sessions::spend_tokens(tx, &presented.collect::<Vec<_>>(), now).await?,
            ..facts
        })
    }

    /// What `Write::expect` expects, as if it had been found. `tx` is a combined one.
    pub async fn assume(tx: &mut Tx, batch: &[&Write], now: Time) -> Result<Self> {
        let mut facts = Self { now, held: Vec::new(), credentials: Vec::new(), spent_by_this_batch: Vec::new() };
        let mut presented_tokens = Vec::new();
        for write in batch {
            let live = |id, ends_at| LockedSession {
                id,
                tenant_id: None,
                expires_at: Time::MAX_UTC,
                ends_at,
                revoked_at: None,
            };
            facts.held.extend(write.changes().and_then(|family| Some(live(family.parent_id?, family.ends_at))));
            match write {
                Write::Create { session, .. } => facts.credentials.extend(session.authentication.credential_id),
                Write::Rotate { session, presented, .. } => {
                    facts.held.push(live(session.id, session.ends_at));
                    facts.spent_by_this_batch.push(presented.token);
                    presented_tokens.push((presented.token, presented.retry_key));
                }
                _ => {}
            }
        }
        credentials::note_use(tx, facts.credentials.iter().copied(), now).await?;
        sessions::spend_tokens(tx, &presented_tokens, now).await.map(|_| facts)
    }

    pub fn find(&self, id: SessionId) -> Option<&LockedSession> {
        self.held.iter().find(|held| held.id == id)
    }

    pub fn live(&self, id: SessionId) -> Result<&LockedSession> {
        let held = self.find(id).ok_or_else(unknown_token)?;
        session::ensure_live(held.revoked_at, held.expires_at, self.now).map(|()| held)
    }
}

#[derive(Default)]
pub struct Changes<'a> {
    pub sessions: Vec<Session>,
    pub uses: Vec<Use>,
    pub tokens: Vec<(SessionId, Digest)>,
    pub logins: Vec<UserId>,
    pub at_providers: Vec<(SessionId, &'a ProviderSession)>,
    pub keys: Vec<(&'a Leased, &'a Session)>,
    pub entries: Vec<AuditEntry>,
    /// Each with its trace ID.
    pub events: Vec<(Event, &'a str)>,
}

impl Changes<'_> {
    pub async fn store(self, tx: &mut Tx, keyring: &Keyring, now: Time) -> Result<()> {
        users::note_logins(tx, &self.logins, now).await?;
        sessions::insert(tx, &self.sessions).await?;
        sessions::extend(tx, &self.uses, now).await?;
        sessions::add_tokens(tx, &self.tokens).await?;
        provider_sessions::add(tx, keyring, &self.at_providers).await?;
        for (key, session) in self.keys {
            key.attach(tx, session).await?;
        }
        journal::audit_all(tx, self.entries.iter().map(|entry| (entry, now))).await?;
        journal::publish_all(tx, self.events, now).await
    }
}
