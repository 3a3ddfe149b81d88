//! JWTs that others sign for us: `private_key_jwt` assertions (RFC 7523), DPoP proofs (RFC 9449), clients' own tokens
//! and devices' proofs.

use chrono::{DateTime, TimeDelta};
use serde_json::{Value, json};

use super::{
    jwk::{Jws, KeySet, PublicKey},
    peer_key::PeerKey,
};
use crate::domain::{
    clock::{PROVIDER_SKEW, Time},
    error::{Code, Error, Result},
    secret::{Digest, Secret},
    sessions::device::Device,
};

/// Common libraries make assertions that last an hour.
const LONGEST_ASSERTION: TimeDelta = TimeDelta::minutes(65);

const LONGEST_OWN_TOKEN: TimeDelta = TimeDelta::minutes(15);

/// A verified JWT, whose ID must not be seen again before `until`.
pub struct Fresh {
    pub id: String,
    pub until: Time,
}

fn time(claim: &Value) -> Option<Time> {
    DateTime::from_timestamp(claim.as_f64()? as i64, 0)
}

/// Unverified: it only says whose keys to try.
pub fn asserted_client(assertion: &Secret) -> Option<String> {
    Some(Jws::parse(assertion.expose())?.unverified_claims()?["sub"].as_str()?.to_owned())
}

pub fn check_assertion(
    assertion: &Secret,
    client_id: &str,
    jwks: &Value,
    audiences: &[String],
    now: Time,
) -> Result<Fresh> {
    let refused = |cause: &str| Error::new(Code::InvalidClient, format!("The client_assertion {cause}."));
    let token = Jws::parse(assertion.expose()).ok_or_else(|| refused("is not a JWT"))?;
    let claims = KeySet::parse(jwks.to_string().as_bytes())?
        .verify(&token)
        .map_err(|_| refused("is not signed by a key of this client"))?;
    let claims = Value::Object(claims);
    if claims["iss"] != client_id || claims["sub"] != client_id {
        return Err(refused("must have the client's ID as iss and sub"));
    }
    if !audiences.iter().any(|ours| claims["aud"] == **ours || claims["aud"] == json!([ours])) {
        return Err(refused("must have our issuer as its only aud"));
    }
    let started = time(&claims["nbf"]).is_none_or(|start| start <= now + PROVIDER_SKEW);
    let until = time(&claims["exp"]).filter(|end| started && (now..now + LONGEST_ASSERTION).contains(end));
    let until = until.ok_or_else(|| refused("must be valid now, and expire within an hour"))?;
    Ok(Fresh { id: claims["jti"].as_str().ok_or_else(|| refused("has no jti"))?.to_owned(), until })
}

/// Also gives the key's thumbprint.
pub fn check_dpop(
    proof: &Secret,
    method: &str,
    url: &str,
    access_token: Option<&Secret>,
    now: Time,
) -> Result<(String, Fresh)> {
    let refused = |cause: &str| Error::new(Code::InvalidDpopProof, format!("The DPoP proof {cause}."));
    let token = Jws::parse(proof.expose()).filter(|token| token.header.typ.as_deref() == Some("dpop+jwt"));
    let token = token.ok_or_else(|| refused("is not one JWT of type dpop+jwt"))?;
    let jwk = token
        .header
        .jwk
        .as_ref()
        .filter(|jwk| jwk.get("d").is_none())
        .ok_or_else(|| refused("must carry a public jwk"))?;
    let payload = PublicKey::from_jwk(jwk)
        .and_then(|key| token.payload_signed_by(&key))
        .ok_or_else(|| refused("is not signed by its jwk"))?;
    let claims: Value = serde_json::from_slice(&payload).unwrap_or_default();
    if claims["htm"] != method || claims["htu"].as_str().and_then(|target| target.split(['?', '#']).next()) != Some(url)
    {
        return Err(refused(&format!("must be for {method} {url}")));
    }
    if access_token.is_some_and(|token| claims["ath"] != token.digest().encode()) {
        return Err(refused("must have the access token's hash as ath"));
    }
    let made = time(&claims["iat"])
        .filter(|made| (*made - now).abs() < PROVIDER_SKEW)
        .ok_or_else(|| refused("must be made within 2 minutes of now"))?;
    let id = claims["jti"].as_str().ok_or_else(|| refused("has no jti"))?.to_owned();
    Ok((thumbprint(jwk), Fresh { id, until: made + PROVIDER_SKEW }))
}

