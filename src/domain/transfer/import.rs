//! A user on their way in from another system.

use crate::domain::{
    accounts::user::{Profile, UserStatus},
    clock::Time,
    identifier::{Email, Identifier},
    ids::UserId,
    secret::Secret,
};

/// One entry of a file: where it stands, and the user or why there is none.
pub struct Row {
    pub place: String,
    pub user: Result<ImportedUser, String>,
    /// What was left out, though the user comes in.
    pub warnings: Vec<String>,
}

#[derive(Clone, Default)]
pub struct ImportedUser {
    /// The source's own, if that is a UUID, or else one that follows from it.
    pub id: Option<UserId>,
    pub email: Option<Email>,
    /// `None`: the source does not say, and it counts as verified.
    pub email_verified: Option<bool>,
    /// A username and a phone number.
    pub others: Vec<Identifier>,
    pub profile: Profile,
    pub password_hash: Option<Secret>,
    pub change_required: bool,
    pub suspended: bool,
    pub totp_secrets: Vec<Vec<u8>>,
    /// The connection's ID, and the subject there.
    pub links: Vec<(String, String)>,
    pub created_at: Option<Time>,
}

impl ImportedUser {
    /// With nothing else to sign in by, an unverified address makes an account that waits for it.
    pub fn is_pending(&self) -> bool {
        self.email_verified == Some(false) && self.email.is_some() && self.others.is_empty() && self.links.is_empty()
    }

    pub fn status(&self) -> UserStatus {
        match (self.suspended, self.is_pending()) {
            (true, _) => UserStatus::Suspended,
            (_, true) => UserStatus::PendingVerification,
            _ => UserStatus::Active,
        }
    }

    /// Those that it keeps others from, the one that it is known by first. Each with whether it is verified.
    pub fn identifiers(&self) -> Vec<(Identifier, bool)> {
        let is_verified = self.email_verified != Some(false);
        let email = self.email.clone().filter(|_| is_verified || self.status() == UserStatus::PendingVerification);
        email
            .map(|email| (email.into(), is_verified))
            .into_iter()
            .chain(self.others.iter().map(|other| (other.clone(), true)))
            .collect()
    }

    /// An unverified address that it does not wait for.
    pub fn contact(&self) -> Option<&Email> {
        self.email
            .as_ref()
            .filter(|_| self.email_verified == Some(false) && self.status() != UserStatus::PendingVerification)
    }
}

#[derive(Default)]
pub struct Tally {
    pub imported: u64,
    pub present: u64,
    pub refused: u64,
}
