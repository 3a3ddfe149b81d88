//! The use cases as methods of `Broker`, for programs that embed it. Our own faces call the services.

use chrono::TimeDelta;
use serde_json::Value;
use url::Url;
use uuid::Uuid;

use super::Broker;
use crate::{
    actors::token_minter::KeyView,
    app::{
        accounts::{
            administrators::Administrator,
            credentials_admin::NewCredential,
            identifiers::OwnIdentifier,
            invitations::{Acceptance, NewInvitation},
            profile::AccountChange,
            users::{NewAccount, UserChange, UserFilter},
        },
        applications::{
            authorize::Authorized, client_authentication::ClientRequest, device_grant::DeviceAuthorization,
            grants::TokenResponse, logout::SignOut, parameters::Parameters,
        },
        authentication::{
            challenges::{Challenge, Prompt},
            codes::CodeTarget,
            enrolment::{Enrolled, Enrolment},
            mfa_caller::MfaCaller,
            new_identifiers::NewIdentifier,
            registration::{Registered, Registration},
            sign_in::{Login, SignInOptions},
            verification::Registrant,
        },
        directory::inbox::entries::Accepted,
        events::{
            audit_log::{AuditFilter, AuditView},
            webhooks::WebhookView,
        },
        federation::{
            callback::{Callback, Holding},
            connections::ConnectionView,
            discovery::Offer,
            outcome::{Completion, SsoOutcome},
            setup_links::{Progress, SetupLinkView},
            start::{SsoRedirect, SsoStart},
            trace_search::TraceFilter,
        },
        rights::assignments::{NewOverride, Rights},
        sessions::{
            access_tokens::PresentedToken,
            api_keys::KeyToken,
            api_keys_admin::{IssuedApiKey, NewApiKey},
            bearers::{Bearer, Presented, Principal},
            client_keys::OfferedKey,
            devices::{NewDevice, OfflineCertificate},
            issuing::TokenPair,
        },
        tenants::{domains::DomainView, groups::GroupChange, settings::TenantView},
    },
    domain::{
        access::api_key::ApiKey,
        accounts::{credential::Credential, factor::Factor, password::Password, user::User},
        applications::client::Client,
        directory::inbound::{InboundEvent, InboxEntry, InboxState},
        error::Result,
        events::delivery::{Delivery, DeliveryState, Receiver},
        federation::trace::Trace,
        identifier::{Email, TypedIdentifiers},
        ids::{
            ApiKeyId, CredentialId, DeviceId, FactorId, GroupId, IdentifierId, InvitationId, ReceiverId, SessionId,
            TenantId, UserId,
        },
        requests::context::RequestContext,
        rights::authority::{
            Authority,
            need::{
                AssignRoles, CreateTenants, DefinePermissions, DefineRoles, EraseUsers, ManageApiKeys, ManageClients,
                ManageConnections, ManageInbox, ManageTenant, ManageWebhooks, ReadAudit, ReadUsers, WriteUsers,
            },
        },
        secret::Secret,
        sessions::{caller::Caller, client_key::KeyLease, device::Device, session::Session},
    },
    providers::{custom::SignInMethod, saml::Outgoing},
    specs::Spec,
    store::{
        Window,
        groups::Group,
        invitations::Invitation,
        roles::{StoredPermission, StoredRole},
        sign_in_counts::DailyCount,
    },
};

/// Each line becomes a method that calls the service's method of that name, or of the one after `=`.
macro_rules! forward {
    ($service:ident: $(async fn $name:ident(&self $(, $argument:ident: $type:ty)*) -> $output:ty $(= $target:ident)?;)*) => {$(
        pub async fn $name(&self $(, $argument: $type)*) -> $output {
            forward!(@call self.$service, ($($argument),*), $($target)? $name).await
        }
    )*};
    (@call $service:expr, $arguments:tt, $method:ident $($unused:ident)?) => {
        $service.$method $arguments
    };
}

pub(crate) use forward;

