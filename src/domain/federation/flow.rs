//! What OIDC and SAML flows share: the signed state that names a flow, and how a flow ends.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::domain::{
    authentication::login_flow::LoginFlow,
    clock::Time,
    error::{Code, Error, Result},
    ids::{ConnectionId, SessionId},
    keys::keyring::Keyring,
    secret::{Digest, Secret, base64url, from_base64url, random_bytes, same_bytes},
};

const RANDOM: usize = 24;
const EXPIRY: usize = 8;
const CONNECTION: usize = 8;
const MAC: usize = 16;

/// Why a flow was begun.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Intent {
    pub ending: Ending,
    pub purpose: Purpose,
    /// The provider must have asked the user since then, whatever session it has.
    pub fresh_since: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub enum Purpose {
    #[default]
    SignIn,
    /// Adds the identity to this session's account.
    Link(SessionId),
    /// Only leaves a trace. The connection may be switched off.
    Test,
}

/// Who may finish a flow, and how they get its result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Ending {
    /// With tokens, for the browser that holds this cookie.
    Browser {
        cookie_name: String,
        cookie_digest: Digest,
        /// Set when the hosted pages began the flow, and go on after it.
        #[serde(rename = "journey")]
        login_flow: Option<Box<LoginFlow>>,
    },
    /// With a redirect and a code, for whoever knows the challenge's verifier.
    Return { url: String, code_challenge: Digest },
    /// The provider began it, so it is for whoever brings it. `relay_state` may name an application.
    Unsolicited { relay_state: String },
}

/// OIDC's `state` and SAML's `RelayState`: 75 characters, within SAML's 80.
///
/// It is signed so that a refusal can say whether it was forged, another connection's, late or used.
pub fn issue_state(keyring: &Keyring, connection: ConnectionId, lifetime: TimeDelta, now: Time) -> Secret {
    let expiry = (now + lifetime).timestamp().to_be_bytes();
    let body = [&random_bytes::<RANDOM>()[..], &expiry, &connection_tag(connection)].concat();
    base64url([&body[..], &keyring.mac("flow state", &[&body]).0[..MAC]].concat()).into()
}

pub fn check_state(keyring: &Keyring, state: &Secret, connection: ConnectionId, now: Time) -> Result<()> {
    let invalid = || Error::new(Code::StateInvalid, "The sign-in's state is missing, or is not one that we issued.");
    let bytes = from_base64url(state.expose()).filter(|bytes| bytes.len() == RANDOM + EXPIRY + CONNECTION + MAC);
    let bytes = bytes.ok_or_else(invalid)?;
    let (body, mac) = bytes.split_at(RANDOM + EXPIRY + CONNECTION);
    if !same_bytes(mac, &keyring.mac("flow state", &[body]).0[..MAC]) {
        return Err(invalid());
    }
    let (expiry, tag) = body[RANDOM..].split_first_chunk::<EXPIRY>().ok_or_else(invalid)?;
    if tag != connection_tag(connection) {
        return Err(Error::new(Code::StateForeign, "This sign-in was started for another connection."));
    }
    if i64::from_be_bytes(*expiry) <= now.timestamp() {
        return Err(Error::new(Code::StateExpired, "This sign-in took too long. Start it again."));
    }
    Ok(())
}

pub fn already_used() -> Error {
    Error::new(Code::StateReplayed, "This sign-in was already used. Start it again.")
}

fn connection_tag(connection: ConnectionId) -> Vec<u8> {
    Digest::of(connection.0.as_bytes()).0[..CONNECTION].to_vec()
}

/// An S256 challenge (RFC 7636) is the base64url of a digest.
pub fn parse_code_challenge(challenge: &str) -> Result<Digest, &'static str> {
    from_base64url(challenge.trim().trim_end_matches('='))
        .and_then(|bytes| bytes.try_into().ok())
        .map(Digest)
        .ok_or("must be the base64url of the verifier's SHA-256 (43 characters)")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::clock::noon;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn a_state_with_any_bit_changed_is_invalid(bit in 0..56 * 8usize) {
            let (keyring, connection) = (Keyring::new(&[7; 32]).unwrap(), ConnectionId::generate());
            let state = issue_state(&keyring, connection, TimeDelta::minutes(5), noon());
            prop_assert!(state.expose().len() <= 80);
            prop_assert!(check_state(&keyring, &state, connection, noon()).is_ok());
            let mut bytes = from_base64url(state.expose()).unwrap();
            bytes[bit / 8] ^= 1 << (bit % 8);
            let refusal = check_state(&keyring, &base64url(bytes).into(), connection, noon()).unwrap_err();
            prop_assert_eq!(refusal.code, Code::StateInvalid);
        }
    }
}
