//! A verifier's settings, all checked before it serves.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use crate::{
    SetupError, Verifier,
    broker::{Broker, base_url},
    clock::Clock,
    dpop::ProofChecker,
    jose::{jwe::DecryptionKey, key::Key},
    key_cache::KeyCache,
    verifier::{ACCESS_TOKEN_TYPE, KeySource, Parts},
};

/// Made by [`Verifier::builder`]. The methods that take keys may be called several times, as during a rotation.
#[must_use]
pub struct VerifierBuilder {
    issuer: String,
    audience: String,
    token_type: String,
    static_keys: Vec<Result<Vec<Key>, SetupError>>,
    decryption_keys: Vec<Result<DecryptionKey, SetupError>>,
    public_url: Option<String>,
    proof_capacity: usize,
    timeout: Duration,
    clock: Clock,
}

impl VerifierBuilder {
    pub(crate) fn new(issuer: String, audience: String) -> Self {
        Self {
            issuer,
            audience,
            token_type: ACCESS_TOKEN_TYPE.to_owned(),
            static_keys: Vec::new(),
            decryption_keys: Vec::new(),
            public_url: None,
            proof_capacity: 250_000,
            timeout: Duration::from_secs(5),
            clock: Clock::system(),
        }
    }

    /// Accepts DPoP. This is the URL at which clients reach the service, with any prefix that a proxy strips.
    pub fn public_url(self, url: impl Into<String>) -> Self {
        Self { public_url: Some(url.into()), ..self }
    }

    /// How many unexpired DPoP proofs to remember, 250,000 by default. Further ones are refused.
    pub fn proof_capacity(self, proof_capacity: usize) -> Self {
        Self { proof_capacity, ..self }
    }

    /// Accepts tokens encrypted to this P-256 or RSA private key, in PKCS#8, SEC1 or PKCS#1.
    pub fn decryption_key_pem(mut self, pem: impl AsRef<[u8]>) -> Self {
        let unusable = SetupError("A decryption key must be a P-256 or RSA (2048 bits or more) private key in PEM.");
        self.decryption_keys.push(DecryptionKey::from_pem(pem.as_ref()).ok_or(unusable));
        self
    }

    /// Trusts these P-256 or RSA keys (`BEGIN PUBLIC KEY`) instead of the ones that the issuer publishes.
    pub fn public_key_pem(mut self, pem: impl AsRef<[u8]>) -> Self {
        let unusable = SetupError("A public key must be a P-256 or RSA key in PEM, labelled PUBLIC KEY.");
        self.static_keys.push(Key::all_in_pem(pem.as_ref()).ok_or(unusable));
        self
    }

    /// Trusts the keys of this JWKS instead of the ones that the issuer publishes.
    pub fn jwks(mut self, document: impl AsRef<[u8]>) -> Self {
        let unusable = SetupError("The JWKS has no public key for ES256 or RS256.");
        self.static_keys.push(Key::all_in_jwks(document.as_ref()).ok_or(unusable));
        self
    }

    /// Trusts this secret of at least 32 bytes instead of the keys that the issuer publishes.
    pub fn hs256_secret(mut self, secret: impl AsRef<[u8]>) -> Self {
        self.static_keys.push(Key::from_secret(secret.as_ref()).map(|key| vec![key]));
        self
    }

    /// The `typ` of a service's own tokens, if not `at+jwt`. `JWT` also matches a token with none. Needs static keys.
    pub fn token_type(self, token_type: impl Into<String>) -> Self {
        Self { token_type: token_type.into(), ..self }
    }

    /// The limit on each request to the broker, 5 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Replaces the system's clock, so that a test can move time.
    pub fn clock(self, now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { clock: Clock::new(now), ..self }
    }

    /// Makes no request, so a service can start before the broker.
    pub fn build(self) -> Result<Verifier, SetupError> {
        let Self { issuer, audience, token_type, clock, timeout, .. } = self;
        if issuer.is_empty() || audience.is_empty() {
            return Err(SetupError("The issuer and the audience must not be empty."));
        }
        let broker = base_url(&issuer).map(|url| Broker::new(&url, timeout)).transpose()?;
        let static_keys: Vec<Vec<Key>> = self.static_keys.into_iter().collect::<Result<_, _>>()?;
        let keys = if !static_keys.is_empty() {
            KeySource::Static(static_keys.into_iter().flatten().collect())
        } else if token_type != ACCESS_TOKEN_TYPE {
            return Err(SetupError("The broker's access tokens have the type at+jwt: token_type needs static keys."));
        } else {
            let no_url = SetupError("The issuer must be an HTTP(S) URL without credentials, query or fragment.");
            KeySource::Broker(KeyCache::new(broker.clone().ok_or(no_url)?, clock.clone(), timeout))
        };
        let no_url = SetupError("The public URL must be an HTTP(S) URL without credentials, query or fragment.");
        let public_url = self.public_url.map(|url| base_url(&url).ok_or(no_url)).transpose()?;
        let proofs = public_url.map(|url| ProofChecker::new(&url, self.proof_capacity));
        let decryption_keys = self.decryption_keys.into_iter().collect::<Result<_, _>>()?;
        Ok(Verifier(Arc::new(Parts { issuer, audience, token_type, keys, decryption_keys, proofs, broker, clock })))
    }
}
