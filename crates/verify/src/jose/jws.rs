//! A signed token, whose payload stays out of reach until its signature is checked.

use serde::Deserialize;
use serde_json::Value;

use super::{decode, is_media_type, key::Key, parts};

#[derive(Deserialize)]
pub struct Header {
    pub alg: String,
    pub kid: Option<String>,
    pub jwk: Option<Value>,
    typ: Option<String>,
    crit: Option<Value>,
}

pub struct Jws<'a> {
    pub header: Header,
    signed: &'a str,
    payload: &'a str,
    signature: Vec<u8>,
}

impl<'a> Jws<'a> {
    pub fn parse(token: &'a str) -> Option<Self> {
        let [header, payload, signature] = parts(token)?;
        let header: Header = serde_json::from_slice(&decode(header)?).ok()?;
        let (signed, _) = token.rsplit_once('.')?;
        // We know no extension, so one marked critical cannot be honoured.
        header.crit.is_none().then_some(Self { header, signed, payload, signature: decode(signature)? })
    }

    /// A token that states no type is a plain `JWT`.
    pub fn has_type(&self, wanted: &str) -> bool {
        is_media_type(self.header.typ.as_deref().unwrap_or("JWT"), wanted)
    }

    pub fn payload_signed_by(&self, key: &Key) -> Option<Vec<u8>> {
        let genuine = self.header.alg == key.algorithm && key.verifies(self.signed.as_bytes(), &self.signature);
        genuine.then(|| decode(self.payload))?
    }
}
