//! Owns the signing keys: private keys stay here, parsed once.

mod application_tokens;
mod keys;
mod management;

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use prometheus_client::metrics::counter::Counter;
use serde_json::Value;

use self::keys::Keys;
pub use self::{
    application_tokens::{ID_TOKEN_TYPE, MintForClient, MintIdToken, MintLogoutToken},
    keys::{Chain, KeyStore},
    management::{ImportKey, KeyView, ListKeys, RemoveKey, RotateKeys},
};
use super::{
    fetch_cache::Fetched,
    supervision::{Actor, Handle},
};
use crate::{
    domain::{
        access::gate::Grant,
        applications::token::TokenTerms,
        error::{Code, Error, Result},
        keys::key_schedule::{
            SigningAlgorithm,
            SigningAlgorithm::{ES256, RS256},
        },
        public_url::PublicUrl,
        secret::Secret,
        sessions::access_token::{AccessClaims, LARGEST_TOKEN, TOKEN_TYPE, TokenParent},
    },
    providers::{jwe, jwe::Envelope, jwk::Jws},
};

/// How soon this node learns of a key that another one added.
const RELOAD: TimeDelta = TimeDelta::seconds(5);
const CHAINS: [Chain; 3] = [Chain::Access, Chain::Id(RS256), Chain::Id(ES256)];

#[derive(Clone)]
pub struct TokenMinter {
    issuer: PublicUrl,
    /// In the order of `CHAINS`.
    chains: Arc<[(KeyStore, Fetched<Keys>); 3]>,
    signatures: Counter,
}

pub struct Mint {
    pub grant: Grant,
    pub parent: TokenParent,
    /// `None` for the JSON API.
    pub terms: Option<TokenTerms>,
}

pub struct Minted {
    pub token: Secret,
    pub expires_in: i64,
}

/// Gives a token's claims if we signed it, as a token of this type. Only an access token must be unexpired.
pub struct Verify {
    pub token: Secret,
    pub token_type: &'static str,
}

pub struct PublishedKeys;

/// Makes the first key for ID tokens of this algorithm, unless there is one.
pub struct PrepareIdKey(pub SigningAlgorithm);

impl Actor for TokenMinter {
    const NAME: &'static str = "TokenMinter";
    const CAPACITY: usize = 4096;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(300));
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }

    async fn tick(&self) -> Result<()> {
        for (store, _) in &*self.chains {
            store.rotate_when_due().await?;
        }
        Ok(())
    }
}

impl TokenMinter {
    pub fn over(store: &KeyStore, issuer: PublicUrl, signatures: Counter) -> Self {
        let chains = CHAINS.map(|chain| (KeyStore { chain, ..store.clone() }, Fetched::default()));
        Self { issuer, chains: Arc::new(chains), signatures }
    }

    fn store(&self) -> &KeyStore {
        &self.chains[0].0
    }

    fn envelope(&self, recipient: Option<&[u8]>) -> Result<Option<Envelope>> {
        recipient.map(|key| Envelope::new(key, &self.store().stores.keyring)).transpose()
    }

    fn chain(&self, chain: Chain) -> &(KeyStore, Fetched<Keys>) {
        self.chains.iter().find(|(store, _)| store.chain == chain).unwrap_or(&self.chains[0])
    }

    /// Never empty, even if another node made the first key a moment ago.
    async fn signing_keys(&self, chain: Chain) -> Result<Arc<Keys>> {
        let (store, cache) = self.chain(chain);
        let keys = self.keys(chain, |_| true).await?;
        if !keys.is_empty() {
            return Ok(keys);
        }
        store.prepare(None).await?;
        cache.replace(store.load().await?, store.stores.clock.now());
        self.keys(chain, |_| true).await
    }