impl Broker {
    pub async fn login(&self, login: Login, origin: &RequestContext) -> Result<TokenPair> {
        self.authentication.login(login, origin).await?.into_tokens()
    }

    pub async fn finish_passkey_sign_in(
        &self,
        credential: Value,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        self.authentication.finish_passkey_sign_in(credential, options, origin).await?.into_tokens()
    }

    /// Signs in by a method of the program that embeds the broker. Rate limit, status, tenant, SSO and MFA rules apply as
    /// to any other.
    pub async fn sign_in_with(
        &self,
        method: impl SignInMethod,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        self.authentication.sign_in_with(method, options, origin).await?.into_tokens()
    }

    pub async fn finish_sso(&self, provider: &str, callback: Callback, origin: &RequestContext) -> Result<SsoOutcome> {
        self.federation.finish_sso(provider, callback, Holding::Tokens, origin).await.map(SsoOutcome::from)
    }

    pub fn registration_receipt(&self, user: UserId) -> Secret {
        self.authentication.registration_receipt(user)
    }

    pub fn scim_url(&self, tenant: &TenantId) -> String {
        self.directory.scim_url(tenant)
    }

    forward! { events:
        async fn search_audit(&self, by: &Authority<ReadAudit>, filter: &AuditFilter, window: Window<Uuid>) -> Result<Vec<AuditView>>;
        async fn export_audit(&self, by: &Authority<ReadAudit>, filter: &AuditFilter, after: Option<Uuid>) -> Result<(String, Option<Uuid>)>;
        async fn list_webhooks(&self, by: &Authority<ManageWebhooks>, tenant: Option<TenantId>, window: Window<ReceiverId>) -> Result<Vec<Receiver>>;
        async fn show_webhook(&self, by: &Authority<ManageWebhooks>, id: ReceiverId) -> Result<Receiver>;
        async fn create_webhook(&self, by: &Authority<ManageWebhooks>, spec: Spec) -> Result<WebhookView>;
        async fn update_webhook(&self, by: &Authority<ManageWebhooks>, id: ReceiverId, change: Spec) -> Result<WebhookView>;
        async fn replace_webhook_secret(&self, by: &Authority<ManageWebhooks>, id: ReceiverId) -> Result<WebhookView>;
        async fn delete_webhook(&self, by: &Authority<ManageWebhooks>, id: ReceiverId) -> Result<()>;
        async fn list_deliveries(&self, by: &Authority<ManageWebhooks>, id: ReceiverId, state: Option<DeliveryState>, window: Window<Uuid>) -> Result<Vec<Delivery>>;
        async fn replay_deliveries(&self, by: &Authority<ManageWebhooks>, id: ReceiverId, event: Option<Uuid>) -> Result<u64>;
    }

    forward! { keys:
        async fn published_keys(&self) -> Result<Vec<Value>>;
        async fn signing_keys(&self) -> Result<Vec<KeyView>>;
        async fn rotate_signing_keys(&self, lead: Option<TimeDelta>) -> Result<bool>;
        async fn import_signing_key(&self, text: &Secret, lead: Option<TimeDelta>) -> Result<()>;
        async fn remove_signing_key(&self, kid: &str) -> Result<()>;
    }

    forward! { rights:
        async fn rights_of(&self, by: &Authority<ReadUsers>, user: UserId) -> Result<Rights>;
        async fn set_role(&self, by: &Authority<AssignRoles>, user: UserId, role: &str, tenant: Option<TenantId>, held: bool) -> Result<()>;
        async fn set_override(&self, by: &Authority<AssignRoles>, user: UserId, new: NewOverride) -> Result<()>;
        async fn remove_override(&self, by: &Authority<AssignRoles>, user: UserId, permission: &str, tenant: Option<TenantId>) -> Result<()>;
        async fn list_roles(&self, by: &Authority<AssignRoles>) -> Result<Vec<StoredRole>>;
        async fn list_permissions(&self, by: &Authority<AssignRoles>) -> Result<Vec<StoredPermission>>;
        async fn create_role(&self, by: &Authority<DefineRoles>, spec: Spec) -> Result<StoredRole>;
        async fn update_role(&self, by: &Authority<DefineRoles>, name: &str, change: Spec) -> Result<StoredRole>;
        async fn delete_role(&self, by: &Authority<DefineRoles>, name: &str) -> Result<()>;
        async fn create_permission(&self, by: &Authority<DefinePermissions>, spec: Spec) -> Result<StoredPermission>;
        async fn delete_permission(&self, by: &Authority<DefinePermissions>, name: &str) -> Result<()>;
    }

