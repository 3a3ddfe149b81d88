//! A signed token inside a compact JWE (RFC 7516), which only its application and we can read.

use aws_lc_rs::kdf::{SskdfDigestAlgorithmId, get_sskdf_digest_algorithm, sskdf_digest};
use openssl::{
    derive::Deriver,
    ec::EcKey,
    encrypt::Encrypter,
    hash::MessageDigest,
    pkey::PKey,
    rsa::Padding,
    symm::{Cipher, decrypt_aead, encrypt_aead},
};
use serde_json::{Value, json};

use super::peer_key::{PeerKey, jwk_of_point, p256, point_of};
use crate::domain::{
    error::{Error, Result},
    keys::{key_schedule::SigningAlgorithm, keyring::Keyring},
    secret::{Secret, base64url, from_base64url, random_bytes},
};

pub const KEY_ALGORITHMS: [&str; 2] = ["RSA-OAEP-256", "ECDH-ES"];
pub const CONTENT_ALGORITHM: &str = "A256GCM";
/// A header member of our own: the content key, sealed. By it, userinfo and introspection read the token.
const OWN_COPY: &str = "vck";
const SEALING_PURPOSE: &str = "content key";
const IV_BYTES: usize = 12;
const TAG_BYTES: usize = 16;

/// For one token.
pub struct Envelope {
    header: String,
    wrapped_key: String,
    content_key: [u8; 32],
}

impl Envelope {
    pub fn new(recipient: &[u8], keyring: &Keyring) -> Result<Self> {
        let recipient = PeerKey::stored(recipient)?;
        let (mut header, content_key, wrapped_key) = match recipient.algorithm {
            SigningAlgorithm::RS256 => wrap_key(&recipient),
            SigningAlgorithm::ES256 => agree_on_key(&recipient),
        }
        .map_err(Error::internal)?;
        (header["enc"], header["cty"]) = (json!(CONTENT_ALGORITHM), json!("JWT"));
        header[OWN_COPY] = json!(base64url(keyring.seal_bytes(SEALING_PURPOSE, &content_key)?));
        Ok(Self { header: base64url(header.to_string()), wrapped_key: base64url(wrapped_key), content_key })
    }

    /// How long a token may be, to have at most `length` characters once it is encrypted.
    pub fn room(&self, length: usize) -> usize {
        let fixed = (IV_BYTES * 4).div_ceil(3) + (TAG_BYTES * 4).div_ceil(3) + "....".len();
        length.saturating_sub(self.header.len() + self.wrapped_key.len() + fixed) / 4 * 3
    }

    pub fn seal(self, token: &Secret) -> Result<Secret> {
        let (Self { header, wrapped_key, content_key }, iv, mut tag) =
            (self, random_bytes::<IV_BYTES>(), [0; TAG_BYTES]);
        let (cipher, plain) = (Cipher::aes_256_gcm(), token.expose().as_bytes());
        let body = encrypt_aead(cipher, &content_key, Some(&iv), header.as_bytes(), plain, &mut tag)
            .map_err(Error::internal)?;
        Ok([header, wrapped_key, base64url(iv), base64url(body), base64url(tag)].join(".").into())
    }
}

/// The header's own members, the content key, and that key as the recipient gets it.
type Keying = anyhow::Result<(Value, [u8; 32], Vec<u8>)>;

fn wrap_key(recipient: &PeerKey) -> Keying {
    let (content_key, mut wrapped) = (random_bytes(), vec![0; recipient.key.size()]);
    let mut encrypter = Encrypter::new(&recipient.key)?;
    encrypter.set_rsa_padding(Padding::PKCS1_OAEP)?;
    encrypter.set_rsa_oaep_md(MessageDigest::sha256())?;
    encrypter.set_rsa_mgf1_md(MessageDigest::sha256())?;
    encrypter.encrypt(&content_key, &mut wrapped)?;
    Ok((json!({"alg": KEY_ALGORITHMS[0]}), content_key, wrapped))
}

/// RFC 7518, section 4.6, with neither party named.
fn agree_on_key(recipient: &PeerKey) -> Keying {
    let ephemeral = EcKey::generate(&*p256()?)?;
    let (public, private) = (jwk_of_point(&point_of(&ephemeral)?), PKey::from_ec_key(ephemeral)?);
    let mut deriver = Deriver::new(&private)?;
    deriver.set_peer(&recipient.key)?;
    let name_length = u32::try_from(CONTENT_ALGORITHM.len())?.to_be_bytes();
    let context = [&name_length, CONTENT_ALGORITHM.as_bytes(), &[0; 8], &256_u32.to_be_bytes()].concat();
    let sha256 =
        get_sskdf_digest_algorithm(SskdfDigestAlgorithmId::Sha256).ok_or_else(|| anyhow::anyhow!("no SHA-256"))?;
    let mut content_key = [0; 32];
    sskdf_digest(sha256, &deriver.derive_to_vec()?, &context, &mut content_key)?;
    Ok((json!({"alg": KEY_ALGORITHMS[1], "epk": public}), content_key, Vec::new()))
}

/// The token inside, if this is an envelope of ours.
pub fn open_own(token: &Secret, keyring: &Keyring) -> Option<Secret> {
    let [header, _, iv, body, tag] = token.expose().splitn(6, '.').collect::<Vec<_>>().try_into().ok()?;
    let members: Value = serde_json::from_slice(&from_base64url(header)?).ok()?;
    let key = keyring.open_bytes(SEALING_PURPOSE, &from_base64url(members[OWN_COPY].as_str()?)?).ok()?;
    let iv = from_base64url(iv).filter(|iv| iv.len() == IV_BYTES)?;
    let tag = from_base64url(tag).filter(|tag| tag.len() == TAG_BYTES)?;
    let plain = decrypt_aead(Cipher::aes_256_gcm(), &key, Some(&iv), header.as_bytes(), &from_base64url(body)?, &tag);
    String::from_utf8(plain.ok()?).ok().map(Secret::from)
}
