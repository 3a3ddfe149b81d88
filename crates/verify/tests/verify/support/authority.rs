//! A device CA like the broker's.

use aws_lc_rs::{
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair},
};
use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyIdMethod, PublicKeyData, RevokedCertParams, SanType, SignatureAlgorithm, SigningKey,
};
use time::OffsetDateTime;

use super::{HOUR, START};

pub const DAY: i64 = 24 * HOUR;
/// With the top bit set, which DER pads in the certificate and in the list.
pub const SERIAL: u64 = 0x8047;

pub struct P256(pub EcdsaKeyPair);

impl P256 {
    pub fn generate() -> Self {
        Self(EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap())
    }
}

impl PublicKeyData for P256 {
    fn der_bytes(&self) -> &[u8] {
        self.0.public_key().as_ref()
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        &rcgen::PKCS_ECDSA_P256_SHA256
    }
}

impl SigningKey for P256 {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rcgen::Error> {
        Ok(self.0.sign(&SystemRandom::new(), message).unwrap().as_ref().to_vec())
    }
}

/// Every one has the same name, as a CA and its successor may.
pub struct Authority {
    pub pem: String,
    issuer: Issuer<'static, P256>,
}

fn day(number: i64) -> OffsetDateTime {
    OffsetDateTime::from_unix_timestamp(START + number * DAY).unwrap()
}

fn params(name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, name);
    params.serial_number = Some(SERIAL.into());
    params
}

pub fn leaf(uris: &[&str]) -> CertificateParams {
    let mut params = params("device");
    (params.not_before, params.not_after) = (day(0), day(90));
    params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
    params.subject_alt_names = uris.iter().map(|uri| SanType::URI((*uri).try_into().unwrap())).collect();
    params
}

impl Authority {
    pub fn new() -> Self {
        let (mut params, key) = (params("Device CA"), P256::generate());
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        Self { pem: params.self_signed(&key).unwrap().pem(), issuer: Issuer::new(params, key) }
    }

    pub fn issue(&self, leaf: &CertificateParams, key: &impl PublicKeyData) -> String {
        leaf.signed_by(key, &self.issuer).unwrap().pem()
    }

    /// A list from day `issued` that lasts a week.
    pub fn list(&self, issued: i64, revoked: &[u64]) -> String {
        let entry = |serial: &u64| RevokedCertParams {
            serial_number: (*serial).into(),
            revocation_time: day(issued),
            reason_code: None,
            invalidity_date: None,
        };
        let params = CertificateRevocationListParams {
            this_update: day(issued),
            next_update: day(issued + 7),
            crl_number: 1.into(),
            issuing_distribution_point: None,
            revoked_certs: revoked.iter().map(entry).collect(),
            key_identifier_method: KeyIdMethod::PreSpecified(vec![1]),
        };
        params.signed_by(&self.issuer).unwrap().pem().unwrap()
    }
}
