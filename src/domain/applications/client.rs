//! Applications, as OAuth clients.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::domain::{
    error::{Code, Error, Result},
    ids::TenantId,
    keys::key_schedule::SigningAlgorithm,
    mfa_policy::MfaPolicy,
    secret::{Digest, Secret},
    sessions::scope::{STANDARD_SCOPES, Scope},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    ClientCredentials,
    #[strum(to_string = "urn:ietf:params:oauth:grant-type:device_code", serialize = "device_code")]
    DeviceCode,
    #[strum(to_string = "urn:ietf:params:oauth:grant-type:token-exchange", serialize = "token_exchange")]
    TokenExchange,
}

/// What a client can have put in a claim of its own.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum ClaimSource {
    Name,
    FirstName,
    LastName,
    Avatar,
    Birthday,
    Locale,
    Groups,
}

#[derive(Clone, Debug)]
pub struct DeclaredClient {
    pub id: String,
    pub secret: Option<Secret>,
    pub settings: ClientSettings,
}

#[derive(Clone, Debug)]
pub struct Client {
    pub id: String,
    pub secret_hash: Option<Digest>,
    /// Set on a tenant's own application, which sees nothing outside that tenant.
    pub tenant_id: Option<TenantId>,
    /// By the settings file, whose URLs are trusted.
    pub declared: bool,
    pub settings: ClientSettings,
}

/// Stored as JSON: a new field needs `#[serde(default)]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClientSettings {
    pub name: String,
    /// A key set, for `private_key_jwt`.
    pub jwks: Option<Value>,
    pub redirect_uris: Vec<String>,
    pub post_logout_redirect_uris: Vec<String>,
    pub backchannel_logout_uri: Option<String>,
    pub initiate_login_uri: Option<String>,
    pub grant_types: Vec<GrantType>,
    pub third_party: bool,
    pub require_pkce: bool,
    pub audience: Option<String>,
    pub exchange_audiences: Vec<String>,
    /// Allowed besides the standard ones.
    pub scopes: Vec<String>,
    pub id_token_alg: SigningAlgorithm,
    pub claims: BTreeMap<String, ClaimSource>,
    pub mfa: Option<MfaPolicy>,
    /// SPKI, as DER. Its access tokens are encrypted to this key.
    #[serde(default)]
    pub encryption_key: Option<Vec<u8>>,
    #[serde(default)]
    pub encrypt_id_token: bool,
}

impl Client {
    pub fn is_public(&self) -> bool {
        self.secret_hash.is_none() && self.settings.jwks.is_none()
    }

    /// Whether it may learn of tokens that were issued neither to it nor for it.
    pub fn is_operators_own(&self) -> bool {
        !self.settings.third_party && self.tenant_id.is_none()
    }

    pub fn audience(&self) -> &str {
        self.settings.audience.as_deref().unwrap_or(&self.id)
    }

    pub fn ensure_may_use(&self, grant: GrantType) -> Result<()> {
        if self.settings.grant_types.contains(&grant) {
            return Ok(());
        }
        Err(Error::new(Code::UnauthorizedClient, format!("This client may not use the grant {}.", <&str>::from(grant))))
    }

    /// What it asked for, less what it may not have.
    pub fn allowed_of(&self, asked: &str) -> Scope {
        let is_allowed =
            |name: &&str| STANDARD_SCOPES.contains(name) || self.settings.scopes.iter().any(|own| own == name);
        asked.split_whitespace().filter(is_allowed).collect()
    }
}
