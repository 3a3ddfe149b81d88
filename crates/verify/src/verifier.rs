//! Turns each kind of credential into claims.

use std::{fmt, sync::Arc};

use crate::{
    Claims, DpopRequest, Refusal, VerifierBuilder,
    broker::Broker,
    clock::Clock,
    dpop::ProofChecker,
    jose::{
        jwe::{self, DecryptionKey},
        jws::Jws,
        key::Key,
    },
    key_cache::KeyCache,
};

/// The `typ` of RFC 9068, which no other token of the broker's has.
pub(crate) const ACCESS_TOKEN_TYPE: &str = "at+jwt";
const LEEWAY_SECONDS: i64 = 30;

/// Checks the credentials of one issuer for one audience. Its methods need a Tokio runtime.
///
/// Build one for the process and clone it: the clones share the cached keys and the record of DPoP proofs.
#[derive(Clone)]
pub struct Verifier(pub(crate) Arc<Parts>);

pub(crate) struct Parts {
    pub issuer: String,
    pub audience: String,
    pub token_type: String,
    pub keys: KeySource,
    pub decryption_keys: Vec<DecryptionKey>,
    pub proofs: Option<ProofChecker>,
    /// Absent when the keys are static and the issuer is no URL.
    pub broker: Option<Broker>,
    pub clock: Clock,
}

pub(crate) enum KeySource {
    Broker(KeyCache),
    Static(Vec<Key>),
}

impl Verifier {
    /// `issuer` must be a token's `iss` exactly, and `audience` one of its `aud`.
    pub fn builder(issuer: impl Into<String>, audience: impl Into<String>) -> VerifierBuilder {
        VerifierBuilder::new(issuer.into(), audience.into())
    }

    /// Checks the access token of `Authorization: Bearer`, signed or also encrypted.
    pub async fn verify_bearer(&self, token: &str) -> Result<Claims, Refusal> {
        unbound(self.access_token(token).await?)
    }

    /// Checks the access token of `Authorization: DPoP` with its proof, which it spends.
    pub async fn verify_dpop(&self, request: DpopRequest<'_>) -> Result<Claims, Refusal> {
        let proofs = self.0.proofs.as_ref().ok_or(Refusal::InvalidProof("is not accepted by this service"))?;
        let claims = self.access_token(request.token).await?;
        let binding = claims.cnf.as_ref().ok_or_else(|| Refusal::token("is bound to no key, so it goes as Bearer"))?;
        proofs.check(request, &binding.jkt, self.0.clock.now())?;
        Ok(claims)
    }

    /// Asks the broker about the value of `X-API-Key`.
    pub async fn verify_api_key(&self, key: &str) -> Result<Claims, Refusal> {
        self.ask_broker(&[("X-API-Key", key)]).await
    }

    /// Asks the broker about a bearer token that the client signed with the key named in `X-Key-Id`.
    pub async fn verify_client_signed(&self, token: &str, key_id: &str) -> Result<Claims, Refusal> {
        // The broker would vouch for its own access token too, whose audience is not ours.
        if Jws::parse(token).is_none_or(|token| token.has_type(ACCESS_TOKEN_TYPE)) {
            return Err(Refusal::token("is not a client-signed JWT"));
        }
        self.ask_broker(&[("Authorization", &format!("Bearer {token}")), ("X-Key-Id", key_id)]).await
    }

    async fn ask_broker(&self, credentials: &[(&'static str, &str)]) -> Result<Claims, Refusal> {
        let no_broker = || Refusal::Unavailable("This service has no broker to check the credentials.".to_owned());
        let claims = self.0.broker.as_ref().ok_or_else(no_broker)?.who_am_i(credentials).await?;
        // These credentials name no service, so the broker gives itself as their audience.
        unbound(self.checked(claims, &[&self.0.audience, &self.0.issuer])?)
    }

    async fn access_token(&self, token: &str) -> Result<Claims, Refusal> {
        let undecryptable = || Refusal::token("cannot be decrypted by this service");
        let decrypted = match jwe::is_encrypted(token) {
            true => Some(jwe::decrypt(token, &self.0.decryption_keys).ok_or_else(undecryptable)?),
            false => None,
        };
        let token = Jws::parse(decrypted.as_deref().unwrap_or(token));
        let token = token.ok_or_else(|| Refusal::token("is not a signed JWT"))?;
        if !token.has_type(&self.0.token_type) {
            return Err(Refusal::token(&format!("must have the type {}", self.0.token_type)));
        }
        let claims = serde_json::from_slice(&self.signed_payload(&token).await?);
        self.checked(claims.map_err(|_| Refusal::token("has missing or malformed claims"))?, &[&self.0.audience])
    }

    async fn signed_payload(&self, token: &Jws<'_>) -> Result<Vec<u8>, Refusal> {
        let named = &token.header.kid;
        let payload = match &self.0.keys {
            KeySource::Broker(cache) => {
                let id = named.as_deref().ok_or_else(|| Refusal::token("names no key"))?;
                token.payload_signed_by(&*cache.key(id).await?)
            }
            KeySource::Static(keys) => (keys.iter())
                .filter(|key| named.is_none() || key.id.is_none() || key.id == *named)
                .find_map(|key| token.payload_signed_by(key)),
        };
        payload.ok_or_else(|| Refusal::token("is not signed by the issuer"))
    }

    fn checked(&self, claims: Claims, audiences: &[&String]) -> Result<Claims, Refusal> {
        let now = self.0.clock.now();
        let fault = if claims.iss != self.0.issuer {
            "is from another issuer"
        } else if !claims.aud.iter().any(|audience| audiences.contains(&audience)) {
            "is for another audience"
        } else if claims.exp.saturating_add(LEEWAY_SECONDS) <= now {
            "has expired"
        } else if claims.nbf.is_some_and(|start| start.saturating_sub(LEEWAY_SECONDS) > now) {
            "is not valid yet"
        } else if claims.sub.is_empty() {
            "names no subject"
        } else {
            return Ok(claims);
        };
        Err(Refusal::token(fault))
    }
}

fn unbound(claims: Claims) -> Result<Claims, Refusal> {
    match claims.cnf {
        Some(_) => Err(Refusal::token("is bound to a key, so it needs a DPoP proof")),
        None => Ok(claims),
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Parts { issuer, audience, .. } = &*self.0;
        formatter.debug_struct("Verifier").field("issuer", issuer).field("audience", audience).finish_non_exhaustive()
    }
}
