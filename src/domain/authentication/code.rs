//! Codes that people type.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use unicode_normalization::UnicodeNormalization;
use utoipa::ToSchema;

use crate::domain::secret::{Secret, random_bytes};

/// Without 0, 1, I and O, which are misread.
const RECOVERY_ALPHABET: &[u8; 32] = b"23456789ABCDEFGHJKLMNPQRSTUVWXYZ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CodePurpose {
    Registration,
    Login,
    PasswordReset,
}

pub fn six_digits() -> Secret {
    format!("{:06}", u64::from_be_bytes(random_bytes()) % 1_000_000).into()
}

pub fn recovery_code() -> Secret {
    random_bytes::<8>()
        .map(|byte| char::from(RECOVERY_ALPHABET[usize::from(byte % 32)]))
        .iter()
        .collect::<String>()
        .into()
}

/// Case, spaces, dashes and full-width digits do not count.
pub fn as_issued(typed: &Secret) -> Secret {
    typed
        .expose()
        .nfkc()
        .filter(|c| c.is_alphanumeric())
        .take(64)
        .map(|c| c.to_ascii_uppercase())
        .collect::<String>()
        .into()
}