    forward! { tenants:
        async fn list_domains(&self, by: &Authority<ManageTenant>, tenant: &TenantId) -> Result<Vec<DomainView>>;
        async fn add_domain(&self, by: &Authority<ManageTenant>, tenant: &TenantId, typed: &str) -> Result<DomainView>;
        async fn verify_domain(&self, by: &Authority<ManageTenant>, tenant: &TenantId, typed: &str) -> Result<DomainView>;
        async fn remove_domain(&self, by: &Authority<ManageTenant>, tenant: &TenantId, typed: &str) -> Result<()>;
        async fn list_groups(&self, by: &Authority<AssignRoles>, tenant: &TenantId, window: Window<GroupId>) -> Result<Vec<Group>>;
        async fn show_group(&self, by: &Authority<AssignRoles>, tenant: &TenantId, id: GroupId, window: Window<UserId>) -> Result<(Group, Vec<User>)>;
        async fn save_group(&self, by: &Authority<AssignRoles>, tenant: &TenantId, id: Option<GroupId>, change: GroupChange) -> Result<Group>;
        async fn delete_group(&self, by: &Authority<AssignRoles>, tenant: &TenantId, id: GroupId) -> Result<()>;
        async fn set_group_member(&self, by: &Authority<AssignRoles>, tenant: &TenantId, id: GroupId, user: UserId, is_member: bool) -> Result<()>;
        async fn list_tenants(&self, by: &Authority<ManageTenant>, window: Window<TenantId>) -> Result<Vec<TenantView>>;
        async fn show_tenant(&self, by: &Authority<ManageTenant>, id: &TenantId) -> Result<TenantView>;
        async fn create_tenant(&self, by: &Authority<CreateTenants>, spec: Spec) -> Result<TenantView>;
        async fn list_members(&self, by: &Authority<ManageTenant>, id: &TenantId, window: Window<UserId>) -> Result<Vec<User>>;
        async fn add_member(&self, by: &Authority<CreateTenants>, id: &TenantId, user: UserId) -> Result<()>;
    }

