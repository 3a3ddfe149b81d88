//! Checks a device's certificate with no connection to the broker.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use aws_lc_rs::signature::{self, UnparsedPublicKey, VerificationAlgorithm};
use rustls_pki_types::{CertificateDer, CertificateRevocationListDer, TrustAnchor, UnixTime, pem::PemObject};
use webpki::{
    CertRevocationList, EndEntityCert, ExpirationPolicy, KeyUsage, OwnedCertRevocationList, RevocationOptionsBuilder,
};

use crate::SetupError;

/// 1.3.6.1.5.5.7.3.2. webpki's own `client_auth` would also pass a certificate that states no usage.
const CLIENT_AUTH: KeyUsage = KeyUsage::required(&[0x2b, 6, 1, 5, 5, 7, 3, 2]);

/// The broker's device CAs and their revocation lists.
#[derive(Debug)]
pub struct DeviceAuthorities {
    anchors: Vec<TrustAnchor<'static>>,
    lists: Vec<CertRevocationList<'static>>,
    grace: Duration,
}

/// A certificate that passed. It is public, so only [`Self::verify_signature`] shows that the device is present.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceCertificate {
    /// The user's ID.
    pub user: String,
    /// The device's ID.
    pub device: String,
    /// The tenant's ID, if the certificate names one.
    pub tenant: Option<String>,
    public_key: Vec<u8>,
}

/// Why a certificate or a signature is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum CertificateError {
    #[error("The certificate is not X.509 in PEM.")]
    Malformed,
    #[error("The certificate is not a client certificate from one of the device CAs.")]
    Untrusted,
    #[error("The certificate has expired, or is not valid yet.")]
    OutsideValidity,
    #[error("The certificate has been revoked.")]
    Revoked,
    #[error("No revocation list is signed by the certificate's CA.")]
    ListMissing,
    #[error("The revocation list of the certificate's CA has expired.")]
    ListExpired,
    #[error("The certificate does not name one user, one device and at most one tenant.")]
    NotADevice,
    #[error("The signature was not made over this challenge by the certificate's key.")]
    BadSignature,
}

impl DeviceAuthorities {
    /// Takes the contents of `/.well-known/device-ca.pem` and `/.well-known/device-ca.crl`.
    pub fn from_pem(authorities: impl AsRef<[u8]>, lists: impl AsRef<[u8]>) -> Result<Self, SetupError> {
        let anchors = parse_all(authorities.as_ref(), |der: CertificateDer<'_>| {
            Some(webpki::anchor_from_trusted_cert(&der).ok()?.to_owned())
        });
        let lists = parse_all(lists.as_ref(), |der: CertificateRevocationListDer<'_>| {
            Some(OwnedCertRevocationList::from_der(&der).ok()?.into())
        });
        Ok(Self {
            anchors: anchors.ok_or(SetupError("The CA bundle must be one or more certificates in PEM."))?,
            lists: lists.ok_or(SetupError("The revocation lists must be one or more CRLs in PEM."))?,
            grace: Duration::ZERO,
        })
    }

    /// Goes on using a list for this long after its `nextUpdate`, blind to what has been revoked since.
    #[must_use]
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// Checks the first certificate in `pem` as of `now`.
    pub fn verify(&self, pem: impl AsRef<[u8]>, now: SystemTime) -> Result<DeviceCertificate, CertificateError> {
        let der = CertificateDer::from_pem_slice(pem.as_ref()).map_err(|_| CertificateError::Malformed)?;
        let leaf = EndEntityCert::try_from(&der).map_err(|_| CertificateError::Malformed)?;
        let now = UnixTime::since_unix_epoch(now.duration_since(UNIX_EPOCH).unwrap_or_default());
        self.verify_path(&leaf, now, None).map_err(|error| match error {
            webpki::Error::CertExpired { .. } | webpki::Error::CertNotValidYet { .. } => {
                CertificateError::OutsideValidity
            }
            _ => CertificateError::Untrusted,
        })?;
        self.check_revocation(&leaf, now)?;
        identify(&leaf).ok_or(CertificateError::NotADevice)
    }

    /// One list at a time: webpki takes the first with the issuer's name, which a CA may share with its successor.
    fn check_revocation(&self, leaf: &EndEntityCert<'_>, now: UnixTime) -> Result<(), CertificateError> {
        let mut outcome = Err(CertificateError::ListMissing);
        for list in &self.lists {
            match self.verify_path(leaf, now, Some((list, ExpirationPolicy::Ignore))) {
                Err(webpki::Error::CertRevoked) => return Err(CertificateError::Revoked),
                Ok(()) if self.is_current(list, leaf, now) => outcome = Ok(()),
                Ok(()) => outcome = outcome.or(Err(CertificateError::ListExpired)),
                Err(_) => {}
            }
        }
        outcome
    }

    fn is_current(&self, list: &CertRevocationList<'_>, leaf: &EndEntityCert<'_>, now: UnixTime) -> bool {
        match self.verify_path(leaf, now, Some((list, ExpirationPolicy::Enforce))) {
            Err(webpki::Error::CrlExpired { next_update, .. }) => {
                now.as_secs().saturating_sub(next_update.as_secs()) < self.grace.as_secs()
            }
            outcome => outcome.is_ok(),
        }
    }

    fn verify_path(
        &self,
        leaf: &EndEntityCert<'_>,
        now: UnixTime,
        revocation: Option<(&CertRevocationList<'_>, ExpirationPolicy)>,
    ) -> Result<(), webpki::Error> {
        let options = match &revocation {
            Some((list, expiry)) => {
                let options = RevocationOptionsBuilder::new(std::slice::from_ref(list));
                Some(
                    options
                        .map_err(|_| webpki::Error::UnknownRevocationStatus)?
                        .with_expiration_policy(*expiry)
                        .build(),
                )
            }
            None => None,
        };
        let algorithms = [webpki::ring::ECDSA_P256_SHA256];
        leaf.verify_for_usage(&algorithms, &self.anchors, &[], now, CLIENT_AUTH, options, None).map(drop)
    }
}

