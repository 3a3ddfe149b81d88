//! Our own signing keys: made or imported, parsed once, and used for compact JWS.

use aws_lc_rs::{
    encoding::AsDer,
    rand::SystemRandom,
    rsa::{KeyPair as RsaKeyPair, KeySize},
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256},
};
use openssl::{
    bn::BigNum,
    ec::EcKey,
    pkey::{PKey, Private},
    rsa::Rsa,
};
use secrecy::{ExposeSecret, SecretSlice};
use serde_json::{Value, json};

use super::{
    jwk::PublicKey,
    peer_key::{jwk_of_point, p256},
};
use crate::domain::{
    error::{Error, Result},
    keys::key_schedule::SigningAlgorithm,
    secret::{Digest, Secret, base64url, from_base64url},
};

enum Pair {
    P256(EcdsaKeyPair),
    Rsa(RsaKeyPair),
}

pub struct SigningKey {
    pair: Pair,
    pkcs8: SecretSlice<u8>,
    pub kid: String,
    pub public_jwk: Value,
    pub public: PublicKey,
}

impl SigningKey {
    /// Blocks for a noticeable time with RSA.
    pub fn generate(algorithm: SigningAlgorithm) -> Result<Self> {
        let pkcs8 = match algorithm {
            SigningAlgorithm::ES256 => EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)
                .and_then(|pair| Ok(pair.to_pkcs8v1()?.as_ref().to_vec())),
            SigningAlgorithm::RS256 => {
                RsaKeyPair::generate(KeySize::Rsa2048).and_then(|pair| Ok(pair.as_der()?.as_ref().to_vec()))
            }
        };
        Self::from_pkcs8(pkcs8.map_err(Error::internal)?, None).map_err(Error::internal)
    }

    /// Reads a private key as PEM (PKCS#8, PKCS#1 or SEC 1) or as a JWK, whose `kid` is kept.
    pub fn import(text: &Secret) -> Result<Self, &'static str> {
        let (key, kid) = match serde_json::from_str::<Value>(text.expose()) {
            Ok(jwk) => (private_key_of(&jwk), jwk["kid"].as_str().map(str::to_owned)),
            // The empty passphrase stops OpenSSL from asking for one on the terminal.
            Err(_) => (PKey::private_key_from_pem_passphrase(text.expose().as_bytes(), b"").ok(), None),
        };
        if kid.as_ref().is_some_and(|kid| kid.len() > 128 || kid.contains(char::is_control)) {
            return Err("must have a kid of at most 128 printable characters");
        }
        let pkcs8 = key.and_then(|key| key.private_key_to_pkcs8().ok());
        Self::from_pkcs8(pkcs8.ok_or("must be an unencrypted private key, as PEM or JWK")?, kid)
    }

    /// Without a `kid`, the key is named by its RFC 7638 thumbprint.
    pub fn from_pkcs8(pkcs8: Vec<u8>, kid: Option<String>) -> Result<Self, &'static str> {
        const UNSUPPORTED: &str = "must be a P-256 key, or an RSA key of 2048 to 8192 bits";
        let pair = (EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &pkcs8).map(Pair::P256))
            .or_else(|_| RsaKeyPair::from_pkcs8(&pkcs8).map(Pair::Rsa))
            .map_err(|_| UNSUPPORTED)?;
        // Members are in the order that the thumbprint needs.
        let mut public_jwk = match &pair {
            Pair::P256(pair) => jwk_of_point(pair.public_key().as_ref()).ok_or(UNSUPPORTED)?,
            Pair::Rsa(pair) => json!({
                "e": base64url(pair.public_key().exponent().big_endian_without_leading_zero()),
                "kty": "RSA",
                "n": base64url(pair.public_key().modulus().big_endian_without_leading_zero()),
            }),
        };
        let kid = kid.unwrap_or_else(|| Digest::of(public_jwk.to_string().as_bytes()).encode());
        public_jwk["kid"] = json!(kid);
        public_jwk["use"] = json!("sig");
        public_jwk["alg"] = json!(pair.algorithm());
        let public = PublicKey::from_jwk(&public_jwk).ok_or(UNSUPPORTED)?;
        Ok(Self { pair, pkcs8: pkcs8.into(), kid, public_jwk, public })
    }

    pub fn algorithm(&self) -> SigningAlgorithm {
        self.pair.algorithm()
    }

    pub fn pkcs8(&self) -> &[u8] {
        self.pkcs8.expose_secret()
    }

    /// How many bytes of claims fit in a token of `token_length` characters.
    pub fn room_for_claims(&self, token_type: &str, token_length: usize) -> usize {
        let signature = self.pair.signature_length().div_ceil(3) * 4;
        token_length.saturating_sub(self.header(token_type).len() + signature + 2) / 4 * 3
    }

    fn header(&self, token_type: &str) -> String {
        base64url(json!({"alg": self.algorithm(), "kid": self.kid, "typ": token_type}).to_string())
    }

    /// Joins the token by hand, because jsonwebtoken would parse the key again at every call.
    pub fn sign(&self, token_type: &str, claims: &[u8]) -> Result<Secret> {
        let signed = format!("{}.{}", self.header(token_type), base64url(claims));
        let random = SystemRandom::new();
        let signature = match &self.pair {
            Pair::P256(pair) => pair.sign(&random, signed.as_bytes()).map(base64url),
            Pair::Rsa(pair) => {
                let mut signature = vec![0; self.pair.signature_length()];
                pair.sign(&RSA_PKCS1_SHA256, &random, signed.as_bytes(), &mut signature).map(|()| base64url(signature))
            }
        };
        Ok(format!("{signed}.{}", signature.map_err(Error::internal)?).into())
    }
}

impl Pair {
    fn algorithm(&self) -> SigningAlgorithm {
        match self {
            Self::P256(_) => SigningAlgorithm::ES256,
            Self::Rsa(_) => SigningAlgorithm::RS256,
        }
    }

    fn signature_length(&self) -> usize {
        match self {
            Self::P256(_) => 64,
            Self::Rsa(pair) => pair.public_modulus_len(),
        }
    }
}

fn private_key_of(jwk: &Value) -> Option<PKey<Private>> {
    let number = |name: &str| BigNum::from_slice(&from_base64url(jwk[name].as_str()?)?).ok();
    match (jwk["kty"].as_str()?, jwk["crv"].as_str()) {
        ("EC", Some("P-256")) => {
            let group = p256().ok()?;
            let (x, y, d) = (number("x")?, number("y")?, number("d")?);
            let public = EcKey::from_public_key_affine_coordinates(&group, &x, &y).ok()?;
            PKey::from_ec_key(EcKey::from_private_components(&group, &d, public.public_key()).ok()?).ok()
        }
        ("RSA", _) => {
            let [n, e, d, p, q, dp, dq, qi] = ["n", "e", "d", "p", "q", "dp", "dq", "qi"].map(number);
            PKey::from_rsa(Rsa::from_private_components(n?, e?, d?, p?, q?, dp?, dq?, qi?).ok()?).ok()
        }
        _ => None,
    }
}
