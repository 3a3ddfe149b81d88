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
    secret::Digest,
};

/// How long an `Idempotency-Key` is honoured.
pub const RETRY_WINDOW: TimeDelta = TimeDelta::hours(24);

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

/// What is on record about one refresh token.
#[derive(Clone, Debug)]
pub struct RefreshRecord {
    pub spent_at: Option<Time>,
    /// The keyed hash of the `Idempotency-Key` it was spent with.
    pub retry_key: Option<Digest>,
    pub successor_spent: bool,
    /// A step-up replaced it, or its successor.
    pub retired: bool,
    pub successor_retired: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presentation {
    First,
    /// Gets the same successor again.
    Repeat,
    /// The session has moved on from it by a step-up, or from its retry: harmless, but it gets nothing.
    Outdated,
    Reuse,
}

impl RefreshRecord {
    pub fn presentation(
        &self,
        of: &Session,
        retry_key: Option<Digest>,
        policy: &SessionPolicy,
        now: Time,
    ) -> Presentation {
        let grace = match of.client_id.is_some() && !self.successor_spent {
            true => policy.reuse_grace.max(policy.oauth_reuse_grace),
            false => policy.reuse_grace,
        };
        self.classify(retry_key, grace, now)
    }

    fn classify(&self, retry_key: Option<Digest>, grace: TimeDelta, now: Time) -> Presentation {
        let Some(spent_at) = self.spent_at else { return Presentation::First };
        // A racing request can have read the clock before the winner did.
        let age = (now - spent_at).max(TimeDelta::zero());
        let is_retry = retry_key.is_some() && retry_key == self.retry_key && age < RETRY_WINDOW;
        if self.retired || (age < grace && self.successor_retired) {
            Presentation::Outdated
        } else if age < grace || (is_retry && !self.successor_spent) {
            Presentation::Repeat
        } else if is_retry {
            Presentation::Outdated
        } else {
            Presentation::Reuse
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::clock::noon;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn without_grace_a_spent_token_needs_its_own_key(
            age in -60..200_000i64,
            stored in prop::option::of(0..3u8),
            sent in prop::option::of(0..3u8),
            successor_spent in any::<bool>(),
        ) {
            let key = |byte: Option<u8>| byte.map(|byte| Digest([byte; 32]));
            let record = RefreshRecord { retired: false, successor_retired: false,

                spent_at: Some(noon()),
                retry_key: key(stored),
                successor_spent,
            };
            let verdict = record.classify(key(sent), TimeDelta::zero(), noon() + TimeDelta::seconds(age));
            let is_retry = sent.is_some() && sent == stored && age < 86_400;
            prop_assert_eq!(verdict == Presentation::Reuse, !is_retry);
            prop_assert_eq!(verdict == Presentation::Repeat, is_retry && !successor_spent);
        }
    }
}
