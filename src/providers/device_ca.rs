//! X.509 for devices: the CA's own certificate, a device's, and the revocation list. These calls may block.

use std::sync::Arc;

use aws_lc_rs::{
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair},
};
use chrono::TimeDelta;
use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, DistinguishedName, DnType,
    ExtendedKeyUsagePurpose, IsCa, Issuer, KeyIdMethod, KeyUsagePurpose, PublicKeyData, RevokedCertParams, SanType,
    SerialNumber, SignatureAlgorithm,
};
use time::OffsetDateTime;
use uuid::Uuid;

use super::{peer_key::PeerKey, pkcs11::Hsm};
use crate::domain::{
    clock::Time,
    error::{Error, Result},
    ids::{DeviceId, TenantId, UserId},
    keys::key_schedule::SigningAlgorithm,
    secret::Digest,
};

const AUTHORITY_LIFETIME: TimeDelta = TimeDelta::days(30 * 365);
/// Everything is dated this far back, for a verifier whose clock lags.
const BACKDATING: TimeDelta = TimeDelta::minutes(5);

enum Signer {
    Kept(EcdsaKeyPair),
    InService(Arc<Hsm>),
}

pub struct CaKey {
    signer: Signer,
    point: Vec<u8>,
}

/// What a device's certificate says.
pub struct Subject {
    pub serial: Uuid,
    pub user: UserId,
    pub device: DeviceId,
    pub tenant: Option<TenantId>,
    pub key: PeerKey,
    pub expires_at: Time,
}

fn unreachable(cause: impl std::fmt::Display) -> Error {
    Error::unavailable("The key of the devices' CA cannot be used.").caused_by(format!("{cause:#}"))
}

fn x509_time(time: Time) -> Result<OffsetDateTime> {
    OffsetDateTime::from_unix_timestamp(time.timestamp()).map_err(Error::internal)
}

fn key_id(key: &impl PublicKeyData) -> KeyIdMethod {
    KeyIdMethod::PreSpecified(Digest::of(key.der_bytes()).0[..20].to_vec())
}

fn serial_number(serial: Uuid) -> SerialNumber {
    SerialNumber::from_slice(serial.as_bytes())
}

fn named(common_name: String, key: &impl PublicKeyData) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, common_name);
    params.key_identifier_method = key_id(key);
    params
}

impl CaKey {
    /// PKCS#8.
    pub fn generate() -> Result<Vec<u8>> {
        let pkcs8 = EcdsaKeyPair::generate_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &SystemRandom::new());
        Ok(pkcs8.map_err(Error::internal)?.as_ref().to_vec())
    }

    pub fn kept(pkcs8: &[u8]) -> Result<Self> {
        let pair = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, pkcs8).map_err(Error::internal)?;
        Ok(Self { point: pair.public_key().as_ref().to_vec(), signer: Signer::Kept(pair) })
    }

    pub fn in_service(service: Arc<Hsm>) -> Result<Self> {
        Ok(Self { point: service.public_point().map_err(unreachable)?, signer: Signer::InService(service) })
    }

    pub fn id(&self) -> Digest {
        Digest::of(&self.point)
    }

    /// All of it follows from the key, so it always agrees with the stored certificate.
    fn identity(&self) -> CertificateParams {
        let mut params = named(format!("Vestibule device CA {}", hex::encode(&self.id().0[..8])), self);
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        params
    }

    pub fn own_certificate(&self, now: Time) -> Result<String> {
        let mut params = self.identity();
        params.serial_number = Some(serial_number(Uuid::new_v4()));
        (params.not_before, params.not_after) = (x509_time(now - BACKDATING)?, x509_time(now + AUTHORITY_LIFETIME)?);
        Ok(params.self_signed(self).map_err(unreachable)?.pem())
    }

    pub fn certify(&self, subject: &Subject, now: Time) -> Result<String> {
        let mut params = named(subject.device.to_string(), &subject.key);
        params.distinguished_name.push(DnType::OrganizationalUnitName, subject.user.to_string());
        let names = [format!("user:{}", subject.user), format!("device:{}", subject.device)];
        for name in names.into_iter().chain(subject.tenant.iter().map(|tenant| format!("tenant:{tenant}"))) {
            params
                .subject_alt_names
                .push(SanType::URI(format!("urn:vestibule:{name}").try_into().map_err(Error::internal)?));
        }
        params.serial_number = Some(serial_number(subject.serial));
        (params.not_before, params.not_after) = (x509_time(now - BACKDATING)?, x509_time(subject.expires_at)?);
        (params.is_ca, params.use_authority_key_identifier_extension) = (IsCa::ExplicitNoCa, true);
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        Ok(params.signed_by(&subject.key, &Issuer::new(self.identity(), self)).map_err(unreachable)?.pem())
    }

    pub fn revocation_list(&self, revoked: &[(Uuid, Time)], lifetime: TimeDelta, now: Time) -> Result<String> {
        let entry = |(serial, at): &(Uuid, Time)| {
            let (serial_number, revocation_time) = (serial_number(*serial), x509_time(*at)?);
            Ok(RevokedCertParams { serial_number, revocation_time, reason_code: None, invalidity_date: None })
        };
        let params = CertificateRevocationListParams {
            this_update: x509_time(now - BACKDATING)?,
            next_update: x509_time(now + lifetime)?,
            // It rises on every node without a shared counter.
            crl_number: now.timestamp_micros().unsigned_abs().into(),
            issuing_distribution_point: None,
            revoked_certs: revoked.iter().map(entry).collect::<Result<_>>()?,
            key_identifier_method: key_id(self),
        };
        params.signed_by(&Issuer::new(self.identity(), self)).and_then(|list| list.pem()).map_err(unreachable)
    }
}

impl PublicKeyData for CaKey {
    fn der_bytes(&self) -> &[u8] {
        &self.point
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        &rcgen::PKCS_ECDSA_P256_SHA256
    }
}

impl rcgen::SigningKey for CaKey {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rcgen::Error> {
        let signature = match &self.signer {
            Signer::Kept(pair) => {
                pair.sign(&SystemRandom::new(), message).map(|made| made.as_ref().to_vec()).map_err(Into::into)
            }
            Signer::InService(service) => service.sign(message),
        };
        signature.map_err(|cause: anyhow::Error| {
            tracing::error!("the devices' CA cannot sign: {cause:#}");
            rcgen::Error::RemoteKeyError
        })
    }
}

impl PublicKeyData for PeerKey {
    fn der_bytes(&self) -> &[u8] {
        &self.bits
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        match self.algorithm {
            SigningAlgorithm::ES256 => &rcgen::PKCS_ECDSA_P256_SHA256,
            SigningAlgorithm::RS256 => &rcgen::PKCS_RSA_SHA256,
        }
    }
}
