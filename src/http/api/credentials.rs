use actix_web::{
    HttpResponse, delete, get, post, put,
    web::{Json, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{Done, id_in, no_content, paging::Page, registration::EmailAddress};
use crate::{
    domain::{
        accounts::credential::Credential, error::Result, ids::CredentialId, requests::context::RequestContext,
        secret::Secret, sessions::caller::Caller,
    },
    http::{State, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(request_reset).service(complete_reset).service(change_password);
    config.service(list_credentials).service(add_credential).service(remove_credential);
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PasswordReset {
    /// From the mail's link, from `auth.password_change_required`, or a `password_reset` verification token.
    token: Secret,
    new_password: Secret,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PasswordChange {
    current_password: Secret,
    new_password: Secret,
}

#[derive(Deserialize, ToSchema)]
struct NewCredential {
    password: Secret,
}

#[derive(Serialize, ToSchema)]
struct AddedCredential {
    id: CredentialId,
}

/// Mails a link. The answer is the same for any address.
#[utoipa::path(tag = "credentials", request_body = EmailAddress, responses((status = 200, body = Done)))]
#[post("/auth/password/reset/request")]
async fn request_reset(state: State, origin: RequestContext, body: Body<EmailAddress>) -> Result<Json<Done>> {
    state.broker.authentication.request_reset(&body.0.email, &origin).await.map(|()| Json(Done {}))
}

/// Sets a new password and revokes every session. It signs nobody in.
#[utoipa::path(tag = "credentials", request_body = PasswordReset, responses((status = 200, body = Done)))]
#[post("/auth/password/reset/complete")]
async fn complete_reset(state: State, origin: RequestContext, body: Body<PasswordReset>) -> Result<Json<Done>> {
    state
        .broker
        .authentication
        .complete_reset(&body.0.token, &body.0.new_password, &origin)
        .await
        .map(|()| Json(Done {}))
}

/// Changes the password and revokes the other sessions.
#[utoipa::path(tag = "credentials", security(("bearer" = [])), request_body = PasswordChange, responses((status = 200, body = Done)))]
#[put("/users/me/password")]
async fn change_password(caller: Caller, state: State, body: Body<PasswordChange>) -> Result<Json<Done>> {
    state
        .broker
        .authentication
        .change_password(&caller, &body.0.current_password, &body.0.new_password)
        .await
        .map(|()| Json(Done {}))
}

/// The caller's password, passkeys and external identities.
#[utoipa::path(tag = "credentials", security(("bearer" = [])), responses((status = 200, body = Page<Credential>)))]
#[get("/users/me/credentials")]
async fn list_credentials(caller: Caller, state: State) -> Result<Json<Page<Credential>>> {
    state.broker.accounts.credentials_of(&caller).await.map(|credentials| Json(Page::whole(credentials)))
}

/// Adds a password to an account that has none. A passkey is enrolled as a factor.
#[utoipa::path(tag = "credentials", security(("bearer" = [])), request_body = NewCredential, responses((status = 201, body = AddedCredential)))]
#[post("/users/me/credentials")]
async fn add_credential(caller: Caller, state: State, body: Body<NewCredential>) -> Result<HttpResponse> {
    Ok(HttpResponse::Created()
        .json(AddedCredential { id: state.broker.accounts.add_password(&caller, &body.0.password).await? }))
}

/// Removes a credential, unless it is the last way to sign in.
#[utoipa::path(tag = "credentials", security(("bearer" = [])), responses((status = 204, description = "Removed")))]
#[delete("/users/me/credentials/{id}")]
async fn remove_credential(caller: Caller, state: State, id: Path<String>) -> Result<HttpResponse> {
    state.broker.accounts.remove_credential(&caller, id_in(&id, "credential")?).await.map(no_content)
}