    forward! { accounts:
        async fn list_credentials(&self, by: &Authority<ReadUsers>, user: UserId) -> Result<Vec<Credential>>;
        async fn assign_credential(&self, by: &Authority<WriteUsers>, user: UserId, new: NewCredential) -> Result<CredentialId>;
        async fn withdraw_credential(&self, by: &Authority<WriteUsers>, user: UserId, id: CredentialId) -> Result<()>;
        async fn reset_users_factors(&self, by: &Authority<WriteUsers>, user: UserId) -> Result<()>;
        async fn list_invitations(&self, by: &Authority<ManageTenant>, tenant: &TenantId, window: Window<InvitationId>) -> Result<Vec<Invitation>>;
        async fn invite(&self, by: &Authority<ManageTenant>, tenant: &TenantId, new: NewInvitation) -> Result<Invitation>;
        async fn withdraw_invitation(&self, by: &Authority<ManageTenant>, tenant: &TenantId, id: InvitationId) -> Result<()>;
        async fn preview_invitation(&self, token: &Secret) -> Result<(Invitation, bool)>;
        async fn accept_invitation(&self, acceptance: Acceptance, origin: &RequestContext) -> Result<(UserId, TenantId)>;
        async fn list_users(&self, by: &Authority<ReadUsers>, filter: UserFilter, window: Window<UserId>) -> Result<Vec<User>>;
        async fn show_user(&self, by: &Authority<ReadUsers>, id: UserId) -> Result<(User, bool)>;
        async fn create_user(&self, by: &Authority<WriteUsers>, new: NewAccount) -> Result<User>;
        async fn update_user(&self, by: &Authority<WriteUsers>, id: UserId, change: UserChange) -> Result<User>;
        async fn set_locked(&self, by: &Authority<WriteUsers>, id: UserId, locked: bool) -> Result<()>;
        async fn create_administrator(&self, administrator: &Administrator) -> Result<UserId>;
        async fn grant_role(&self, email: &Email, role: &str, tenant: Option<&TenantId>) -> Result<()>;
        async fn recover_access(&self, email: &Email, password: Password, temporary: bool) -> Result<()>;
        async fn reset_factors(&self, email: &Email) -> Result<usize>;
        async fn first_administrator_link(&self) -> Result<Option<Secret>>;
        async fn check_setup_link(&self, token: &Secret) -> Result<()>;
        async fn create_first_administrator(&self, token: &Secret, email: &str, password: &Secret, origin: &RequestContext) -> Result<()>;
        async fn credentials_of(&self, caller: &Caller) -> Result<Vec<Credential>>;
        async fn add_password(&self, caller: &Caller, typed: &Secret) -> Result<CredentialId>;
        async fn remove_credential(&self, caller: &Caller, id: CredentialId) -> Result<()>;
        async fn deactivate(&self, caller: &Caller) -> Result<()>;
        async fn request_reactivation(&self, email: &str, origin: &RequestContext) -> Result<()>;
        async fn check_reactivation_link(&self, token: &Secret) -> Result<()>;
        async fn reactivate(&self, token: &Secret, origin: &RequestContext) -> Result<()>;
        async fn factors_of(&self, caller: &Caller) -> Result<Vec<Factor>>;
        async fn remove_factor(&self, caller: &Caller, id: FactorId) -> Result<()>;
        async fn exists(&self, typed: &TypedIdentifiers, origin: &RequestContext) -> Result<bool>;
        async fn identifiers_of(&self, caller: &Caller) -> Result<Vec<OwnIdentifier>>;
        async fn remove_identifier(&self, caller: &Caller, id: IdentifierId) -> Result<()>;
        async fn judge_password(&self, typed: &Secret) -> Result<Result<Password, String>>;
        async fn update_profile(&self, caller: &Caller, change: AccountChange) -> Result<User>;
    }

    forward! { sessions:
        async fn issue_api_key(&self, caller: &Caller, new: NewApiKey) -> Result<IssuedApiKey>;
        async fn list_api_keys(&self, by: &Authority<ManageApiKeys>, tenant: Option<TenantId>, window: Window<ApiKeyId>) -> Result<Vec<ApiKey>>;
        async fn revoke_api_key(&self, by: &Authority<ManageApiKeys>, id: ApiKeyId) -> Result<()>;
        async fn list_sessions(&self, by: &Authority<ReadUsers>, user: Option<UserId>, tenant: Option<TenantId>, window: Window<SessionId>) -> Result<Vec<Session>>;
        async fn end_session(&self, by: &Authority<WriteUsers>, id: SessionId) -> Result<()>;
        async fn exchange_api_key(&self, principal: Principal) -> Result<KeyToken>;
        async fn authenticate(&self, presented: Presented, origin: RequestContext) -> Bearer;
        async fn rotate_client_key(&self, principal: &Principal, offered: &OfferedKey) -> Result<KeyLease>;
        async fn devices_of(&self, caller: &Caller) -> Result<Vec<Device>>;
        async fn add_device(&self, caller: &Caller, new: NewDevice) -> Result<Device>;
        async fn trust_device(&self, caller: &Caller, id: DeviceId) -> Result<Device>;
        async fn remove_device(&self, caller: &Caller, id: DeviceId) -> Result<()>;
        async fn bind_offline(&self, caller: &Caller, id: DeviceId) -> Result<OfflineCertificate>;
        async fn device_ca_certificates(&self) -> Result<String>;
        async fn device_revocation_lists(&self) -> Result<String>;
        async fn refresh(&self, token: &Secret, tenant: Option<&str>, retry_key: Option<&str>, origin: &RequestContext) -> Result<TokenPair>;
        async fn logout(&self, session: SessionId, origin: &RequestContext) -> Result<()>;
        async fn sessions_of(&self, caller: &Caller, before: Option<SessionId>, limit: i64) -> Result<Vec<Session>>;
        async fn revoke_session(&self, caller: &Caller, id: SessionId) -> Result<()>;
        async fn revoke_other_sessions(&self, caller: &Caller) -> Result<()>;
    }

