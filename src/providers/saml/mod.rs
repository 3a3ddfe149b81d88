//! A SAML 2.0 service provider. The callback and `vestibule saml check` both call [`validate`].
//!
//! samael (xmlsec) verifies signatures and nothing else. A strict parser screens the message before it,
//! and the profile checks read only the bytes that it verified.

mod attributes;
mod bindings;
mod certificate;
mod encryption;
mod logout;
mod metadata;
mod own_key;
mod profile;
mod request;
mod response;
mod signature;
mod xml;

pub use self::{
    bindings::{Incoming, Outgoing, Sender},
    certificate::{end_of, fingerprint, read_certificates},
    logout::{LogoutRequest, validate_logout},
    metadata::read_metadata,
    own_key::OwnKey,
    profile::Expected,
    request::ServiceProvider,
    response::{SamlAssertion, decode_base64_message, decode_saved_message, is_unsolicited, validate},
};