    /// Reloaded if they do not `suffice`, since another node may have added one.
    async fn keys(&self, chain: Chain, suffice: impl Fn(&Keys) -> bool) -> Result<Arc<Keys>> {
        let (store, cache) = self.chain(chain);
        let keys = cache.get(&store.stores.clock, RELOAD, store.load()).await?;
        Ok(if suffice(&keys) {
            keys
        } else {
            cache.refetch(&store.stores.clock, &keys, store.load()).await.unwrap_or(keys)
        })
    }
}

fn enclose(token: Secret, envelope: Option<Envelope>) -> Result<Secret> {
    match envelope {
        Some(envelope) => envelope.seal(&token),
        None => Ok(token),
    }
}

impl Handle<Mint> for TokenMinter {
    type Reply = Minted;

    async fn handle(&self, Mint { grant, parent, terms }: Mint) -> Result<Minted> {
        let (keys, now) = (self.keys(Chain::Access, |_| true).await?, self.store().stores.clock.now());
        let key = keys.signing(now)?;
        let mut claims = AccessClaims::new(self.issuer.as_str(), &grant, parent, self.store().policy.lifetime, now);
        let envelope = self.envelope(terms.as_ref().and_then(TokenTerms::encryption_key))?;
        if let Some(terms) = terms {
            claims = claims.for_application(&grant, terms);
        }
        let expires_in = claims.exp - claims.iat;
        let room = envelope.as_ref().map_or(LARGEST_TOKEN, |envelope| envelope.room(LARGEST_TOKEN));
        let json = claims.into_json(key.room_for_claims(TOKEN_TYPE, room))?;
        self.signatures.inc();
        Ok(Minted { token: enclose(key.sign(TOKEN_TYPE, &json)?, envelope)?, expires_in })
    }
}

impl Handle<PrepareIdKey> for TokenMinter {
    type Reply = ();

    async fn handle(&self, PrepareIdKey(algorithm): PrepareIdKey) -> Result<()> {
        self.signing_keys(Chain::Id(algorithm)).await.map(drop)
    }
}

impl Handle<Verify> for TokenMinter {
    type Reply = Value;

    async fn handle(&self, Verify { token, token_type }: Verify) -> Result<Value> {
        let invalid = |cause: &str| Error::new(Code::InvalidToken, format!("The token {cause}."));
        let token = jwe::open_own(&token, &self.store().stores.keyring).unwrap_or(token);
        let (now, token) =
            (self.store().stores.clock.now(), Jws::parse(token.expose()).ok_or_else(|| invalid("is not a JWT"))?);
        if token.header.typ.as_deref() != Some(token_type) {
            return Err(invalid("is a token of another type"));
        }
        let chain =
            if token_type == TOKEN_TYPE { Chain::Access } else { Chain::Id(token.header.alg.parse().unwrap_or(RS256)) };
        let keys = self.keys(chain, |keys| keys.knows(&token)).await?;
        let payload = (keys.published(now).filter(|key| key.public.kid == token.header.kid))
            .find_map(|key| token.payload_signed_by(&key.public))
            .ok_or_else(|| invalid("was not signed by this server"))?;
        let claims: Value = serde_json::from_slice(&payload).unwrap_or_default();
        if claims["iss"] != self.issuer.as_str() {
            return Err(invalid("has another issuer"));
        }
        if chain == Chain::Access && claims["exp"].as_i64().is_none_or(|end| end <= now.timestamp()) {
            return Err(invalid("has expired"));
        }
        Ok(claims)
    }
}

impl Handle<PublishedKeys> for TokenMinter {
    type Reply = Vec<Value>;

    async fn handle(&self, _: PublishedKeys) -> Result<Vec<Value>> {
        let mut published: Vec<Value> = Vec::new();
        for chain in CHAINS {
            for key in self.keys(chain, |keys| !keys.is_empty()).await?.published(self.store().stores.clock.now()) {
                if !published.contains(&key.public_jwk) {
                    published.push(key.public_jwk.clone());
                }
            }
        }
        Ok(published)
    }
}
