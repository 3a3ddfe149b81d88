//! Signs with `jsonwebtoken`, which shares no parsing with the crate under test.

use aws_lc_rs::{
    digest::{SHA256, digest},
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jsonwebtoken::{
    Algorithm, EncodingKey,
    jwk::{Jwk, ThumbprintHash},
};
use serde_json::{Value, json};

use super::{changed, fixture};

pub struct Signer {
    id: String,
    algorithm: Algorithm,
    key: EncodingKey,
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

impl Signer {
    pub fn new(id: &str, algorithm: Algorithm, key: EncodingKey) -> Self {
        Self { id: id.to_owned(), algorithm, key }
    }

    pub fn es256(id: &str) -> Self {
        let pkcs8 = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap().to_pkcs8v1().unwrap();
        Self::new(id, Algorithm::ES256, EncodingKey::from_ec_der(pkcs8.as_ref()))
    }

    pub fn rsa(id: &str, algorithm: Algorithm) -> Self {
        Self::new(id, algorithm, EncodingKey::from_rsa_pem(fixture("rsa.pkcs1.pem").as_bytes()).unwrap())
    }

    pub fn hs256(id: &str, secret: impl AsRef<[u8]>) -> Self {
        Self::new(id, Algorithm::HS256, EncodingKey::from_secret(secret.as_ref()).unwrap())
    }

    /// Without `alg`, so that the crate must go by the kind of key.
    pub fn jwk(&self) -> Value {
        changed(json!(self.public_key()), json!({"kid": self.id, "alg": null}))
    }

    pub fn thumbprint(&self) -> String {
        self.public_key().thumbprint(ThumbprintHash::SHA256).unwrap()
    }

    fn public_key(&self) -> Jwk {
        Jwk::from_encoding_key(&self.key, self.algorithm).unwrap()
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(json!({}), claims)
    }

    pub fn sign_with(&self, header: Value, claims: &Value) -> String {
        let header = changed(json!({"alg": self.algorithm, "typ": "at+jwt", "kid": self.id}), header);
        let signed = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
        format!("{signed}.{}", jsonwebtoken::crypto::sign(signed.as_bytes(), &self.key, self.algorithm).unwrap())
    }

    /// A DPoP proof for `POST /transfer`, but for the changes.
    pub fn prove(&self, token: &str, now: i64, header: Value, claims: Value) -> String {
        let ath = base64url(digest(&SHA256, token.as_bytes()));
        let usual = json!({"jti": "1", "htm": "POST", "htu": "https://pay.example/transfer", "iat": now, "ath": ath});
        self.sign_with(changed(json!({"typ": "dpop+jwt", "jwk": self.jwk()}), header), &changed(usual, claims))
    }
}
