//! What is recorded beside each change: an audit entry, and events for the outbox.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::IntoStaticStr;
use uuid::Uuid;

use super::{
    error::Code,
    ids::{ApiKeyId, DeviceId, ReceiverId, SessionId, TenantId, UserId},
    secret::{Secret, random_bytes},
};

/// Where a command came from.
#[derive(Clone, Debug)]
pub struct RequestContext {
    /// `None` for the operator: the settings file and the command line.
    pub ip: Option<IpAddr>,
    pub user_agent: Option<String>,
    /// The secret that we gave this browser when it last passed a second factor.
    pub browser: Option<Secret>,
    /// The hosted session of this browser, which a new sign-in by its user carries on.
    pub continues: Option<SessionId>,
    pub trace_id: String,
}

impl RequestContext {
    pub fn request(ip: Option<IpAddr>, user_agent: Option<String>) -> Self {
        Self { ip, user_agent, browser: None, continues: None, trace_id: hex::encode(random_bytes::<16>()) }
    }

    pub fn operator() -> Self {
        Self::request(None, None)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Party {
    Anonymous,
    System,
    User(UserId),
    Session(SessionId),
    Connection(String),
    Client(String),
    Tenant(TenantId),
    Role(String),
    Permission(String),
    Device(DeviceId),
    ApiKey(ApiKeyId),
    Webhook(ReceiverId),
    /// An entry of the inbox.
    Event(Uuid),
    /// The holder of a set-up link, named by who made it.
    SetupLink(UserId),
}

impl Party {
    pub fn type_and_id(&self) -> (&'static str, Option<String>) {
        match self {
            Self::Anonymous => ("anonymous", None),
            Self::System => ("system", None),
            Self::User(id) => ("user", Some(id.to_string())),
            Self::Session(id) => ("session", Some(id.to_string())),
            Self::Device(id) => ("device", Some(id.to_string())),
            Self::ApiKey(id) => ("api_key", Some(id.to_string())),
            Self::Webhook(id) => ("webhook", Some(id.to_string())),
            Self::Event(id) => ("event", Some(id.to_string())),
            Self::Tenant(id) => ("tenant", Some(id.to_string())),
            Self::Role(id) => ("role", Some(id.clone())),
            Self::Permission(id) => ("permission", Some(id.clone())),
            Self::SetupLink(maker) => ("setup_link", Some(maker.to_string())),
            Self::Client(id) => ("client", Some(id.clone())),
            Self::Connection(slug) => ("connection", Some(slug.clone())),
        }
    }
}

#[derive(Clone, Copy, Debug, IntoStaticStr)]
pub enum Action {
    #[strum(serialize = "auth.register")]
    Register,
    #[strum(serialize = "auth.verify_email")]
    VerifyEmail,
    #[strum(serialize = "auth.resend_verification")]
    ResendVerification,
    #[strum(serialize = "auth.login")]
    Login,
    #[strum(serialize = "auth.refresh")]
    Refresh,
    #[strum(serialize = "auth.password_reset")]
    ResetPassword,
    #[strum(serialize = "auth.password_reset_request")]
    RequestReset,
    #[strum(serialize = "auth.password_change")]
    ChangePassword,
    #[strum(serialize = "auth.code_send")]
    SendCode,
    #[strum(serialize = "auth.code_verify")]
    VerifyCode,
    #[strum(serialize = "mfa.enroll")]
    EnrolFactor,
    #[strum(serialize = "mfa.verify")]
    VerifyFactor,
    #[strum(serialize = "mfa.start")]
    StartChallenge,
    #[strum(serialize = "mfa.challenge")]
    Challenge,
    #[strum(serialize = "mfa.remove")]
    RemoveFactor,
    #[strum(serialize = "mfa.reset")]
    ResetFactors,
    #[strum(serialize = "mfa.risk")]
    WeighRisk,
    #[strum(serialize = "identifier.add")]
    AddIdentifier,
    #[strum(serialize = "identifier.remove")]
    RemoveIdentifier,
    #[strum(serialize = "credential.add")]
    AddCredential,
    #[strum(serialize = "credential.remove")]
    RemoveCredential,
    #[strum(serialize = "user.deactivate")]
    Deactivate,
    #[strum(serialize = "user.reactivation_request")]
    RequestReactivation,
    #[strum(serialize = "user.reactivate")]
    Reactivate,
    #[strum(serialize = "session.revoke")]
    RevokeSession,
    #[strum(serialize = "oauth.token")]
    IssueTokens,
    #[strum(serialize = "oauth.token_exchange")]
    ExchangeToken,
    #[strum(serialize = "oauth.consent")]
    GiveConsent,
    #[strum(serialize = "oauth.consent_withdraw")]
    WithdrawConsent,
    #[strum(serialize = "sso.start")]
    StartSso,
    #[strum(serialize = "sso.provision")]
    Provision,
    #[strum(serialize = "sso.link")]
    Link,
    #[strum(serialize = "sso.logout")]
    ProviderLogout,
    #[strum(serialize = "user.update")]
    UpdateProfile,
    #[strum(serialize = "admin.create")]
    CreateAdministrator,
    #[strum(serialize = "role.assign")]
    AssignRole,
    #[strum(serialize = "admin.recover")]
    RecoverAccess,
    #[strum(serialize = "settings.apply")]
    ApplySettings,
    #[strum(serialize = "signing_key.add")]
    AddSigningKey,
    #[strum(serialize = "signing_key.remove")]
    RemoveSigningKey,
    #[strum(serialize = "device.add")]
    AddDevice,
    #[strum(serialize = "device.trust")]
    TrustDevice,
    #[strum(serialize = "device.remove")]
    RemoveDevice,
    #[strum(serialize = "device.bind_offline")]
    BindOffline,
    #[strum(serialize = "client_key.rotate")]
    RotateClientKey,
    #[strum(serialize = "api_key.exchange")]
    ExchangeApiKey,
    #[strum(serialize = "event.handle")]
    HandleEvent,
    #[strum(serialize = "user.import")]
    ImportUsers,
}

#[derive(Clone, Debug)]
pub struct AuditEntry {
    pub action: &'static str,
    pub actor: Party,
    pub target: Party,
    pub tenant_id: Option<TenantId>,
    pub succeeded: bool,
    pub reason: Option<String>,
    pub origin: RequestContext,
}

impl AuditEntry {
    pub fn new(action: impl Into<&'static str>, origin: &RequestContext, actor: Party, target: Party) -> Self {
        Self {
            action: action.into(),
            actor,
            target,
            tenant_id: None,
            succeeded: true,
            reason: None,
            origin: origin.clone(),
        }
    }

    /// A user acting on their own account.
    pub fn own(action: Action, origin: &RequestContext, user: UserId) -> Self {
        Self::new(action, origin, Party::User(user), Party::User(user))
    }

    pub fn anonymous(action: Action, origin: &RequestContext) -> Self {
        Self::new(action, origin, Party::Anonymous, Party::Anonymous)
    }

    pub fn in_tenant(self, tenant_id: Option<TenantId>) -> Self {
        Self { tenant_id, ..self }
    }

    pub fn on(self, target: Party) -> Self {
        Self { target, ..self }
    }

    /// Targets the user, where there is one.
    pub fn about(self, user: Option<UserId>) -> Self {
        Self { target: user.map_or(self.target, Party::User), ..self }
    }

    pub fn failed(self, code: Code) -> Self {
        Self { succeeded: false, ..self.because(code.name()) }
    }

    pub fn because(self, reason: &str) -> Self {
        Self { reason: Some(reason.to_owned()), ..self }
    }
}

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
