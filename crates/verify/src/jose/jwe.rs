//! Opens an encrypted token. Anyone can encrypt to a public key, so what comes out is still to be verified.

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey},
    agreement::{self, ECDH_P256, UnparsedPublicKey},
    encoding::AsDer,
    kdf::{SskdfDigestAlgorithmId, get_sskdf_digest_algorithm, sskdf_digest},
    rsa::{self, OAEP_SHA256_MGF1SHA256, OaepPrivateDecryptingKey, PrivateDecryptingKey},
};
use rustls_pki_types::{PrivateKeyDer, pem::PemObject};
use serde::Deserialize;
use serde_json::Value;

use super::{decode, is_media_type, key::curve_point, parts};

const CONTENT_CIPHER: &str = "A256GCM";
const CONTENT_KEY_BITS: u32 = 256;

#[derive(Deserialize)]
struct Header {
    alg: String,
    enc: String,
    cty: String,
    epk: Option<Value>,
    #[serde(default)]
    apu: String,
    #[serde(default)]
    apv: String,
    zip: Option<Value>,
    crit: Option<Value>,
}

pub enum DecryptionKey {
    Rsa(OaepPrivateDecryptingKey),
    P256(agreement::PrivateKey),
}

impl DecryptionKey {
    pub fn from_pem(pem: &[u8]) -> Option<Self> {
        let rsa = |pkcs8: &[u8]| OaepPrivateDecryptingKey::new(PrivateDecryptingKey::from_pkcs8(pkcs8).ok()?).ok();
        let p256 = |der: &[u8]| agreement::PrivateKey::from_private_key_der(&ECDH_P256, der).ok();
        let key = PrivateKeyDer::from_pem_slice(pem).ok()?;
        let der = key.secret_der();
        match key {
            PrivateKeyDer::Pkcs1(_) => rsa(rsa::KeyPair::from_der(der).ok()?.as_der().ok()?.as_ref()).map(Self::Rsa),
            _ => p256(der).map(Self::P256).or_else(|| rsa(der).map(Self::Rsa)),
        }
    }

    fn content_key(&self, header: &Header, wrapped: &[u8]) -> Option<UnboundKey> {
        match (self, header.alg.as_str()) {
            (Self::Rsa(key), "RSA-OAEP-256") => {
                let mut output = vec![0; key.min_output_size()];
                let unwrapped = key.decrypt(&OAEP_SHA256_MGF1SHA256, wrapped, &mut output, None).ok();
                // A bad padding must take as long as a bad tag (RFC 7516, section 11.5), so go on with a random key.
                let mut stand_in = [0; CONTENT_KEY_BITS as usize / 8];
                aws_lc_rs::rand::fill(&mut stand_in).ok()?;
                let content_key = unwrapped.filter(|key| key.len() == stand_in.len()).unwrap_or(&mut stand_in);
                UnboundKey::new(&AES_256_GCM, content_key).ok()
            }
            (Self::P256(key), "ECDH-ES") if wrapped.is_empty() => {
                let sender = UnparsedPublicKey::new(&ECDH_P256, curve_point(header.epk.as_ref()?, "P-256")?);
                agreement::agree(key, sender, (), |shared| derive_key(shared, header).ok_or(())).ok()
            }
            _ => None,
        }
    }
}

/// The Concat KDF of RFC 7518, section 4.6.2.
fn derive_key(shared_secret: &[u8], header: &Header) -> Option<UnboundKey> {
    let mut context = Vec::new();
    for field in [CONTENT_CIPHER.as_bytes(), &decode(&header.apu)?, &decode(&header.apv)?] {
        context.extend(u32::try_from(field.len()).ok()?.to_be_bytes());
        context.extend(field);
    }
    context.extend(CONTENT_KEY_BITS.to_be_bytes());
    let mut key = [0; CONTENT_KEY_BITS as usize / 8];
    sskdf_digest(get_sskdf_digest_algorithm(SskdfDigestAlgorithmId::Sha256)?, shared_secret, &context, &mut key)
        .ok()?;
    UnboundKey::new(&AES_256_GCM, &key).ok()
}

pub fn is_encrypted(token: &str) -> bool {
    token.bytes().filter(|byte| *byte == b'.').count() == 4
}

/// The signed token inside. Every failure looks the same, which leaves nothing to probe the key with.
pub fn decrypt(token: &str, keys: &[DecryptionKey]) -> Option<String> {
    let [protected, wrapped, nonce, ciphertext, tag] = parts(token)?;
    let header: Header = serde_json::from_slice(&decode(protected)?).ok()?;
    let understood = header.enc == CONTENT_CIPHER && header.zip.is_none() && header.crit.is_none();
    if !understood || !is_media_type(&header.cty, "JWT") {
        return None;
    }
    let (wrapped, nonce, ciphertext) = (decode(wrapped)?, decode(nonce)?, decode(ciphertext)?);
    let tag = decode(tag).filter(|tag| tag.len() == AES_256_GCM.tag_len())?;
    keys.iter().find_map(|key| {
        let cipher = LessSafeKey::new(key.content_key(&header, &wrapped)?);
        let mut sealed = [ciphertext.as_slice(), &tag].concat();
        let nonce = Nonce::try_assume_unique_for_key(&nonce).ok()?;
        String::from_utf8(cipher.open_in_place(nonce, Aad::from(protected), &mut sealed).ok()?.to_vec()).ok()
    })
}
