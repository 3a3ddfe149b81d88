use std::time::Duration;

use aws_lc_rs::{
    rand::SystemRandom,
    signature::{self, EcdsaKeyPair, KeyPair, RsaKeyPair},
};
use rcgen::{ExtendedKeyUsagePurpose, PublicKeyData, SignatureAlgorithm, SigningKey};
use rustls_pki_types::{PrivatePkcs8KeyDer, pem::PemObject};
use vestibule_verify::{CertificateError, DeviceAuthorities, DeviceCertificate};

use crate::support::{
    START,
    authority::{Authority, DAY, P256, SERIAL, leaf},
    fixture, time_at,
};

const USER: &str = "urn:vestibule:user:0195f3a2-7c1e-7b40-9d2a-5e8f6c3b1a70";
const DEVICE: &str = "urn:vestibule:device:0195f3a2-8d2f-7c51-ae3b-6f907d4c2b81";
const TENANT: &str = "urn:vestibule:tenant:acme";

type Outcome = Result<DeviceCertificate, CertificateError>;

fn device_of(authority: &Authority) -> String {
    authority.issue(&leaf(&[USER, DEVICE]), &P256::generate())
}

fn check_on(day: i64, bundle: &str, lists: &str, certificate: &str) -> Outcome {
    DeviceAuthorities::from_pem(bundle, lists).unwrap().verify(certificate, time_at(START + day * DAY))
}

fn check(authority: &Authority, certificate: &str) -> Outcome {
    check_on(1, &authority.pem, &authority.list(0, &[SERIAL + 1]), certificate)
}

#[test]
fn names_the_user_the_device_and_the_tenant() {
    let authority = Authority::new();
    let named = check(&authority, &authority.issue(&leaf(&[TENANT, DEVICE, USER]), &P256::generate())).unwrap();
    assert_eq!(named.user, "0195f3a2-7c1e-7b40-9d2a-5e8f6c3b1a70");
    assert_eq!(named.device, "0195f3a2-8d2f-7c51-ae3b-6f907d4c2b81");
    assert_eq!(named.tenant.as_deref(), Some("acme"));
    assert_eq!(check(&authority, &device_of(&authority)).unwrap().tenant, None);
}

#[test]
fn refuses_missing_or_ambiguous_names() {
    let authority = Authority::new();
    for uris in [
        &[USER][..],
        &[DEVICE],
        &[USER, USER, DEVICE],
        &[USER, DEVICE, TENANT, TENANT],
        &["urn:vestibule:user:root", DEVICE],
    ] {
        let certificate = authority.issue(&leaf(uris), &P256::generate());
        assert_eq!(check(&authority, &certificate), Err(CertificateError::NotADevice), "{uris:?}");
    }
}

#[test]
fn refuses_another_issuer_another_usage_and_rubbish() {
    let authority = Authority::new();
    assert_eq!(check(&authority, &device_of(&Authority::new())), Err(CertificateError::Untrusted));
    assert_eq!(check(&authority, &authority.pem), Err(CertificateError::Untrusted));
    for usages in [vec![], vec![ExtendedKeyUsagePurpose::ServerAuth]] {
        let mut params = leaf(&[USER, DEVICE]);
        params.extended_key_usages = usages;
        assert_eq!(check(&authority, &authority.issue(&params, &P256::generate())), Err(CertificateError::Untrusted));
    }
    assert_eq!(check(&authority, "rubbish"), Err(CertificateError::Malformed));
    assert!(DeviceAuthorities::from_pem(&authority.pem, "").is_err());
    assert!(DeviceAuthorities::from_pem("", authority.list(0, &[])).is_err());
}

#[test]
fn a_certificate_lasts_ninety_days() {
    let authority = Authority::new();
    let on = |day| check_on(day, &authority.pem, &authority.list(day, &[]), &device_of(&authority)).err();
    let outside = Some(CertificateError::OutsideValidity);
    assert_eq!([on(-1), on(0), on(90), on(91)], [outside, None, None, outside]);
}

