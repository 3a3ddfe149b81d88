//! Certificates only carry a pinned key: their names and issuers are not looked at, and their end only causes a warning.

use std::sync::LazyLock;

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use moka::sync::Cache;
use openssl::{asn1::Asn1Time, pkey::Id, x509::X509};

use crate::domain::{clock::Time, secret::Digest, text};

const FORGIVING: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// Base64 with any line breaks and indentation.
pub(super) fn decode_base64(text: &str) -> Option<Vec<u8>> {
    FORGIVING.decode(text.split_whitespace().collect::<String>()).ok()
}

pub(super) fn from_base64(text: &str) -> Option<Vec<u8>> {
    decode_base64(text).filter(|der| X509::from_der(der).is_ok())
}

/// The certificates of a file as vendors hand it out: PEM, DER or bare base64.
pub fn read_certificates(file: &[u8]) -> Result<Vec<Vec<u8>>, String> {
    const NONE: &str = "it holds no X.509 certificate as PEM, DER or base64";
    if X509::from_der(file).is_ok() {
        return Ok(vec![file.to_vec()]);
    }
    let text = text::decode(file).map_err(|_| NONE)?;
    let mut bodies: Vec<&str> = text.split("-----BEGIN CERTIFICATE-----").skip(1).collect();
    if bodies.is_empty() {
        bodies.push(&text);
    }
    let certificates = bodies.iter().map(|body| from_base64(body.split("-----END").next()?));
    certificates.collect::<Option<_>>().ok_or_else(|| NONE.to_owned())
}

/// Of a pinned certificate. It is remembered, since OpenSSL takes longer to parse one than to verify a signature.
pub(super) fn key_type(der: &[u8]) -> Option<Id> {
    static KNOWN: LazyLock<Cache<[u8; 32], Option<Id>>> = LazyLock::new(|| Cache::new(50_000));
    KNOWN
        .get_with(Digest::of(der).0, || X509::from_der(der).and_then(|x509| x509.public_key()).ok().map(|key| key.id()))
}

/// The SHA-256, as providers' consoles show it.
pub fn fingerprint(der: &[u8]) -> String {
    hex::encode_upper(Digest::of(der).0)
}

pub fn end_of(der: &[u8]) -> Option<Time> {
    let since_1970 = Asn1Time::from_unix(0).ok()?.diff(X509::from_der(der).ok()?.not_after()).ok()?;
    Time::from_timestamp(i64::from(since_1970.days) * 86_400 + i64::from(since_1970.secs), 0)
}
