use actix_web::{post, web::Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::Done;
use crate::{
    app::authentication::codes::CodeTarget,
    domain::{error::Result, requests::context::RequestContext, secret::Secret},
    http::{State, extract::Body},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(send_code).service(verify_code);
}

#[derive(Deserialize, ToSchema)]
struct TypedCode {
    #[serde(flatten)]
    target: CodeTarget,
    code: Secret,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Verification {
    verification_token: Secret,
    /// In seconds.
    expires_in: i64,
}

/// Sends a six-digit code. The answer is the same for any target.
#[utoipa::path(tag = "accounts", request_body = CodeTarget, responses((status = 200, body = Done)))]
#[post("/auth/codes")]
async fn send_code(state: State, origin: RequestContext, body: Body<CodeTarget>) -> Result<Json<Done>> {
    state.broker.authentication.send_code(&body.0, &origin).await.map(|()| Json(Done {}))
}

/// Spends a code for a token that is good once, for that target and purpose.
#[utoipa::path(tag = "accounts", request_body = TypedCode, responses((status = 200, body = Verification)))]
#[post("/auth/codes/verify")]
async fn verify_code(state: State, origin: RequestContext, body: Body<TypedCode>) -> Result<Json<Verification>> {
    let verification_token = state.broker.authentication.verify_code(&body.0.target, body.0.code, &origin).await?;
    Ok(Json(Verification {
        verification_token,
        expires_in: state.broker.policy.accounts.verification_token_lifetime.num_seconds(),
    }))
}
