//! A connection to an identity provider.

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantNames};
use url::Url;
use utoipa::ToSchema;

use crate::domain::{
    accounts::attachment::provider::{JoinPolicy, Login, Provider},
    clock::Time,
    ids::{ConnectionId, TenantId},
    secret::Secret,
};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr, VariantNames,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum ConnectionKind {
    Saml,
    Oidc,
    Keycloak,
    Google,
    Microsoft,
    Okta,
    Cognito,
    Auth0,
    Firebase,
    Github,
}

impl ConnectionKind {
    /// Whether strangers can commonly sign up there, and no claim says whose people they are.
    pub fn admits_strangers(self) -> bool {
        matches!(self, Self::Cognito | Self::Auth0 | Self::Firebase)
    }
}

#[derive(Clone, Debug)]
pub struct Connection {
    pub id: ConnectionId,
    /// The `{provider}` in routes.
    pub slug: String,
    pub kind: ConnectionKind,
    pub enabled: bool,
    /// By the settings file, whose URLs are trusted.
    pub declared: bool,
    /// `None`: offered to everybody.
    pub tenant_id: Option<TenantId>,
    pub settings: ConnectionSettings,
}

pub type ProviderLogin<'a> = Login<'a, Connection>;

impl Provider for Connection {
    fn tenant(&self) -> Option<&TenantId> {
        self.tenant_id.as_ref()
    }

    fn policy(&self) -> JoinPolicy {
        let ConnectionSettings { jit, allow_guests, require_email, domains_only, rematch_until, .. } = self.settings;
        JoinPolicy {
            jit,
            allow_guests,
            require_email,
            domains_only,
            rematch_until,
            admits_strangers: self.kind.admits_strangers(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct DeclaredConnection {
    pub slug: String,
    pub name: String,
    pub kind: ConnectionKind,
    pub tenant_id: Option<TenantId>,
    pub settings: ConnectionSettings,
}

/// Stored as sealed JSON: a new field needs `#[serde(default)]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConnectionSettings {
    pub protocol: Protocol,
    pub jit: bool,
    pub allow_guests: bool,
    pub require_email: bool,
    pub single_logout: bool,
    pub session_lifetime: Option<TimeDelta>,
    pub mapping: Mapping,
    /// From a group to the roles that its members hold in the tenant.
    pub roles: BTreeMap<String, Vec<String>>,
    pub trust_mfa: bool,
    /// Values of `amr`, `acr` or the authentication context that mean MFA, besides the usual ones.
    pub mfa_values: Vec<String>,
    /// Refuses addresses outside the tenant's domains.
    #[serde(default)]
    pub domains_only: bool,
    /// Until then a new subject joins the account that has its address, as after a change of provider.
    #[serde(default)]
    pub rematch_until: Option<Time>,
}

impl ConnectionSettings {
    /// For a connection whose provider is not known yet. It trusts no certificate, and so admits nobody.
    pub fn draft() -> Self {
        let saml = SamlSettings {
            trust: SamlTrust::Fixed(SamlProvider::default()),
            allow_sha1: false,
            sign_requests: None,
            offer_encryption: true,
            binding: None,
            idp_initiated: false,
            idp_initiated_client: None,
        };
        Self {
            protocol: Protocol::Saml(Box::new(saml)),
            jit: false,
            allow_guests: false,
            require_email: true,
            single_logout: false,
            session_lifetime: None,
            mapping: Mapping::default(),
            roles: BTreeMap::new(),
            trust_mfa: false,
            mfa_values: Vec::new(),
            domains_only: true,
            rematch_until: None,
        }
    }

    pub fn roles_of(&self, groups: &[String]) -> BTreeSet<String> {
        groups.iter().filter_map(|group| self.roles.get(group)).flatten().cloned().collect()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Protocol {
    Oidc(Box<OidcSettings>),
    Saml(Box<SamlSettings>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OidcSettings {
    pub issuer: String,
    pub client_id: String,
    pub client_secret: Option<Secret>,
    pub scopes: Vec<String>,
    /// Whose people may sign in: Google's hosted domains, Entra's directories or GitHub's organisations. Empty: anybody's.
    pub organisations: Vec<String>,
    pub token_exchange: bool,
    pub endpoints: Endpoints,
}

/// Each replaces what discovery or the preset says.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Endpoints {
    pub discovery: Option<Url>,
    pub authorization: Option<Url>,
    pub token: Option<Url>,
    pub userinfo: Option<Url>,
    pub jwks: Option<Url>,
    pub end_session: Option<Url>,
    /// Of GitHub or Microsoft Graph.
    pub api: Option<Url>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SamlSettings {
    pub trust: SamlTrust,
    pub allow_sha1: bool,
    /// `None`: as the provider's metadata wants.
    pub sign_requests: Option<bool>,
    pub offer_encryption: bool,
    pub binding: Option<Binding>,
    pub idp_initiated: bool,
    /// The application in which such a sign-in lands.
    pub idp_initiated_client: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SamlTrust {
    Fixed(SamlProvider),
    MetadataUrl { url: Url, entity_id: Option<String> },
}

/// What we use of a SAML provider's metadata.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SamlProvider {
    pub entity_id: String,
    /// Best first, as is `sign_out`.
    pub sign_on: Vec<SamlService>,
    pub sign_out: Vec<SamlService>,
    pub wants_signed_requests: bool,
    /// DER.
    pub certificates: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SamlService {
    pub binding: Binding,
    pub url: Url,
    pub response_url: Option<Url>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, EnumString, VariantNames)]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum Binding {
    Redirect,
    Post,
}

/// Attribute or claim names to use in place of the usual ones.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Mapping {
    pub subject: Option<String>,
    pub email: Option<String>,
    pub name: Option<String>,
    pub first_name: Option<String>,
    pub last_name: Option<String>,
    pub groups: Option<String>,
    /// For a provider that joins groups into one value.
    pub groups_separator: Option<String>,
}

impl Mapping {
    pub fn split_groups<'a>(&self, values: Vec<&'a str>) -> Vec<&'a str> {
        match self.groups_separator.as_deref() {
            Some(separator) => values.into_iter().flat_map(|value| value.split(separator)).collect(),
            None => values,
        }
    }
}

/// The provider's own session behind a sign-in, by which a logout is passed on in either direction.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProviderSession {
    pub connection: ConnectionId,
    /// `sub` or the NameID, which need not be the subject that we know the user by.
    pub subject: String,
    /// `sid` or the `SessionIndex`.
    pub id: Option<String>,
    pub id_token: Option<Secret>,
    /// The NameID's attributes, which a logout request must repeat.
    pub qualifiers: Vec<(String, String)>,
}

/// Which sessions a provider says have ended. At least one part is present.
#[derive(Debug)]
pub struct ProviderLogout {
    pub subject: Option<String>,
    pub ids: Vec<String>,
}
