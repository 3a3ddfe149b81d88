//! A connection.

use std::collections::BTreeMap;

use chrono::TimeDelta;

use super::{
    among, parse_name, presets,
    section::{Section, any_text, one_of},
};
use crate::{
    domain::{
        accounts::identity::LOCAL_IDP,
        clock::Time,
        federation::connection::{
            Binding, ConnectionKind, ConnectionSettings, DeclaredConnection, Mapping, Protocol, SamlProvider,
            SamlService, SamlSettings, SamlTrust,
        },
        ids::{TenantId, parse_slug},
        public_url::parse_web_url,
    },
    providers::saml::{read_certificates, read_metadata},
};

/// These are routes beside `/sso/{provider}`, or the `idp` claim of a password sign-in.
const RESERVED: [&str; 4] = [LOCAL_IDP, "exchange", "discover", "logout"];
const LONGEST_REMATCH: TimeDelta = TimeDelta::days(30);

/// `tenant` comes with its verified domains.
pub fn read(
    mut section: Section<'_>,
    tenant: Option<(&TenantId, &[String])>,
    known_roles: &[String],
    now: Time,
) -> Option<DeclaredConnection> {
    let slug = section.required("id", |id| match parse_slug(id) {
        Ok(slug) if RESERVED.contains(&&*slug) => Err("is a reserved name"),
        other => other,
    });
    let Some(kind) = section.required("kind", one_of::<ConnectionKind>) else {
        section.abandon();
        return None;
    };
    if section.has("roles") && tenant.is_none() {
        section.refuse("roles", "needs a tenant: groups give roles within one");
    }
    let roles = read_roles(&section.section("roles"), known_roles);
    let protocol = match kind {
        ConnectionKind::Saml => read_saml(&section).map(Box::new).map(Protocol::Saml),
        _ => presets::read(&mut section, kind, tenant.map(|(_, domains)| domains), !roles.is_empty())
            .map(Box::new)
            .map(Protocol::Oidc),
    };
    let name = section.optional("name", parse_name);
    let (jit, allow_guests) = (section.flag("jit", true), section.flag("allow_guests", false));
    let (require_email, single_logout) =
        (section.flag("require_email", tenant.is_some()), section.flag("single_logout", true));
    let (trust_mfa, mfa_values) = (section.flag("trust_mfa", false), section.one_or_list("mfa_values", any_text));
    let session_lifetime =
        section.has("session_lifetime").then(|| section.duration("session_lifetime", TimeDelta::days(1)));
    let domains_only = section.flag("domains_only", false);
    if domains_only && tenant.is_none() {
        section.refuse("domains_only", "needs a tenant, whose domains it means");
    }
    let rematch_until = section.optional("rematch_until", |text| parse_rematch_end(text, now));
    let mut mapping = read_mapping(&section.section("mapping"));
    if kind == ConnectionKind::Microsoft {
        // Entra's `sub` changes with the app registration.
        mapping.subject.get_or_insert_with(|| "oid".to_owned());
    }
    let settings = ConnectionSettings {
        protocol: protocol?,
        jit,
        allow_guests,
        require_email,
        single_logout,
        session_lifetime,
        mapping,
        roles,
        trust_mfa,
        mfa_values,
        domains_only,
        rematch_until,
    };
    let slug = slug?;
    Some(DeclaredConnection {
        name: name.unwrap_or_else(|| slug.clone()),
        slug,
        kind,
        tenant_id: tenant.map(|(id, _)| id.clone()),
        settings,
    })
}

/// A time that has passed is harmless, and may stay in the settings.
fn parse_rematch_end(text: &str, now: Time) -> Result<Time, &'static str> {
    let end = text.parse().or_else(|_| format!("{text}T00:00:00Z").parse());
    end.ok()
        .filter(|end| *end <= now + LONGEST_REMATCH)
        .ok_or("must be a time such as 2026-01-31T18:00:00Z, at most 30 days ahead")
}

fn read_roles(section: &Section<'_>, known_roles: &[String]) -> BTreeMap<String, Vec<String>> {
    let known = |name: &str| among(name, "role", known_roles.iter().map(String::as_str));
    section.keys().into_iter().map(|group| (group.clone(), section.one_or_list(&group, known))).collect()
}

fn read_mapping(section: &Section<'_>) -> Mapping {
    let name = |key: &str| section.optional(key, any_text);
    Mapping {
        subject: name("subject"),
        email: name("email"),
        name: name("name"),
        first_name: name("first_name"),
        last_name: name("last_name"),
        groups: name("groups"),
        groups_separator: name("groups_separator"),
    }
}

fn read_saml(section: &Section<'_>) -> Option<SamlSettings> {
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