fn claims_signed_by(token: &Jws<'_>, key: &PeerKey) -> Option<Value> {
    serde_json::from_slice(&token.payload_signed_by(&key.verifier()?)?).ok()
}

/// All that leaves a client's own token, so that no other claim can count.
pub struct OwnToken {
    pub end: Time,
    /// Its `aud` names somebody else, who has therefore seen it.
    pub is_for_another: bool,
}

pub fn check_own_token(token: &Secret, key: &PeerKey, issuer: &str, now: Time) -> Result<OwnToken> {
    let refused = |cause: &str| Error::new(Code::InvalidToken, format!("The client-signed token {cause}."));
    let token = Jws::parse(token.expose()).ok_or_else(not_signed_by_key)?;
    let claims = claims_signed_by(&token, key).ok_or_else(not_signed_by_key)?;
    // The same key may sign DPoP proofs or a device's proofs.
    if token.header.typ.as_deref().is_some_and(|typ| !typ.eq_ignore_ascii_case("JWT")) {
        return Err(refused("must have the typ JWT, or none"));
    }
    let (start, end) =
        time(&claims["iat"]).zip(time(&claims["exp"])).ok_or_else(|| refused("must have iat and exp"))?;
    if end - start > LONGEST_OWN_TOKEN {
        return Err(refused("must have an exp at most 15 minutes after its iat"));
    }
    if start.max(time(&claims["nbf"]).unwrap_or(start)) > now + PROVIDER_SKEW {
        return Err(refused("is not valid yet: check the client's clock"));
    }
    let is_for_another = ![Value::Null, json!(issuer), json!([issuer])].contains(&claims["aud"]);
    if end <= now { Err(refused("has expired")) } else { Ok(OwnToken { end, is_for_another }) }
}

/// The same for an unknown key as for a wrong signature, so that it does not tell which IDs are in use.
pub fn not_signed_by_key() -> Error {
    Error::new(
        Code::InvalidToken,
        "The token is not a JWT that the key of this X-Key-Id signed, or that key has ended.",
    )
}

/// The device that signed the proof for us just now.
pub fn check_device_proof<'a>(
    proof: &Secret,
    devices: &'a [Device],
    issuer: &str,
    now: Time,
) -> Option<(&'a Device, Fresh)> {
    let token = Jws::parse(proof.expose()).filter(|token| token.header.typ.as_deref() == Some("device+jwt"))?;
    let device = devices.iter().find(|device| Some(device.id.to_string()) == token.header.kid)?;
    let claims = claims_signed_by(&token, &PeerKey::stored(&device.public_key).ok()?)?;
    let made = time(&claims["iat"]).filter(|made| (*made - now).abs() < PROVIDER_SKEW && claims["aud"] == issuer)?;
    Some((device, Fresh { id: claims["jti"].as_str()?.to_owned(), until: made + PROVIDER_SKEW }))
}

/// RFC 7638.
fn thumbprint(jwk: &Value) -> String {
    let required: &[&str] = match jwk["kty"].as_str() {
        Some("RSA") => &["e", "kty", "n"],
        Some("EC") => &["crv", "kty", "x", "y"],
        _ => &["crv", "kty", "x"],
    };
    let canonical: Value = required.iter().map(|member| (*member, jwk[member].clone())).collect();
    Digest::of(canonical.to_string().as_bytes()).encode()
}
