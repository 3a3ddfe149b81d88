//! Our own keys for a connection: made at first need, published in our metadata, and rotated.

use std::sync::Arc;

use chrono::TimeDelta;

use super::{ProviderCache, SamlFlows, settings};
use crate::{
    actors::supervision::Handle,
    domain::{
        clock::Time,
        error::{Error, Result},
        events::audit::{Action, AuditEntry, Party},
        federation::connection::Connection,
        keys::key_schedule::signing_index,
        requests::context::RequestContext,
    },
    providers::{saml, saml::OwnKey},
    store::{journal, signing_keys, signing_keys::StoredKey},
};

/// How soon this node signs with a key that another one added.
const RELOAD: TimeDelta = TimeDelta::minutes(1);

pub struct OurMetadata(pub Connection);

/// Publishes a new key, which signs after `lead`. Gives its fingerprint.
pub struct RotateKey {
    pub connection: Connection,
    pub lead: TimeDelta,
}

/// Oldest first.
pub(super) struct OwnKeys {
    pub all: Vec<OwnKey>,
    starts: Vec<Time>,
    generations: Vec<i64>,
}

fn chain(connection: &Connection) -> String {
    format!("saml {}", connection.id)
}

impl SamlFlows {
    async fn stored_keys(&self, connection: &Connection) -> Result<OwnKeys> {
        let (stores, chain) = (&self.flows.stores, chain(connection));
        let stored = signing_keys::all(&mut stores.db.reader(), &chain).await?;
        let all = stored
            .iter()
            .map(|key| OwnKey::from_pem(&stores.keyring.open_bytes(&chain, &key.sealed_key)?))
            .collect::<Result<_>>()?;
        let (starts, generations) = stored.iter().map(|key| (key.signs_from, key.generation)).unzip();
        Ok(OwnKeys { all, starts, generations })
    }

    /// Past the cache, for where a key that was just added must be seen.
    pub(super) async fn current_keys(&self, connection: &Connection) -> Result<OwnKeys> {
        let keys = self.stored_keys(connection).await?;
        if !keys.all.is_empty() {
            return Ok(keys);
        }
        self.add_key(connection, &keys, TimeDelta::zero()).await?;
        self.stored_keys(connection).await
    }

    pub(super) async fn signing_key(&self, cache: &ProviderCache, connection: &Connection) -> Result<OwnKey> {
        let clock = &self.flows.stores.clock;
        let keys: Arc<OwnKeys> = cache.keys.get(clock, RELOAD, self.current_keys(connection)).await?;
        keys.all
            .get(signing_index(&keys.starts, clock.now()))
            .cloned()
            .ok_or_else(|| Error::internal("a connection has no key"))
    }

    /// Keys from before the one that signs now go: that one still decrypts until the next rotation.
    async fn add_key(&self, connection: &Connection, keys: &OwnKeys, lead: TimeDelta) -> Result<String> {
        let (stores, chain, now) = (&self.flows.stores, chain(connection), self.flows.stores.clock.now());
        let key = self.compute(move || OwnKey::generate(now)).await?;
        let stored = StoredKey {
            generation: keys.generations.last().map_or(1, |newest| newest + 1),
            kid: saml::fingerprint(&key.certificate),
            sealed_key: stores.keyring.seal_bytes(&chain, &key.to_pem()?)?,
            imported: false,
            by_command: false,
            signs_from: now + lead,
        };
        let mut tx = stores.db.begin().await?;
        if signing_keys::add(&mut tx, &chain, &stored, now).await? {
            let in_use = keys.generations.get(signing_index(&keys.starts, now));
            signing_keys::remove_before(&mut tx, &chain, in_use.copied().unwrap_or(0)).await?;
            let entry = AuditEntry::new(
                Action::AddSigningKey,
                &RequestContext::operator(),
                Party::System,
                Party::Connection(connection.slug.clone()),
            );
            journal::audit(&mut tx, &entry.in_tenant(connection.tenant_id.clone()), now).await?;
        }
        tx.commit().await.map(|()| stored.kid)
    }
}

impl Handle<OurMetadata> for SamlFlows {
    type Reply = String;

    async fn handle(&self, OurMetadata(connection): OurMetadata) -> Result<String> {
        let (settings, cache) = (settings(&connection)?, self.enter(&connection)?);
        // First, so that concurrent callers make one key between them.
        self.signing_key(&cache, &connection).await?;
        let keys = self.current_keys(&connection).await?;
        let is_wanted = self.known_provider(&connection).await?.is_some_and(|provider| provider.wants_signed_requests);
        let signing = &keys.all[signing_index(&keys.starts, self.flows.stores.clock.now())..];
        self.us(&connection).metadata(
            settings.sign_requests.unwrap_or(is_wanted),
            signing,
            keys.all.last().filter(|_| settings.offer_encryption),
        )
    }
}

impl Handle<RotateKey> for SamlFlows {
    type Reply = String;

    async fn handle(&self, RotateKey { connection, lead }: RotateKey) -> Result<String> {
        settings(&connection)?;
        self.add_key(&connection, &self.current_keys(&connection).await?, lead).await
    }
}
