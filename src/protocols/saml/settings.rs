//! A SAML connection's own keys.

use crate::{
    domain::{
        federation::connection::{Binding, SamlProvider, SamlService, SamlSettings, SamlTrust},
        public_url::parse_web_url,
    },
    providers::saml::{read_certificates, read_metadata},
    specs::section::{Section, any_text},
};

pub fn read(section: &Section<'_>) -> Option<SamlSettings> {
    let (allow_sha1, offer_encryption) = (section.flag("allow_sha1", false), section.flag("offer_encryption", true));
    let sign_requests = section.has("sign_requests").then(|| section.flag("sign_requests", false));
    let (idp_initiated, idp_initiated_client) =
        (section.flag("idp_initiated", false), section.optional("idp_initiated_client", any_text));
    let (binding, entity_id) = (section.choice("binding"), section.optional("idp_entity_id", any_text));
    let by_hand = section.has("sso_url") | section.has("certificate_file") | section.has("slo_url");
    let trust = match (section.has("metadata_file"), section.has_secret("metadata_url"), by_hand) {
        (true, false, false) => SamlTrust::Fixed(section.file("metadata_file", |file| {
            let provider = read_metadata(file, entity_id.as_deref())?;
            provider.sign_on_service(None).map(drop).map(|()| provider)
        })?),
        (false, true, false) => SamlTrust::MetadataUrl {
            url: section.secret("metadata_url", |url| parse_web_url(url.expose()))?,
            entity_id,
        },
        (false, false, true) => {
            SamlTrust::Fixed(read_provider(section, entity_id, binding.unwrap_or(Binding::Redirect))?)
        }
        _ => {
            let choices = "metadata_file; metadata_url; or idp_entity_id, sso_url and certificate_file";
            return section.check("kind", Err(format!("is saml, which needs exactly one of: {choices}")));
        }
    };
    Some(SamlSettings {
        trust,
        allow_sha1,
        sign_requests,
        offer_encryption,
        binding,
        idp_initiated,
        idp_initiated_client,
    })
}

fn read_provider(section: &Section<'_>, entity_id: Option<String>, binding: Binding) -> Option<SamlProvider> {
    for key in ["idp_entity_id", "certificate_file"].into_iter().filter(|key| !section.has(key)) {
        section.refuse(key, "is required when there is no metadata");
    }
    let service = |url: &str| parse_web_url(url).map(|url| vec![SamlService { binding, url, response_url: None }]);
    let (sign_on, sign_out) =
        (section.required("sso_url", service), section.optional("slo_url", service).unwrap_or_default());
    let certificates = section.file("certificate_file", read_certificates)?;
    Some(SamlProvider {
        entity_id: entity_id?,
        sign_on: sign_on?,
        sign_out,
        wants_signed_requests: false,
        certificates,
    })
}
