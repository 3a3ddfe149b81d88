//! Keeping signing keys: the first one, imports and rotation.

use chrono::TimeDelta;

use crate::{
    actors::supervision::off_thread,
    domain::{
        clock::Time,
        error::{Error, Result},
        events::audit::{Action, AuditEntry, Party},
        keys::{
            key_schedule,
            key_schedule::{SigningAlgorithm, TokenPolicy},
        },
        requests::context::RequestContext,
    },
    providers::{jwk::Jws, signing::SigningKey},
    store::{Stores, journal, signing_keys, signing_keys::StoredKey},
};

const SEALING_PURPOSE: &str = "signing key";

/// What a succession of keys signs. ID tokens have keys of their own, made when a client first needs them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Chain {
    Access,
    Id(SigningAlgorithm),
}

impl Chain {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Access => "access",
            Self::Id(algorithm) => algorithm.into(),
        }
    }
}

#[derive(Clone)]
pub struct KeyStore {
    pub chain: Chain,
    pub stores: Stores,
    pub policy: TokenPolicy,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Generated,
    Settings,
    Command,
}

/// Every key, oldest first.
pub struct Keys {
    pub(super) keys: Vec<(StoredKey, SigningKey)>,
    starts: Vec<Time>,
    token_lifetime: TimeDelta,
}

impl Keys {
    pub fn signing(&self, now: Time) -> Result<&SigningKey> {
        let key = self.keys.get(self.signing_index(now));
        key.map(|(_, key)| key).ok_or_else(|| Error::internal("there is no signing key"))
    }

    pub(super) fn signing_index(&self, now: Time) -> usize {
        key_schedule::signing_index(&self.starts, now)
    }

    pub fn published(&self, now: Time) -> impl Iterator<Item = &SigningKey> {
        self.keys.iter().skip(self.first_published(now)).map(|(_, key)| key)
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    pub fn knows(&self, token: &Jws<'_>) -> bool {
        self.keys.iter().any(|(_, key)| key.public.kid == token.header.kid)
    }

    pub(super) fn first_published(&self, now: Time) -> usize {
        key_schedule::first_published_index(&self.starts, self.token_lifetime, now)
    }
}

impl KeyStore {
    pub(super) async fn load(&self) -> Result<Keys> {
        let open = |stored: StoredKey| {
            let pkcs8 = self.stores.keyring.open_bytes(SEALING_PURPOSE, &stored.sealed_key)?;
            let key = SigningKey::from_pkcs8(pkcs8, Some(stored.kid.clone())).map_err(Error::internal)?;
            Ok((stored, key))
        };
        let stored = signing_keys::all(&mut self.stores.db.reader(), self.chain.name()).await?;
        let starts = stored.iter().map(|key| key.signs_from).collect();
        Ok(Keys {
            keys: stored.into_iter().map(open).collect::<Result<_>>()?,
            starts,
            token_lifetime: self.policy.lifetime,
        })
    }

    /// At start: makes the newest key the one that the settings ask for.
    pub async fn prepare(&self, imported: Option<&SigningKey>) -> Result<()> {
        let keys = self.load().await?;
        let algorithm = if let Chain::Id(algorithm) = self.chain { algorithm } else { self.policy.algorithm };
        match (imported, keys.keys.last()) {
            (Some(wanted), Some((_, newest))) if newest.public_jwk == wanted.public_jwk => Ok(()),
            (Some(wanted), _) => self.add(&keys, wanted, Source::Settings, self.policy.key_lead).await.map(drop),
            (None, Some((stored, _))) if stored.by_command => Ok(()),
            (None, Some((stored, newest))) if !stored.imported && newest.algorithm() == algorithm => Ok(()),
            (None, _) => self.generate(&keys, algorithm, self.policy.key_lead).await.map(drop),
        }
    }

    /// An imported key is the operator's to replace.
    pub(super) async fn rotate_when_due(&self) -> Result<()> {
        let (keys, now) = (self.load().await?, self.stores.clock.now());
        if let Some((stored, newest)) = keys.keys.last()
            && !stored.imported
            && stored.signs_from <= now
            && stored.signs_from + self.policy.key_rotation <= now + self.policy.key_lead
        {
            self.generate(&keys, newest.algorithm(), self.policy.key_lead).await?;
        }
        self.forget_retired(&keys, now).await
    }

    pub(super) async fn forget_retired(&self, keys: &Keys, now: Time) -> Result<()> {
        if let Some((oldest_in_use, _)) = keys.keys.get(keys.first_published(now)) {
            let mut tx = self.stores.db.begin().await?;
            signing_keys::remove_before(&mut tx, self.chain.name(), oldest_in_use.generation).await?;
            tx.commit().await?;
        }
        Ok(())
    }

    pub(super) async fn generate(&self, keys: &Keys, algorithm: SigningAlgorithm, lead: TimeDelta) -> Result<bool> {
        self.add(keys, &off_thread(move || SigningKey::generate(algorithm)).await?, Source::Generated, lead).await
    }

    /// Gives `false` if another node added a key first.
    pub(super) async fn add(&self, keys: &Keys, key: &SigningKey, source: Source, lead: TimeDelta) -> Result<bool> {
        let now = self.stores.clock.now();
        let newest = keys.keys.last().map(|(stored, _)| stored.generation);
        let stored = StoredKey {
            generation: newest.map_or(1, |generation| generation + 1),
            kid: key.kid.clone(),
            sealed_key: self.stores.keyring.seal_bytes(SEALING_PURPOSE, key.pkcs8())?,
            imported: source != Source::Generated,
            by_command: source == Source::Command,
            signs_from: if newest.is_some() { now + lead } else { now },
        };
        let mut tx = self.stores.db.begin().await?;
        let is_added = signing_keys::add(&mut tx, self.chain.name(), &stored, now).await?;
        if is_added {
            tracing::info!(kid = stored.kid, signs_from = %stored.signs_from, "published a new signing key");
            let entry =
                AuditEntry::new(Action::AddSigningKey, &RequestContext::operator(), Party::System, Party::System);
            journal::audit(&mut tx, &entry, now).await?;
        }
        tx.commit().await.map(|()| is_added)
    }
}
