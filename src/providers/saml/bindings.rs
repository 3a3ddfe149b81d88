//! The HTTP-Redirect and HTTP-POST bindings, with their signatures.

use std::io::{Read, Write};

use askama::Template;
use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compression, read::DeflateDecoder, write::DeflateEncoder};
use openssl::{
    hash::MessageDigest,
    sign::{Signer, Verifier},
    x509::X509,
};
use samael::crypto::{Crypto, CryptoProvider};
use serde::{Deserialize, Serialize};
use url::{Url, form_urlencoded};

use super::{OwnKey, certificate::decode_base64, signature};
use crate::domain::{
    clock::Time,
    error::{Code, Error, Result},
    federation::connection::Binding,
};

const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
const LARGEST_INFLATED: u64 = 64 << 10;

/// A message for the browser to carry.
#[derive(Serialize, Deserialize)]
pub enum Outgoing {
    Redirect(Url),
    Post { action: Url, fields: Vec<(String, String)> },
}

pub struct Sender {
    /// `None` leaves the message unsigned.
    pub key: Option<OwnKey>,
    pub relay_state: Option<String>,
    pub now: Time,
}

#[derive(Template)]
#[template(path = "saml/signature.xml")]
struct SignatureTemplate<'a> {
    id: &'a str,
    certificate: String,
}

impl Sender {
    pub(super) fn send(
        &self,
        field: &'static str,
        (id, xml): (&str, String),
        binding: Binding,
        to: &Url,
    ) -> Result<Outgoing> {
        let sent = match binding {
            Binding::Redirect => self.redirect(field, &xml, to.clone()),
            Binding::Post => self.post(field, id, xml, to.clone()),
        };
        sent.map_err(Error::internal)
    }

    fn fields(&self, field: &str, message: &[u8]) -> Vec<(String, String)> {
        let relay_state = self.relay_state.clone().map(|state| ("RelayState".to_owned(), state));
        [(field.to_owned(), STANDARD.encode(message))].into_iter().chain(relay_state).collect()
    }

    fn redirect(&self, field: &str, xml: &str, mut url: Url) -> anyhow::Result<Outgoing> {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(xml.as_bytes())?;
        let mut fields = self.fields(field, &encoder.finish()?);
        if let Some(key) = &self.key {
            fields.push(("SigAlg".to_owned(), RSA_SHA256.to_owned()));
            // Only these fields are signed, not a query that the provider's URL has of its own.
            let signed = form_urlencoded::Serializer::new(String::new()).extend_pairs(&fields).finish();
            let signature =
                Signer::new(MessageDigest::sha256(), &key.private)?.sign_oneshot_to_vec(signed.as_bytes())?;
            fields.push(("Signature".to_owned(), STANDARD.encode(signature)));
        }
        url.query_pairs_mut().extend_pairs(fields);
        Ok(Outgoing::Redirect(url))
    }

    fn post(&self, field: &str, id: &str, mut xml: String, action: Url) -> anyhow::Result<Outgoing> {
        if let Some(key) = &self.key {
            let template = SignatureTemplate { id, certificate: key.encoded_certificate() }.render()?;
            let unsigned = xml.replacen("</saml:Issuer>", &format!("</saml:Issuer>{template}"), 1);
            xml = Crypto::sign_xml(unsigned, &key.private.private_key_to_der()?)
                .map_err(|error| anyhow::anyhow!("{error}"))?;
        }
        Ok(Outgoing::Post { action, fields: self.fields(field, xml.as_bytes()) })
    }
}

/// A request as the browser brought it: a query or a form, still encoded, since a query's signature covers its bytes.
pub struct Incoming {
    pub binding: Binding,
    pub encoded: String,
}

impl Incoming {
    /// The whole `name=value`. A repeated field counts as absent.
    fn pair(&self, name: &str) -> Option<&str> {
        let mut pairs = self.encoded.split('&').filter(|pair| pair.split('=').next() == Some(name));
        pairs.next().filter(|_| pairs.next().is_none())
    }

    pub fn field(&self, name: &str) -> Option<String> {
        form_urlencoded::parse(self.pair(name)?.as_bytes()).next().map(|(_, value)| value.into_owned())
    }

    pub(super) fn request(&self) -> Result<Vec<u8>> {
        let malformed =
            || Error::new(Code::ResponseMalformed, "The SAMLRequest cannot be decoded, or is larger than 64 KiB.");
        let mut message = self.field("SAMLRequest").and_then(|field| decode_base64(&field)).ok_or_else(malformed)?;
        if self.binding == Binding::Redirect {
            let deflated = std::mem::take(&mut message);
            DeflateDecoder::new(&deflated[..])
                .take(LARGEST_INFLATED + 1)
                .read_to_end(&mut message)
                .map_err(|_| malformed())?;
        }
        Some(message).filter(|message| message.len() as u64 <= LARGEST_INFLATED).ok_or_else(malformed)
    }

    pub(super) fn verify_query(&self, certificates: &[Vec<u8>], allow_sha1: bool) -> Result<()> {
        let Some((method, value)) =
            self.field("SigAlg").zip(self.field("Signature").and_then(|field| decode_base64(&field)))
        else {
            return Err(Error::new(Code::SignatureMissing, "The logout request is not signed."));
        };
        let key_type = signature::key_type_of(&method, allow_sha1)?;
        let digest = method
            .rsplit('-')
            .next()
            .and_then(MessageDigest::from_name)
            .ok_or_else(|| Error::internal("an allowed method has no digest"))?;
        let signed = ["SAMLRequest", "RelayState", "SigAlg"]
            .into_iter()
            .filter_map(|name| self.pair(name))
            .collect::<Vec<_>>()
            .join("&");
        let verifies = |der: &Vec<u8>| {
            let key = X509::from_der(der).ok()?.public_key().ok().filter(|key| key.id() == key_type)?;
            Verifier::new(digest, &key).ok()?.verify_oneshot(&value, signed.as_bytes()).ok()
        };
        certificates.iter().any(|der| verifies(der) == Some(true)).then_some(()).ok_or_else(signature::no_match)
    }
}
