//! Proofs that the caller holds the key to which a token is bound (RFC 9449).

use std::sync::{Mutex, PoisonError};

use serde::Deserialize;
use url::Url;

use crate::{
    Refusal,
    jose::{
        hash,
        jws::Jws,
        key::{Key, thumbprint},
    },
    replay::SeenProofs,
};

/// Either side of now, as at the broker.
const WINDOW_SECONDS: i64 = 120;

/// The parts of a request with `Authorization: DPoP`.
#[derive(Clone, Copy)]
pub struct DpopRequest<'a> {
    /// The access token.
    pub token: &'a str,
    /// The one `DPoP` header.
    pub proof: &'a str,
    /// The HTTP method.
    pub method: &'a str,
    /// The path as it arrived, without the query.
    pub path: &'a str,
}

#[derive(Deserialize)]
struct Proof {
    jti: String,
    htm: String,
    htu: String,
    ath: String,
    iat: f64,
}

pub struct ProofChecker {
    public_url: String,
    seen: Mutex<SeenProofs>,
}

impl ProofChecker {
    pub fn new(public_url: &Url, capacity: usize) -> Self {
        let public_url = public_url.as_str().trim_end_matches('/').to_owned();
        Self { public_url, seen: Mutex::new(SeenProofs::new(capacity)) }
    }

    /// `bound_to` comes from a verified token, so strangers cannot fill the record of proofs.
    pub fn check(&self, request: DpopRequest<'_>, bound_to: &str, now: i64) -> Result<(), Refusal> {
        let proof = signed_by(request.proof, bound_to).map_err(Refusal::InvalidProof)?;
        if proof.htm != request.method || !self.is_url_of(&proof.htu, request.path) {
            return Err(Refusal::InvalidProof("is for another method or URL"));
        }
        if proof.ath != hash(request.token) {
            return Err(Refusal::InvalidProof("must have the access token's hash as ath"));
        }
        let made = proof.iat as i64;
        if made.abs_diff(now) >= WINDOW_SECONDS.unsigned_abs() {
            return Err(Refusal::InvalidProof("must be made within 2 minutes of now"));
        }
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        seen.spend(&format!("{bound_to}.{}", proof.jti), made.saturating_add(WINDOW_SECONDS), now)
    }

    /// The request's path is not normalised: a router may take `/a/../b` for another route than `/b`.
    fn is_url_of(&self, htu: &str, path: &str) -> bool {
        let ours = format!("{}{path}", self.public_url);
        let is_ours = |url: &str| url.split(['?', '#']).next() == Some(&ours);
        path.starts_with('/') && (is_ours(htu) || Url::parse(htu).is_ok_and(|normalised| is_ours(normalised.as_str())))
    }
}

fn signed_by(proof: &str, bound_to: &str) -> Result<Proof, &'static str> {
    let proof = Jws::parse(proof).filter(|proof| proof.has_type("dpop+jwt")).ok_or("is not a JWT of type dpop+jwt")?;
    let jwk = proof.header.jwk.as_ref().filter(|jwk| thumbprint(jwk) == bound_to);
    let jwk = jwk.ok_or("must carry the key that the token is bound to")?;
    let key = Key::from_jwk(jwk, &proof.header.alg).ok_or("must carry a public key that suits its alg")?;
    let payload = proof.payload_signed_by(&key).ok_or("is not signed by its key")?;
    serde_json::from_slice(&payload).map_err(|_| "needs jti, htm, htu, iat and ath")
}
