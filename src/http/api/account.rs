use actix_web::{HttpResponse, get, patch, post, web::Json};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    Done, no_content,
    registration::{EmailAddress, LinkToken},
};
use crate::{
    app::{accounts::profile::AccountChange, sessions::bearers::Principal},
    domain::{
        accounts::{factor::Factor, user::User},
        error::Result,
        requests::context::RequestContext,
        sessions::{access_token::AccessClaims, caller::Caller, device::Device},
    },
    http::{State, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(who_am_i).service(show_account).service(update_account);
    config.service(deactivate).service(request_reactivation).service(reactivate);
}

#[derive(Serialize, ToSchema)]
struct Account {
    #[serde(flatten)]
    user: User,
    /// The verified ones.
    factors: Vec<Factor>,
    devices: Vec<Device>,
}

async fn account(state: &State, caller: Caller, user: User) -> Result<Json<Account>> {
    Ok(Json(Account {
        user,
        devices: state.broker.sessions.devices_of(&caller).await?,
        factors: caller.admitted.factors,
    }))
}

/// The verified claims of the caller's token. For an API key or a client-signed token, those that it stands for.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), responses((status = 200, body = AccessClaims)))]
#[get("/auth/who-am-i")]
async fn who_am_i(principal: Principal) -> Json<AccessClaims> {
    Json(principal.claims)
}

/// The caller's account.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), responses((status = 200, body = Account)))]
#[get("/users/me")]
async fn show_account(caller: Caller, state: State) -> Result<Json<Account>> {
    let user = caller.account();
    account(&state, caller, user).await
}

/// Changes the profile.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), request_body = AccountChange, responses((status = 200, body = Account)))]
#[patch("/users/me")]
async fn update_account(caller: Caller, state: State, body: Body<AccountChange>) -> Result<Json<Account>> {
    let user = state.broker.accounts.update_profile(&caller, body.0).await?;
    account(&state, caller, user).await
}

/// Deactivates the account, ends its sessions, and mails the link that brings it back.
#[utoipa::path(tag = "accounts", security(("bearer" = [])), responses((status = 204, description = "Deactivated")))]
#[post("/users/me/deactivate")]
async fn deactivate(caller: Caller, state: State) -> Result<HttpResponse> {
    state.broker.accounts.deactivate(&caller).await.map(no_content)
}

/// Mails that link again. The answer is the same for any address.
#[utoipa::path(tag = "accounts", request_body = EmailAddress, responses((status = 200, body = Done)))]
#[post("/auth/reactivate/request")]
async fn request_reactivation(state: State, origin: RequestContext, body: Body<EmailAddress>) -> Result<Json<Done>> {
    state.broker.accounts.request_reactivation(&body.0.email, &origin).await.map(|()| Json(Done {}))
}

/// Reactivates an account with the token of its link.
#[utoipa::path(tag = "accounts", request_body = LinkToken, responses((status = 200, body = Done)))]
#[post("/auth/reactivate")]
async fn reactivate(state: State, origin: RequestContext, body: Body<LinkToken>) -> Result<Json<Done>> {
    state.broker.accounts.reactivate(&body.0.token, &origin).await.map(|()| Json(Done {}))
}
