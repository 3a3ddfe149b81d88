//! OAuth scopes.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::domain::error::{Code, Error, Result};

/// Any client may ask for these.
pub const STANDARD_SCOPES: [&str; 6] = ["openid", "profile", "email", "phone", "groups", "offline_access"];
/// Opens our own account routes.
pub const ACCOUNT_SCOPE: &str = "account";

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
