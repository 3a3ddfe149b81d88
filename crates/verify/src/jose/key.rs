//! Keys that check signatures. Each is parsed once, and is good for one algorithm.

use aws_lc_rs::{
    hmac,
    signature::{self, ParsedPublicKey, RsaParameters, RsaPublicKeyComponents, VerificationAlgorithm},
};
use rustls_pki_types::{SubjectPublicKeyInfoDer, pem::PemObject};
use serde_json::Value;

use super::{decode, hash};
use crate::SetupError;

/// As long as the hash (RFC 7518, section 3.2).
const SHORTEST_SECRET: usize = 32;

pub struct Key {
    pub id: Option<String>,
    pub algorithm: String,
    material: Material,
}

enum Material {
    Public(ParsedPublicKey),
    Secret(Box<hmac::Key>),
}

impl Key {
    /// The ES256 and RS256 signing keys of a JWKS, if it has any. Other keys are passed over.
    pub fn all_in_jwks(document: &[u8]) -> Option<Vec<Self>> {
        let signing_key = |jwk: &Value| Self::from_jwk(jwk, "ES256").or_else(|| Self::from_jwk(jwk, "RS256"));
        let document: Value = serde_json::from_slice(document).ok()?;
        let keys: Vec<Self> = document["keys"].as_array()?.iter().filter_map(signing_key).collect();
        (!keys.is_empty()).then_some(keys)
    }

    /// `None` unless `jwk` is a public signing key for `algorithm`.
    pub fn from_jwk(jwk: &Value, algorithm: &str) -> Option<Self> {
        let allows = |member: &str, value: &str| jwk.get(member).is_none_or(|stated| stated == value);
        if jwk.get("d").is_some() || !allows("use", "sig") || !allows("alg", algorithm) {
            return None;
        }
        let on_curve = |curve, scheme: &'static dyn VerificationAlgorithm| {
            ParsedPublicKey::new(scheme, curve_point(jwk, curve)?).ok()
        };
        let key = match algorithm {
            "ES256" => on_curve("P-256", &signature::ECDSA_P256_SHA256_FIXED),
            "ES384" => on_curve("P-384", &signature::ECDSA_P384_SHA384_FIXED),
            "EdDSA" => on_curve("Ed25519", &signature::ED25519),
            "RS256" => rsa_key(jwk, &signature::RSA_PKCS1_2048_8192_SHA256),
            "RS384" => rsa_key(jwk, &signature::RSA_PKCS1_2048_8192_SHA384),
            "RS512" => rsa_key(jwk, &signature::RSA_PKCS1_2048_8192_SHA512),
            "PS256" => rsa_key(jwk, &signature::RSA_PSS_2048_8192_SHA256),
            "PS384" => rsa_key(jwk, &signature::RSA_PSS_2048_8192_SHA384),
            "PS512" => rsa_key(jwk, &signature::RSA_PSS_2048_8192_SHA512),
            _ => None,
        }?;
        Some(Self { id: jwk["kid"].as_str().map(str::to_owned), ..Self::public(algorithm, key) })
    }

    pub fn all_in_pem(pem: &[u8]) -> Option<Vec<Self>> {
        let keys = SubjectPublicKeyInfoDer::pem_slice_iter(pem).map(|der| Self::from_spki(&der.ok()?));
        keys.collect::<Option<Vec<_>>>().filter(|keys| !keys.is_empty())
    }

    fn from_spki(der: &[u8]) -> Option<Self> {
        let elliptic = ParsedPublicKey::new(&signature::ECDSA_P256_SHA256_FIXED, der);
        let rsa = || ParsedPublicKey::new(&signature::RSA_PKCS1_2048_8192_SHA256, der);
        elliptic.map(|key| Self::public("ES256", key)).or_else(|_| rsa().map(|key| Self::public("RS256", key))).ok()
    }

    pub fn from_secret(secret: &[u8]) -> Result<Self, SetupError> {
        if secret.len() < SHORTEST_SECRET {
            return Err(SetupError("An HS256 secret needs at least 32 bytes."));
        }
        let material = Material::Secret(Box::new(hmac::Key::new(hmac::HMAC_SHA256, secret)));
        Ok(Self { id: None, algorithm: "HS256".to_owned(), material })
    }

    fn public(algorithm: &str, key: ParsedPublicKey) -> Self {
        Self { id: None, algorithm: algorithm.to_owned(), material: Material::Public(key) }
    }

    pub fn verifies(&self, message: &[u8], signature: &[u8]) -> bool {
        match &self.material {
            Material::Public(key) => key.verify_sig(message, signature).is_ok(),
            Material::Secret(key) => hmac::verify(key, message, signature).is_ok(),
        }
    }
}

/// The public point in the form that aws-lc-rs reads, which also checks that it is on the curve.
pub fn curve_point(jwk: &Value, curve: &str) -> Option<Vec<u8>> {
    let coordinate = |name: &str| decode(jwk[name].as_str()?);
    match (jwk["kty"].as_str()?, jwk["crv"].as_str().filter(|stated| *stated == curve)?) {
        ("OKP", "Ed25519") => coordinate("x"),
        ("EC", "P-256" | "P-384") => Some([vec![4], coordinate("x")?, coordinate("y")?].concat()),
        _ => None,
    }
}

fn rsa_key(jwk: &Value, scheme: &'static RsaParameters) -> Option<ParsedPublicKey> {
    // Some Java libraries keep a sign byte in front.
    let number = |name: &str| -> Option<Vec<u8>> {
        Some(decode(jwk[name].as_str()?)?.into_iter().skip_while(|byte| *byte == 0).collect())
    };
    if jwk["kty"] != "RSA" {
        return None;
    }
    RsaPublicKeyComponents { n: number("n")?, e: number("e")? }.to_parsed_public_key(scheme).ok()
}

/// RFC 7638.
pub fn thumbprint(jwk: &Value) -> String {
    let required: &[&str] = match jwk["kty"].as_str() {
        Some("RSA") => &["e", "kty", "n"],
        Some("EC") => &["crv", "kty", "x", "y"],
        _ => &["crv", "kty", "x"],
    };
    hash(&required.iter().map(|member| (*member, jwk[member].clone())).collect::<Value>().to_string())
}
