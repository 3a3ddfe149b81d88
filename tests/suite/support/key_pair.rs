//! The key pair of a device or a client.

use jsonwebtoken::{Algorithm, EncodingKey};
use openssl::{
    ec::{EcGroup, EcKey},
    nid::Nid,
    pkey::{PKey, Private},
    sha::sha256,
};

use super::*;

pub struct KeyPair {
    pub private: PKey<Private>,
    pub id: String,
    pub algorithm: &'static str,
}

impl KeyPair {
    pub fn p256() -> Self {
        let key = EcKey::generate(&EcGroup::from_curve_name(Nid::X9_62_PRIME256V1).unwrap()).unwrap();
        Self { private: PKey::from_ec_key(key).unwrap(), id: unique(), algorithm: "ES256" }
    }

    pub fn rsa() -> Self {
        Self { private: RSA_KEYS[0].clone(), id: unique(), algorithm: "RS256" }
    }

    pub fn pem(&self) -> String {
        String::from_utf8(self.private.public_key_to_pem().unwrap()).unwrap()
    }

    /// The fields by which a sign-in carries it.
    pub fn offer(&self) -> Value {
        let der = self.private.public_key_to_der().unwrap();
        json!({"publicKey": base64(&der), "keyId": self.id, "fingerprint": hex::encode(sha256(&der)), "algorithm": self.algorithm})
    }

    pub fn sign(&self, header: Value, claims: Value) -> String {
        let header = patched(json!({"alg": self.algorithm}), &header);
        if self.algorithm == "RS256" {
            return sign_jwt(&header, &claims, &self.private);
        }
        let signed = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
        let key = EncodingKey::from_ec_der(&self.private.private_key_to_pkcs8().unwrap());
        format!("{signed}.{}", jsonwebtoken::crypto::sign(signed.as_bytes(), &key, Algorithm::ES256).unwrap())
    }
}
