//! The outside world: identity providers, factors, password hashing, signing, mail, SMS and HTTP.

pub mod breaches;
pub mod classifier;
pub mod client_proofs;
pub mod codes;
pub mod custom;
pub mod delivery;
pub mod device_ca;
pub mod dns;
pub mod http;
pub mod imports;
pub mod jwe;
pub mod jwk;
pub mod mail;
pub mod nats;
pub mod oidc;
pub mod password;
pub mod peer_key;
pub mod pkcs11;
pub mod proof;
pub mod saml;
pub mod signing;
pub mod sms;
pub mod stored_hash;
mod testimony;
pub mod totp;
pub mod webauthn;
pub mod webhook;
