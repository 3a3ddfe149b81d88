//! What every request passes, in this order: frame, CORS, body, bearer token, idempotency.

mod bearer;
mod body;
mod cors;
mod frame;
mod idempotency;
mod spans;

use actix_web::dev::{ServiceRequest, ServiceResponse};

pub use self::{
    bearer::{authenticate, authorization, dpop_proof, presented_token},
    body::read_body,
    cors::{cors, look_origin_up},
    frame::frame,
    idempotency::idempotency,
};

type Outcome = actix_web::Result<ServiceResponse>;

/// An `Err` would pass the outer layers by, and so lack their headers.
fn refuse(request: ServiceRequest, error: crate::domain::error::Error) -> Outcome {
    Ok(request.error_response(error))
}
