//! API keys. One acts for its owner, in one tenant, with no more than its scopes.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    clock::Time,
    ids::{ApiKeyId, CredentialId, TenantId, UserId},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApiKey {
    pub id: ApiKeyId,
    pub name: String,
    /// Its first 8 characters.
    pub prefix: String,
    pub tenant_id: TenantId,
    pub owner_id: UserId,
    pub scopes: Vec<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Time>,
    /// To the minute.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_used_at: Option<Time>,
    /// The credential that it was made with. Roles that another identity's groups give do not count.
    #[serde(skip)]
    pub identity_id: Option<CredentialId>,
    /// The tenant vouched for its maker, so no platform role counts.
    #[serde(skip)]
    pub confined: bool,
}
