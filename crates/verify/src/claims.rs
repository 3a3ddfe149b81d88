//! What a verified credential says about its holder.

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

/// The claims of an access token. The broker sends most of them always; a service's own tokens need only `iss`, `sub`,
/// `aud` and `exp`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Claims {
    /// The issuer.
    pub iss: String,
    /// The user's ID, or the client's when it acts for itself.
    pub sub: String,
    /// The services that the token is for.
    #[serde(deserialize_with = "one_or_many")]
    pub aud: Vec<String>,
    /// When the token expires, in seconds since 1970.
    pub exp: i64,
    /// When the token starts to be valid.
    pub nbf: Option<i64>,
    /// When the token was issued.
    pub iat: Option<i64>,
    /// The token's ID.
    pub jti: Option<String>,
    /// The session's ID.
    pub sid: Option<String>,
    /// The tenant in which the roles and permissions hold.
    pub tid: Option<String>,
    /// The application that got the token.
    pub client_id: Option<String>,
    /// OAuth scopes, separated by spaces.
    #[serde(default)]
    pub scope: String,
    /// When the user reached `acr`.
    pub auth_time: Option<i64>,
    /// How strongly the user authenticated. A level that this crate does not know reads as none.
    #[serde(default, deserialize_with = "known_level")]
    pub acr: Option<Acr>,
    /// The methods used, such as `pwd`, `otp` or `api_key`.
    #[serde(default)]
    pub amr: Vec<String>,
    /// The connection through which the user signed in.
    pub idp: Option<String>,
    /// The user's address, which is only their word unless `email_verified`.
    pub email: Option<String>,
    /// Whether the user has proved `email`.
    #[serde(default)]
    pub email_verified: bool,
    /// The roles held.
    #[serde(default)]
    pub roles: Vec<Role>,
    /// The permissions held.
    #[serde(default)]
    pub permissions: Vec<String>,
    /// The groups that the user is in.
    #[serde(default)]
    pub groups: Vec<String>,
    /// The claims that the broker cut short or left out to keep the token small.
    #[serde(default)]
    pub truncated: Vec<String>,
    /// The key that the token is bound to.
    pub cnf: Option<Confirmation>,
    /// Every other claim.
    #[serde(flatten)]
    pub extra: Map<String, Value>,
}

/// An entry of the `roles` claim.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Role {
    /// The role's ID.
    pub id: String,
    /// Its name, such as `admin`.
    pub identifier: String,
    /// Its rank among roles.
    pub priority: i64,
}

/// The `cnf` claim. A token that is bound in any other way than DPoP does not parse, and so is refused.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Confirmation {
    /// The key's thumbprint (RFC 7638).
    pub jkt: String,
}

/// Levels of assurance, in rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Acr {
    /// One factor.
    Aal1,
    /// Two factors.
    Aal2,
    /// Phishing-resistant.
    Phr,
}

impl Acr {
    /// The value of the `acr` claim.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Aal1 => "aal1",
            Self::Aal2 => "aal2",
            Self::Phr => "phr",
        }
    }
}

impl Claims {
    /// A user with no rights, for a service that authenticates someone itself.
    pub fn for_subject(sub: impl Into<String>) -> Self {
        Self { sub: sub.into(), ..Self::default() }
    }

    /// Whether the user holds this very role. One of higher priority does not stand in for it.
    pub fn has_role(&self, identifier: &str) -> bool {
        self.roles.iter().any(|role| role.identifier == identifier)
    }

    /// Whether the user holds this permission.
    pub fn has_permission(&self, name: &str) -> bool {
        self.permissions.iter().any(|held| held == name)
    }

    /// Whether the application was granted this OAuth scope.
    pub fn has_scope(&self, name: &str) -> bool {
        self.scope.split(' ').any(|granted| !granted.is_empty() && granted == name)
    }
}

fn one_or_many<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Audience {
        One(String),
        Many(Vec<String>),
    }
    Ok(match Audience::deserialize(input)? {
        Audience::One(audience) => vec![audience],
        Audience::Many(audiences) => audiences,
    })
}

fn known_level<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Acr>, D::Error> {
    let name = Option::<String>::deserialize(input)?;
    Ok([Acr::Aal1, Acr::Aal2, Acr::Phr].into_iter().find(|level| name.as_deref() == Some(level.as_str())))
}
