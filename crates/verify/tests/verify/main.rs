//! The crate as a service uses it, against a stand-in for the broker on a loopback port.
#![allow(clippy::unwrap_used, clippy::panic, reason = "the allowance in clippy.toml misses helper functions")]

mod access_tokens;
mod brokered_credentials;
mod device_certificates;
mod dpop;
mod encrypted_tokens;
mod guards;
mod key_cache;
mod middleware;
mod static_keys;
mod support;
