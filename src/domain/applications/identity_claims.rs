//! What an application is told about a user, by scope: in the ID token and at userinfo.

use serde_json::{Map, Value, json};

use super::client::{ClaimSource, Client};
use crate::domain::{access::gate::Admission, sessions::scope::Scope};

/// A client's own claims cannot take these names.
pub const RESERVED: [&str; 30] = [
    "iss",
    "sub",
    "aud",
    "exp",
    "iat",
    "nbf",
    "jti",
    "sid",
    "tid",
    "client_id",
    "scope",
    "auth_time",
    "acr",
    "amr",
    "idp",
    "email",
    "email_verified",
    "roles",
    "permissions",
    "groups",
    "truncated",
    "cnf",
    "act",
    "azp",
    "nonce",
    "at_hash",
    "events",
    "active",
    "phone_number",
    "phone_number_verified",
];
/// An ID token travels in URLs at sign-out, so it holds only so many groups. Userinfo has them all.
pub const MOST_GROUPS_IN_ID_TOKEN: usize = 50;

/// A claim without a value is left out.
pub fn mapped(admitted: &Admission, client: &Client, scope: &Scope, most_groups: usize) -> Map<String, Value> {
    let profile = &admitted.user.profile;
    let is_allowed = |source: &ClaimSource| {
        !client.settings.third_party
            || scope.has(if matches!(source, ClaimSource::Groups) { "groups" } else { "profile" })
    };
    let value = |source: &ClaimSource| match source {
        ClaimSource::Name => json!(profile.name),
        ClaimSource::FirstName => json!(profile.first_name),
        ClaimSource::LastName => json!(profile.last_name),
        ClaimSource::Avatar => json!(profile.avatar),
        ClaimSource::Birthday => json!(profile.birthday),
        ClaimSource::Locale => json!(profile.locale),
        ClaimSource::Groups => admitted.groups.iter().take(most_groups).cloned().collect(),
    };
    client
        .settings
        .claims
        .iter()
        .filter(|(_, source)| is_allowed(source))
        .map(|(name, source)| (name.clone(), value(source)))
        .filter(|(_, value)| !value.is_null())
        .collect()
}

pub fn by_scope(admitted: &Admission, client: &Client, scope: &Scope, most_groups: usize) -> Map<String, Value> {
    let (user, profile) = (&admitted.user, &admitted.user.profile);
    let offered = [
        ("openid", "sub", json!(user.id)),
        ("openid", "tid", json!(admitted.tenant_id)),
        ("email", "email", json!(user.email)),
        ("email", "email_verified", json!(user.email.as_ref().map(|_| user.email_verified))),
        ("phone", "phone_number", json!(user.phone)),
        ("phone", "phone_number_verified", json!(user.phone.as_ref().map(|_| true))),
        ("profile", "preferred_username", json!(user.username)),
        ("profile", "name", json!(profile.name)),
        ("profile", "given_name", json!(profile.first_name)),
        ("profile", "family_name", json!(profile.last_name)),
        ("profile", "picture", json!(profile.avatar)),
        ("profile", "birthdate", json!(profile.birthday)),
        ("profile", "locale", json!(profile.locale)),
        ("groups", "groups", admitted.groups.iter().take(most_groups).cloned().collect()),
    ];
    let granted = offered.into_iter().filter(|(needs, _, value)| scope.has(needs) && !value.is_null());
    granted
        .map(|(_, name, value)| (name.to_owned(), value))
        .chain(mapped(admitted, client, scope, most_groups))
        .collect()
}