impl DeviceCertificate {
    /// Checks that the certificate's key signed `challenge`, which the caller must make at random and use once.
    ///
    /// The hash is SHA-256. ECDSA may be in DER or in the 64 bytes that WebCrypto gives; RSA is PKCS#1 v1.5.
    pub fn verify_signature(&self, challenge: &[u8], signature: &[u8]) -> Result<(), CertificateError> {
        let schemes: [&'static dyn VerificationAlgorithm; 3] = [
            &signature::ECDSA_P256_SHA256_ASN1,
            &signature::ECDSA_P256_SHA256_FIXED,
            &signature::RSA_PKCS1_2048_8192_SHA256,
        ];
        let verifies = |scheme| UnparsedPublicKey::new(scheme, &self.public_key).verify(challenge, signature).is_ok();
        schemes.into_iter().any(verifies).then_some(()).ok_or(CertificateError::BadSignature)
    }
}

/// `None` if there is no such section, or one is broken.
fn parse_all<Der: PemObject, T>(pem: &[u8], parse: impl Fn(Der) -> Option<T>) -> Option<Vec<T>> {
    Der::pem_slice_iter(pem).map(|der| parse(der.ok()?)).collect::<Option<Vec<T>>>().filter(|all| !all.is_empty())
}

fn identify(leaf: &EndEntityCert<'_>) -> Option<DeviceCertificate> {
    let named = |prefix| leaf.valid_uri_names().filter_map(|uri| uri.strip_prefix(prefix)).collect::<Vec<_>>();
    let one_uuid = |prefix| match named(prefix)[..] {
        [id] if is_uuid(id) => Some(id.to_owned()),
        _ => None,
    };
    let tenant = match named("urn:vestibule:tenant:")[..] {
        [] => None,
        [id] if !id.is_empty() => Some(id.to_owned()),
        _ => return None,
    };
    let (user, device) = (one_uuid("urn:vestibule:user:")?, one_uuid("urn:vestibule:device:")?);
    Some(DeviceCertificate { user, device, tenant, public_key: leaf.subject_public_key_info().to_vec() })
}

fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}
