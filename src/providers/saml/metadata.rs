//! Reading a provider's metadata. It is trusted for where it came from, so its own signature and dates are not checked.

use roxmltree::Node;

use super::{
    certificate, xml,
    xml::{DSIG, Element, METADATA, PROTOCOL},
};
use crate::domain::{
    error::{Code, Error, Result},
    federation::connection::{Binding, SamlProvider, SamlService},
    public_url::parse_web_url,
    text,
};

const MOST_CERTIFICATES: usize = 16;
const BINDINGS: [(Binding, &str); 2] = [
    (Binding::Redirect, "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"),
    (Binding::Post, "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"),
];

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::MetadataInvalid, format!("The provider's metadata {cause}."))
}

/// `entity_id` chooses among the providers of a file that has several.
pub fn read_metadata(file: &[u8], entity_id: Option<&str>) -> Result<SamlProvider> {
    let text = xml::decode(file)?;
    let document = xml::parse(&text)?;
    let speaks_saml2 =
        |role: &Node<'_, '_>| role.value("protocolSupportEnumeration").is_none_or(|list| list.contains(PROTOCOL));
    let mut providers = (document.descendants().filter(|node| node.has_tag_name((METADATA, "EntityDescriptor"))))
        .filter_map(|entity| {
            Some((entity.value("entityID")?.trim(), entity.all(METADATA, "IDPSSODescriptor").find(speaks_saml2)?))
        })
        .filter(|(id, _)| entity_id.is_none_or(|wanted| wanted == *id));
    let (id, role) = match (providers.next(), providers.next(), entity_id) {
        (Some(only), None, _) => only,
        (Some(_), Some(_), _) => {
            return Err(invalid("describes several identity providers: choose one by its entity ID"));
        }
        (None, _, Some(wanted)) => return Err(invalid(format!("has no identity provider {}", text::quote(wanted)))),
        (None, _, None) => return Err(invalid("has no EntityDescriptor with a SAML 2.0 IDPSSODescriptor")),
    };
    Ok(SamlProvider {
        entity_id: id.to_owned(),
        certificates: signing_certificates(role)?,
        sign_on: services(role, "SingleSignOnService")?,
        sign_out: services(role, "SingleLogoutService").unwrap_or_default(),
        wants_signed_requests: matches!(role.value("WantAuthnRequestsSigned"), Some("true" | "1")),
    })
}

fn signing_certificates(role: Node<'_, '_>) -> Result<Vec<Vec<u8>>> {
    let certificates: Vec<Vec<u8>> = (role.all(METADATA, "KeyDescriptor"))
        .filter(|key| key.value("use").is_none_or(|usage| usage == "signing"))
        // Later certificates of one descriptor are its chain, and a CA's key must not sign assertions.
        .filter_map(|key| key.descendants().find(|node| node.has_tag_name((DSIG, "X509Certificate"))))
        .map(|node| {
            certificate::from_base64(&node.whole_text()).ok_or_else(|| invalid("has a certificate that is not X.509"))
        })
        .collect::<Result<_>>()?;
    match certificates.len() {
        0 => Err(Error::new(Code::CertificateMissing, "The provider's metadata has no signing certificate.")),
        1..=MOST_CERTIFICATES => Ok(certificates),
        _ => Err(invalid(format!("has more than {MOST_CERTIFICATES} signing certificates"))),
    }
}

fn services(role: Node<'_, '_>, element: &'static str) -> Result<Vec<SamlService>> {
    let read = |(binding, name): (Binding, &str)| {
        let service = role.all(METADATA, element).find(|service| service.value("Binding") == Some(name))?;
        let url = parse_web_url(service.value("Location").unwrap_or_default())
            .map_err(|cause| invalid(format!("has a {element} whose Location {cause}")));
        let response_url = service.value("ResponseLocation").and_then(|url| parse_web_url(url).ok());
        Some(url.map(|url| SamlService { binding, url, response_url }))
    };
    BINDINGS.into_iter().filter_map(read).collect()
}

fn best(services: &[SamlService], preferred: Option<Binding>) -> Option<&SamlService> {
    services.iter().find(|service| Some(service.binding) == preferred).or(services.first())
}

impl SamlProvider {
    pub fn sign_on_service(&self, preferred: Option<Binding>) -> Result<&SamlService> {
        best(&self.sign_on, preferred)
            .ok_or_else(|| invalid("has no SingleSignOnService with the HTTP-Redirect or HTTP-POST binding"))
    }

    pub fn sign_out_service(&self, preferred: Option<Binding>) -> Option<&SamlService> {
        best(&self.sign_out, preferred)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::domain::secret::Digest;

    #[test]
    fn samples_load_with_their_entity_id_endpoint_and_certificates() {
        for (folder, case) in crate::samples("saml-metadata") {
            let expected = &case["expected"];
            let provider = read_metadata(&std::fs::read(folder.join("metadata.xml")).unwrap(), None).unwrap();
            assert_eq!(provider.entity_id, expected["entity_id"]);
            let digests: Vec<String> = provider.certificates.iter().map(|der| hex::encode(Digest::of(der).0)).collect();
            assert_eq!(json!(digests), expected["signing_certificates_sha256"], "{folder:?}");
            let services = expected["sso"].as_array().unwrap();
            let best = BINDINGS.iter().find_map(|(binding, name)| {
                services
                    .iter()
                    .find(|service| service["binding"] == *name)
                    .map(|service| (*binding, service["location"].clone()))
            });
            match provider.sign_on_service(None) {
                Ok(service) => assert_eq!(Some((service.binding, json!(service.url))), best),
                Err(refusal) => assert!(best.is_none() && refusal.detail.contains("no SingleSignOnService")),
            }
        }
    }
}
