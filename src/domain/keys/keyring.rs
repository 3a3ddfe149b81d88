//! Encryption and keyed hashing, each bound to a purpose.
//!
//! The master key only wraps a random root key, from which everything else derives.
//! Changing the master key therefore rewrites one row.

use std::sync::Arc;

use aws_lc_rs::{
    aead::{AES_256_GCM_SIV, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    hmac,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Serialize, de::DeserializeOwned};

use crate::domain::{
    error::{Error, Result},
    secret::{Digest, Secret, from_base64url, random_bytes},
};

#[derive(Clone)]
pub struct Keyring(Arc<Keys>);

struct Keys {
    mac: hmac::Key,
    cipher: LessSafeKey,
}

impl Keyring {
    pub fn new(key: &[u8; 32]) -> Result<Self> {
        let parent = hmac::Key::new(hmac::HMAC_SHA256, key);
        let cipher =
            UnboundKey::new(&AES_256_GCM_SIV, hmac::sign(&parent, b"cipher").as_ref()).map_err(Error::internal)?;
        Ok(Self(Arc::new(Keys {
            mac: hmac::Key::new(hmac::HMAC_SHA256, hmac::sign(&parent, b"mac").as_ref()),
            cipher: LessSafeKey::new(cipher),
        })))
    }

    pub fn generate_master_key() -> Secret {
        STANDARD.encode(random_bytes::<32>()).into()
    }

    pub fn from_master_key(encoded: &Secret) -> Result<Self, String> {
        let url_safe = encoded.expose().trim().trim_end_matches('=').replace('+', "-").replace('/', "_");
        let key = from_base64url(&url_safe)
            .and_then(|bytes| <[u8; 32]>::try_from(bytes).ok())
            .ok_or("must be the base64 of 32 bytes, as `openssl rand -base64 32` prints")?;
        Self::new(&key).map_err(|error| error.to_string())
    }

    pub fn mac(&self, purpose: &str, parts: &[&[u8]]) -> Digest {
        let mut context = hmac::Context::with_key(&self.0.mac);
        for part in [purpose.as_bytes()].iter().chain(parts) {
            // Lengths keep ("ab", "c") apart from ("a", "bc").
            context.update(&(part.len() as u64).to_be_bytes());
            context.update(part);
        }
        Digest::from_output(context.sign().as_ref())
    }

    pub fn seal_bytes(&self, purpose: &str, plain: &[u8]) -> Result<Vec<u8>> {
        let nonce = random_bytes::<NONCE_LEN>();
        let mut body = plain.to_vec();
        self.0
            .cipher
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(purpose), &mut body)
            .map_err(Error::internal)?;
        Ok([nonce.as_slice(), &body].concat())
    }

    pub fn open_bytes(&self, purpose: &str, sealed: &[u8]) -> Result<Vec<u8>> {
        let unreadable = || Error::internal(format!("a sealed value ({purpose}) does not decrypt"));
        let (nonce, body) = sealed.split_first_chunk::<NONCE_LEN>().ok_or_else(unreadable)?;
        let mut body = body.to_vec();
        let plain = self
            .0
            .cipher
            .open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(purpose), &mut body)
            .map_err(|_| unreadable())?;
        Ok(plain.to_vec())
    }

    pub fn seal(&self, purpose: &str, value: &impl Serialize) -> Result<Vec<u8>> {
        self.seal_bytes(purpose, &serde_json::to_vec(value).map_err(Error::internal)?)
    }

    pub fn open<T: DeserializeOwned>(&self, purpose: &str, sealed: &[u8]) -> Result<T> {
        // serde's message could quote the secret.
        serde_json::from_slice(&self.open_bytes(purpose, sealed)?)
            .map_err(|_| Error::internal(format!("a sealed value ({purpose}) has an unknown shape")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sealed_value_opens_only_whole_and_for_its_key_and_purpose() {
        let keyring = Keyring::new(&[1; 32]).unwrap();
        let mut sealed = keyring.seal("a", &"value").unwrap();
        assert_eq!(keyring.open::<String>("a", &sealed).unwrap(), "value");
        assert!(keyring.open::<String>("b", &sealed).is_err());
        assert!(Keyring::new(&[2; 32]).unwrap().open::<String>("a", &sealed).is_err());
        sealed[14] ^= 1;
        assert!(keyring.open::<String>("a", &sealed).is_err());
    }

    #[test]
    fn a_mac_depends_on_where_parts_divide() {
        let keyring = Keyring::new(&[1; 32]).unwrap();
        assert_ne!(keyring.mac("p", &[b"ab", b"c"]), keyring.mac("p", &[b"a", b"bc"]));
    }
}
