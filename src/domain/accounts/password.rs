//! Passwords as typed, and the rules for new ones.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString};
use unicode_normalization::UnicodeNormalization;

use crate::domain::{identifier::Channel, ids::TenantId, secret::Secret};

/// The most that `passwords.max_length` can be set to.
pub const LONGEST_PASSWORD: usize = 1024;

/// A password in NFKC, so that every keyboard's spelling of it is the same.
#[derive(Clone, Debug)]
pub struct Password {
    normal: Secret,
    /// If that is another text. Other systems hashed it as it was.
    as_typed: Option<Secret>,
}

impl Password {
    pub fn new(typed: &Secret) -> Self {
        // One character past the limit is enough to match nothing and to fail the policy.
        let normal: String = typed.expose().nfkc().take(LONGEST_PASSWORD + 1).collect();
        let as_typed = (normal != typed.expose() && typed.expose().len() <= LONGEST_PASSWORD).then(|| typed.clone());
        Self { normal: normal.into(), as_typed }
    }

    pub fn expose(&self) -> &str {
        self.normal.expose()
    }

    pub fn spellings(&self) -> impl Iterator<Item = &str> {
        [&self.normal].into_iter().chain(&self.as_typed).map(Secret::expose)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, Display, strum::VariantNames)]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum CharacterClass {
    Lowercase,
    Uppercase,
    Digit,
    Symbol,
}

impl CharacterClass {
    fn holds(self, character: char) -> bool {
        match self {
            Self::Lowercase => character.is_lowercase(),
            Self::Uppercase => character.is_uppercase(),
            Self::Digit => character.is_numeric(),
            Self::Symbol => !character.is_alphanumeric(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct PasswordPolicy {
    pub min_length: usize,
    pub max_length: usize,
    pub required_classes: Vec<CharacterClass>,
}

impl PasswordPolicy {
    pub fn check(&self, password: &Password) -> Result<(), String> {
        let text = password.expose();
        if !(self.min_length..=self.max_length).contains(&text.chars().count()) {
            return Err(format!("must have {} to {} characters", self.min_length, self.max_length));
        }
        match self.required_classes.iter().find(|class| !text.chars().any(|c| class.holds(c))) {
            Some(class) => Err(format!("must have at least one {class} character")),
            None => Ok(()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Argon2Cost {
    pub memory_kib: u32,
    pub iterations: u32,
    pub parallelism: u32,
}

/// What limits a stored password, because of how it was set.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PasswordTerms {
    pub change_required: bool,
    pub confined_to: Option<TenantId>,
    /// The channel through which it was reset.
    pub channel: Option<Channel>,
}
