use actix_web::{HttpResponse, delete, get, patch, post, put, web::Json};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::created;
use crate::{
    app::{accounts::invitations::NewInvitation, tenants::groups::GroupChange},
    domain::{
        accounts::user::User,
        error::Result,
        ids::{GroupId, InvitationId, TenantId, UserId},
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
        },
        extract::{Body, Ids, Query},
    },
    store::{groups::Group, invitations::Invitation},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_members).service(add_member).service(remove_member);
    config.service(list_invitations).service(invite).service(withdraw_invitation);
    config.service(list_groups).service(create_group).service(update_group);
    config.service(delete_group).service(list_group_members).service(join_group);
    config.service(leave_group);
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct NewMember {
    user_id: UserId,
}

/// Oldest account first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(Paging, ("tenant" = String, Path)),
    responses((status = 200, body = Page<User>)),
)]
#[get("/admin/tenants/{tenant}/members")]
async fn list_members(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
    paging: Query<Paging>,
) -> Result<Json<Page<User>>> {
    let items = state.broker.tenants.list_members(&by, &tenant.0, paging.0.window()?).await?;
    paging.0.page(items, |user| user.id.to_string()).map(Json)
}

/// For platform roles; a tenant's administrator invites.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)), request_body = NewMember,
    responses((status = 204, description = "Done")),
)]
#[post("/admin/tenants/{tenant}/members")]
async fn add_member(
    by: Authority<need::CreateTenants>,
    state: State,
    tenant: Ids<TenantId>,
    body: Body<NewMember>,
) -> Result<HttpResponse> {
    state.broker.tenants.add_member(&by, &tenant.0, body.0.user_id).await.map(no_content)
}

/// Ends their sessions and roles in the tenant. Its provider does not bring them back.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("user" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}/members/{user}")]
async fn remove_member(
    by: Authority<need::ManageTenant>,
    state: State,
    Ids((tenant, user)): Ids<(TenantId, UserId)>,
) -> Result<HttpResponse> {
    state.broker.endings.remove_member(&by, &tenant, user).await.map(no_content)
}

/// Those that are open.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(Paging, ("tenant" = String, Path)),
    responses((status = 200, body = Page<Invitation>)),
)]
#[get("/admin/tenants/{tenant}/invitations")]
async fn list_invitations(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
    paging: Query<Paging>,
) -> Result<Json<Page<Invitation>>> {
    let items = state.broker.accounts.list_invitations(&by, &tenant.0, paging.0.window()?).await?;
    paging.0.page(items, |invitation| invitation.id.to_string()).map(Json)
}

/// Mails a link.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)), request_body = NewInvitation,
    responses((status = 201, body = Invitation)),
)]
#[post("/admin/tenants/{tenant}/invitations")]
async fn invite(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
    body: Body<NewInvitation>,
) -> Result<HttpResponse> {
    state.broker.accounts.invite(&by, &tenant.0, body.0).await.map(created)
}

/// Withdraws an invitation.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}/invitations/{id}")]
async fn withdraw_invitation(
    by: Authority<need::ManageTenant>,
    state: State,
    Ids((tenant, id)): Ids<(TenantId, InvitationId)>,
) -> Result<HttpResponse> {
    state.broker.accounts.withdraw_invitation(&by, &tenant, id).await.map(no_content)
}

/// Oldest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(Paging, ("tenant" = String, Path)),
    responses((status = 200, body = Page<Group>)),
)]
#[get("/admin/tenants/{tenant}/groups")]
async fn list_groups(
    by: Authority<need::AssignRoles>,
    state: State,
    tenant: Ids<TenantId>,
    paging: Query<Paging>,
) -> Result<Json<Page<Group>>> {
    let items = state.broker.tenants.list_groups(&by, &tenant.0, paging.0.window()?).await?;
    paging.0.page(items, |group| group.id.to_string()).map(Json)
}

/// Makes a group.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)), request_body = GroupChange,
    responses((status = 201, body = Group)),
)]
#[post("/admin/tenants/{tenant}/groups")]
async fn create_group(
    by: Authority<need::AssignRoles>,
    state: State,
    tenant: Ids<TenantId>,
    body: Body<GroupChange>,
) -> Result<HttpResponse> {
    state.broker.tenants.save_group(&by, &tenant.0, None, body.0).await.map(created)
}

/// Changes its name or its roles.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("group" = String, Path)), request_body = GroupChange,
    responses((status = 200, body = Group)),
)]
#[patch("/admin/tenants/{tenant}/groups/{group}")]
async fn update_group(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((tenant, group)): Ids<(TenantId, GroupId)>,
    body: Body<GroupChange>,
) -> Result<Json<Group>> {
    state.broker.tenants.save_group(&by, &tenant, Some(group), body.0).await.map(Json)
}

/// Deletes a group.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("group" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}/groups/{group}")]
async fn delete_group(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((tenant, group)): Ids<(TenantId, GroupId)>,
) -> Result<HttpResponse> {
    state.broker.tenants.delete_group(&by, &tenant, group).await.map(no_content)
}

/// Its members.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(Paging, ("tenant" = String, Path), ("group" = String, Path)),
    responses((status = 200, body = Page<User>)),
)]
#[get("/admin/tenants/{tenant}/groups/{group}/members")]
async fn list_group_members(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((tenant, group)): Ids<(TenantId, GroupId)>,
    paging: Query<Paging>,
) -> Result<Json<Page<User>>> {
    let (_, members) = state.broker.tenants.show_group(&by, &tenant, group, paging.0.window()?).await?;
    paging.0.page(members, |user| user.id.to_string()).map(Json)
}

/// Adds a member of the tenant.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("group" = String, Path), ("user" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[put("/admin/tenants/{tenant}/groups/{group}/members/{user}")]
async fn join_group(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((tenant, group, user)): Ids<(TenantId, GroupId, UserId)>,
) -> Result<HttpResponse> {
    state.broker.tenants.set_group_member(&by, &tenant, group, user, true).await.map(no_content)
}

/// Takes a member out.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("group" = String, Path), ("user" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}/groups/{group}/members/{user}")]
async fn leave_group(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((tenant, group, user)): Ids<(TenantId, GroupId, UserId)>,
) -> Result<HttpResponse> {
    state.broker.tenants.set_group_member(&by, &tenant, group, user, false).await.map(no_content)
}
