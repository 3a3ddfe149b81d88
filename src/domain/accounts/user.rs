//! A user and their profile.

use chrono::NaiveDate;
use serde::{Deserialize, Deserializer, Serialize};
use strum::{EnumString, IntoStaticStr};
use url::Url;
use utoipa::ToSchema;

use crate::domain::{
    clock::Time,
    error::{Code, Error, Result, Validation},
    ids::{TenantId, UserId},
};

pub const LONGEST_NAME: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum UserStatus {
    PendingVerification,
    Active,
    Inactive,
    Suspended,
    Disabled,
}

impl UserStatus {
    pub fn ensure_active(self) -> Result<()> {
        let (code, detail) = match self {
            Self::Active => return Ok(()),
            Self::PendingVerification => (Code::NotVerified, "This account is not verified yet."),
            Self::Inactive => (Code::AccountInactive, "This account was deactivated by its owner."),
            Self::Suspended => (Code::AccountInactive, "This account was suspended by an administrator."),
            Self::Disabled => (Code::AccountInactive, "This account is closed."),
        };
        Err(Error::new(code, detail))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum UserSource {
    #[serde(rename = "self")]
    #[strum(serialize = "self")]
    SelfService,
    SsoJit,
    Invite,
    BulkImport,
    Scim,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: UserId,
    pub status: UserStatus,
    pub source: UserSource,
    /// The oldest verified address, or else an unverified one or a contact detail.
    pub email: Option<String>,
    pub email_verified: bool,
    /// The oldest verified one.
    pub phone: Option<String>,
    pub username: Option<String>,
    #[serde(flatten)]
    pub profile: Profile,
    pub home_tenant_id: Option<TenantId>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_login_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Profile {
    pub name: Option<String>,
    pub first_name: Option<String>,
    pub last_name: Option<String>,
    pub avatar: Option<String>,
    pub birthday: Option<String>,
    pub locale: Option<String>,
}

/// An absent field stays as it is; `null` or an empty string clears it.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct ProfileChange {
    #[serde(deserialize_with = "null_as_empty")]
    pub name: Option<String>,
    #[serde(deserialize_with = "null_as_empty")]
    pub first_name: Option<String>,
    #[serde(deserialize_with = "null_as_empty")]
    pub last_name: Option<String>,
    /// An `https` or `http` URL.
    #[serde(deserialize_with = "null_as_empty")]
    pub avatar: Option<String>,
    /// `YYYY-MM-DD`.
    #[serde(deserialize_with = "null_as_empty")]
    pub birthday: Option<String>,
    /// A language tag such as `en-GB`.
    #[serde(deserialize_with = "null_as_empty")]
    pub locale: Option<String>,
}

pub fn null_as_empty<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(Some(Option::deserialize(deserializer)?.unwrap_or_default()))
}

type Parsed = Result<String, &'static str>;

impl Profile {
    /// Applies the valid fields of `change` and reports the others to `validation`.
    pub fn apply(&mut self, change: &ProfileChange, validation: &mut Validation) {
        let mut set =
            |field: &str, slot: &mut Option<String>, typed: &Option<String>, parse: fn(&str) -> Parsed| match typed
                .as_deref()
                .map(str::trim)
            {
                None => {}
                Some("") => *slot = None,
                Some(typed) => *slot = validation.check(field, parse(typed)),
            };
        set("name", &mut self.name, &change.name, parse_name);
        set("firstName", &mut self.first_name, &change.first_name, parse_name);
        set("lastName", &mut self.last_name, &change.last_name, parse_name);
        set("avatar", &mut self.avatar, &change.avatar, parse_avatar);
        set("birthday", &mut self.birthday, &change.birthday, parse_birthday);
        set("locale", &mut self.locale, &change.locale, parse_locale);
    }

    /// What a provider says of a user. A value we would refuse is dropped: it must not stop a sign-in.
    pub fn from_provider(said: &ProfileChange) -> Self {
        let mut profile = Self::default();
        profile.apply(said, &mut Validation::default());
        if let (None, Some(first), Some(last)) = (&profile.name, &profile.first_name, &profile.last_name) {
            profile.name = parse_name(&format!("{first} {last}")).ok();
        }
        profile
    }
}

fn parse_name(typed: &str) -> Parsed {
    if typed.chars().count() > LONGEST_NAME {
        return Err("must have at most 200 characters");
    }
    if typed.contains('\0') {
        return Err("must not hold a NUL character");
    }
    Ok(typed.to_owned())
}

fn parse_avatar(typed: &str) -> Parsed {
    match Url::parse(typed) {
        Ok(url) if matches!(url.scheme(), "https" | "http") && url.as_str().len() <= 2000 => Ok(url.into()),
        _ => Err("must be an https or http URL of at most 2000 characters"),
    }
}

fn parse_birthday(typed: &str) -> Parsed {
    match typed.parse::<NaiveDate>() {
        Ok(date) if typed.find('-') == Some(4) => Ok(date.to_string()),
        _ => Err("must be a date such as 1990-12-31"),
    }
}

fn parse_locale(typed: &str) -> Parsed {
    let tag = typed.replace('_', "-");
    let subtag = |part: &str| (1..=8).contains(&part.len()) && part.chars().all(|c| c.is_ascii_alphanumeric());
    if tag.len() <= 35 && tag.split('-').all(subtag) { Ok(tag) } else { Err("must be a language tag such as en-GB") }
}
