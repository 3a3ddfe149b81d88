use actix_web::{HttpResponse, delete, get, patch, post, web::Json};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{InTenant, created};
use crate::{
    app::rights::assignments::{NewOverride, Rights},
    domain::{
        error::Result,
        ids::{TenantId, UserId},
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{no_content, paging::Page},
        extract::{Body, Ids, OpenBody, Query},
    },
    specs::Spec,
    store::roles::{StoredPermission, StoredRole},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(show_rights).service(assign_role).service(unassign_role);
    config.service(set_override).service(remove_override).service(list_roles);
    config.service(create_role).service(update_role).service(delete_role);
    config.service(list_permissions).service(create_permission).service(delete_permission);
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Assignment {
    role: String,
    /// Absent: as far as the caller reaches.
    tenant_id: Option<TenantId>,
}

/// The user's tenants, roles and overrides, as far as the caller reaches.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = Rights)),
)]
#[get("/admin/users/{id}/rights")]
async fn show_rights(by: Authority<need::ReadUsers>, state: State, id: Ids<UserId>) -> Result<Json<Rights>> {
    state.broker.rights.rights_of(&by, id.0).await.map(Json)
}

/// Gives a role.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)), request_body = Assignment,
    responses((status = 204, description = "Done")),
)]
#[post("/admin/users/{id}/roles")]
async fn assign_role(
    by: Authority<need::AssignRoles>,
    state: State,
    id: Ids<UserId>,
    body: Body<Assignment>,
) -> Result<HttpResponse> {
    state.broker.rights.set_role(&by, id.0, &body.0.role, body.0.tenant_id, true).await.map(no_content)
}

/// Takes a role away.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InTenant, ("id" = String, Path), ("role" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/users/{id}/roles/{role}")]
async fn unassign_role(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((user, role)): Ids<(UserId, String)>,
    query: Query<InTenant>,
) -> Result<HttpResponse> {
    state.broker.rights.set_role(&by, user, &role, query.0.tenant_id, false).await.map(no_content)
}

/// Grants or denies one permission, in place of an earlier override of it.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)), request_body = NewOverride,
    responses((status = 204, description = "Done")),
)]
#[post("/admin/users/{id}/overrides")]
async fn set_override(
    by: Authority<need::AssignRoles>,
    state: State,
    id: Ids<UserId>,
    body: Body<NewOverride>,
) -> Result<HttpResponse> {
    state.broker.rights.set_override(&by, id.0, body.0).await.map(no_content)
}

/// Removes an override.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InTenant, ("id" = String, Path), ("permission" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/users/{id}/overrides/{permission}")]
async fn remove_override(
    by: Authority<need::AssignRoles>,
    state: State,
    Ids((user, permission)): Ids<(UserId, String)>,
    query: Query<InTenant>,
) -> Result<HttpResponse> {
    state.broker.rights.remove_override(&by, user, &permission, query.0.tenant_id).await.map(no_content)
}

/// Highest priority first.
#[utoipa::path(tag = "admin", security(("bearer" = [])), responses((status = 200, body = Page<StoredRole>)))]
#[get("/admin/roles")]
async fn list_roles(by: Authority<need::AssignRoles>, state: State) -> Result<Json<Page<StoredRole>>> {
    Ok(Json(Page::whole(state.broker.rights.list_roles(&by).await?)))
}

/// Defines a role.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = ref("#/components/schemas/NewRole"),
    responses((status = 201, body = StoredRole)),
)]
#[post("/admin/roles")]
async fn create_role(by: Authority<need::DefineRoles>, state: State, body: OpenBody<Spec>) -> Result<HttpResponse> {
    state.broker.rights.create_role(&by, body.0).await.map(created)
}

/// Changes the keys that are sent.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("role" = String, Path)),
    request_body = ref("#/components/schemas/RoleChange"),
    responses((status = 200, body = StoredRole)),
)]
#[patch("/admin/roles/{role}")]
async fn update_role(
    by: Authority<need::DefineRoles>,
    state: State,
    role: Ids<String>,
    body: OpenBody<Spec>,
) -> Result<Json<StoredRole>> {
    state.broker.rights.update_role(&by, &role.0, body.0).await.map(Json)
}

/// Its holders lose it at once.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("role" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/roles/{role}")]
async fn delete_role(by: Authority<need::DefineRoles>, state: State, role: Ids<String>) -> Result<HttpResponse> {
    state.broker.rights.delete_role(&by, &role.0).await.map(no_content)
}

/// Every permission.
#[utoipa::path(tag = "admin", security(("bearer" = [])), responses((status = 200, body = Page<StoredPermission>)))]
#[get("/admin/permissions")]
async fn list_permissions(by: Authority<need::AssignRoles>, state: State) -> Result<Json<Page<StoredPermission>>> {
    Ok(Json(Page::whole(state.broker.rights.list_permissions(&by).await?)))
}

/// Defines a permission, which `superadmin` has at once.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = ref("#/components/schemas/NewPermission"),
    responses((status = 201, body = StoredPermission)),
)]
#[post("/admin/permissions")]
async fn create_permission(
    by: Authority<need::DefinePermissions>,
    state: State,
    body: OpenBody<Spec>,
) -> Result<HttpResponse> {
    state.broker.rights.create_permission(&by, body.0).await.map(created)
}

/// Unless a role has it.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("permission" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/permissions/{permission}")]
async fn delete_permission(
    by: Authority<need::DefinePermissions>,
    state: State,
    permission: Ids<String>,
) -> Result<HttpResponse> {
    state.broker.rights.delete_permission(&by, &permission.0).await.map(no_content)
}
