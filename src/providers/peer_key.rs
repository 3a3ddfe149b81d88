//! A public key that a device, a client or an application gave us: P-256 or RSA.

use base64::{Engine, engine::general_purpose::STANDARD};
use openssl::{
    bn::BigNumContext,
    ec::{EcGroup, EcKey, EcPoint, PointConversionForm},
    error::ErrorStack,
    nid::Nid,
    pkey::{HasPublic, PKey, Public},
};
use serde_json::{Value, json};

use super::jwk::PublicKey;
use crate::domain::{
    error::{Error, Result},
    keys::key_schedule::SigningAlgorithm,
    secret::{base64url, from_base64url},
};

const LONGEST_TEXT: usize = 4096;
const UNSUPPORTED: &str = "must be a P-256 key, or an RSA key of 2048 to 8192 bits";

pub struct PeerKey {
    pub(super) key: PKey<Public>,
    pub algorithm: SigningAlgorithm,
    /// SPKI in its one usual form, so that equal keys have equal bytes.
    pub der: Vec<u8>,
    /// The point, or PKCS#1: what an SPKI holds.
    pub(super) bits: Vec<u8>,
    jwk: Value,
}

/// The DER of an SPKI that is given as PEM or as either kind of base64.
pub fn decode(text: &str) -> Result<Vec<u8>, &'static str> {
    if text.len() > LONGEST_TEXT {
        return Err("must have at most 4096 characters");
    }
    if text.contains("PRIVATE KEY") {
        return Err("must be the public key, not the private one");
    }
    let body = text.replace("-----BEGIN PUBLIC KEY-----", "").replace("-----END PUBLIC KEY-----", "");
    let compact: String = body.chars().filter(|c| !c.is_whitespace() && !['=', '\u{feff}'].contains(c)).collect();
    from_base64url(&compact.replace('+', "-").replace('/', "_"))
        .filter(|der| PKey::public_key_from_der(der).is_ok())
        .ok_or("must be a public key (SPKI), as PEM or base64")
}

pub fn encode(der: &[u8]) -> String {
    STANDARD.encode(der)
}

pub(super) fn p256() -> Result<EcGroup, ErrorStack> {
    EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)
}

pub(super) fn point_of(key: &EcKey<impl HasPublic>) -> Result<Vec<u8>, ErrorStack> {
    key.public_key().to_bytes(key.group(), PointConversionForm::UNCOMPRESSED, &mut *BigNumContext::new()?)
}

pub(super) fn jwk_of_point(point: &[u8]) -> Option<Value> {
    let (x, y) = point.get(1..).filter(|both| both.len() == 64)?.split_at(32);
    Some(json!({"crv": "P-256", "kty": "EC", "x": base64url(x), "y": base64url(y)}))
}

impl PeerKey {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        Self::from_der(&decode(text)?)
    }

    pub fn from_der(der: &[u8]) -> Result<Self, &'static str> {
        let key = PKey::public_key_from_der(der).map_err(|_| UNSUPPORTED)?;
        Self::of_curve(&key).or_else(|| Self::of_rsa(key)).ok_or(UNSUPPORTED)
    }

    /// One that was checked before it was stored.
    pub fn stored(der: &[u8]) -> Result<Self> {
        Self::from_der(der).map_err(|cause| Error::internal(format!("a stored public key {cause}")))
    }

    fn of_curve(key: &PKey<Public>) -> Option<Self> {
        let given = key.ec_key().ok().filter(|key| key.group().curve_name() == Some(Nid::X9_62_PRIME256V1))?;
        let (group, bits) = (p256().ok()?, point_of(&given).ok()?);
        let point = EcPoint::from_bytes(&group, &bits, &mut *BigNumContext::new().ok()?).ok()?;
        let key = PKey::from_ec_key(EcKey::from_public_key(&group, &point).ok()?).ok()?;
        let (der, jwk) = (key.public_key_to_der().ok()?, jwk_of_point(&bits)?);
        Some(Self { key, algorithm: SigningAlgorithm::ES256, der, bits, jwk })
    }

    fn of_rsa(key: PKey<Public>) -> Option<Self> {
        let rsa =
            key.rsa().ok().filter(|_| key.id() == openssl::pkey::Id::RSA && (2048..=8192).contains(&key.bits()))?;
        // With an exponent of 1, anybody could sign and decrypt.
        if !(2..=33).contains(&rsa.e().num_bits()) || !rsa.e().is_bit_set(0) || !rsa.n().is_bit_set(0) {
            return None;
        }
        let jwk = json!({"e": base64url(rsa.e().to_vec()), "kty": "RSA", "n": base64url(rsa.n().to_vec())});
        let (der, bits) = (key.public_key_to_der().ok()?, rsa.public_key_to_der_pkcs1().ok()?);
        Some(Self { key, algorithm: SigningAlgorithm::RS256, der, bits, jwk })
    }

    /// It verifies with the key's one algorithm.
    pub(super) fn verifier(&self) -> Option<PublicKey> {
        let mut jwk = self.jwk.clone();
        jwk["alg"] = json!(self.algorithm);
        PublicKey::from_jwk(&jwk)
    }
}

#[cfg(test)]
mod tests {
    use openssl::{bn::BigNum, rsa::Rsa};
    use proptest::prelude::*;

    use super::*;

    fn on_curve(curve: Nid) -> Vec<u8> {
        EcKey::generate(&EcGroup::from_curve_name(curve).unwrap()).unwrap().public_key_to_der().unwrap()
    }

    #[test]
    fn every_usual_spelling_gives_the_same_key() {
        let der = on_curve(Nid::X9_62_PRIME256V1);
        let pem = String::from_utf8(PKey::public_key_from_der(&der).unwrap().public_key_to_pem().unwrap()).unwrap();
        let windows = format!("\u{feff}{}", pem.replace('\n', "\r\n"));
        for text in [encode(&der), base64url(&der), pem.replace('\n', " "), windows, pem] {
            assert_eq!(PeerKey::parse(&text).unwrap().der, der);
        }
    }

    #[test]
    fn weak_and_foreign_keys_are_refused() {
        let modulus = Rsa::generate(2048).unwrap().n().to_owned().unwrap();
        let transparent = Rsa::from_public_components(modulus, BigNum::from_u32(1).unwrap()).unwrap();
        for der in [
            on_curve(Nid::SECP384R1),
            on_curve(Nid::SECP256K1),
            Rsa::generate(1024).unwrap().public_key_to_der().unwrap(),
            transparent.public_key_to_der().unwrap(),
            PKey::generate_ed25519().unwrap().public_key_to_der().unwrap(),
        ] {
            assert_eq!(PeerKey::from_der(&der).err(), Some(UNSUPPORTED));
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn a_changed_point_is_refused(at in 27..91_usize, flip in 1..=255_u8) {
            let mut der = on_curve(Nid::X9_62_PRIME256V1);
            der[at] ^= flip;
            prop_assert!(PeerKey::from_der(&der).is_err());
        }
    }
}