    forward! { authentication:
        async fn start_challenge(&self, mfa_caller: MfaCaller, factor: FactorId) -> Result<Prompt>;
        async fn answer_challenge(&self, mfa_caller: MfaCaller, challenge: Challenge) -> Result<(TokenPair, Option<Secret>)>;
        async fn send_code(&self, request: &CodeTarget, origin: &RequestContext) -> Result<()>;
        async fn verify_code(&self, request: &CodeTarget, typed: Secret, origin: &RequestContext) -> Result<Secret>;
        async fn change_password(&self, caller: &Caller, current: &Secret, new: &Secret) -> Result<()>;
        async fn enrol(&self, mfa_caller: MfaCaller, enrolment: Enrolment) -> Result<Enrolled>;
        async fn add_identifier(&self, caller: &Caller, new: NewIdentifier) -> Result<OwnIdentifier>;
        async fn request_reset(&self, email: &str, origin: &RequestContext) -> Result<()>;
        async fn check_reset_token(&self, token: &Secret) -> Result<()>;
        async fn complete_reset(&self, token: &Secret, new_password: &Secret, origin: &RequestContext) -> Result<()>;
        async fn register(&self, registration: Registration, origin: &RequestContext) -> Result<Registered>;
        async fn start_passkey_sign_in(&self, origin: &RequestContext) -> Result<Value>;
        async fn resend_verification(&self, email: &str, origin: &RequestContext) -> Result<()>;
        async fn preview_verification(&self, token: &Secret, receipt: Option<&Secret>) -> Result<(String, bool)>;
        async fn verify_email(&self, token: &Secret, registrant: Registrant, origin: &RequestContext) -> Result<UserId>;
    }

    forward! { federation:
        async fn list_connections(&self, by: &Authority<ManageConnections>, tenant: Option<TenantId>, window: Window<String>) -> Result<Vec<ConnectionView>>;
        async fn show_connection(&self, by: &Authority<ManageConnections>, slug: &str) -> Result<ConnectionView>;
        async fn create_connection(&self, by: &Authority<ManageConnections>, spec: Spec) -> Result<ConnectionView>;
        async fn test_connection(&self, by: &Authority<ManageConnections>, slug: &str, start: SsoStart) -> Result<SsoRedirect>;
        async fn trace(&self, by: &Authority<ReadAudit>, id: &str) -> Result<Trace>;
        async fn traces(&self, by: &Authority<ReadAudit>, filter: TraceFilter, window: Window<Uuid>) -> Result<Vec<(Uuid, Trace)>>;
        async fn sign_in_counts(&self, by: &Authority<ReadAudit>, filter: TraceFilter) -> Result<(Vec<String>, Vec<DailyCount>)>;
        async fn issue_setup_link(&self, by: &Authority<ManageConnections>, tenant: &TenantId) -> Result<SetupLinkView>;
        async fn withdraw_setup_link(&self, by: &Authority<ManageConnections>, tenant: &TenantId) -> Result<()>;
        async fn setup_progress(&self, token: &Secret, origin: &RequestContext) -> Result<Progress>;
        async fn pick_vendor(&self, progress: &Progress, vendor: &str) -> Result<()>;
        async fn issue_directory_key(&self, progress: &Progress) -> Result<Secret>;
        async fn switch_on(&self, progress: &Progress) -> Result<()>;
        async fn exchange_sso_code(&self, code: &Secret, verifier: &Secret, options: &SignInOptions, origin: &RequestContext) -> Result<Completion>;
        async fn exchange_provider_token(&self, provider: &str, token: Secret, options: &SignInOptions, origin: &RequestContext) -> Result<Completion>;
        async fn start_link(&self, caller: &Caller, provider: &str, start: SsoStart) -> Result<SsoRedirect>;
        async fn logout_everywhere(&self, session: SessionId, return_url: Option<String>, origin: &RequestContext) -> Result<Option<Url>>;
        async fn discover_connections(&self, email: &str, origin: &RequestContext) -> Result<Vec<Offer>>;
        async fn saml_metadata(&self, provider: &str) -> Result<String>;
        async fn rotate_saml_key(&self, provider: &str, lead: TimeDelta) -> Result<String>;
        async fn start_sso(&self, provider: &str, start: SsoStart, origin: &RequestContext) -> Result<SsoRedirect>;
        async fn saml_request_form(&self, provider: &str, state: Secret) -> Result<Outgoing>;
    }

