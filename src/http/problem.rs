//! Errors as `application/problem+json`, as SCIM's own, or as a page for a browser.

use actix_web::{
    HttpRequest, HttpResponse, ResponseError,
    http::{StatusCode, header},
};
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{exchange::Exchange, pages, scim};
use crate::domain::error::{Code, Error, FieldError, Result};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Problem<'a> {
    title: &'a str,
    status: u16,
    /// Stable: programs should decide on this.
    code: &'a str,
    detail: &'a str,
    trace_id: &'a str,
    /// With `validation.field_invalid`.
    #[serde(skip_serializing_if = "Option::is_none")]
    fields: Option<&'a [FieldError]>,
    #[serde(flatten)]
    #[schema(ignore)]
    members: &'a Map<String, Value>,
}

impl ResponseError for Error {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.code.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        let (status, exchange) = (self.status_code(), Exchange::current());
        if status.is_server_error() {
            tracing::error!(code = self.code.name(), error = %self, "request failed");
        } else if self.code.name().starts_with("sso.") {
            tracing::info!(code = self.code.name(), error = %self, "sign-in refused");
        }
        // A page would lose the `sessionContext`.
        let response = match exchange.page.is_some() && self.code != Code::MfaRequired {
            _ if exchange.is_scim => scim::refusal(self),
            true => pages::error_page(self, &exchange),
            false => HttpResponse::build(status).content_type("application/problem+json").json(Problem {
                title: status.canonical_reason().unwrap_or_default(),
                status: status.as_u16(),
                code: self.code.name(),
                detail: &self.detail,
                trace_id: &exchange.trace_id,
                fields: (!self.fields.is_empty()).then_some(&self.fields),
                members: &self.members.0,
            }),
        };
        with_headers(self, response)
    }
}

fn with_headers(error: &Error, mut response: HttpResponse) -> HttpResponse {
    if let Some(wait) = error.retry_after {
        let seconds = (wait.num_milliseconds() + 999) / 1000;
        response.headers_mut().insert(header::RETRY_AFTER, seconds.max(1).into());
    }
    if let Some(challenge) = challenge_of(error).and_then(|challenge| challenge.parse().ok()) {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, challenge);
    }
    response
}

/// RFC 6750 and RFC 9470.
fn challenge_of(error: &Error) -> Option<String> {
    match error.code {
        Code::InvalidToken => Some("Bearer error=\"invalid_token\"".to_owned()),
        Code::StepUpRequired => {
            let max_age =
                error.members.0.get("maxAge").map(|seconds| format!(", max_age=\"{seconds}\"")).unwrap_or_default();
            Some(format!(
                "Bearer error=\"insufficient_user_authentication\", acr_values={}{max_age}",
                error.members.0.get("acrValues")?
            ))
        }
        _ => None,
    }
}

pub async fn no_such_route(request: HttpRequest) -> Result<HttpResponse> {
    Err(match request.resource_map().has_resource(request.path()) {
        true => Error::new(Code::MethodNotAllowed, "This route does not take that method."),
        false => Error::new(Code::NotFound, "There is no such route."),
    })
}
