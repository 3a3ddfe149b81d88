//! Written by `make released`. It uses each public item of the last release, and is compiled but never run.

#![allow(warnings, clippy::all)]

use vestibule::*;

fn any<T>() -> T {
    unreachable!()
}

macro_rules! implements {
    ($type:ty: $bound:path) => {{
        fn holds<T: $bound>() {}
        holds::<$type>();
    }};
}

#[rustfmt::skip]
async fn item_0() {
    { use vestibule::Accepted as _; }
    let _: uuid::Uuid = any::<Accepted>().id;
    let _: bool = any::<Accepted>().duplicate;
    let _: Accepted = Accepted { id: any(), duplicate: any() };
    implements!(Accepted: serde::Serialize);
}

#[rustfmt::skip]
async fn item_1() {
    { use vestibule::AccessClaims as _; }
    let _: String = any::<AccessClaims>().iss;
    let _: ids::UserId = any::<AccessClaims>().sub;
    let _: String = any::<AccessClaims>().aud;
    let _: i64 = any::<AccessClaims>().exp;
    let _: i64 = any::<AccessClaims>().iat;
    let _: String = any::<AccessClaims>().jti;
    let _: ids::SessionId = any::<AccessClaims>().sid;
    let _: Option<ids::TenantId> = any::<AccessClaims>().tid;
    let _: String = any::<AccessClaims>().client_id;
    let _: _ = any::<AccessClaims>().scope;
    let _: _ = any::<AccessClaims>().scope.names();
    let _: bool = any::<AccessClaims>().scope.has(any::<&str>());
    let _: bool = any::<AccessClaims>().scope.covers(any());
    let _: Result<_> = any::<AccessClaims>().scope.narrowed(any::<Option<&str>>());
    let _: i64 = any::<AccessClaims>().auth_time;
    let _: Acr = any::<AccessClaims>().acr;
    let _: Vec<Amr> = any::<AccessClaims>().amr;
    let _: String = any::<AccessClaims>().idp;
    let _: Option<String> = any::<AccessClaims>().email;
    let _: bool = any::<AccessClaims>().email_verified;
    let _: Vec<_> = any::<AccessClaims>().roles;
    let _: Vec<String> = any::<AccessClaims>().permissions;
    let _: Vec<String> = any::<AccessClaims>().groups;
    let _: Vec<String> = any::<AccessClaims>().truncated;
    let _: Option<_> = any::<AccessClaims>().cnf;
    let _: Option<_> = any::<AccessClaims>().act;
    let _: _ = any::<AccessClaims>().mapped;
    let _: AccessClaims = AccessClaims { iss: any(), sub: any(), aud: any(), exp: any(), iat: any(), jti: any(), sid: any(), tid: any(), client_id: any(), scope: any(), auth_time: any(), acr: any(), amr: any(), idp: any(), email: any(), email_verified: any(), roles: any(), permissions: any(), groups: any(), truncated: any(), cnf: any(), act: any(), mapped: any() };
    implements!(AccessClaims: Clone);
    implements!(AccessClaims: std::fmt::Debug);
    implements!(AccessClaims: serde::Serialize);
    implements!(AccessClaims: serde::de::DeserializeOwned);
    let _: AccessClaims = <AccessClaims>::new(any::<&str>(), any(), any(), any::<chrono::TimeDelta>(), any::<Time>());
    let _: AccessClaims = <AccessClaims>::for_application(any::<AccessClaims>(), any(), any());
    let _: Option<ids::ApiKeyId> = <AccessClaims>::api_key(any::<&AccessClaims>());
    let _: ids::SessionId = <AccessClaims>::session_id(any::<&AccessClaims>());
    let _: Result<Vec<u8>> = <AccessClaims>::into_json(any::<AccessClaims>(), any::<usize>());
}

