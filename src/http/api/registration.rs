use actix_web::{HttpResponse, post, web::Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::Done;
use crate::{
    app::{
        accounts::invitations::Acceptance,
        authentication::{
            registration::{Registered, Registration},
            verification::Registrant,
        },
    },
    domain::{
        error::Result,
        ids::{TenantId, UserId},
        requests::context::RequestContext,
        secret::Secret,
    },
    http::{State, cookies, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(register).service(verify_email).service(resend_verification).service(accept_invitation);
}

#[derive(Deserialize, ToSchema)]
pub struct LinkToken {
    pub token: Secret,
}

#[derive(Deserialize, ToSchema)]
pub struct EmailAddress {
    pub email: String,
}

/// Creates an account and mails a link that verifies it.
#[utoipa::path(tag = "accounts", request_body = Registration, responses((status = 201, body = Registered)))]
#[post("/auth/register")]
async fn register(state: State, origin: RequestContext, body: Body<Registration>) -> Result<HttpResponse> {
    let registered = state.broker.authentication.register(body.0, &origin).await?;
    Ok(HttpResponse::Created().cookie(cookies::receipt(&state.broker, registered.user_id)).json(registered))
}

/// Verifies an address with the token of its link, which works once.
#[utoipa::path(tag = "accounts", request_body = LinkToken, responses((status = 200, body = Registered)))]
#[post("/auth/verify-email")]
async fn verify_email(state: State, origin: RequestContext, body: Body<LinkToken>) -> Result<Json<Registered>> {
    Ok(Json(Registered {
        user_id: state.broker.authentication.verify_email(&body.0.token, Registrant::Application, &origin).await?,
        key: None,
    }))
}

/// Sends the link again. The answer is the same for any address.
#[utoipa::path(tag = "accounts", request_body = EmailAddress, responses((status = 200, body = Done)))]
#[post("/auth/verify-email/resend")]
async fn resend_verification(state: State, origin: RequestContext, body: Body<EmailAddress>) -> Result<Json<Done>> {
    state.broker.authentication.resend_verification(&body.0.email, &origin).await.map(|()| Json(Done {}))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Joined {
    user_id: UserId,
    tenant_id: TenantId,
}

/// Joins a tenant with the token of an invitation's link, making an account if the address has none.
#[utoipa::path(tag = "accounts", request_body = Acceptance, responses((status = 200, body = Joined)))]
#[post("/auth/invitations/accept")]
async fn accept_invitation(state: State, origin: RequestContext, body: Body<Acceptance>) -> Result<Json<Joined>> {
    state
        .broker
        .accounts
        .accept_invitation(body.0, &origin)
        .await
        .map(|(user_id, tenant_id)| Json(Joined { user_id, tenant_id }))
}
