//! Sessions, and what presenting a refresh token means.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::{device::name_of_agent, scope::Scope};
use crate::domain::{
    assurance::Authentication,
    clock::Time,
    error::{Code, Error, Result},
    ids::{SessionId, TenantId, UserId},
    keys::key_schedule::SigningAlgorithm,
};

#[derive(Clone, Copy, Debug)]
pub struct SessionPolicy {
    pub refresh_lifetime: TimeDelta,
    pub lifetime: TimeDelta,
    pub reuse_grace: TimeDelta,
    /// At the token endpoint, whose standard clients send no `Idempotency-Key`.
    pub oauth_reuse_grace: TimeDelta,
    pub client_key_lifetime: TimeDelta,
}

#[derive(Clone, Debug)]
pub struct Session {
    pub id: SessionId,
    /// These four are set on an application's refresh family, which is a session under the browser's.
    pub parent_id: Option<SessionId>,
    pub client_id: Option<String>,
    pub scope: Option<Scope>,
    pub dpop_key: Option<String>,
    pub user_id: UserId,
    pub tenant_id: Option<TenantId>,
    pub authentication: Authentication,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
    pub device_id: Option<String>,
    pub created_at: Time,
    pub last_used_at: Time,
    /// When the current refresh token, and any key that its client signs with, have run out.
    pub expires_at: Time,
    /// No refresh goes past this.
    pub ends_at: Time,
    pub revoked_at: Option<Time>,
}

impl Session {
    pub fn device_name(&self) -> Option<String> {
        self.device_id.clone().or_else(|| self.user_agent.as_deref().map(name_of_agent))
    }

    /// The sign-in's ID, which every family under it shares.
    pub fn sid(&self) -> SessionId {
        self.parent_id.unwrap_or(self.id)
    }

    /// Risk was weighed for one tenant, and says nothing of another.
    pub fn authentication_in(&self, tenant: Option<&TenantId>) -> Authentication {
        Authentication {
            low_risk: self.authentication.low_risk && self.tenant_id.as_ref() == tenant,
            ..self.authentication.clone()
        }
    }

    pub fn ensure_live(&self, now: Time) -> Result<()> {
        ensure_live(self.revoked_at, self.expires_at, now)
    }
}

pub fn ensure_live(revoked_at: Option<Time>, expires_at: Time, now: Time) -> Result<()> {
    if revoked_at.is_some() {
        Err(Error::new(Code::InvalidToken, "The session was revoked. Sign in again."))
    } else if expires_at <= now {
        Err(Error::new(Code::InvalidToken, "The session has expired. Sign in again."))
    } else {
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum RevocationReason {
    Logout,
    RevokedByUser,
    RotationReuse,
    PasswordReset,
    PasswordChange,
    Deactivated,
    FactorsReset,
    ConnectionRemoved,
    ProviderLogout,
    RevokedByAdministrator,
    Suspended,
    Locked,
    MemberRemoved,
    CodeReuse,
    RevokedByClient,
    AddressProved,
    Erased,
    TenantSuspended,
    TenantDeleted,
}

/// What an application is told by back channel when a session ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogoutNotice {
    pub uri: String,
    /// Whether the URI is the operator's own.
    pub trusted: bool,
    pub client_id: String,
    pub algorithm: SigningAlgorithm,
    pub user: UserId,
    pub sid: SessionId,
}