#[rustfmt::skip]
async fn item_2() {
    { use vestibule::AccountChange as _; }
    let _: ProfileChange = any::<AccountChange>().profile;
    let _: Option<String> = any::<AccountChange>().home_tenant_id;
    let _: AccountChange = AccountChange { profile: any(), home_tenant_id: any() };
    implements!(AccountChange: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_3() {
    { use vestibule::Acr as _; }
    let _ = matches!(any(), Acr::Aal1);
    let _ = matches!(any(), Acr::Aal2);
    let _ = matches!(any(), Acr::Phr);
    implements!(Acr: Clone);
    implements!(Acr: Copy);
    implements!(Acr: std::fmt::Debug);
    implements!(Acr: Eq);
    implements!(Acr: Ord);
    implements!(Acr: serde::Serialize);
    implements!(Acr: serde::de::DeserializeOwned);
    implements!(Acr: std::str::FromStr);
}

#[rustfmt::skip]
async fn item_4() {
    { use vestibule::Administrator as _; }
    let _: Email = any::<Administrator>().email;
    let _: Password = any::<Administrator>().password;
    let _: String = any::<Administrator>().role;
    let _: bool = any::<Administrator>().change_required;
    let _: Administrator = Administrator { email: any(), password: any(), role: any(), change_required: any() };
}

#[rustfmt::skip]
async fn item_5() {
    { use vestibule::Amr as _; }
    let _ = matches!(any(), Amr::Pwd);
    let _ = matches!(any(), Amr::Fed);
    let _ = matches!(any(), Amr::Otp);
    let _ = matches!(any(), Amr::Email);
    let _ = matches!(any(), Amr::Sms);
    let _ = matches!(any(), Amr::Hwk);
    let _ = matches!(any(), Amr::Mfa);
    let _ = matches!(any(), Amr::ApiKey);
    let _ = matches!(any(), Amr::Custom);
    implements!(Amr: Clone);
    implements!(Amr: Copy);
    implements!(Amr: std::fmt::Debug);
    implements!(Amr: Eq);
    implements!(Amr: serde::Serialize);
    implements!(Amr: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_6() {
    { use vestibule::ApiKey as _; }
    let _: ids::ApiKeyId = any::<ApiKey>().id;
    let _: String = any::<ApiKey>().name;
    let _: String = any::<ApiKey>().prefix;
    let _: ids::TenantId = any::<ApiKey>().tenant_id;
    let _: ids::UserId = any::<ApiKey>().owner_id;
    let _: Vec<String> = any::<ApiKey>().scopes;
    let _: Time = any::<ApiKey>().created_at;
    let _: Option<Time> = any::<ApiKey>().expires_at;
    let _: Option<Time> = any::<ApiKey>().last_used_at;
    let _: Option<ids::CredentialId> = any::<ApiKey>().identity_id;
    let _: Option<ids::ConnectionId> = any::<ApiKey>().connection_id;
    let _: bool = any::<ApiKey>().confined;
    let _: ApiKey = ApiKey { id: any(), name: any(), prefix: any(), tenant_id: any(), owner_id: any(), scopes: any(), created_at: any(), expires_at: any(), last_used_at: any(), identity_id: any(), connection_id: any(), confined: any() };
    implements!(ApiKey: Clone);
    implements!(ApiKey: std::fmt::Debug);
    implements!(ApiKey: serde::Serialize);
    let _: (Secret, ApiKey) = <ApiKey>::generate(any::<ids::ApiKeyId>(), any::<String>(), any::<ids::TenantId>(), any::<ids::UserId>(), any::<Vec<String>>(), any::<Time>());
    let _: _ = <ApiKey>::authentication(any::<&ApiKey>());
}

#[rustfmt::skip]
async fn item_7() {
    { use vestibule::Bearer as _; }
    let _: Result<Holder> = any::<Bearer>().holder;
    let _: Result<Principal> = any::<Bearer>().principal;
    let _: Bearer = Bearer { holder: any(), principal: any() };
    let _: Result<ids::SessionId> = <Bearer>::session(any::<&Bearer>());
}

#[rustfmt::skip]
async fn item_8() {
    { use vestibule::Body as _; }
    let _: _ = any::<Body<String>>().0;
}

#[rustfmt::skip]
async fn item_9() {
    { use vestibule::Broker as _; }
    let _: _ = any::<Broker>().issuer;
    let _: &str = any::<Broker>().issuer.as_str();
    let _: &str = any::<Broker>().issuer.origin();
    let _: &str = any::<Broker>().issuer.prefix();
    let _: bool = any::<Broker>().issuer.is_https();
    let _: String = any::<Broker>().issuer.at(any::<&str>());
    let _: String = any::<Broker>().issuer.sso(any::<&str>(), any::<&str>());
    let _: Result<admin::IssuedApiKey> = <Broker>::issue_api_key(any::<&Broker>(), any::<&Caller>(), any::<admin::NewApiKey>()).await;
    let _: Result<Vec<ApiKey>> = <Broker>::list_api_keys(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageApiKeys>>(), any::<Option<ids::TenantId>>(), any::<admin::Window<ids::ApiKeyId>>()).await;
    let _: Result<()> = <Broker>::revoke_api_key(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageApiKeys>>(), any::<ids::ApiKeyId>()).await;
    let _: Result<Vec<admin::Spec>> = <Broker>::list_clients(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageClients>>(), any::<Option<ids::TenantId>>(), any::<admin::Window<String>>()).await;
    let _: Result<admin::Spec> = <Broker>::show_client(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageClients>>(), any::<&str>()).await;
    let _: Result<admin::Spec> = <Broker>::create_client(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageClients>>(), any::<admin::Spec>()).await;
    let _: Result<admin::Spec> = <Broker>::update_client(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageClients>>(), any::<&str>(), any::<admin::Spec>()).await;
    let _: Result<admin::Spec> = <Broker>::replace_client_secret(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageClients>>(), any::<&str>()).await;
    let _: Result<()> = <Broker>::delete_client(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageClients>>(), any::<&str>()).await;
    let _: Result<Vec<admin::ConnectionView>> = <Broker>::list_connections(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<Option<ids::TenantId>>(), any::<admin::Window<String>>()).await;
    let _: Result<admin::ConnectionView> = <Broker>::show_connection(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<&str>()).await;
    let _: Result<admin::ConnectionView> = <Broker>::create_connection(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<admin::Spec>()).await;
    let _: Result<admin::ConnectionView> = <Broker>::update_connection(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<&str>(), any::<admin::Spec>()).await;
    let _: Result<()> = <Broker>::delete_connection(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<&str>()).await;
    let _: Result<sso::Departure> = <Broker>::test_connection(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<&str>(), any::<sso::SsoStart>()).await;
    let _: Result<Vec<Credential>> = <Broker>::list_credentials(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadUsers>>(), any::<ids::UserId>()).await;
    let _: Result<ids::CredentialId> = <Broker>::assign_credential(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<ids::UserId>(), any::<admin::NewCredential>()).await;
    let _: Result<()> = <Broker>::withdraw_credential(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<ids::UserId>(), any::<ids::CredentialId>()).await;
    let _: Result<()> = <Broker>::reset_users_factors(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<ids::UserId>()).await;
    let _: String = <Broker>::scim_url(any::<&Broker>(), any::<&ids::TenantId>());
    let _: Result<Vec<admin::DomainView>> = <Broker>::list_domains(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>()).await;
    let _: Result<admin::DomainView> = <Broker>::add_domain(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<&str>()).await;
    let _: Result<admin::DomainView> = <Broker>::verify_domain(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<&str>()).await;
    let _: Result<()> = <Broker>::remove_domain(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<&str>()).await;
    let _: Result<Vec<admin::Group>> = <Broker>::list_groups(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<&ids::TenantId>(), any::<admin::Window<ids::GroupId>>()).await;
    let _: Result<(admin::Group, Vec<User>)> = <Broker>::show_group(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<&ids::TenantId>(), any::<ids::GroupId>(), any::<admin::Window<ids::UserId>>()).await;
    let _: Result<admin::Group> = <Broker>::save_group(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<&ids::TenantId>(), any::<Option<ids::GroupId>>(), any::<admin::GroupChange>()).await;
    let _: Result<()> = <Broker>::delete_group(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<&ids::TenantId>(), any::<ids::GroupId>()).await;
    let _: Result<()> = <Broker>::set_group_member(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<&ids::TenantId>(), any::<ids::GroupId>(), any::<ids::UserId>(), any::<bool>()).await;
    let _: Result<Accepted> = <Broker>::submit_event(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageInbox>>(), any::<InboundEvent>()).await;
    let _: Result<Vec<InboxEntry>> = <Broker>::list_events(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageInbox>>(), any::<Option<InboxState>>(), any::<admin::Window<uuid::Uuid>>()).await;
    let _: Result<InboxEntry> = <Broker>::show_event(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageInbox>>(), any::<uuid::Uuid>()).await;
    let _: Result<()> = <Broker>::replay_event(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageInbox>>(), any::<uuid::Uuid>()).await;
    let _: Result<()> = <Broker>::discard_event(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageInbox>>(), any::<uuid::Uuid>()).await;
    let _: Result<Vec<admin::Invitation>> = <Broker>::list_invitations(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<admin::Window<ids::InvitationId>>()).await;
    let _: Result<admin::Invitation> = <Broker>::invite(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<admin::NewInvitation>()).await;
    let _: Result<()> = <Broker>::withdraw_invitation(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<ids::InvitationId>()).await;
    let _: Result<(admin::Invitation, bool)> = <Broker>::preview_invitation(any::<&Broker>(), any::<&Secret>()).await;
    let _: Result<(ids::UserId, ids::TenantId)> = <Broker>::accept_invitation(any::<&Broker>(), any::<admin::Acceptance>(), any::<&Origin>()).await;
    let _: Result<Vec<admin::AuditView>> = <Broker>::search_audit(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadAudit>>(), any::<&admin::AuditFilter>(), any::<admin::Window<uuid::Uuid>>()).await;
    let _: Result<(String, Option<uuid::Uuid>)> = <Broker>::export_audit(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadAudit>>(), any::<&admin::AuditFilter>(), any::<Option<uuid::Uuid>>()).await;
    let _: Result<_> = <Broker>::trace(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadAudit>>(), any::<&str>()).await;
    let _: Result<Vec<(uuid::Uuid, _)>> = <Broker>::traces(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadAudit>>(), any::<admin::TraceFilter>(), any::<admin::Window<uuid::Uuid>>()).await;
    let _: Result<(Vec<String>, Vec<admin::DailyCount>)> = <Broker>::sign_in_counts(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadAudit>>(), any::<admin::TraceFilter>()).await;
    let _: Result<admin::Rights> = <Broker>::rights_of(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadUsers>>(), any::<ids::UserId>()).await;
    let _: Result<()> = <Broker>::set_role(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<ids::UserId>(), any::<&str>(), any::<Option<ids::TenantId>>(), any::<bool>()).await;
    let _: Result<()> = <Broker>::set_override(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<ids::UserId>(), any::<admin::NewOverride>()).await;
    let _: Result<()> = <Broker>::remove_override(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>(), any::<ids::UserId>(), any::<&str>(), any::<Option<ids::TenantId>>()).await;
    let _: Result<Vec<admin::StoredRole>> = <Broker>::list_roles(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>()).await;
    let _: Result<Vec<admin::StoredPermission>> = <Broker>::list_permissions(any::<&Broker>(), any::<&admin::Authority<admin::need::AssignRoles>>()).await;
    let _: Result<admin::StoredRole> = <Broker>::create_role(any::<&Broker>(), any::<&admin::Authority<admin::need::DefineRoles>>(), any::<admin::Spec>()).await;
    let _: Result<admin::StoredRole> = <Broker>::update_role(any::<&Broker>(), any::<&admin::Authority<admin::need::DefineRoles>>(), any::<&str>(), any::<admin::Spec>()).await;
    let _: Result<()> = <Broker>::delete_role(any::<&Broker>(), any::<&admin::Authority<admin::need::DefineRoles>>(), any::<&str>()).await;
    let _: Result<admin::StoredPermission> = <Broker>::create_permission(any::<&Broker>(), any::<&admin::Authority<admin::need::DefinePermissions>>(), any::<admin::Spec>()).await;
    let _: Result<()> = <Broker>::delete_permission(any::<&Broker>(), any::<&admin::Authority<admin::need::DefinePermissions>>(), any::<&str>()).await;
    let _: Result<admin::SetupLinkView> = <Broker>::issue_setup_link(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<&ids::TenantId>()).await;
    let _: Result<()> = <Broker>::withdraw_setup_link(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageConnections>>(), any::<&ids::TenantId>()).await;
    let _: Result<admin::Progress> = <Broker>::setup_progress(any::<&Broker>(), any::<&Secret>(), any::<&Origin>()).await;
    let _: Result<()> = <Broker>::pick_vendor(any::<&Broker>(), any::<&admin::Progress>(), any::<&str>()).await;
    let _: Result<Secret> = <Broker>::issue_directory_key(any::<&Broker>(), any::<&admin::Progress>()).await;
    let _: Result<()> = <Broker>::switch_on(any::<&Broker>(), any::<&admin::Progress>()).await;
    let _: Result<Vec<admin::TenantView>> = <Broker>::list_tenants(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<admin::Window<ids::TenantId>>()).await;
    let _: Result<admin::TenantView> = <Broker>::show_tenant(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>()).await;
    let _: Result<admin::TenantView> = <Broker>::create_tenant(any::<&Broker>(), any::<&admin::Authority<admin::need::CreateTenants>>(), any::<admin::Spec>()).await;
    let _: Result<admin::TenantView> = <Broker>::update_tenant(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<admin::Spec>()).await;
    let _: Result<Vec<User>> = <Broker>::list_members(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<admin::Window<ids::UserId>>()).await;
    let _: Result<()> = <Broker>::add_member(any::<&Broker>(), any::<&admin::Authority<admin::need::CreateTenants>>(), any::<&ids::TenantId>(), any::<ids::UserId>()).await;
    let _: Result<()> = <Broker>::remove_member(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageTenant>>(), any::<&ids::TenantId>(), any::<ids::UserId>()).await;
    let _: Result<Vec<User>> = <Broker>::list_users(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadUsers>>(), any::<admin::UserFilter>(), any::<admin::Window<ids::UserId>>()).await;
    let _: Result<(User, bool)> = <Broker>::show_user(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadUsers>>(), any::<ids::UserId>()).await;
    let _: Result<User> = <Broker>::create_user(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<admin::NewAccount>()).await;
    let _: Result<User> = <Broker>::update_user(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<ids::UserId>(), any::<admin::UserChange>()).await;
    let _: Result<()> = <Broker>::set_locked(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<ids::UserId>(), any::<bool>()).await;
    let _: Result<()> = <Broker>::erase_user(any::<&Broker>(), any::<&admin::Authority<admin::need::EraseUsers>>(), any::<ids::UserId>()).await;
    let _: Result<Vec<Session>> = <Broker>::list_sessions(any::<&Broker>(), any::<&admin::Authority<admin::need::ReadUsers>>(), any::<Option<ids::UserId>>(), any::<Option<ids::TenantId>>(), any::<admin::Window<ids::SessionId>>()).await;
    let _: Result<()> = <Broker>::end_session(any::<&Broker>(), any::<&admin::Authority<admin::need::WriteUsers>>(), any::<ids::SessionId>()).await;
    let _: Result<Vec<Receiver>> = <Broker>::list_webhooks(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<Option<ids::TenantId>>(), any::<admin::Window<ids::ReceiverId>>()).await;
    let _: Result<Receiver> = <Broker>::show_webhook(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<ids::ReceiverId>()).await;
    let _: Result<admin::WebhookView> = <Broker>::create_webhook(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<admin::Spec>()).await;
    let _: Result<admin::WebhookView> = <Broker>::update_webhook(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<ids::ReceiverId>(), any::<admin::Spec>()).await;
    let _: Result<admin::WebhookView> = <Broker>::replace_webhook_secret(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<ids::ReceiverId>()).await;
    let _: Result<()> = <Broker>::delete_webhook(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<ids::ReceiverId>()).await;
    let _: Result<Vec<Delivery>> = <Broker>::list_deliveries(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<ids::ReceiverId>(), any::<Option<DeliveryState>>(), any::<admin::Window<uuid::Uuid>>()).await;
    let _: Result<u64> = <Broker>::replay_deliveries(any::<&Broker>(), any::<&admin::Authority<admin::need::ManageWebhooks>>(), any::<ids::ReceiverId>(), any::<Option<uuid::Uuid>>()).await;
    let _: Result<ids::UserId> = <Broker>::create_administrator(any::<&Broker>(), any::<&Administrator>()).await;
    let _: Result<()> = <Broker>::grant_role(any::<&Broker>(), any::<&Email>(), any::<&str>(), any::<Option<&ids::TenantId>>()).await;
    let _: Result<()> = <Broker>::recover_access(any::<&Broker>(), any::<&Email>(), any::<Password>(), any::<bool>()).await;
    let _: Result<usize> = <Broker>::reset_factors(any::<&Broker>(), any::<&Email>()).await;
    let _: Result<Option<Secret>> = <Broker>::first_administrator_link(any::<&Broker>()).await;
    let _: Result<()> = <Broker>::check_setup_link(any::<&Broker>(), any::<&Secret>()).await;
    let _: Result<()> = <Broker>::create_first_administrator(any::<&Broker>(), any::<&Secret>(), any::<&str>(), any::<&Secret>(), any::<&Origin>()).await;
    let _: Result<KeyToken> = <Broker>::exchange_api_key(any::<&Broker>(), any::<Principal>()).await;
    let _: Bearer = <Broker>::authenticate(any::<&Broker>(), any::<Presented>(), any::<Origin>()).await;
    let _: Result<Prompt> = <Broker>::start_challenge(any::<&Broker>(), any::<Claimant>(), any::<ids::FactorId>()).await;
    let _: Result<(TokenPair, Option<Secret>)> = <Broker>::answer_challenge(any::<&Broker>(), any::<Claimant>(), any::<Challenge>()).await;
    let _: Result<KeyLease> = <Broker>::rotate_client_key(any::<&Broker>(), any::<&Principal>(), any::<&OfferedKey>()).await;
    let _: Result<()> = <Broker>::send_code(any::<&Broker>(), any::<&CodeTarget>(), any::<&Origin>()).await;
    let _: Result<Secret> = <Broker>::verify_code(any::<&Broker>(), any::<&CodeTarget>(), any::<Secret>(), any::<&Origin>()).await;
    let _: Result<Vec<_>> = <Broker>::consents_of(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<()> = <Broker>::withdraw_consent(any::<&Broker>(), any::<&Caller>(), any::<&str>()).await;
    let _: Result<Vec<Credential>> = <Broker>::credentials_of(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<()> = <Broker>::change_password(any::<&Broker>(), any::<&Caller>(), any::<&Secret>(), any::<&Secret>()).await;
    let _: Result<ids::CredentialId> = <Broker>::add_password(any::<&Broker>(), any::<&Caller>(), any::<&Secret>()).await;
    let _: Result<()> = <Broker>::remove_credential(any::<&Broker>(), any::<&Caller>(), any::<ids::CredentialId>()).await;
    let _: Result<()> = <Broker>::deactivate(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<()> = <Broker>::request_reactivation(any::<&Broker>(), any::<&str>(), any::<&Origin>()).await;
    let _: Result<()> = <Broker>::check_reactivation_link(any::<&Broker>(), any::<&Secret>()).await;
    let _: Result<()> = <Broker>::reactivate(any::<&Broker>(), any::<&Secret>(), any::<&Origin>()).await;
    let _: Result<Vec<Device>> = <Broker>::devices_of(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<Device> = <Broker>::add_device(any::<&Broker>(), any::<&Caller>(), any::<NewDevice>()).await;
    let _: Result<Device> = <Broker>::trust_device(any::<&Broker>(), any::<&Caller>(), any::<ids::DeviceId>()).await;
    let _: Result<()> = <Broker>::remove_device(any::<&Broker>(), any::<&Caller>(), any::<ids::DeviceId>()).await;
    let _: Result<OfflineCertificate> = <Broker>::bind_offline(any::<&Broker>(), any::<&Caller>(), any::<ids::DeviceId>()).await;
    let _: Result<String> = <Broker>::device_ca_certificates(any::<&Broker>()).await;
    let _: Result<String> = <Broker>::device_revocation_lists(any::<&Broker>()).await;
    let _: Result<Vec<serde_json::Value>> = <Broker>::published_keys(any::<&Broker>()).await;
    let _: Result<Vec<KeyView>> = <Broker>::signing_keys(any::<&Broker>()).await;
    let _: Result<bool> = <Broker>::rotate_signing_keys(any::<&Broker>(), any::<Option<chrono::TimeDelta>>()).await;
    let _: Result<()> = <Broker>::import_signing_key(any::<&Broker>(), any::<&Secret>(), any::<Option<chrono::TimeDelta>>()).await;
    let _: Result<()> = <Broker>::remove_signing_key(any::<&Broker>(), any::<&str>()).await;
    let _: Result<Enrolled> = <Broker>::enrol(any::<&Broker>(), any::<Claimant>(), any::<Enrolment>()).await;
    let _: Result<Vec<Factor>> = <Broker>::factors_of(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<()> = <Broker>::remove_factor(any::<&Broker>(), any::<&Caller>(), any::<ids::FactorId>()).await;
    let _: Result<bool> = <Broker>::exists(any::<&Broker>(), any::<&TypedIdentifiers>(), any::<&Origin>()).await;
    let _: Result<Vec<OwnIdentifier>> = <Broker>::identifiers_of(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<OwnIdentifier> = <Broker>::add_identifier(any::<&Broker>(), any::<&Caller>(), any::<NewIdentifier>()).await;
    let _: Result<()> = <Broker>::remove_identifier(any::<&Broker>(), any::<&Caller>(), any::<ids::IdentifierId>()).await;
    let _: Result<oauth::Authorized> = <Broker>::authorize(any::<&Broker>(), any::<&oauth::Parameters>()).await;
    let _: bool = <Broker>::is_clients_origin(any::<&Broker>(), any::<&str>()).await;
    let _: Result<oauth::DeviceAuthorization> = <Broker>::authorize_device(any::<&Broker>(), any::<&oauth::ClientRequest>()).await;
    let _: Result<_> = <Broker>::journey_of_device(any::<&Broker>(), any::<&Secret>(), any::<&Origin>()).await;
    let _: Result<oauth::TokenResponse> = <Broker>::token(any::<&Broker>(), any::<&oauth::ClientRequest>(), any::<Option<&str>>()).await;
    let _: Result<serde_json::Value> = <Broker>::userinfo(any::<&Broker>(), any::<PresentedToken>(), any::<Origin>()).await;
    let _: Result<serde_json::Value> = <Broker>::introspect(any::<&Broker>(), any::<&oauth::ClientRequest>()).await;
    let _: Result<()> = <Broker>::revoke_token(any::<&Broker>(), any::<&oauth::ClientRequest>()).await;
    let _: Result<oauth::SignOut> = <Broker>::read_sign_out(any::<&Broker>(), any::<&oauth::Parameters>()).await;
    let _: Result<()> = <Broker>::request_reset(any::<&Broker>(), any::<&str>(), any::<&Origin>()).await;
    let _: Result<()> = <Broker>::check_reset_token(any::<&Broker>(), any::<&Secret>()).await;
    let _: Result<()> = <Broker>::complete_reset(any::<&Broker>(), any::<&Secret>(), any::<&Secret>(), any::<&Origin>()).await;
    let _: Result<Result<Password, String>> = <Broker>::judge_password(any::<&Broker>(), any::<&Secret>()).await;
    let _: Result<User> = <Broker>::update_profile(any::<&Broker>(), any::<&Caller>(), any::<AccountChange>()).await;
    let _: Result<Registered> = <Broker>::register(any::<&Broker>(), any::<Registration>(), any::<&Origin>()).await;
    let _: Result<TokenPair> = <Broker>::refresh(any::<&Broker>(), any::<&Secret>(), any::<Option<&str>>(), any::<Option<&str>>(), any::<&Origin>()).await;
    let _: Result<()> = <Broker>::logout(any::<&Broker>(), any::<ids::SessionId>(), any::<&Origin>()).await;
    let _: Result<Vec<Session>> = <Broker>::sessions_of(any::<&Broker>(), any::<&Caller>(), any::<Option<ids::SessionId>>(), any::<i64>()).await;
    let _: Result<()> = <Broker>::revoke_session(any::<&Broker>(), any::<&Caller>(), any::<ids::SessionId>()).await;
    let _: Result<()> = <Broker>::revoke_other_sessions(any::<&Broker>(), any::<&Caller>()).await;
    let _: Result<TokenPair> = <Broker>::login(any::<&Broker>(), any::<Login>(), any::<&Origin>()).await;
    let _: Result<serde_json::Value> = <Broker>::start_passkey_sign_in(any::<&Broker>(), any::<&Origin>()).await;
    let _: Result<TokenPair> = <Broker>::finish_passkey_sign_in(any::<&Broker>(), any::<serde_json::Value>(), any::<&Wishes>(), any::<&Origin>()).await;
    let _: Result<sso::SsoOutcome> = <Broker>::finish_sso(any::<&Broker>(), any::<&str>(), any::<sso::Callback>(), any::<&Origin>()).await;
    let _: Result<sso::Completion> = <Broker>::exchange_sso_code(any::<&Broker>(), any::<&Secret>(), any::<&Secret>(), any::<&Wishes>(), any::<&Origin>()).await;
    let _: Result<sso::Completion> = <Broker>::exchange_provider_token(any::<&Broker>(), any::<&str>(), any::<Secret>(), any::<&Wishes>(), any::<&Origin>()).await;
    let _: Result<sso::Departure> = <Broker>::start_link(any::<&Broker>(), any::<&Caller>(), any::<&str>(), any::<sso::SsoStart>()).await;
    let _: Result<Option<url::Url>> = <Broker>::way_out(any::<&Broker>(), any::<ids::SessionId>(), any::<Option<&url::Url>>()).await;
    let _: Result<Option<url::Url>> = <Broker>::logout_everywhere(any::<&Broker>(), any::<ids::SessionId>(), any::<Option<String>>(), any::<&Origin>()).await;
    let _: Result<(Option<sso::Outgoing>, Option<url::Url>)> = <Broker>::follow_way_out(any::<&Broker>(), any::<&str>(), any::<&Secret>()).await;
    let _: Result<()> = <Broker>::hear_logout_token(any::<&Broker>(), any::<&str>(), any::<Secret>(), any::<&Origin>()).await;
    let _: Result<()> = <Broker>::hear_front_channel_logout(any::<&Broker>(), any::<&str>(), any::<String>(), any::<&Origin>()).await;
    let _: Result<Option<sso::Outgoing>> = <Broker>::hear_logout_request(any::<&Broker>(), any::<&str>(), any::<sso::Incoming>(), any::<&Origin>()).await;
    let _: Result<sso::Departure> = <Broker>::start_sso(any::<&Broker>(), any::<&str>(), any::<sso::SsoStart>(), any::<&Origin>()).await;
    let _: Result<Option<_>> = <Broker>::journey_of_flow(any::<&Broker>(), any::<Option<Secret>>()).await;
    let _: Result<sso::Outgoing> = <Broker>::saml_request_form(any::<&Broker>(), any::<&str>(), any::<Secret>()).await;
    let _: Result<Vec<sso::Offer>> = <Broker>::discover_connections(any::<&Broker>(), any::<&str>(), any::<&Origin>()).await;
    let _: Result<String> = <Broker>::saml_metadata(any::<&Broker>(), any::<&str>()).await;
    let _: Result<String> = <Broker>::rotate_saml_key(any::<&Broker>(), any::<&str>(), any::<chrono::TimeDelta>()).await;
    let _: Result<()> = <Broker>::resend_verification(any::<&Broker>(), any::<&str>(), any::<&Origin>()).await;
    let _: Secret = <Broker>::registration_receipt(any::<&Broker>(), any::<ids::UserId>());
    let _: Result<(String, bool)> = <Broker>::preview_verification(any::<&Broker>(), any::<&Secret>(), any::<Option<&Secret>>()).await;
    let _: Result<ids::UserId> = <Broker>::verify_email(any::<&Broker>(), any::<&Secret>(), any::<Registrant>(), any::<&Origin>()).await;
    let _: Result<()> = <Broker>::ensure_ready(any::<&Broker>()).await;
}

#[rustfmt::skip]
async fn item_10() {
    { use vestibule::Caller as _; }
    let _: _ = any::<Caller>().admitted;
    let _: User = any::<Caller>().admitted.user;
    let _: _ = any::<Caller>().admitted.authentication;
    let _: Acr = any::<Caller>().admitted.authentication.acr;
    let _: Vec<Amr> = any::<Caller>().admitted.authentication.amr;
    let _: Time = any::<Caller>().admitted.authentication.auth_time;
    let _: Option<ids::CredentialId> = any::<Caller>().admitted.authentication.credential_id;
    let _: Option<ids::ConnectionId> = any::<Caller>().admitted.authentication.connection_id;
    let _: Option<ids::TenantId> = any::<Caller>().admitted.authentication.confined_to;
    let _: Option<Channel> = any::<Caller>().admitted.authentication.channel;
    let _: bool = any::<Caller>().admitted.authentication.low_risk;
    let _: bool = any::<Caller>().admitted.authentication.has_proved_mailbox();
    let _: _ = any::<Caller>().admitted.authentication.raised_by(any::<&Factor>(), any::<chrono::TimeDelta>(), any::<Time>());
    let _: Option<ids::TenantId> = any::<Caller>().admitted.tenant_id;
    let _: Vec<ids::TenantId> = any::<Caller>().admitted.available_tenants;
    let _: String = any::<Caller>().admitted.idp;
    let _: Vec<_> = any::<Caller>().admitted.roles;
    let _: _ = any::<Caller>().admitted.power;
    let _: i64 = any::<Caller>().admitted.power.priority;
    let _: _ = any::<Caller>().admitted.power.permissions;
    let _: _ = any::<Caller>().admitted.power.limited_to(any::<&[String]>());
    let _: Result<()> = any::<Caller>().admitted.power.ensure_outranks(any::<i64>());
    let _: Result<()> = any::<Caller>().admitted.power.ensure_covers(any());
    let _: Result<()> = any::<Caller>().admitted.power.ensure_may_vouch_for(any());
    let _: _ = any::<Caller>().admitted.platform_power;
    let _: i64 = any::<Caller>().admitted.platform_power.priority;
    let _: _ = any::<Caller>().admitted.platform_power.permissions;
    let _: _ = any::<Caller>().admitted.platform_power.limited_to(any::<&[String]>());
    let _: Result<()> = any::<Caller>().admitted.platform_power.ensure_outranks(any::<i64>());
    let _: Result<()> = any::<Caller>().admitted.platform_power.ensure_covers(any());
    let _: Result<()> = any::<Caller>().admitted.platform_power.ensure_may_vouch_for(any());
    let _: Vec<String> = any::<Caller>().admitted.groups;
    let _: bool = any::<Caller>().admitted.confined_on_shared_account;
    let _: Vec<Factor> = any::<Caller>().admitted.factors;
    let _: Vec<Factor> = any::<Caller>().admitted.foreign_factors;
    let _: i64 = any::<Caller>().admitted.highest_priority;
    let _: Option<_> = any::<Caller>().admitted.shortfall();
    let _: _ = any::<Caller>().admitted.also_under(any::<Option<_>>());
    let _: Option<_> = any::<Caller>().admitted.grant();
    let _: _ = any::<Caller>().admitted.usable_factors();
    let _: Result<()> = any::<Caller>().admitted.require(any::<&str>());
    let _: Result<_> = any::<Caller>().admitted.reach(any::<&str>());
    let _: Result<()> = any::<Caller>().admitted.require_platform_wide(any::<&str>());
    let _: Result<()> = any::<Caller>().admitted.ensure_may_change_account();
    let _: Session = any::<Caller>().session;
    let _: Acr = any::<Caller>().acr;
    let _: i64 = any::<Caller>().auth_time;
    let _: Origin = any::<Caller>().origin;
    let _: Caller = Caller { admitted: any(), session: any(), acr: any(), auth_time: any(), origin: any() };
    implements!(Caller: Clone);
    implements!(Caller: actix_web::FromRequest);
    let _: ids::UserId = <Caller>::id(any::<&Caller>());
    let _: User = <Caller>::account(any::<&Caller>());
}

#[rustfmt::skip]
async fn item_11() {
    { use vestibule::Challenge as _; }
    let _: ids::FactorId = any::<Challenge>().factor_id;
    let _: Option<Secret> = any::<Challenge>().code;
    let _: Option<serde_json::Value> = any::<Challenge>().credential;
    let _: Option<bool> = any::<Challenge>().remember;
    let _: Challenge = Challenge { factor_id: any(), code: any(), credential: any(), remember: any() };
    implements!(Challenge: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_12() {
    { use vestibule::Channel as _; }
    let _ = matches!(any(), Channel::Email);
    let _ = matches!(any(), Channel::Sms);
    implements!(Channel: Clone);
    implements!(Channel: Copy);
    implements!(Channel: std::fmt::Debug);
    implements!(Channel: Eq);
    implements!(Channel: serde::Serialize);
    implements!(Channel: serde::de::DeserializeOwned);
    implements!(Channel: std::str::FromStr);
}

#[rustfmt::skip]
async fn item_13() {
    { use vestibule::Claimant as _; }
    let _ = matches!(any(), Claimant::Unfinished { context: _, origin: _ });
    let _ = matches!(any(), Claimant::SignedIn(_));
    implements!(Claimant: actix_web::FromRequest);
}

#[rustfmt::skip]
async fn item_14() {
    { use vestibule::Clock as _; }
    implements!(Clock: Clone);
    let _: Clock = <Clock>::system();
    let _: Time = <Clock>::now(any::<&Clock>());
}

#[rustfmt::skip]
async fn item_15() {
    { use vestibule::Code as _; }
    let _ = matches!(any(), Code::MalformedRequest);
    let _ = matches!(any(), Code::MethodNotAllowed);
    let _ = matches!(any(), Code::RequestTimeout);
    let _ = matches!(any(), Code::TooLarge);
    let _ = matches!(any(), Code::UnsupportedMediaType);
    let _ = matches!(any(), Code::FieldInvalid);
    let _ = matches!(any(), Code::IdempotencyKeyRequired);
    let _ = matches!(any(), Code::IdempotencyKeyReused);
    let _ = matches!(any(), Code::NotFound);
    let _ = matches!(any(), Code::Conflict);
    let _ = matches!(any(), Code::DomainUnproved);
    let _ = matches!(any(), Code::RateLimited);
    let _ = matches!(any(), Code::InvalidCredentials);
    let _ = matches!(any(), Code::InvalidToken);
    let _ = matches!(any(), Code::MfaRequired);
    let _ = matches!(any(), Code::StepUpRequired);
    let _ = matches!(any(), Code::Forbidden);
    let _ = matches!(any(), Code::NotVerified);
    let _ = matches!(any(), Code::AccountInactive);
    let _ = matches!(any(), Code::SsoRequired);
    let _ = matches!(any(), Code::PasswordChangeRequired);
    let _ = matches!(any(), Code::Locked);
    let _ = matches!(any(), Code::Internal);
    let _ = matches!(any(), Code::Unavailable);
    let _ = matches!(any(), Code::InvalidRequest);
    let _ = matches!(any(), Code::InvalidClient);
    let _ = matches!(any(), Code::InvalidGrant);
    let _ = matches!(any(), Code::UnauthorizedClient);
    let _ = matches!(any(), Code::UnsupportedGrantType);
    let _ = matches!(any(), Code::UnsupportedResponseType);
    let _ = matches!(any(), Code::InvalidScope);
    let _ = matches!(any(), Code::InvalidTarget);
    let _ = matches!(any(), Code::InvalidDpopProof);
    let _ = matches!(any(), Code::InsufficientScope);
    let _ = matches!(any(), Code::AccessDenied);
    let _ = matches!(any(), Code::LoginRequired);
    let _ = matches!(any(), Code::InteractionRequired);
    let _ = matches!(any(), Code::ConsentRequired);
    let _ = matches!(any(), Code::RequestNotSupported);
    let _ = matches!(any(), Code::RequestUriNotSupported);
    let _ = matches!(any(), Code::AuthorizationPending);
    let _ = matches!(any(), Code::SlowDown);
    let _ = matches!(any(), Code::ExpiredToken);
    let _ = matches!(any(), Code::StateInvalid);
    let _ = matches!(any(), Code::StateForeign);
    let _ = matches!(any(), Code::StateExpired);
    let _ = matches!(any(), Code::StateReplayed);
    let _ = matches!(any(), Code::BrowserMismatch);
    let _ = matches!(any(), Code::OneTimeCodeInvalid);
    let _ = matches!(any(), Code::VerifierMismatch);
    let _ = matches!(any(), Code::ProviderUnreachable);
    let _ = matches!(any(), Code::ProviderRefused);
    let _ = matches!(any(), Code::DiscoveryInvalid);
    let _ = matches!(any(), Code::MetadataInvalid);
    let _ = matches!(any(), Code::ExchangeFailed);
    let _ = matches!(any(), Code::ResponseMalformed);
    let _ = matches!(any(), Code::XmlMalformed);
    let _ = matches!(any(), Code::XmlTooLarge);
    let _ = matches!(any(), Code::XmlTooDeep);
    let _ = matches!(any(), Code::DoctypeForbidden);
    let _ = matches!(any(), Code::StatusFailure);
    let _ = matches!(any(), Code::AssertionCount);
    let _ = matches!(any(), Code::AssertionEncrypted);
    let _ = matches!(any(), Code::DecryptionFailed);
    let _ = matches!(any(), Code::CertificateMissing);
    let _ = matches!(any(), Code::SignatureMissing);
    let _ = matches!(any(), Code::SignatureStructure);
    let _ = matches!(any(), Code::ReferenceInvalid);
    let _ = matches!(any(), Code::AlgorithmRefused);
    let _ = matches!(any(), Code::KeyUnknown);
    let _ = matches!(any(), Code::SignatureInvalid);
    let _ = matches!(any(), Code::TokenTypeRefused);
    let _ = matches!(any(), Code::IssuerMismatch);
    let _ = matches!(any(), Code::DestinationMismatch);
    let _ = matches!(any(), Code::RecipientMismatch);
    let _ = matches!(any(), Code::AudienceMismatch);
    let _ = matches!(any(), Code::ConfirmationMissing);
    let _ = matches!(any(), Code::ConditionUnknown);
    let _ = matches!(any(), Code::InResponseToMismatch);
    let _ = matches!(any(), Code::Unsolicited);
    let _ = matches!(any(), Code::NonceMismatch);
    let _ = matches!(any(), Code::NotYetValid);
    let _ = matches!(any(), Code::Expired);
    let _ = matches!(any(), Code::AssertionReplayed);
    let _ = matches!(any(), Code::SubjectInvalid);
    let _ = matches!(any(), Code::TransientNameId);
    let _ = matches!(any(), Code::EmailMissing);
    let _ = matches!(any(), Code::GroupsUnavailable);
    let _ = matches!(any(), Code::AuthenticationStale);
    let _ = matches!(any(), Code::TokenReplayed);
    let _ = matches!(any(), Code::FlowUnsupported);
    let _ = matches!(any(), Code::OrganisationRefused);
    let _ = matches!(any(), Code::IdentityTaken);
    let _ = matches!(any(), Code::NotProvisioned);
    let _ = matches!(any(), Code::ForeignUser);
    implements!(Code: Clone);
    implements!(Code: Copy);
    implements!(Code: std::fmt::Debug);
    implements!(Code: Eq);
    let _: &str = <Code>::name(any::<Code>());
    let _: u16 = <Code>::status(any::<Code>());
}

#[rustfmt::skip]
async fn item_16() {
    { use vestibule::CodePurpose as _; }
    let _ = matches!(any(), CodePurpose::Registration);
    let _ = matches!(any(), CodePurpose::Login);
    let _ = matches!(any(), CodePurpose::PasswordReset);
    implements!(CodePurpose: Clone);
    implements!(CodePurpose: Copy);
    implements!(CodePurpose: std::fmt::Debug);
    implements!(CodePurpose: Eq);
    implements!(CodePurpose: serde::Serialize);
    implements!(CodePurpose: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_17() {
    { use vestibule::CodeTarget as _; }
    let _: String = any::<CodeTarget>().target;
    let _: Option<IdentifierKind> = any::<CodeTarget>().target_type;
    let _: CodePurpose = any::<CodeTarget>().purpose;
    let _: CodeTarget = CodeTarget { target: any(), target_type: any(), purpose: any() };
    implements!(CodeTarget: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_18() {
    { use vestibule::Credential as _; }
    let _: ids::CredentialId = any::<Credential>().id;
    let _: CredentialKind = any::<Credential>().kind;
    let _: Option<String> = any::<Credential>().name;
    let _: Option<String> = any::<Credential>().connection;
    let _: bool = any::<Credential>().usable;
    let _: Time = any::<Credential>().created_at;
    let _: Option<Time> = any::<Credential>().last_used_at;
    let _: Credential = Credential { id: any(), kind: any(), name: any(), connection: any(), usable: any(), created_at: any(), last_used_at: any() };
    implements!(Credential: Clone);
    implements!(Credential: std::fmt::Debug);
    implements!(Credential: serde::Serialize);
    let _: bool = <Credential>::signs_in(any::<&Credential>(), any::<bool>());
}

#[rustfmt::skip]
async fn item_19() {
    { use vestibule::CredentialKind as _; }
    let _ = matches!(any(), CredentialKind::Password);
    let _ = matches!(any(), CredentialKind::Passkey);
    let _ = matches!(any(), CredentialKind::External);
    implements!(CredentialKind: Clone);
    implements!(CredentialKind: Copy);
    implements!(CredentialKind: std::fmt::Debug);
    implements!(CredentialKind: Eq);
    implements!(CredentialKind: serde::Serialize);
    implements!(CredentialKind: serde::de::DeserializeOwned);
    implements!(CredentialKind: std::str::FromStr);
}

#[rustfmt::skip]
async fn item_20() {
    { use vestibule::Delivery as _; }
    let _: uuid::Uuid = any::<Delivery>().event_id;
    let _: String = any::<Delivery>().kind;
    let _: DeliveryState = any::<Delivery>().state;
    let _: i64 = any::<Delivery>().attempts;
    let _: Option<String> = any::<Delivery>().last_error;
    let _: Time = any::<Delivery>().queued_at;
    let _: Time = any::<Delivery>().due_at;
    let _: Delivery = Delivery { event_id: any(), kind: any(), state: any(), attempts: any(), last_error: any(), queued_at: any(), due_at: any() };
    implements!(Delivery: std::fmt::Debug);
    implements!(Delivery: serde::Serialize);
}

#[rustfmt::skip]
async fn item_21() {
    { use vestibule::DeliveryState as _; }
    let _ = matches!(any(), DeliveryState::Pending);
    let _ = matches!(any(), DeliveryState::Delivered);
    let _ = matches!(any(), DeliveryState::Failed);
    implements!(DeliveryState: Clone);
    implements!(DeliveryState: Copy);
    implements!(DeliveryState: std::fmt::Debug);
    implements!(DeliveryState: Eq);
    implements!(DeliveryState: serde::Serialize);
    implements!(DeliveryState: serde::de::DeserializeOwned);
    implements!(DeliveryState: std::str::FromStr);
}

#[rustfmt::skip]
async fn item_22() {
    { use vestibule::Device as _; }
    let _: ids::DeviceId = any::<Device>().id;
    let _: String = any::<Device>().fingerprint;
    let _: Option<String> = any::<Device>().user_agent;
    let _: bool = any::<Device>().trusted;
    let _: Time = any::<Device>().created_at;
    let _: Option<Time> = any::<Device>().last_used_at;
    let _: Vec<u8> = any::<Device>().public_key;
    let _: Option<ids::TenantId> = any::<Device>().confined_to;
    let _: Device = Device { id: any(), fingerprint: any(), user_agent: any(), trusted: any(), created_at: any(), last_used_at: any(), public_key: any(), confined_to: any() };
    implements!(Device: Clone);
    implements!(Device: std::fmt::Debug);
    implements!(Device: serde::Serialize);
    let _: bool = <Device>::is_trusted_in(any::<&Device>(), any::<Option<&ids::TenantId>>());
    let _: String = <Device>::name(any::<&Device>());
}

#[rustfmt::skip]
async fn item_23() {
    { use vestibule::Email as _; }
    implements!(Email: Clone);
    implements!(Email: std::fmt::Debug);
    implements!(Email: Eq);
    implements!(Email: serde::Serialize);
    implements!(Email: serde::de::DeserializeOwned);
    implements!(Email: std::str::FromStr);
    implements!(Email: std::fmt::Display);
    let _: &str = <Email>::as_str(any::<&Email>());
    let _: &str = <Email>::domain(any::<&Email>());
}

#[rustfmt::skip]
async fn item_24() {
    { use vestibule::Enrolled as _; }
    let _: ids::FactorId = any::<Enrolled>().factor_id;
    let _: Option<_> = any::<Enrolled>().totp;
    let _: Option<Vec<Secret>> = any::<Enrolled>().codes;
    let _: Prompt = any::<Enrolled>().prompt;
    let _: Enrolled = Enrolled { factor_id: any(), totp: any(), codes: any(), prompt: any() };
    implements!(Enrolled: serde::Serialize);
}

#[rustfmt::skip]
async fn item_25() {
    { use vestibule::Enrolment as _; }
    let _: FactorKind = any::<Enrolment>().kind;
    let _: Option<String> = any::<Enrolment>().name;
    let _: Option<String> = any::<Enrolment>().target;
    let _: Enrolment = Enrolment { kind: any(), name: any(), target: any() };
    implements!(Enrolment: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_26() {
    { use vestibule::Error as _; }
    implements!(Error: Clone);
    implements!(Error: std::fmt::Debug);
    implements!(Error: std::fmt::Display);
    implements!(Error: actix_web::ResponseError);
    let _: Error = <Error>::mismatch(any::<Code>(), any::<&str>(), any::<&str>(), any::<Option<&str>>());
    let _: Error = <Error>::retry_after(any::<Error>(), any::<chrono::TimeDelta>());
}

#[rustfmt::skip]
async fn item_27() {
    { use vestibule::Factor as _; }
    let _: ids::FactorId = any::<Factor>().id;
    let _: FactorKind = any::<Factor>().kind;
    let _: Option<String> = any::<Factor>().name;
    let _: bool = any::<Factor>().verified;
    let _: Option<i64> = any::<Factor>().remaining;
    let _: Time = any::<Factor>().created_at;
    let _: Option<Time> = any::<Factor>().last_used_at;
    let _: ids::UserId = any::<Factor>().user_id;
    let _: Option<ids::IdentifierId> = any::<Factor>().identifier_id;
    let _: Option<ids::TenantId> = any::<Factor>().confined_to;
    let _: Factor = Factor { id: any(), kind: any(), name: any(), verified: any(), remaining: any(), created_at: any(), last_used_at: any(), user_id: any(), identifier_id: any(), confined_to: any() };
    implements!(Factor: Clone);
    implements!(Factor: std::fmt::Debug);
    implements!(Factor: serde::Serialize);
    let _: bool = <Factor>::counts_in(any::<&Factor>(), any::<Option<&ids::TenantId>>());
}

#[rustfmt::skip]
async fn item_28() {
    { use vestibule::FactorKind as _; }
    let _ = matches!(any(), FactorKind::Totp);
    let _ = matches!(any(), FactorKind::RecoveryCodes);
    let _ = matches!(any(), FactorKind::Webauthn);
    let _ = matches!(any(), FactorKind::Email);
    let _ = matches!(any(), FactorKind::Sms);
    implements!(FactorKind: Clone);
    implements!(FactorKind: Copy);
    implements!(FactorKind: std::fmt::Debug);
    implements!(FactorKind: Eq);
    implements!(FactorKind: serde::Serialize);
    implements!(FactorKind: serde::de::DeserializeOwned);
    implements!(FactorKind: std::str::FromStr);
    let _: &str = <FactorKind>::name(any::<FactorKind>());
    let _: Option<Channel> = <FactorKind>::channel(any::<FactorKind>());
    let _: bool = <FactorKind>::is_second_to(any::<FactorKind>(), any());
    let _: Result<()> = <FactorKind>::ensure_second_to(any::<FactorKind>(), any());
    let _: &str = <FactorKind>::description(any::<FactorKind>());
}

#[rustfmt::skip]
async fn item_29() {
    { use vestibule::Holder as _; }
    let _: ids::UserId = any::<Holder>().user;
    let _: Option<ids::TenantId> = any::<Holder>().tenant;
    let _: ids::SessionId = any::<Holder>().sid;
    let _: Holder = Holder { user: any(), tenant: any(), sid: any() };
    implements!(Holder: Clone);
}

#[rustfmt::skip]
async fn item_30() {
    { use vestibule::HostRoutes as _; }
}

#[rustfmt::skip]
async fn item_31() {
    { use vestibule::Identifier as _; }
    let _ = matches!(any(), Identifier::Email(_));
    let _ = matches!(any(), Identifier::Phone(_));
    let _ = matches!(any(), Identifier::Username(_));
    implements!(Identifier: Clone);
    implements!(Identifier: std::fmt::Debug);
    implements!(Identifier: Eq);
    implements!(Identifier: serde::Serialize);
    implements!(Identifier: serde::de::DeserializeOwned);
    let _: IdentifierKind = <Identifier>::kind(any::<&Identifier>());
    let _: &str = <Identifier>::as_str(any::<&Identifier>());
}

#[rustfmt::skip]
async fn item_32() {
    { use vestibule::IdentifierKind as _; }
    let _ = matches!(any(), IdentifierKind::Email);
    let _ = matches!(any(), IdentifierKind::Phone);
    let _ = matches!(any(), IdentifierKind::Username);
    implements!(IdentifierKind: Clone);
    implements!(IdentifierKind: Copy);
    implements!(IdentifierKind: std::fmt::Debug);
    implements!(IdentifierKind: Eq);
    implements!(IdentifierKind: serde::Serialize);
    implements!(IdentifierKind: serde::de::DeserializeOwned);
    implements!(IdentifierKind: std::str::FromStr);
    let _: Option<Channel> = <IdentifierKind>::channel(any::<IdentifierKind>());
    let _: std::result::Result<Identifier, &str> = <IdentifierKind>::parse(any::<IdentifierKind>(), any::<&str>());
}

#[rustfmt::skip]
async fn item_33() {
    { use vestibule::InboundEvent as _; }
    let _: String = any::<InboundEvent>().id;
    let _: String = any::<InboundEvent>().source;
    let _: String = any::<InboundEvent>().kind;
    let _: Option<Time> = any::<InboundEvent>().time;
    let _: serde_json::Value = any::<InboundEvent>().data;
    let _: InboundEvent = InboundEvent { id: any(), source: any(), kind: any(), time: any(), data: any() };
    implements!(InboundEvent: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_34() {
    { use vestibule::InboxEntry as _; }
    let _: uuid::Uuid = any::<InboxEntry>().id;
    let _: String = any::<InboxEntry>().source;
    let _: String = any::<InboxEntry>().event_id;
    let _: String = any::<InboxEntry>().kind;
    let _: InboxState = any::<InboxEntry>().state;
    let _: i64 = any::<InboxEntry>().attempts;
    let _: Option<String> = any::<InboxEntry>().last_error;
    let _: Time = any::<InboxEntry>().requested_at;
    let _: Option<Vec<u8>> = any::<InboxEntry>().sealed_data;
    let _: i64 = any::<InboxEntry>().priority;
    let _: InboxEntry = InboxEntry { id: any(), source: any(), event_id: any(), kind: any(), state: any(), attempts: any(), last_error: any(), requested_at: any(), sealed_data: any(), priority: any() };
    implements!(InboxEntry: std::fmt::Debug);
    implements!(InboxEntry: serde::Serialize);
}

#[rustfmt::skip]
async fn item_35() {
    { use vestibule::InboxState as _; }
    let _ = matches!(any(), InboxState::Pending);
    let _ = matches!(any(), InboxState::Done);
    let _ = matches!(any(), InboxState::Dead);
    implements!(InboxState: Clone);
    implements!(InboxState: Copy);
    implements!(InboxState: std::fmt::Debug);
    implements!(InboxState: Eq);
    implements!(InboxState: serde::Serialize);
    implements!(InboxState: serde::de::DeserializeOwned);
    implements!(InboxState: std::str::FromStr);
}

#[rustfmt::skip]
async fn item_36() {
    { use vestibule::KeyLease as _; }
    let _: String = any::<KeyLease>().key_id;
    let _: Time = any::<KeyLease>().expires_at;
    let _: Time = any::<KeyLease>().session_ends_at;
    let _: KeyLease = KeyLease { key_id: any(), expires_at: any(), session_ends_at: any() };
    implements!(KeyLease: Clone);
    implements!(KeyLease: std::fmt::Debug);
    implements!(KeyLease: serde::Serialize);
}

#[rustfmt::skip]
async fn item_37() {
    { use vestibule::KeyToken as _; }
    let _: Secret = any::<KeyToken>().access_token;
    let _: &str = any::<KeyToken>().token_type;
    let _: i64 = any::<KeyToken>().expires_in;
    let _: KeyToken = KeyToken { access_token: any(), token_type: any(), expires_in: any() };
    implements!(KeyToken: serde::Serialize);
}

#[rustfmt::skip]
async fn item_38() {
    { use vestibule::KeyView as _; }
    let _: String = any::<KeyView>().kid;
    let _: _ = any::<KeyView>().algorithm;
    let _: &str = any::<KeyView>().signs;
    let _: &str = any::<KeyView>().state;
    let _: Time = any::<KeyView>().signs_from;
    let _: &str = any::<KeyView>().source;
}

#[rustfmt::skip]
async fn item_39() {
    { use vestibule::Login as _; }
    let _: TypedIdentifiers = any::<Login>().identifier;
    let _: Option<Secret> = any::<Login>().password;
    let _: Option<Secret> = any::<Login>().verification_token;
    let _: Wishes = any::<Login>().wishes;
    let _: Login = Login { identifier: any(), password: any(), verification_token: any(), wishes: any() };
    implements!(Login: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_40() {
    { use vestibule::NewDevice as _; }
    let _: String = any::<NewDevice>().fingerprint;
    let _: String = any::<NewDevice>().public_key;
    let _: Option<String> = any::<NewDevice>().user_agent;
    let _: NewDevice = NewDevice { fingerprint: any(), public_key: any(), user_agent: any() };
    implements!(NewDevice: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_41() {
    { use vestibule::NewIdentifier as _; }
    let _: TypedIdentifiers = any::<NewIdentifier>().identifier;
    let _: Option<Secret> = any::<NewIdentifier>().verification_token;
    let _: NewIdentifier = NewIdentifier { identifier: any(), verification_token: any() };
    implements!(NewIdentifier: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_42() {
    { use vestibule::OfferedKey as _; }
    let _: Option<String> = any::<OfferedKey>().public_key;
    let _: Option<String> = any::<OfferedKey>().key_id;
    let _: Option<String> = any::<OfferedKey>().fingerprint;
    let _: Option<String> = any::<OfferedKey>().algorithm;
    let _: Option<String> = any::<OfferedKey>().old_key_id;
    let _: OfferedKey = OfferedKey { public_key: any(), key_id: any(), fingerprint: any(), algorithm: any(), old_key_id: any() };
    implements!(OfferedKey: Default);
    implements!(OfferedKey: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_43() {
    { use vestibule::OfflineCertificate as _; }
    let _: String = any::<OfflineCertificate>().certificate;
    let _: Time = any::<OfflineCertificate>().expires_at;
    let _: OfflineCertificate = OfflineCertificate { certificate: any(), expires_at: any() };
    implements!(OfflineCertificate: serde::Serialize);
}

#[rustfmt::skip]
async fn item_44() {
    { use vestibule::Origin as _; }
    let _: Option<std::net::IpAddr> = any::<Origin>().ip;
    let _: Option<String> = any::<Origin>().user_agent;
    let _: Option<Secret> = any::<Origin>().browser;
    let _: Option<ids::SessionId> = any::<Origin>().continues;
    let _: String = any::<Origin>().trace_id;
    let _: Origin = Origin { ip: any(), user_agent: any(), browser: any(), continues: any(), trace_id: any() };
    implements!(Origin: Clone);
    implements!(Origin: std::fmt::Debug);
    implements!(Origin: actix_web::FromRequest);
    let _: Origin = <Origin>::request(any::<Option<std::net::IpAddr>>(), any::<Option<String>>());
    let _: Origin = <Origin>::operator();
}

#[rustfmt::skip]
async fn item_45() {
    { use vestibule::OwnIdentifier as _; }
    let _: ids::IdentifierId = any::<OwnIdentifier>().id;
    let _: IdentifierKind = any::<OwnIdentifier>().kind;
    let _: String = any::<OwnIdentifier>().value;
    let _: bool = any::<OwnIdentifier>().verified;
    let _: OwnIdentifier = OwnIdentifier { id: any(), kind: any(), value: any(), verified: any() };
    implements!(OwnIdentifier: serde::Serialize);
}

#[rustfmt::skip]
async fn item_46() {
    { use vestibule::Password as _; }
    implements!(Password: Clone);
    implements!(Password: std::fmt::Debug);
    let _: Password = <Password>::new(any::<&Secret>());
    let _: &str = <Password>::expose(any::<&Password>());
    let _: _ = <Password>::spellings(any::<&Password>());
}

#[rustfmt::skip]
async fn item_47() {
    { use vestibule::Presented as _; }
    let _ = matches!(any(), Presented::Token(_));
    let _ = matches!(any(), Presented::Signed { key_id: _, token: _ });
    let _ = matches!(any(), Presented::ApiKey(_));
}

#[rustfmt::skip]
async fn item_48() {
    { use vestibule::PresentedToken as _; }
    let _: Secret = any::<PresentedToken>().token;
    let _: Option<(Secret, String, String)> = any::<PresentedToken>().dpop;
    let _: PresentedToken = PresentedToken { token: any(), dpop: any() };
}

#[rustfmt::skip]
async fn item_49() {
    { use vestibule::Principal as _; }
    let _: AccessClaims = any::<Principal>().claims;
    implements!(Principal: Clone);
    implements!(Principal: actix_web::FromRequest);
    let _: Result<&Caller> = <Principal>::caller(any::<&Principal>());
    let _: Result<KeyLease> = <Principal>::key_lease(any::<&Principal>());
}

#[rustfmt::skip]
async fn item_50() {
    { use vestibule::Profile as _; }
    let _: Option<String> = any::<Profile>().name;
    let _: Option<String> = any::<Profile>().first_name;
    let _: Option<String> = any::<Profile>().last_name;
    let _: Option<String> = any::<Profile>().avatar;
    let _: Option<String> = any::<Profile>().birthday;
    let _: Option<String> = any::<Profile>().locale;
    let _: Profile = Profile { name: any(), first_name: any(), last_name: any(), avatar: any(), birthday: any(), locale: any() };
    implements!(Profile: Clone);
    implements!(Profile: std::fmt::Debug);
    implements!(Profile: Default);
    implements!(Profile: serde::Serialize);
    implements!(Profile: serde::de::DeserializeOwned);
    let _: () = <Profile>::apply(any::<&mut Profile>(), any::<&ProfileChange>(), any::<&mut _>());
    let _: Profile = <Profile>::from_provider(any::<&ProfileChange>());
}

#[rustfmt::skip]
async fn item_51() {
    { use vestibule::ProfileChange as _; }
    let _: Option<String> = any::<ProfileChange>().name;
    let _: Option<String> = any::<ProfileChange>().first_name;
    let _: Option<String> = any::<ProfileChange>().last_name;
    let _: Option<String> = any::<ProfileChange>().avatar;
    let _: Option<String> = any::<ProfileChange>().birthday;
    let _: Option<String> = any::<ProfileChange>().locale;
    let _: ProfileChange = ProfileChange { name: any(), first_name: any(), last_name: any(), avatar: any(), birthday: any(), locale: any() };
    implements!(ProfileChange: std::fmt::Debug);
    implements!(ProfileChange: Default);
    implements!(ProfileChange: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_52() {
    { use vestibule::Prompt as _; }
    let _: Option<serde_json::Value> = any::<Prompt>().public_key;
    let _: Prompt = Prompt { public_key: any() };
    implements!(Prompt: Default);
    implements!(Prompt: serde::Serialize);
}

#[rustfmt::skip]
async fn item_53() {
    { use vestibule::Receiver as _; }
    let _: ids::ReceiverId = any::<Receiver>().id;
    let _: Option<ids::TenantId> = any::<Receiver>().tenant_id;
    let _: Option<String> = any::<Receiver>().url;
    let _: Vec<String> = any::<Receiver>().types;
    let _: bool = any::<Receiver>().enabled;
    let _: Option<Vec<u8>> = any::<Receiver>().sealed_secret;
    let _: Receiver = Receiver { id: any(), tenant_id: any(), url: any(), types: any(), enabled: any(), sealed_secret: any() };
    implements!(Receiver: Clone);
    implements!(Receiver: std::fmt::Debug);
    implements!(Receiver: serde::Serialize);
    let _: Vec<String> = <Receiver>::prefixes(any::<&Receiver>());
    let _: String = <Receiver>::sealing_purpose(any::<&Receiver>());
}

#[rustfmt::skip]
async fn item_54() {
    { use vestibule::Registered as _; }
    let _: ids::UserId = any::<Registered>().user_id;
    let _: Option<KeyLease> = any::<Registered>().key;
    let _: Registered = Registered { user_id: any(), key: any() };
    implements!(Registered: serde::Serialize);
}

#[rustfmt::skip]
async fn item_55() {
    { use vestibule::Registrant as _; }
    let _ = matches!(any(), Registrant::Application);
    let _ = matches!(any(), Registrant::Browser { receipt: _, password: _ });
}

#[rustfmt::skip]
async fn item_56() {
    { use vestibule::Registration as _; }
    let _: TypedIdentifiers = any::<Registration>().identifiers;
    let _: Secret = any::<Registration>().password;
    let _: Option<Secret> = any::<Registration>().verification_token;
    let _: ProfileChange = any::<Registration>().profile;
    let _: OfferedKey = any::<Registration>().key;
    let _: Registration = Registration { identifiers: any(), password: any(), verification_token: any(), profile: any(), key: any() };
    implements!(Registration: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_57() {
    { use vestibule::Report as _; }
    implements!(Report: std::fmt::Debug);
    implements!(Report: std::fmt::Display);
}

#[rustfmt::skip]
async fn item_58() {
    { use vestibule::Result as _; }
}

#[rustfmt::skip]
async fn item_59() {
    { use vestibule::Secret as _; }
    implements!(Secret: Clone);
    implements!(Secret: serde::de::DeserializeOwned);
    implements!(Secret: serde::Serialize);
    implements!(Secret: std::fmt::Debug);
    let _: Secret = <Secret>::random();
    let _: &str = <Secret>::expose(any::<&Secret>());
    let _: _ = <Secret>::digest(any::<&Secret>());
}

#[rustfmt::skip]
async fn item_60() {
    { use vestibule::Server as _; }
    let _: std::result::Result<Server, _> = <Server>::start(any::<Settings>(), any::<std::net::TcpListener>(), any::<Clock>(), any::<HostRoutes>()).await;
    let _: _ = <Server>::broker(any::<&Server>());
    let _: test_hooks::Controls = <Server>::controls(any::<&Server>());
}

#[rustfmt::skip]
async fn item_61() {
    { use vestibule::Session as _; }
    let _: ids::SessionId = any::<Session>().id;
    let _: Option<ids::SessionId> = any::<Session>().parent_id;
    let _: Option<String> = any::<Session>().client_id;
    let _: Option<_> = any::<Session>().scope;
    let _: Option<String> = any::<Session>().dpop_key;
    let _: ids::UserId = any::<Session>().user_id;
    let _: Option<ids::TenantId> = any::<Session>().tenant_id;
    let _: _ = any::<Session>().authentication;
    let _: Acr = any::<Session>().authentication.acr;
    let _: Vec<Amr> = any::<Session>().authentication.amr;
    let _: Time = any::<Session>().authentication.auth_time;
    let _: Option<ids::CredentialId> = any::<Session>().authentication.credential_id;
    let _: Option<ids::ConnectionId> = any::<Session>().authentication.connection_id;
    let _: Option<ids::TenantId> = any::<Session>().authentication.confined_to;
    let _: Option<Channel> = any::<Session>().authentication.channel;
    let _: bool = any::<Session>().authentication.low_risk;
    let _: bool = any::<Session>().authentication.has_proved_mailbox();
    let _: _ = any::<Session>().authentication.raised_by(any::<&Factor>(), any::<chrono::TimeDelta>(), any::<Time>());
    let _: Option<String> = any::<Session>().ip;
    let _: Option<String> = any::<Session>().user_agent;
    let _: Option<String> = any::<Session>().device_id;
    let _: Time = any::<Session>().created_at;
    let _: Time = any::<Session>().last_used_at;
    let _: Time = any::<Session>().expires_at;
    let _: Time = any::<Session>().ends_at;
    let _: Option<Time> = any::<Session>().revoked_at;
    let _: Session = Session { id: any(), parent_id: any(), client_id: any(), scope: any(), dpop_key: any(), user_id: any(), tenant_id: any(), authentication: any(), ip: any(), user_agent: any(), device_id: any(), created_at: any(), last_used_at: any(), expires_at: any(), ends_at: any(), revoked_at: any() };
    implements!(Session: Clone);
    implements!(Session: std::fmt::Debug);
    let _: Option<String> = <Session>::device_name(any::<&Session>());
    let _: ids::SessionId = <Session>::sid(any::<&Session>());
    let _: _ = <Session>::authentication_in(any::<&Session>(), any::<Option<&ids::TenantId>>());
    let _: Result<()> = <Session>::ensure_live(any::<&Session>(), any::<Time>());
}

#[rustfmt::skip]
async fn item_62() {
    { use vestibule::Settings as _; }
    let _: _ = any::<Settings>().listen;
}

#[rustfmt::skip]
async fn item_63() {
    { use vestibule::SignInMethod as _; }
}

#[rustfmt::skip]
async fn item_64() {
    { use vestibule::SignedInUser as _; }
    let _: ids::UserId = any::<SignedInUser>().id;
    let _: Option<String> = any::<SignedInUser>().email;
    let _: Option<ids::TenantId> = any::<SignedInUser>().tenant_id;
    let _: Vec<ids::TenantId> = any::<SignedInUser>().available_tenants;
    let _: SignedInUser = SignedInUser { id: any(), email: any(), tenant_id: any(), available_tenants: any() };
    implements!(SignedInUser: serde::Serialize);
}

#[rustfmt::skip]
async fn item_65() {
    { use vestibule::Time as _; }
}

#[rustfmt::skip]
async fn item_66() {
    { use vestibule::TokenPair as _; }
    let _: Secret = any::<TokenPair>().access_token;
    let _: Secret = any::<TokenPair>().refresh_token;
    let _: &str = any::<TokenPair>().token_type;
    let _: i64 = any::<TokenPair>().expires_in;
    let _: SignedInUser = any::<TokenPair>().user;
    let _: Option<KeyLease> = any::<TokenPair>().key;
    let _: TokenPair = TokenPair { access_token: any(), refresh_token: any(), token_type: any(), expires_in: any(), user: any(), key: any() };
    implements!(TokenPair: serde::Serialize);
    let _: bool = <TokenPair>::has_several_tenants(any::<&TokenPair>());
}

#[rustfmt::skip]
async fn item_67() {
    { use vestibule::TypedIdentifiers as _; }
    let _: Option<String> = any::<TypedIdentifiers>().email;
    let _: Option<String> = any::<TypedIdentifiers>().phone;
    let _: Option<String> = any::<TypedIdentifiers>().username;
    let _: TypedIdentifiers = TypedIdentifiers { email: any(), phone: any(), username: any() };
    implements!(TypedIdentifiers: Default);
    implements!(TypedIdentifiers: serde::de::DeserializeOwned);
    let _: TypedIdentifiers = <TypedIdentifiers>::guessed(any::<&str>());
    let _: Vec<Identifier> = <TypedIdentifiers>::all(any::<&TypedIdentifiers>(), any::<&mut _>());
    let _: std::result::Result<Identifier, Error> = <TypedIdentifiers>::one(any::<&TypedIdentifiers>());
}

#[rustfmt::skip]
async fn item_68() {
    { use vestibule::User as _; }
    let _: ids::UserId = any::<User>().id;
    let _: UserStatus = any::<User>().status;
    let _: UserSource = any::<User>().source;
    let _: Option<String> = any::<User>().email;
    let _: bool = any::<User>().email_verified;
    let _: Option<String> = any::<User>().phone;
    let _: Option<String> = any::<User>().username;
    let _: Profile = any::<User>().profile;
    let _: Option<ids::TenantId> = any::<User>().home_tenant_id;
    let _: Time = any::<User>().created_at;
    let _: Option<Time> = any::<User>().last_login_at;
    let _: User = User { id: any(), status: any(), source: any(), email: any(), email_verified: any(), phone: any(), username: any(), profile: any(), home_tenant_id: any(), created_at: any(), last_login_at: any() };
    implements!(User: Clone);
    implements!(User: std::fmt::Debug);
    implements!(User: serde::Serialize);
}

#[rustfmt::skip]
async fn item_69() {
    { use vestibule::UserSource as _; }
    let _ = matches!(any(), UserSource::SelfService);
    let _ = matches!(any(), UserSource::SsoJit);
    let _ = matches!(any(), UserSource::Invite);
    let _ = matches!(any(), UserSource::BulkImport);
    let _ = matches!(any(), UserSource::Scim);
    implements!(UserSource: Clone);
    implements!(UserSource: Copy);
    implements!(UserSource: std::fmt::Debug);
    implements!(UserSource: Eq);
    implements!(UserSource: serde::Serialize);
    implements!(UserSource: serde::de::DeserializeOwned);
    implements!(UserSource: std::str::FromStr);
}

#[rustfmt::skip]
async fn item_70() {
    { use vestibule::UserStatus as _; }
    let _ = matches!(any(), UserStatus::PendingVerification);
    let _ = matches!(any(), UserStatus::Active);
    let _ = matches!(any(), UserStatus::Inactive);
    let _ = matches!(any(), UserStatus::Suspended);
    let _ = matches!(any(), UserStatus::Disabled);
    implements!(UserStatus: Clone);
    implements!(UserStatus: Copy);
    implements!(UserStatus: std::fmt::Debug);
    implements!(UserStatus: Eq);
    implements!(UserStatus: serde::Serialize);
    implements!(UserStatus: serde::de::DeserializeOwned);
    implements!(UserStatus: std::str::FromStr);
    let _: Result<()> = <UserStatus>::ensure_active(any::<UserStatus>());
}

#[rustfmt::skip]
async fn item_71() {
    { use vestibule::Vouched as _; }
    let _: Identifier = any::<Vouched>().identifier;
    let _: Option<Channel> = any::<Vouched>().channel;
    let _: Option<(String, Time)> = any::<Vouched>().once;
    let _: Vouched = Vouched { identifier: any(), channel: any(), once: any() };
}

#[rustfmt::skip]
async fn item_72() {
    { use vestibule::Wishes as _; }
    let _: Option<String> = any::<Wishes>().tenant_id;
    let _: Option<String> = any::<Wishes>().device_id;
    let _: Option<Secret> = any::<Wishes>().device_proof;
    let _: OfferedKey = any::<Wishes>().key;
    implements!(Wishes: Default);
    implements!(Wishes: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_73() {
    { use vestibule::admin::Acceptance as _; }
    let _: Secret = any::<admin::Acceptance>().token;
    let _: Option<Secret> = any::<admin::Acceptance>().password;
    let _: ProfileChange = any::<admin::Acceptance>().profile;
    let _: admin::Acceptance = admin::Acceptance { token: any(), password: any(), profile: any() };
    implements!(admin::Acceptance: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_74() {
    { use vestibule::admin::AuditFilter as _; }
    let _: Option<ids::TenantId> = any::<admin::AuditFilter>().tenant_id;
    let _: Option<String> = any::<admin::AuditFilter>().action;
    let _: Option<_> = any::<admin::AuditFilter>().result;
    let _: Option<String> = any::<admin::AuditFilter>().actor_id;
    let _: Option<String> = any::<admin::AuditFilter>().target_id;
    let _: Option<String> = any::<admin::AuditFilter>().trace_id;
    let _: Option<String> = any::<admin::AuditFilter>().from;
    let _: Option<String> = any::<admin::AuditFilter>().to;
    let _: admin::AuditFilter = admin::AuditFilter { tenant_id: any(), action: any(), result: any(), actor_id: any(), target_id: any(), trace_id: any(), from: any(), to: any() };
    implements!(admin::AuditFilter: Clone);
    implements!(admin::AuditFilter: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_75() {
    { use vestibule::admin::AuditView as _; }
    let _: uuid::Uuid = any::<admin::AuditView>().id;
    let _: String = any::<admin::AuditView>().action;
    let _: _ = any::<admin::AuditView>().actor;
    let _: String = any::<admin::AuditView>().actor.kind;
    let _: Option<String> = any::<admin::AuditView>().actor.id;
    let _: _ = any::<admin::AuditView>().target;
    let _: String = any::<admin::AuditView>().target.kind;
    let _: Option<String> = any::<admin::AuditView>().target.id;
    let _: String = any::<admin::AuditView>().result;
    let _: Option<String> = any::<admin::AuditView>().reason;
    let _: Option<String> = any::<admin::AuditView>().ip;
    let _: Option<String> = any::<admin::AuditView>().ua;
    let _: Option<ids::TenantId> = any::<admin::AuditView>().tenant_id;
    let _: Time = any::<admin::AuditView>().timestamp;
    let _: String = any::<admin::AuditView>().trace_id;
    implements!(admin::AuditView: serde::Serialize);
}

#[rustfmt::skip]
async fn item_76() {
    { use vestibule::admin::Authority as _; }
}

#[rustfmt::skip]
async fn item_77() {
    { use vestibule::admin::ConnectionView as _; }
    let _: String = any::<admin::ConnectionView>().id;
    let _: String = any::<admin::ConnectionView>().name;
    let _: _ = any::<admin::ConnectionView>().kind;
    let _: Option<ids::TenantId> = any::<admin::ConnectionView>().tenant_id;
    let _: bool = any::<admin::ConnectionView>().enabled;
    let _: bool = any::<admin::ConnectionView>().declared;
    let _: bool = any::<admin::ConnectionView>().tested;
    let _: String = any::<admin::ConnectionView>().callback_url;
    let _: Option<String> = any::<admin::ConnectionView>().entity_id;
    let _: admin::Spec = any::<admin::ConnectionView>().settings;
    implements!(admin::ConnectionView: serde::Serialize);
}

#[rustfmt::skip]
async fn item_78() {
    { use vestibule::admin::DailyCount as _; }
    let _: String = any::<admin::DailyCount>().connection;
    let _: String = any::<admin::DailyCount>().day;
    let _: i64 = any::<admin::DailyCount>().successes;
    let _: i64 = any::<admin::DailyCount>().failures;
    let _: admin::DailyCount = admin::DailyCount { connection: any(), day: any(), successes: any(), failures: any() };
    implements!(admin::DailyCount: serde::Serialize);
}

#[rustfmt::skip]
async fn item_79() {
    { use vestibule::admin::DomainView as _; }
    let _: String = any::<admin::DomainView>().domain;
    let _: bool = any::<admin::DomainView>().verified;
    let _: bool = any::<admin::DomainView>().declared;
    let _: String = any::<admin::DomainView>().record_name;
    let _: String = any::<admin::DomainView>().record_value;
    implements!(admin::DomainView: serde::Serialize);
}

#[rustfmt::skip]
async fn item_80() {
    { use vestibule::admin::Group as _; }
    let _: ids::GroupId = any::<admin::Group>().id;
    let _: String = any::<admin::Group>().name;
    let _: Vec<String> = any::<admin::Group>().roles;
    let _: admin::Group = admin::Group { id: any(), name: any(), roles: any() };
    implements!(admin::Group: serde::Serialize);
}

#[rustfmt::skip]
async fn item_81() {
    { use vestibule::admin::GroupChange as _; }
    let _: Option<String> = any::<admin::GroupChange>().name;
    let _: Option<Vec<String>> = any::<admin::GroupChange>().roles;
    let _: admin::GroupChange = admin::GroupChange { name: any(), roles: any() };
    implements!(admin::GroupChange: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_82() {
    { use vestibule::admin::Invitation as _; }
    let _: ids::InvitationId = any::<admin::Invitation>().id;
    let _: ids::TenantId = any::<admin::Invitation>().tenant_id;
    let _: String = any::<admin::Invitation>().email;
    let _: Vec<String> = any::<admin::Invitation>().roles;
    let _: ids::UserId = any::<admin::Invitation>().invited_by;
    let _: Time = any::<admin::Invitation>().expires_at;
    let _: admin::Invitation = admin::Invitation { id: any(), tenant_id: any(), email: any(), roles: any(), invited_by: any(), expires_at: any() };
    implements!(admin::Invitation: serde::Serialize);
}

#[rustfmt::skip]
async fn item_83() {
    { use vestibule::admin::IssuedApiKey as _; }
    let _: Secret = any::<admin::IssuedApiKey>().raw_key;
    let _: ApiKey = any::<admin::IssuedApiKey>().key;
    let _: admin::IssuedApiKey = admin::IssuedApiKey { raw_key: any(), key: any() };
    implements!(admin::IssuedApiKey: serde::Serialize);
}

#[rustfmt::skip]
async fn item_84() {
    { use vestibule::admin::Need as _; }
}

#[rustfmt::skip]
async fn item_85() {
    { use vestibule::admin::NewAccount as _; }
    let _: TypedIdentifiers = any::<admin::NewAccount>().identifiers;
    let _: Option<Secret> = any::<admin::NewAccount>().password;
    let _: Option<bool> = any::<admin::NewAccount>().password_change_required;
    let _: Option<ids::TenantId> = any::<admin::NewAccount>().tenant_id;
    let _: ProfileChange = any::<admin::NewAccount>().profile;
    let _: admin::NewAccount = admin::NewAccount { identifiers: any(), password: any(), password_change_required: any(), tenant_id: any(), profile: any() };
    implements!(admin::NewAccount: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_86() {
    { use vestibule::admin::NewApiKey as _; }
    let _: Option<ids::TenantId> = any::<admin::NewApiKey>().tenant_id;
    let _: String = any::<admin::NewApiKey>().name;
    let _: Vec<String> = any::<admin::NewApiKey>().scopes;
    let _: Option<Time> = any::<admin::NewApiKey>().expires_at;
    let _: admin::NewApiKey = admin::NewApiKey { tenant_id: any(), name: any(), scopes: any(), expires_at: any() };
    implements!(admin::NewApiKey: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_87() {
    { use vestibule::admin::NewCredential as _; }
    let _: CredentialKind = any::<admin::NewCredential>().kind;
    let _: Option<Secret> = any::<admin::NewCredential>().secret;
    let _: Option<bool> = any::<admin::NewCredential>().change_required;
    let _: Option<String> = any::<admin::NewCredential>().connection;
    let _: Option<String> = any::<admin::NewCredential>().subject;
    let _: Option<String> = any::<admin::NewCredential>().issuer;
    let _: admin::NewCredential = admin::NewCredential { kind: any(), secret: any(), change_required: any(), connection: any(), subject: any(), issuer: any() };
    implements!(admin::NewCredential: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_88() {
    { use vestibule::admin::NewInvitation as _; }
    let _: String = any::<admin::NewInvitation>().email;
    let _: Vec<String> = any::<admin::NewInvitation>().roles;
    let _: admin::NewInvitation = admin::NewInvitation { email: any(), roles: any() };
    implements!(admin::NewInvitation: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_89() {
    { use vestibule::admin::NewOverride as _; }
    let _: String = any::<admin::NewOverride>().permission;
    let _: Option<ids::TenantId> = any::<admin::NewOverride>().tenant_id;
    let _: bool = any::<admin::NewOverride>().granted;
    let _: String = any::<admin::NewOverride>().reason;
    let _: Option<Time> = any::<admin::NewOverride>().expires_at;
    let _: admin::NewOverride = admin::NewOverride { permission: any(), tenant_id: any(), granted: any(), reason: any(), expires_at: any() };
    implements!(admin::NewOverride: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_90() {
    { use vestibule::admin::Progress as _; }
    let _: admin::Authority<admin::need::ManageConnections> = any::<admin::Progress>().connecting;
    let _: admin::Authority<admin::need::ManageTenant> = any::<admin::Progress>().proving;
    let _: ids::TenantId = any::<admin::Progress>().tenant;
    let _: String = any::<admin::Progress>().tenant_name;
    let _: Vec<admin::DomainView> = any::<admin::Progress>().domains;
    let _: Option<(&_, admin::ConnectionView)> = any::<admin::Progress>().chosen;
    let _: Option<_> = any::<admin::Progress>().latest_trace;
    let _: bool = any::<admin::Progress>().may_sync;
    let _: Option<ApiKey> = any::<admin::Progress>().directory_key;
    let _: Result<&admin::ConnectionView> = <admin::Progress>::connection(any::<&admin::Progress>());
    let _: bool = <admin::Progress>::has_domain(any::<&admin::Progress>());
}

#[rustfmt::skip]
async fn item_91() {
    { use vestibule::admin::Rights as _; }
    let _: Vec<ids::TenantId> = any::<admin::Rights>().tenants;
    let _: Vec<_> = any::<admin::Rights>().roles;
    let _: Vec<_> = any::<admin::Rights>().overrides;
    let _: admin::Rights = admin::Rights { tenants: any(), roles: any(), overrides: any() };
    implements!(admin::Rights: serde::Serialize);
}

#[rustfmt::skip]
async fn item_92() {
    { use vestibule::admin::SetupLinkView as _; }
    let _: Secret = any::<admin::SetupLinkView>().url;
    let _: Time = any::<admin::SetupLinkView>().expires_at;
    implements!(admin::SetupLinkView: serde::Serialize);
}

#[rustfmt::skip]
async fn item_93() {
    { use vestibule::admin::Spec as _; }
}

#[rustfmt::skip]
async fn item_94() {
    { use vestibule::admin::StoredPermission as _; }
    let _: _ = any::<admin::StoredPermission>().permission;
    let _: String = any::<admin::StoredPermission>().permission.identifier;
    let _: String = any::<admin::StoredPermission>().permission.description;
    let _: bool = any::<admin::StoredPermission>().declared;
    let _: admin::StoredPermission = admin::StoredPermission { permission: any(), declared: any() };
    implements!(admin::StoredPermission: serde::Serialize);
}

#[rustfmt::skip]
async fn item_95() {
    { use vestibule::admin::StoredRole as _; }
    let _: ids::RoleId = any::<admin::StoredRole>().id;
    let _: _ = any::<admin::StoredRole>().role;
    let _: String = any::<admin::StoredRole>().role.identifier;
    let _: i64 = any::<admin::StoredRole>().role.priority;
    let _: Vec<String> = any::<admin::StoredRole>().role.permissions;
    let _: Option<_> = any::<admin::StoredRole>().role.mfa;
    let _: bool = any::<admin::StoredRole>().declared;
    let _: admin::StoredRole = admin::StoredRole { id: any(), role: any(), declared: any() };
    implements!(admin::StoredRole: serde::Serialize);
}

#[rustfmt::skip]
async fn item_96() {
    { use vestibule::admin::TenantView as _; }
    let _: ids::TenantId = any::<admin::TenantView>().id;
    let _: String = any::<admin::TenantView>().name;
    let _: bool = any::<admin::TenantView>().require_sso;
    let _: Vec<String> = any::<admin::TenantView>().break_glass;
    let _: Option<_> = any::<admin::TenantView>().mfa;
    let _: Option<String> = any::<admin::TenantView>().color;
    let _: bool = any::<admin::TenantView>().has_logo;
    let _: bool = any::<admin::TenantView>().declared;
    let _: Time = any::<admin::TenantView>().created_at;
    implements!(admin::TenantView: serde::Serialize);
}

#[rustfmt::skip]
async fn item_97() {
    { use vestibule::admin::TraceFilter as _; }
    let _: Option<ids::TenantId> = any::<admin::TraceFilter>().tenant_id;
    let _: Option<String> = any::<admin::TraceFilter>().connection;
    let _: Option<_> = any::<admin::TraceFilter>().result;
    let _: admin::TraceFilter = admin::TraceFilter { tenant_id: any(), connection: any(), result: any() };
    implements!(admin::TraceFilter: Default);
    implements!(admin::TraceFilter: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_98() {
    { use vestibule::admin::UserChange as _; }
    let _: ProfileChange = any::<admin::UserChange>().profile;
    let _: Option<UserStatus> = any::<admin::UserChange>().status;
    let _: Option<String> = any::<admin::UserChange>().email;
    let _: admin::UserChange = admin::UserChange { profile: any(), status: any(), email: any() };
    implements!(admin::UserChange: Default);
    implements!(admin::UserChange: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_99() {
    { use vestibule::admin::UserFilter as _; }
    let _: Option<ids::TenantId> = any::<admin::UserFilter>().tenant_id;
    let _: Option<UserStatus> = any::<admin::UserFilter>().status;
    let _: Option<UserSource> = any::<admin::UserFilter>().source;
    let _: Option<String> = any::<admin::UserFilter>().email;
    let _: admin::UserFilter = admin::UserFilter { tenant_id: any(), status: any(), source: any(), email: any() };
    implements!(admin::UserFilter: Default);
    implements!(admin::UserFilter: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_100() {
    { use vestibule::admin::WebhookView as _; }
    let _: Receiver = any::<admin::WebhookView>().webhook;
    let _: Option<Secret> = any::<admin::WebhookView>().secret;
    implements!(admin::WebhookView: serde::Serialize);
}

#[rustfmt::skip]
async fn item_101() {
    { use vestibule::admin::Window as _; }
    let _: Option<_> = any::<admin::Window<String>>().after;
    let _: i64 = any::<admin::Window<String>>().limit;
    let _: admin::Window<String> = admin::Window { after: any(), limit: any() };
}

#[rustfmt::skip]
async fn item_102() {
    { use vestibule::admin::need::AssignRoles as _; }
}

#[rustfmt::skip]
async fn item_103() {
    { use vestibule::admin::need::CreateTenants as _; }
}

#[rustfmt::skip]
async fn item_104() {
    { use vestibule::admin::need::DefinePermissions as _; }
}

#[rustfmt::skip]
async fn item_105() {
    { use vestibule::admin::need::DefineRoles as _; }
}

#[rustfmt::skip]
async fn item_106() {
    { use vestibule::admin::need::EraseUsers as _; }
}

#[rustfmt::skip]
async fn item_107() {
    { use vestibule::admin::need::ManageApiKeys as _; }
}

#[rustfmt::skip]
async fn item_108() {
    { use vestibule::admin::need::ManageClients as _; }
}

#[rustfmt::skip]
async fn item_109() {
    { use vestibule::admin::need::ManageConnections as _; }
}

#[rustfmt::skip]
async fn item_110() {
    { use vestibule::admin::need::ManageInbox as _; }
}

#[rustfmt::skip]
async fn item_111() {
    { use vestibule::admin::need::ManageTenant as _; }
}

#[rustfmt::skip]
async fn item_112() {
    { use vestibule::admin::need::ManageWebhooks as _; }
}

#[rustfmt::skip]
async fn item_113() {
    { use vestibule::admin::need::ReadAudit as _; }
}

#[rustfmt::skip]
async fn item_114() {
    { use vestibule::admin::need::ReadUsers as _; }
}

#[rustfmt::skip]
async fn item_115() {
    { use vestibule::admin::need::SyncDirectory as _; }
}

#[rustfmt::skip]
async fn item_116() {
    { use vestibule::admin::need::WriteUsers as _; }
}

#[rustfmt::skip]
async fn item_117() {
    { use vestibule::ids::ApiKeyId as _; }
    let _: uuid::Uuid = any::<ids::ApiKeyId>().0;
    implements!(ids::ApiKeyId: Clone);
    implements!(ids::ApiKeyId: Copy);
    implements!(ids::ApiKeyId: std::fmt::Debug);
    implements!(ids::ApiKeyId: Eq);
    implements!(ids::ApiKeyId: Ord);
    implements!(ids::ApiKeyId: std::hash::Hash);
    implements!(ids::ApiKeyId: serde::Serialize);
    implements!(ids::ApiKeyId: serde::de::DeserializeOwned);
    implements!(ids::ApiKeyId: std::fmt::Display);
    implements!(ids::ApiKeyId: std::str::FromStr);
    let _: ids::ApiKeyId = <ids::ApiKeyId>::generate();
}

#[rustfmt::skip]
async fn item_118() {
    { use vestibule::ids::ConnectionId as _; }
    let _: uuid::Uuid = any::<ids::ConnectionId>().0;
    implements!(ids::ConnectionId: Clone);
    implements!(ids::ConnectionId: Copy);
    implements!(ids::ConnectionId: std::fmt::Debug);
    implements!(ids::ConnectionId: Eq);
    implements!(ids::ConnectionId: Ord);
    implements!(ids::ConnectionId: std::hash::Hash);
    implements!(ids::ConnectionId: serde::Serialize);
    implements!(ids::ConnectionId: serde::de::DeserializeOwned);
    implements!(ids::ConnectionId: std::fmt::Display);
    implements!(ids::ConnectionId: std::str::FromStr);
    let _: ids::ConnectionId = <ids::ConnectionId>::generate();
}

#[rustfmt::skip]
async fn item_119() {
    { use vestibule::ids::CredentialId as _; }
    let _: uuid::Uuid = any::<ids::CredentialId>().0;
    implements!(ids::CredentialId: Clone);
    implements!(ids::CredentialId: Copy);
    implements!(ids::CredentialId: std::fmt::Debug);
    implements!(ids::CredentialId: Eq);
    implements!(ids::CredentialId: Ord);
    implements!(ids::CredentialId: std::hash::Hash);
    implements!(ids::CredentialId: serde::Serialize);
    implements!(ids::CredentialId: serde::de::DeserializeOwned);
    implements!(ids::CredentialId: std::fmt::Display);
    implements!(ids::CredentialId: std::str::FromStr);
    let _: ids::CredentialId = <ids::CredentialId>::generate();
}

#[rustfmt::skip]
async fn item_120() {
    { use vestibule::ids::DeviceId as _; }
    let _: uuid::Uuid = any::<ids::DeviceId>().0;
    implements!(ids::DeviceId: Clone);
    implements!(ids::DeviceId: Copy);
    implements!(ids::DeviceId: std::fmt::Debug);
    implements!(ids::DeviceId: Eq);
    implements!(ids::DeviceId: Ord);
    implements!(ids::DeviceId: std::hash::Hash);
    implements!(ids::DeviceId: serde::Serialize);
    implements!(ids::DeviceId: serde::de::DeserializeOwned);
    implements!(ids::DeviceId: std::fmt::Display);
    implements!(ids::DeviceId: std::str::FromStr);
    let _: ids::DeviceId = <ids::DeviceId>::generate();
}

#[rustfmt::skip]
async fn item_121() {
    { use vestibule::ids::FactorId as _; }
    let _: uuid::Uuid = any::<ids::FactorId>().0;
    implements!(ids::FactorId: Clone);
    implements!(ids::FactorId: Copy);
    implements!(ids::FactorId: std::fmt::Debug);
    implements!(ids::FactorId: Eq);
    implements!(ids::FactorId: Ord);
    implements!(ids::FactorId: std::hash::Hash);
    implements!(ids::FactorId: serde::Serialize);
    implements!(ids::FactorId: serde::de::DeserializeOwned);
    implements!(ids::FactorId: std::fmt::Display);
    implements!(ids::FactorId: std::str::FromStr);
    let _: ids::FactorId = <ids::FactorId>::generate();
}

#[rustfmt::skip]
async fn item_122() {
    { use vestibule::ids::GroupId as _; }
    let _: uuid::Uuid = any::<ids::GroupId>().0;
    implements!(ids::GroupId: Clone);
    implements!(ids::GroupId: Copy);
    implements!(ids::GroupId: std::fmt::Debug);
    implements!(ids::GroupId: Eq);
    implements!(ids::GroupId: Ord);
    implements!(ids::GroupId: std::hash::Hash);
    implements!(ids::GroupId: serde::Serialize);
    implements!(ids::GroupId: serde::de::DeserializeOwned);
    implements!(ids::GroupId: std::fmt::Display);
    implements!(ids::GroupId: std::str::FromStr);
    let _: ids::GroupId = <ids::GroupId>::generate();
}

#[rustfmt::skip]
async fn item_123() {
    { use vestibule::ids::IdentifierId as _; }
    let _: uuid::Uuid = any::<ids::IdentifierId>().0;
    implements!(ids::IdentifierId: Clone);
    implements!(ids::IdentifierId: Copy);
    implements!(ids::IdentifierId: std::fmt::Debug);
    implements!(ids::IdentifierId: Eq);
    implements!(ids::IdentifierId: Ord);
    implements!(ids::IdentifierId: std::hash::Hash);
    implements!(ids::IdentifierId: serde::Serialize);
    implements!(ids::IdentifierId: serde::de::DeserializeOwned);
    implements!(ids::IdentifierId: std::fmt::Display);
    implements!(ids::IdentifierId: std::str::FromStr);
    let _: ids::IdentifierId = <ids::IdentifierId>::generate();
}

#[rustfmt::skip]
async fn item_124() {
    { use vestibule::ids::InvitationId as _; }
    let _: uuid::Uuid = any::<ids::InvitationId>().0;
    implements!(ids::InvitationId: Clone);
    implements!(ids::InvitationId: Copy);
    implements!(ids::InvitationId: std::fmt::Debug);
    implements!(ids::InvitationId: Eq);
    implements!(ids::InvitationId: Ord);
    implements!(ids::InvitationId: std::hash::Hash);
    implements!(ids::InvitationId: serde::Serialize);
    implements!(ids::InvitationId: serde::de::DeserializeOwned);
    implements!(ids::InvitationId: std::fmt::Display);
    implements!(ids::InvitationId: std::str::FromStr);
    let _: ids::InvitationId = <ids::InvitationId>::generate();
}

#[rustfmt::skip]
async fn item_125() {
    { use vestibule::ids::ReceiverId as _; }
    let _: uuid::Uuid = any::<ids::ReceiverId>().0;
    implements!(ids::ReceiverId: Clone);
    implements!(ids::ReceiverId: Copy);
    implements!(ids::ReceiverId: std::fmt::Debug);
    implements!(ids::ReceiverId: Eq);
    implements!(ids::ReceiverId: Ord);
    implements!(ids::ReceiverId: std::hash::Hash);
    implements!(ids::ReceiverId: serde::Serialize);
    implements!(ids::ReceiverId: serde::de::DeserializeOwned);
    implements!(ids::ReceiverId: std::fmt::Display);
    implements!(ids::ReceiverId: std::str::FromStr);
    let _: ids::ReceiverId = <ids::ReceiverId>::generate();
}

#[rustfmt::skip]
async fn item_126() {
    { use vestibule::ids::RoleId as _; }
    let _: uuid::Uuid = any::<ids::RoleId>().0;
    implements!(ids::RoleId: Clone);
    implements!(ids::RoleId: Copy);
    implements!(ids::RoleId: std::fmt::Debug);
    implements!(ids::RoleId: Eq);
    implements!(ids::RoleId: Ord);
    implements!(ids::RoleId: std::hash::Hash);
    implements!(ids::RoleId: serde::Serialize);
    implements!(ids::RoleId: serde::de::DeserializeOwned);
    implements!(ids::RoleId: std::fmt::Display);
    implements!(ids::RoleId: std::str::FromStr);
    let _: ids::RoleId = <ids::RoleId>::generate();
}

#[rustfmt::skip]
async fn item_127() {
    { use vestibule::ids::SessionId as _; }
    let _: uuid::Uuid = any::<ids::SessionId>().0;
    implements!(ids::SessionId: Clone);
    implements!(ids::SessionId: Copy);
    implements!(ids::SessionId: std::fmt::Debug);
    implements!(ids::SessionId: Eq);
    implements!(ids::SessionId: Ord);
    implements!(ids::SessionId: std::hash::Hash);
    implements!(ids::SessionId: serde::Serialize);
    implements!(ids::SessionId: serde::de::DeserializeOwned);
    implements!(ids::SessionId: std::fmt::Display);
    implements!(ids::SessionId: std::str::FromStr);
    let _: ids::SessionId = <ids::SessionId>::generate();
}

#[rustfmt::skip]
async fn item_128() {
    { use vestibule::ids::TenantId as _; }
    implements!(ids::TenantId: Clone);
    implements!(ids::TenantId: std::fmt::Debug);
    implements!(ids::TenantId: Eq);
    implements!(ids::TenantId: Ord);
    implements!(ids::TenantId: std::hash::Hash);
    implements!(ids::TenantId: serde::Serialize);
    implements!(ids::TenantId: serde::de::DeserializeOwned);
    implements!(ids::TenantId: std::str::FromStr);
    implements!(ids::TenantId: std::fmt::Display);
    let _: &str = <ids::TenantId>::as_str(any::<&ids::TenantId>());
}

#[rustfmt::skip]
async fn item_129() {
    { use vestibule::ids::UserId as _; }
    let _: uuid::Uuid = any::<ids::UserId>().0;
    implements!(ids::UserId: Clone);
    implements!(ids::UserId: Copy);
    implements!(ids::UserId: std::fmt::Debug);
    implements!(ids::UserId: Eq);
    implements!(ids::UserId: Ord);
    implements!(ids::UserId: std::hash::Hash);
    implements!(ids::UserId: serde::Serialize);
    implements!(ids::UserId: serde::de::DeserializeOwned);
    implements!(ids::UserId: std::fmt::Display);
    implements!(ids::UserId: std::str::FromStr);
    let _: ids::UserId = <ids::UserId>::generate();
}

#[rustfmt::skip]
async fn item_130() {
    { use vestibule::ids::parse_slug as _; }
    let _: std::result::Result<String, &str> = ids::parse_slug(any::<&str>());
}

#[rustfmt::skip]
async fn item_131() {
    { use vestibule::load_settings as _; }
    let _: std::result::Result<(Settings, Report), Report> = load_settings(any::<Option<&std::path::Path>>(), any::<Vec<(String, String)>>());
}

#[rustfmt::skip]
async fn item_132() {
    { use vestibule::oauth::Approval as _; }
    let _: ids::SessionId = any::<oauth::Approval>().session;
    let _: Time = any::<oauth::Approval>().ends_at;
    let _: _ = any::<oauth::Approval>().authentication;
    let _: Acr = any::<oauth::Approval>().authentication.acr;
    let _: Vec<Amr> = any::<oauth::Approval>().authentication.amr;
    let _: Time = any::<oauth::Approval>().authentication.auth_time;
    let _: Option<ids::CredentialId> = any::<oauth::Approval>().authentication.credential_id;
    let _: Option<ids::ConnectionId> = any::<oauth::Approval>().authentication.connection_id;
    let _: Option<ids::TenantId> = any::<oauth::Approval>().authentication.confined_to;
    let _: Option<Channel> = any::<oauth::Approval>().authentication.channel;
    let _: bool = any::<oauth::Approval>().authentication.low_risk;
    let _: bool = any::<oauth::Approval>().authentication.has_proved_mailbox();
    let _: _ = any::<oauth::Approval>().authentication.raised_by(any::<&Factor>(), any::<chrono::TimeDelta>(), any::<Time>());
    let _: Option<ids::TenantId> = any::<oauth::Approval>().tenant_id;
    let _: oauth::Approval = oauth::Approval { session: any(), ends_at: any(), authentication: any(), tenant_id: any() };
    implements!(oauth::Approval: serde::Serialize);
    implements!(oauth::Approval: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_133() {
    { use vestibule::oauth::AuthorizationResponse as _; }
    let _: String = any::<oauth::AuthorizationResponse>().redirect_uri;
    let _: bool = any::<oauth::AuthorizationResponse>().form_post;
    let _: Vec<(&str, String)> = any::<oauth::AuthorizationResponse>().fields;
    let _: oauth::AuthorizationResponse = oauth::AuthorizationResponse { redirect_uri: any(), form_post: any(), fields: any() };
}

#[rustfmt::skip]
async fn item_134() {
    { use vestibule::oauth::Authorized as _; }
    let _ = matches!(any(), oauth::Authorized::Begin(_));
    let _ = matches!(any(), oauth::Authorized::Refuse(_));
}

#[rustfmt::skip]
async fn item_135() {
    { use vestibule::oauth::CONTENT_ALGORITHM as _; }
}

#[rustfmt::skip]
async fn item_136() {
    { use vestibule::oauth::ClientRequest as _; }
    let _: oauth::Parameters = any::<oauth::ClientRequest>().parameters;
    let _: Option<(String, Secret)> = any::<oauth::ClientRequest>().basic;
    let _: Option<Secret> = any::<oauth::ClientRequest>().dpop;
    let _: String = any::<oauth::ClientRequest>().path;
    let _: Origin = any::<oauth::ClientRequest>().origin;
    let _: oauth::ClientRequest = oauth::ClientRequest { parameters: any(), basic: any(), dpop: any(), path: any(), origin: any() };
}

#[rustfmt::skip]
async fn item_137() {
    { use vestibule::oauth::DeviceAuthorization as _; }
    implements!(oauth::DeviceAuthorization: serde::Serialize);
}

#[rustfmt::skip]
async fn item_138() {
    { use vestibule::oauth::KEY_ALGORITHMS as _; }
}

#[rustfmt::skip]
async fn item_139() {
    { use vestibule::oauth::Parameters as _; }
    implements!(oauth::Parameters: actix_web::FromRequest);
    let _: Result<Option<&str>> = <oauth::Parameters>::optional(any::<&oauth::Parameters>(), any::<&str>());
}

#[rustfmt::skip]
async fn item_140() {
    { use vestibule::oauth::SignOut as _; }
    let _: Option<ids::SessionId> = any::<oauth::SignOut>().session;
    let _: Option<url::Url> = any::<oauth::SignOut>().then;
    let _: oauth::SignOut = oauth::SignOut { session: any(), then: any() };
    implements!(oauth::SignOut: Default);
    implements!(oauth::SignOut: serde::Serialize);
    implements!(oauth::SignOut: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_141() {
    { use vestibule::oauth::TokenResponse as _; }
    implements!(oauth::TokenResponse: serde::Serialize);
}

#[rustfmt::skip]
async fn item_142() {
    { use vestibule::oauth::oauth_error as _; }
    let _: (&str, String) = oauth::oauth_error(any::<&Error>(), any::<&str>());
}

#[rustfmt::skip]
async fn item_143() {
    { use vestibule::run as _; }
    let _: _ = run();
}

#[rustfmt::skip]
async fn item_144() {
    { use vestibule::run_system as _; }
}

#[rustfmt::skip]
async fn item_145() {
    { use vestibule::run_with as _; }
    let _: _ = run_with(any::<HostRoutes>());
}

#[rustfmt::skip]
async fn item_146() {
    { use vestibule::sso::Answer as _; }
    implements!(sso::Answer: serde::de::DeserializeOwned);
    let _: Option<Secret> = <sso::Answer>::state(any::<&sso::Answer>());
    let _: bool = <sso::Answer>::ends_a_logout(any::<&sso::Answer>());
}

#[rustfmt::skip]
async fn item_147() {
    { use vestibule::sso::Callback as _; }
    let _: sso::Answer = any::<sso::Callback>().answer;
    let _: std::collections::HashMap<String, Secret> = any::<sso::Callback>().cookies;
    let _: bool = any::<sso::Callback>().posted;
    let _: bool = any::<sso::Callback>().wants_page;
    let _: Option<Secret> = any::<sso::Callback>().session_cookie;
    let _: sso::Callback = sso::Callback { answer: any(), cookies: any(), posted: any(), wants_page: any(), session_cookie: any() };
}

#[rustfmt::skip]
async fn item_148() {
    { use vestibule::sso::Completion as _; }
    let _ = matches!(any(), sso::Completion::SignedIn(_));
    let _ = matches!(any(), sso::Completion::Linked { id: _ });
    let _ = matches!(any(), sso::Completion::Tested { trace_id: _ });
    implements!(sso::Completion: serde::Serialize);
}

#[rustfmt::skip]
async fn item_149() {
    { use vestibule::sso::Departure as _; }
    let _: url::Url = any::<sso::Departure>().url;
    let _: Option<(String, Secret)> = any::<sso::Departure>().cookie;
    let _: sso::Departure = sso::Departure { url: any(), cookie: any() };
}

#[rustfmt::skip]
async fn item_150() {
    { use vestibule::sso::Incoming as _; }
    let _: _ = any::<sso::Incoming>().binding;
    let _: String = any::<sso::Incoming>().encoded;
    let _: sso::Incoming = sso::Incoming { binding: any(), encoded: any() };
    let _: Option<String> = <sso::Incoming>::field(any::<&sso::Incoming>(), any::<&str>());
}

#[rustfmt::skip]
async fn item_151() {
    { use vestibule::sso::Offer as _; }
    let _: String = any::<sso::Offer>().id;
    let _: String = any::<sso::Offer>().name;
    let _: _ = any::<sso::Offer>().kind;
    let _: sso::Offer = sso::Offer { id: any(), name: any(), kind: any() };
    implements!(sso::Offer: serde::Serialize);
}

#[rustfmt::skip]
async fn item_152() {
    { use vestibule::sso::Outgoing as _; }
    let _ = matches!(any(), sso::Outgoing::Redirect(_));
    let _ = matches!(any(), sso::Outgoing::Post { action: _, fields: _ });
    implements!(sso::Outgoing: serde::Serialize);
    implements!(sso::Outgoing: serde::de::DeserializeOwned);
}

#[rustfmt::skip]
async fn item_153() {
    { use vestibule::sso::SsoOutcome as _; }
    let _ = matches!(any(), sso::SsoOutcome::Redirect(_));
    let _ = matches!(any(), sso::SsoOutcome::Done { completion: _, journey: _, spent_cookie: _ });
}

#[rustfmt::skip]
async fn item_154() {
    { use vestibule::sso::SsoStart as _; }
    let _: Option<String> = any::<sso::SsoStart>().return_url;
    let _: Option<String> = any::<sso::SsoStart>().code_challenge;
    let _: Option<String> = any::<sso::SsoStart>().login_hint;
    let _: Option<bool> = any::<sso::SsoStart>().fresh;
    let _: Option<Box<_>> = any::<sso::SsoStart>().journey;
    let _: sso::SsoStart = sso::SsoStart { return_url: any(), code_challenge: any(), login_hint: any(), fresh: any(), journey: any() };
    implements!(sso::SsoStart: Default);
    implements!(sso::SsoStart: serde::de::DeserializeOwned);
}
