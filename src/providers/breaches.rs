//! Passwords that are known to have leaked.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use encoding_rs::WINDOWS_1252;
use url::Url;

use super::http::Http;
use crate::domain::{
    accounts::password::Password,
    error::{Code, Error, Result},
    text,
};

#[derive(Clone, Default)]
pub struct Breaches {
    /// The first 64 bits of each SHA-1, sorted.
    listed: Arc<[u64]>,
    /// A k-anonymity service, which is told five digits of the hash.
    range_url: Option<Url>,
}

fn sha1_hex(password: &Password) -> String {
    hex::encode_upper(digest(&SHA1_FOR_LEGACY_USE_ONLY, password.expose().as_bytes()))
}

fn head(hash: &str) -> Option<u64> {
    let is_hash = hash.len() == 40 && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_hash.then(|| u64::from_str_radix(&hash[..16], 16).ok())?
}

impl Breaches {
    /// Each line of `file` is a password, or its SHA-1 in hex with an optional `:count`.
    pub fn new(file: &[u8], range_url: Option<Url>) -> Self {
        // Published lists mix encodings from line to line.
        let decode_line = |line: &[u8]| text::decode(line).unwrap_or_else(|_| WINDOWS_1252.decode(line).0.into_owned());
        let content = text::decode(file)
            .unwrap_or_else(|_| file.split_inclusive(|byte| *byte == b'\n').map(decode_line).collect());
        let entry =
            |line: &str| head(line.split(':').next()?.trim()).or_else(|| head(&sha1_hex(&Password::new(&line.into()))));
        let lines = content
            .split(['\r', '\n'])
            .flat_map(|line| [Some(line), Some(line.trim()).filter(|trimmed| *trimmed != line)])
            .flatten();
        let mut listed: Vec<u64> = lines.filter(|line| !line.is_empty()).filter_map(entry).collect();
        listed.sort_unstable();
        Self { listed: listed.into(), range_url }
    }

    pub async fn include(&self, password: &Password, http: &Http) -> Result<bool> {
        let hash = sha1_hex(password);
        if head(&hash).is_some_and(|head| self.listed.binary_search(&head).is_ok()) {
            return Ok(true);
        }
        let Some(service) = &self.range_url else { return Ok(false) };
        let (prefix, suffix) = hash.split_at(5);
        let url = format!("{}/{prefix}", service.as_str().trim_end_matches('/')).parse().map_err(Error::internal)?;
        // The cause would quote the URL, and with it a part of the hash.
        let away = |_| Error::unavailable("The list of leaked passwords cannot be consulted.");
        let range = http.document(&url, Code::Unavailable).await.map_err(away)?;
        // A service pads its answer with entries whose count is 0.
        let is_match = |(listed, count): (&str, &str)| listed.eq_ignore_ascii_case(suffix) && count.trim() != "0";
        Ok(String::from_utf8_lossy(&range).lines().filter_map(|line| line.split_once(':')).any(is_match))
    }
}
