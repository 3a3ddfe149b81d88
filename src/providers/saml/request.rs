//! What we send a provider: our metadata, authentication requests and logout messages.

use askama::Template;
use chrono::SecondsFormat;
use url::Url;

use super::{
    OwnKey,
    bindings::{Outgoing, Sender},
};
use crate::domain::{
    clock::Time,
    error::{Error, Result},
    federation::connection::{ProviderSession, SamlService},
    public_url::PublicUrl,
    secret::random_bytes,
};

/// Us, as one connection's provider knows us.
pub struct ServiceProvider {
    pub entity_id: String,
    pub acs_url: String,
    pub logout_url: String,
}

#[derive(Template)]
#[template(path = "saml/metadata.xml")]
struct Metadata<'a> {
    us: &'a ServiceProvider,
    signs_requests: bool,
    signing: &'a [OwnKey],
    encryption: Option<&'a OwnKey>,
}

struct Head<'a> {
    id: String,
    issued_at: String,
    destination: &'a Url,
}

/// It asks for no authentication context and no NameID format: Entra, ADFS and Okta refuse users over either.
#[derive(Template)]
#[template(path = "saml/authn_request.xml")]
struct AuthnRequest<'a> {
    head: &'a Head<'a>,
    us: &'a ServiceProvider,
    fresh: bool,
}

#[derive(Template)]
#[template(path = "saml/logout_request.xml")]
struct LogoutRequest<'a> {
    head: &'a Head<'a>,
    us: &'a ServiceProvider,
    session: &'a ProviderSession,
}

#[derive(Template)]
#[template(path = "saml/logout_response.xml")]
struct LogoutResponse<'a> {
    head: &'a Head<'a>,
    us: &'a ServiceProvider,
    request_id: &'a str,
}

impl<'a> Head<'a> {
    fn new(destination: &'a Url, now: Time) -> Self {
        // An XML ID must not start with a digit.
        Self {
            id: format!("_{}", hex::encode(random_bytes::<32>())),
            issued_at: now.to_rfc3339_opts(SecondsFormat::Secs, true),
            destination,
        }
    }

    fn send(
        &self,
        field: &'static str,
        message: &impl Template,
        service: &SamlService,
        sender: &Sender,
    ) -> Result<Outgoing> {
        sender.send(field, (&self.id, message.render().map_err(Error::internal)?), service.binding, self.destination)
    }
}

impl ServiceProvider {
    pub fn new(issuer: &PublicUrl, slug: &str) -> Self {
        Self {
            entity_id: issuer.sso(slug, "metadata"),
            acs_url: issuer.sso(slug, "callback"),
            logout_url: issuer.sso(slug, "logout"),
        }
    }

    pub fn metadata(&self, signs_requests: bool, signing: &[OwnKey], encryption: Option<&OwnKey>) -> Result<String> {
        Metadata { us: self, signs_requests, signing, encryption }.render().map_err(Error::internal)
    }

    /// Also gives the request's ID.
    pub fn ask_to_sign_in(&self, service: &SamlService, fresh: bool, sender: &Sender) -> Result<(Outgoing, String)> {
        let head = Head::new(&service.url, sender.now);
        Ok((head.send("SAMLRequest", &AuthnRequest { head: &head, us: self, fresh }, service, sender)?, head.id))
    }

    pub fn ask_to_sign_out(
        &self,
        service: &SamlService,
        session: &ProviderSession,
        sender: &Sender,
    ) -> Result<Outgoing> {
        let head = Head::new(&service.url, sender.now);
        head.send("SAMLRequest", &LogoutRequest { head: &head, us: self, session }, service, sender)
    }

    pub fn confirm_sign_out(&self, service: &SamlService, request_id: &str, sender: &Sender) -> Result<Outgoing> {
        let head = Head::new(service.response_url.as_ref().unwrap_or(&service.url), sender.now);
        head.send("SAMLResponse", &LogoutResponse { head: &head, us: self, request_id }, service, sender)
    }
}