    forward! { applications:
        async fn list_clients(&self, by: &Authority<ManageClients>, tenant: Option<TenantId>, window: Window<String>) -> Result<Vec<Spec>>;
        async fn show_client(&self, by: &Authority<ManageClients>, id: &str) -> Result<Spec>;
        async fn update_client(&self, by: &Authority<ManageClients>, id: &str, change: Spec) -> Result<Spec>;
        async fn replace_client_secret(&self, by: &Authority<ManageClients>, id: &str) -> Result<Spec>;
        async fn consents_of(&self, caller: &Caller) -> Result<Vec<Client>>;
        async fn withdraw_consent(&self, caller: &Caller, client: &str) -> Result<()>;
        async fn authorize(&self, parameters: &Parameters) -> Result<Authorized>;
        async fn is_clients_origin(&self, origin: &str) -> bool;
        async fn authorize_device(&self, request: &ClientRequest) -> Result<DeviceAuthorization>;
        async fn token(&self, request: &ClientRequest, retry_key: Option<&str>) -> Result<TokenResponse>;
        async fn userinfo(&self, presented: PresentedToken, origin: RequestContext) -> Result<Value>;
        async fn introspect(&self, request: &ClientRequest) -> Result<Value>;
        async fn revoke_token(&self, request: &ClientRequest) -> Result<()>;
        async fn read_sign_out(&self, parameters: &Parameters) -> Result<SignOut>;
    }

    forward! { endings:
        async fn update_connection(&self, by: &Authority<ManageConnections>, slug: &str, change: Spec) -> Result<ConnectionView>;
        async fn delete_connection(&self, by: &Authority<ManageConnections>, slug: &str) -> Result<()>;
        async fn create_client(&self, by: &Authority<ManageClients>, spec: Spec) -> Result<Spec>;
        async fn delete_client(&self, by: &Authority<ManageClients>, id: &str) -> Result<()>;
        async fn update_tenant(&self, by: &Authority<ManageTenant>, id: &TenantId, change: Spec) -> Result<TenantView>;
        async fn remove_member(&self, by: &Authority<ManageTenant>, id: &TenantId, user: UserId) -> Result<()>;
        async fn erase_user(&self, by: &Authority<EraseUsers>, id: UserId) -> Result<()>;
    }

    forward! { directory:
        async fn submit_event(&self, by: &Authority<ManageInbox>, event: InboundEvent) -> Result<Accepted>;
        async fn list_events(&self, by: &Authority<ManageInbox>, state: Option<InboxState>, window: Window<Uuid>) -> Result<Vec<InboxEntry>>;
        async fn show_event(&self, by: &Authority<ManageInbox>, id: Uuid) -> Result<InboxEntry>;
        async fn replay_event(&self, by: &Authority<ManageInbox>, id: Uuid) -> Result<()>;
        async fn discard_event(&self, by: &Authority<ManageInbox>, id: Uuid) -> Result<()>;
    }
}
