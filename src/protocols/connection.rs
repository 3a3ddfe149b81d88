//! Reading a connection: the keys that all kinds share, and its protocol's own.

use std::collections::BTreeMap;

use chrono::TimeDelta;

use super::{Placement, protocol_of};
use crate::{
    domain::{
        accounts::identity::LOCAL_IDP,
        clock::Time,
        federation::connection::{ConnectionKind, ConnectionSettings, DeclaredConnection, Mapping},
        ids::{TenantId, parse_slug},
    },
    specs::{
        among, parse_name,
        section::{Section, any_text},
    },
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
    let Some(kind) = section.required_choice::<ConnectionKind>("kind") else {
        section.abandon();
        return None;
    };
    if section.has("roles") && tenant.is_none() {
        section.refuse("roles", "needs a tenant: groups give roles within one");
    }
    let roles = read_roles(&section.section("roles"), known_roles);
    let placement = Placement { tenant_domains: tenant.map(|(_, domains)| domains), maps_roles: !roles.is_empty() };
    let protocol = protocol_of(kind).read(&mut section, kind, &placement);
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
