use actix_web::{HttpResponse, delete, get, patch, post, web::Json};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::created;
use crate::{
    app::accounts::{
        credentials_admin::NewCredential,
        users::{NewAccount, UserChange, UserFilter},
    },
    domain::{
        accounts::{credential::Credential, user::User},
        error::Result,
        ids::{CredentialId, UserId},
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
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(erase_user);
    config.service(list_users).service(create_user).service(show_user);
    config.service(update_user).service(lock_user).service(unlock_user);
    config.service(reset_factors).service(list_users_credentials).service(assign_credential);
    config.service(withdraw_credential);
}

#[derive(Serialize, ToSchema)]
struct ManagedUser {
    #[serde(flatten)]
    user: User,
    /// Whether the password is locked.
    locked: bool,
}

#[derive(Serialize, ToSchema)]
struct AssignedId {
    id: CredentialId,
}

/// Oldest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(UserFilter, Paging),
    responses((status = 200, body = Page<User>)),
)]
#[get("/admin/users")]
async fn list_users(
    by: Authority<need::ReadUsers>,
    state: State,
    filter: Query<UserFilter>,
    paging: Query<Paging>,
) -> Result<Json<Page<User>>> {
    let items = state.broker.accounts.list_users(&by, filter.0, paging.0.window()?).await?;
    paging.0.page(items, |user| user.id.to_string()).map(Json)
}

/// An active account. A tenant's administrator can give only an address in the tenant's verified domains.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), request_body = NewAccount,
    responses((status = 201, body = User)),
)]
#[post("/admin/users")]
async fn create_user(by: Authority<need::WriteUsers>, state: State, body: Body<NewAccount>) -> Result<HttpResponse> {
    state.broker.accounts.create_user(&by, body.0).await.map(created)
}

/// One user.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = ManagedUser)),
)]
#[get("/admin/users/{id}")]
async fn show_user(by: Authority<need::ReadUsers>, state: State, id: Ids<UserId>) -> Result<Json<ManagedUser>> {
    state.broker.accounts.show_user(&by, id.0).await.map(|(user, locked)| Json(ManagedUser { user, locked }))
}

/// Changes the profile, the address or the status. Suspending ends every session.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)), request_body = UserChange,
    responses((status = 200, body = User)),
)]
#[patch("/admin/users/{id}")]
async fn update_user(
    by: Authority<need::WriteUsers>,
    state: State,
    id: Ids<UserId>,
    body: Body<UserChange>,
) -> Result<Json<User>> {
    state.broker.accounts.update_user(&by, id.0, body.0).await.map(Json)
}

/// Locks the password until it is unlocked or reset, and ends every session.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[post("/admin/users/{id}/lock")]
async fn lock_user(by: Authority<need::WriteUsers>, state: State, id: Ids<UserId>) -> Result<HttpResponse> {
    state.broker.accounts.set_locked(&by, id.0, true).await.map(no_content)
}

/// Clears the locks on the password and on factors.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[post("/admin/users/{id}/unlock")]
async fn unlock_user(by: Authority<need::WriteUsers>, state: State, id: Ids<UserId>) -> Result<HttpResponse> {
    state.broker.accounts.set_locked(&by, id.0, false).await.map(no_content)
}

/// Removes every factor and passkey, and ends every session.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/users/{id}/mfa")]
async fn reset_factors(by: Authority<need::WriteUsers>, state: State, id: Ids<UserId>) -> Result<HttpResponse> {
    state.broker.accounts.reset_users_factors(&by, id.0).await.map(no_content)
}

/// Without their secrets.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = Page<Credential>)),
)]
#[get("/admin/users/{id}/credentials")]
async fn list_users_credentials(
    by: Authority<need::ReadUsers>,
    state: State,
    id: Ids<UserId>,
) -> Result<Json<Page<Credential>>> {
    Ok(Json(Page::whole(state.broker.accounts.list_credentials(&by, id.0).await?)))
}

/// Sets the password, or links an external identity.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)), request_body = NewCredential,
    responses((status = 201, body = AssignedId)),
)]
#[post("/admin/users/{id}/credentials")]
async fn assign_credential(
    by: Authority<need::WriteUsers>,
    state: State,
    id: Ids<UserId>,
    body: Body<NewCredential>,
) -> Result<HttpResponse> {
    state.broker.accounts.assign_credential(&by, id.0, body.0).await.map(|id| created(AssignedId { id }))
}

/// Removes a credential, and ends every session.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path), ("credential" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/users/{id}/credentials/{credential}")]
async fn withdraw_credential(
    by: Authority<need::WriteUsers>,
    state: State,
    Ids((user, credential)): Ids<(UserId, CredentialId)>,
) -> Result<HttpResponse> {
    state.broker.accounts.withdraw_credential(&by, user, credential).await.map(no_content)
}

/// Erases the person. The ID stays, with the status `disabled`.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/users/{id}")]
async fn erase_user(by: Authority<need::EraseUsers>, state: State, id: Ids<UserId>) -> Result<HttpResponse> {
    state.broker.endings.erase_user(&by, id.0).await.map(no_content)
}
