//! Signing and encryption keys.

mod encrypted_tokens;
mod signing_keys;
