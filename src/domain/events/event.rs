//! What other systems are told of a change.

use serde_json::Value;
use strum::IntoStaticStr;

use crate::domain::ids::{TenantId, UserId};

#[derive(Clone, Copy, Debug, IntoStaticStr)]
pub enum EventKind {
    #[strum(serialize = "identity.user.registered.v1")]
    UserRegistered,
    #[strum(serialize = "identity.user.verified.v1")]
    UserVerified,
    #[strum(serialize = "identity.user.updated.v1")]
    UserUpdated,
    #[strum(serialize = "identity.user.logged_in.v1")]
    UserLoggedIn,
    #[strum(serialize = "identity.user.registration_dropped.v1")]
    RegistrationDropped,
    #[strum(serialize = "identity.credential.linked.v1")]
    CredentialLinked,
    #[strum(serialize = "identity.password.changed.v1")]
    PasswordChanged,
    #[strum(serialize = "identity.password.reset_requested.v1")]
    ResetRequested,
    #[strum(serialize = "identity.credential.removed.v1")]
    CredentialRemoved,
    #[strum(serialize = "identity.identifier.added.v1")]
    IdentifierAdded,
    #[strum(serialize = "identity.identifier.removed.v1")]
    IdentifierRemoved,
    #[strum(serialize = "identity.mfa.factor_added.v1")]
    FactorAdded,
    #[strum(serialize = "identity.mfa.factor_removed.v1")]
    FactorRemoved,
    #[strum(serialize = "identity.mfa.risk_assessed.v1")]
    RiskWeighed,
    #[strum(serialize = "identity.session.stepped_up.v1")]
    SteppedUp,
    #[strum(serialize = "identity.user.deactivated.v1")]
    UserDeactivated,
    #[strum(serialize = "identity.user.reactivated.v1")]
    UserReactivated,
    #[strum(serialize = "identity.role.assigned.v1")]
    RoleAssigned,
    #[strum(serialize = "identity.role.mapped.v1")]
    RolesMapped,
    #[strum(serialize = "identity.session.revoked.v1")]
    SessionRevoked,
    #[strum(serialize = "identity.connection.certificate_expiring.v1")]
    CertificateExpiring,
    #[strum(serialize = "identity.device.registered.v1")]
    DeviceAdded,
    #[strum(serialize = "identity.device.trusted.v1")]
    DeviceTrusted,
    #[strum(serialize = "identity.device.removed.v1")]
    DeviceRemoved,
    #[strum(serialize = "identity.device.bound_for_offline.v1")]
    DeviceBound,
    #[strum(serialize = "identity.user.erased.v1")]
    UserErased,
    #[strum(serialize = "gdpr.subject_request.acknowledged.v1")]
    ErasureAcknowledged,
    #[strum(serialize = "gdpr.subject_request.overdue.v1")]
    ErasureOverdue,
    #[strum(serialize = "identity.inbox.dead_lettered.v1")]
    EventParked,
    #[strum(serialize = "identity.member.added.v1")]
    MemberAdded,
    #[strum(serialize = "identity.credential.change_detected.v1")]
    IdentityChanged,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub kind: &'static str,
    pub user: Option<UserId>,
    pub tenant_id: Option<TenantId>,
    /// A JSON object, to which `userId` and `tenantId` are added. Never a secret.
    pub data: Value,
}

impl Event {
    pub fn new(kind: EventKind, user: UserId, data: Value) -> Self {
        Self { kind: kind.into(), user: Some(user), tenant_id: None, data }
    }

    pub fn impersonal(kind: impl Into<&'static str>, data: Value) -> Self {
        Self { kind: kind.into(), user: None, tenant_id: None, data }
    }

    pub fn in_tenant(self, tenant_id: Option<TenantId>) -> Self {
        Self { tenant_id, ..self }
    }
}