#[test]
fn each_authority_speaks_only_for_its_own_certificates() {
    let (old, new) = (Authority::new(), Authority::new());
    let (bundle, lists) = (old.pem.clone() + &new.pem, old.list(0, &[SERIAL]) + &new.list(0, &[]));
    assert_eq!(check_on(1, &bundle, &lists, &device_of(&old)), Err(CertificateError::Revoked));
    assert!(check_on(1, &bundle, &lists, &device_of(&new)).is_ok());
    assert_eq!(check_on(1, &bundle, &new.list(0, &[]), &device_of(&old)), Err(CertificateError::ListMissing));
}

#[test]
fn an_earlier_list_does_not_hide_a_revocation() {
    let authority = Authority::new();
    let lists = authority.list(0, &[]) + &authority.list(1, &[SERIAL]);
    assert_eq!(check_on(2, &authority.pem, &lists, &device_of(&authority)), Err(CertificateError::Revoked));
}

#[test]
fn an_expired_list_denies_unless_there_is_grace() {
    let authority = Authority::new();
    let certificate = device_of(&authority);
    assert_eq!(check_on(7, &authority.pem, &authority.list(0, &[]), &certificate), Err(CertificateError::ListExpired));

    let with_grace = |day, revoked: &[u64]| {
        let authorities = DeviceAuthorities::from_pem(&authority.pem, authority.list(0, revoked)).unwrap();
        authorities.with_grace(Duration::from_hours(48)).verify(&certificate, time_at(START + day * DAY)).err()
    };
    assert_eq!(with_grace(8, &[]), None);
    assert_eq!(with_grace(8, &[SERIAL]), Some(CertificateError::Revoked));
    assert_eq!(with_grace(9, &[]), Some(CertificateError::ListExpired));
}

#[test]
fn a_p256_device_proves_its_key_in_either_encoding() {
    let (authority, key) = (Authority::new(), P256::generate());
    let device = check(&authority, &authority.issue(&leaf(&[USER, DEVICE]), &key)).unwrap();
    let pkcs8 = key.0.to_pkcs8v1().unwrap();
    let web_crypto = EcdsaKeyPair::from_pkcs8(&signature::ECDSA_P256_SHA256_FIXED_SIGNING, pkcs8.as_ref()).unwrap();
    for signer in [key, P256(web_crypto)] {
        let signature = signer.sign(b"challenge").unwrap();
        assert_eq!(device.verify_signature(b"challenge", &signature), Ok(()));
        assert_eq!(device.verify_signature(b"another", &signature), Err(CertificateError::BadSignature));
    }
    let by_a_stranger = P256::generate().sign(b"challenge").unwrap();
    assert_eq!(device.verify_signature(b"challenge", &by_a_stranger), Err(CertificateError::BadSignature));
}

#[test]
fn an_rsa_device_proves_its_key() {
    struct Rsa(RsaKeyPair);
    impl PublicKeyData for Rsa {
        fn der_bytes(&self) -> &[u8] {
            self.0.public_key().as_ref()
        }

        fn algorithm(&self) -> &'static SignatureAlgorithm {
            &rcgen::PKCS_RSA_SHA256
        }
    }
    let pkcs8 = PrivatePkcs8KeyDer::from_pem_slice(fixture("rsa.pkcs8.pem").as_bytes()).unwrap();
    let (authority, key) = (Authority::new(), Rsa(RsaKeyPair::from_pkcs8(pkcs8.secret_pkcs8_der()).unwrap()));
    let device = check(&authority, &authority.issue(&leaf(&[USER, DEVICE]), &key)).unwrap();
    let mut signed = [0; 256];
    key.0.sign(&signature::RSA_PKCS1_SHA256, &SystemRandom::new(), b"challenge", &mut signed).unwrap();
    assert_eq!(device.verify_signature(b"challenge", &signed), Ok(()));
    assert_eq!(device.verify_signature(b"another", &signed), Err(CertificateError::BadSignature));
}
