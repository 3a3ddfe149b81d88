//! From an entry's text to a user. What decides who gets in must be right; anything else is left out with a warning.

use uuid::Uuid;

use super::Found;
use crate::{
    domain::{
        accounts::user::{Profile, ProfileChange},
        error::Validation,
        identifier::{Email, IdentifierKind},
        ids::UserId,
        secret::Digest,
        text,
        transfer::import::{ImportedUser, Row},
    },
    providers::stored_hash::StoredHash,
};

#[derive(Default)]
pub struct Draft {
    pub email: Option<String>,
    pub username: Option<String>,
    pub phone: Option<String>,
    pub phone_verified: Option<bool>,
    pub password_hash: Option<String>,
    pub profile: ProfileChange,
    /// What needs no checking.
    pub user: ImportedUser,
    pub warnings: Vec<String>,
}

/// A UUID is kept, so that applications see the same `sub` as before.
pub fn user_id(source: &str, theirs: &str) -> UserId {
    let derived = || {
        uuid::Builder::from_custom_bytes(
            *Digest::of(format!("{source} {theirs}").as_bytes()).0.first_chunk().unwrap_or(&[0; 16]),
        )
    };
    UserId(theirs.parse::<Uuid>().unwrap_or_else(|_| derived().into_uuid()))
}

pub fn row(place: String, draft: Result<Draft, String>) -> Found {
    let (user, warnings) = match draft {
        Ok(mut draft) => (draft.check(), draft.warnings),
        Err(cause) => (Err(cause), Vec::new()),
    };
    Found::Row(Box::new(Row { place, user, warnings }))
}

impl Draft {
    fn check(&mut self) -> Result<ImportedUser, String> {
        let mut user = std::mem::take(&mut self.user);
        // Many systems let the username be the address.
        let address_as_name = self.username.take_if(|name| name.contains('@'));
        if address_as_name
            .as_ref()
            .zip(self.email.as_ref())
            .is_some_and(|(name, email)| !name.eq_ignore_ascii_case(email))
        {
            self.warnings.push("the username is left out: it is another address".to_owned());
        }
        if let Some(typed) = self.email.take().or(address_as_name) {
            user.email =
                Some(typed.parse::<Email>().map_err(|cause| format!("the address {} {cause}", text::quote(&typed)))?);
        }
        if self.phone_verified == Some(false) && self.phone.take().is_some() {
            self.warnings.push("the phone number is left out: it is not verified".to_owned());
        }
        for (kind, typed) in [(IdentifierKind::Username, &self.username), (IdentifierKind::Phone, &self.phone)] {
            match typed.as_deref().map(|typed| kind.parse(typed)) {
                Some(Ok(identifier)) => user.others.push(identifier),
                Some(Err(cause)) => self.warnings.push(format!("the {} is left out: it {cause}", <&str>::from(kind))),
                None => {}
            }
        }
        if user.email.is_none() && user.others.is_empty() && user.links.is_empty() {
            return Err("it has no usable address, username or phone number".to_owned());
        }
        if let Some(hash) = self.password_hash.take() {
            let checked = StoredHash::parse(&hash).map_err(str::to_owned).and_then(|hash| hash.ensure_affordable());
            user.password_hash =
                Some(checked.map(|()| hash.into()).map_err(|cause| format!("the password hash {cause}"))?);
        }
        let mut validation = Validation::default();
        Profile::default().apply(&self.profile, &mut validation);
        self.warnings
            .extend(validation.finish().err().map(|error| format!("left out: {}", error.detail.trim_end_matches('.'))));
        Ok(ImportedUser { profile: Profile::from_provider(&self.profile), ..user })
    }
}

pub(super) fn parse_flag(cell: &str) -> Result<bool, String> {
    match cell.trim().to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "wahr" | "vrai" | "verdadero" => Ok(true),
        "false" | "f" | "no" | "n" | "0" | "falsch" | "faux" | "falso" => Ok(false),
        _ => Err(format!("{} must be true or false", text::quote(cell))),
    }
}
