//! An entry of the audit log: who did what to whom, and how it ended.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantNames};
use uuid::{Builder, Uuid};

use crate::domain::{
    clock::Time,
    error::Code,
    ids::{ApiKeyId, DeviceId, ReceiverId, SessionId, TenantId, UserId},
    requests::context::RequestContext,
    secret::Digest,
};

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
    /// It only adds to the hour's count of entries like it.
    pub is_counted: bool,
}

/// How successful refreshes and client-credentials grants are audited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, VariantNames)]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum RoutineGrants {
    Each,
    Counted,
}

impl RoutineGrants {
    pub fn apply_to(self, entry: AuditEntry) -> AuditEntry {
        AuditEntry { is_counted: self == Self::Counted, ..entry }
    }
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
            is_counted: false,
        }
    }

    /// A user acting on their own account.
    pub fn own(action: Action, origin: &RequestContext, user: UserId) -> Self {
        Self::new(action, origin, Party::User(user), Party::User(user))
    }

    pub fn anonymous(action: Action, origin: &RequestContext) -> Self {
        Self::new(action, origin, Party::Anonymous, Party::Anonymous)
    }

    /// The same for all entries like this one in an hour. It sorts among the others as the start of that hour.
    pub fn id_for_hour_of(&self, at: Time) -> Uuid {
        let (actor, target) = (self.actor.type_and_id(), self.target.type_and_id());
        let kind = serde_json::json!([self.action, actor, target, self.tenant_id, self.reason]).to_string();
        let hour = at.timestamp().unsigned_abs() / 3600 * 3_600_000;
        let mut bits = [0; 10];
        bits.copy_from_slice(&Digest::of(kind.as_bytes()).0[..10]);
        Builder::from_unix_timestamp_millis(hour, &bits).into_uuid()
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
