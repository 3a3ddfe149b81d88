//! Applications, and the scopes that they ask for.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::{EnumString, IntoStaticStr, VariantNames};

use super::{
    access_token::AccessClaims,
    error::{Code, Error, Result},
    factor::MfaPolicy,
    ids::TenantId,
    key_schedule::SigningAlgorithm,
    secret::{Digest, Secret},
};

/// Any client may ask for these.
pub const STANDARD_SCOPES: [&str; 6] = ["openid", "profile", "email", "phone", "groups", "offline_access"];
/// Opens our own account routes.
pub const ACCOUNT_SCOPE: &str = "account";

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

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Scope(String);

impl Scope {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.split_whitespace()
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|own| own == name)
    }

    pub fn covers(&self, other: &Scope) -> bool {
        other.names().all(|name| self.has(name))
    }

    /// All of it, or the part asked for. Asking for more is refused.
    pub fn narrowed(&self, asked: Option<&str>) -> Result<Scope> {
        let narrowed = asked.map_or_else(|| self.clone(), Scope::from);
        if self.covers(&narrowed) {
            Ok(narrowed)
        } else {
            Err(Error::new(Code::InvalidScope, format!("The scope must be within: {self}.")))
        }
    }
}

impl<'a> FromIterator<&'a str> for Scope {
    fn from_iter<I: IntoIterator<Item = &'a str>>(names: I) -> Self {
        let mut seen = std::collections::HashSet::new();
        Self(names.into_iter().filter(|name| seen.insert(*name)).collect::<Vec<_>>().join(" "))
    }
}

impl From<&str> for Scope {
    fn from(text: &str) -> Self {
        text.split_whitespace().collect()
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// On what terms an application gets a user's token.
#[derive(Clone, Debug)]
pub struct TokenTerms {
    pub client: Client,
    pub scope: Scope,
    /// The thumbprint of the DPoP key that the token is bound to.
    pub dpop_key: Option<String>,
    pub exchange: Option<Exchange>,
}

#[derive(Clone, Debug)]
pub struct Exchange {
    pub audience: String,
    /// The exchanged token.
    pub subject: Box<AccessClaims>,
    /// A third party held it, so the user has agreed to no more than its scope.
    pub is_of_third_party: bool,
}

impl TokenTerms {
    /// A token for another audience must be readable there.
    pub fn encryption_key(&self) -> Option<&[u8]> {
        let is_own = self.exchange.as_ref().is_none_or(|exchange| exchange.audience == self.client.audience());
        self.client.settings.encryption_key.as_deref().filter(|_| is_own)
    }
}
