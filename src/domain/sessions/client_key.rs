//! The key with which a client signs its own tokens. It stands for its session, and for nothing that a token says.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::domain::{clock::Time, ids::SessionId};

/// A key that a client has offered, checked but not yet stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewClientKey {
    pub key_id: String,
    /// SPKI, as DER.
    pub public_key: Vec<u8>,
    /// Another of the user's keys, which ends with this one's arrival.
    pub replaces: Option<String>,
}

#[derive(Clone)]
pub struct ClientKey {
    pub key_id: String,
    pub session_id: SessionId,
    pub public_key: Vec<u8>,
    pub expires_at: Time,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct KeyLease {
    pub key_id: String,
    #[schema(value_type = String, format = DateTime)]
    pub expires_at: Time,
    /// No rotation goes past this.
    #[schema(value_type = String, format = DateTime)]
    pub session_ends_at: Time,
}

pub fn parse_key_id(typed: &str) -> Result<String, &'static str> {
    let id = typed.trim();
    let fits_a_header = (1..=128).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_graphic());
    fits_a_header.then(|| id.to_owned()).ok_or("must be 1 to 128 ASCII characters, without spaces")
}
