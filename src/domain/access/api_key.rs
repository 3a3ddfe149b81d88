//! API keys. One acts in one tenant, with no more than its scopes.

use serde::Serialize;
use utoipa::ToSchema;

use super::delegation::Delegation;
use crate::domain::{
    assurance::Authentication,
    clock::Time,
    error::{Code, Error, Result},
    ids::{ApiKeyId, ConnectionId, CredentialId, TenantId, UserId},
    secret::Secret,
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
    /// The external identity that it was made with. Roles that another identity's groups give do not count.
    #[serde(skip)]
    pub identity_id: Option<CredentialId>,
    #[serde(skip)]
    pub connection_id: Option<ConnectionId>,
    /// The tenant vouched for its maker, so no platform role counts.
    #[serde(skip)]
    pub confined: bool,
}

impl ApiKey {
    /// Also gives the key itself, of which only a hash is kept.
    pub fn generate(
        id: ApiKeyId,
        name: String,
        tenant_id: TenantId,
        owner_id: UserId,
        scopes: Vec<String>,
        now: Time,
    ) -> (Secret, Self) {
        let raw = Secret::random();
        let key = Self {
            id,
            name,
            prefix: raw.expose().chars().take(8).collect(),
            tenant_id,
            owner_id,
            scopes,
            created_at: now,
            expires_at: None,
            last_used_at: None,
            identity_id: None,
            connection_id: None,
            confined: false,
        };
        (raw, key)
    }

    pub fn authentication(&self) -> Authentication {
        Authentication {
            confined_to: Some(self.tenant_id.clone()),
            ..self.delegation().authentication(self.created_at)
        }
    }

    pub(crate) fn delegation(&self) -> Delegation {
        let Self { owner_id: maker, identity_id, connection_id, confined, .. } = *self;
        Delegation { maker, tenant_id: self.tenant_id.clone(), identity_id, connection_id, confined }
    }

    pub(crate) fn delegated(
        by: Delegation,
        id: ApiKeyId,
        name: String,
        scopes: Vec<String>,
        now: Time,
    ) -> (Secret, Self) {
        let Delegation { maker, tenant_id, identity_id, connection_id, confined } = by;
        let (raw, key) = Self::generate(id, name, tenant_id, maker, scopes, now);
        (raw, Self { identity_id, connection_id, confined, ..key })
    }

    pub(crate) fn ensure_unexpired(&self, now: Time) -> Result<()> {
        match self.expires_at {
            Some(end) if end <= now => Err(Error::new(Code::InvalidToken, "The API key has expired.")),
            _ => Ok(()),
        }
    }
}
