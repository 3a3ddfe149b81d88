//! A way to sign in, as its owner sees it.

use serde::Serialize;
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use crate::domain::{clock::Time, ids::CredentialId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, serde::Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CredentialKind {
    Password,
    Passkey,
    External,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Credential {
    pub id: CredentialId,
    pub kind: CredentialKind,
    /// Of a passkey.
    pub name: Option<String>,
    /// Of an external identity.
    pub connection: Option<String>,
    /// `false` while its connection is switched off.
    pub usable: bool,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_used_at: Option<Time>,
}

impl Credential {
    /// A password needs an identifier to go with it.
    pub fn signs_in(&self, has_verified_identifier: bool) -> bool {
        self.usable && (self.kind != CredentialKind::Password || has_verified_identifier)
    }
}
