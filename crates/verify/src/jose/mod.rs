//! The compact forms of JWS and JWE, and their keys. The cryptography is aws-lc-rs's.

pub mod jwe;
pub mod jws;
pub mod key;

use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

/// The broker's tokens stay under 4 KB before they are encrypted.
const LONGEST_TOKEN: usize = 16 * 1024;

/// The parts between the dots, if there are exactly `N`.
fn parts<const N: usize>(token: &str) -> Option<[&str; N]> {
    if token.len() > LONGEST_TOKEN {
        return None;
    }
    token.split('.').collect::<Vec<_>>().try_into().ok()
}

fn decode(text: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text).ok()
}

/// SHA-256 in base64url, the form of `ath` and `jkt`.
pub fn hash(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(digest(&SHA256, text.as_bytes()))
}

/// `typ` and `cty` ignore case, and may leave out `application/` (RFC 7515, section 4.1.9).
fn is_media_type(stated: &str, wanted: &str) -> bool {
    let stated = stated.to_ascii_lowercase();
    stated.strip_prefix("application/").unwrap_or(&stated).eq_ignore_ascii_case(wanted)
}
