//! A person as a provider knows them.

use serde::{Deserialize, Serialize};

use super::user::Profile;
use crate::domain::identifier::Email;

/// The `idp` claim of a sign-in that went through no connection.
pub const LOCAL_IDP: &str = "local";

/// Who a provider says has signed in.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ExternalIdentity {
    pub issuer: String,
    pub subject: String,
    pub email: Option<Email>,
    /// The provider's own claim.
    pub email_verified: bool,
    /// The user may have typed the address, so not even a tenant's own domain vouches for it.
    pub email_doubted: bool,
    pub profile: Profile,
    pub groups: Vec<String>,
}

impl ExternalIdentity {
    pub fn undoubted_email(&self) -> Option<&Email> {
        self.email.as_ref().filter(|_| !self.email_doubted)
    }
}

/// Subjects are compared exactly, so one that cannot be stored whole is refused, never cut.
pub fn is_usable_subject(subject: &str) -> bool {
    !subject.trim().is_empty() && subject.len() <= 1024 && !subject.contains(char::is_control)
}

/// In the provider's order, without repeats and without names that are empty or hold control characters.
pub fn clean_groups<'a>(groups: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    let usable = groups.into_iter().map(str::trim).filter(|group| is_usable_subject(group));
    usable.filter(|group| seen.insert(*group)).map(str::to_owned).collect()
}
