//! The caller, as a handler's argument.

use std::{
    future::{Ready, ready},
    ops::Deref,
    sync::Arc,
};

use actix_web::{FromRequest, HttpMessage, HttpRequest, dev::Payload};

use crate::{Claims, Refusal};

/// The [`Claims`] that [`Authentication`](super::Authentication) admitted. Where it did not run, as on a public route,
/// extracting this answers 401.
#[derive(Clone, Debug)]
pub struct CurrentUser {
    claims: Arc<Claims>,
    /// By the verifier's clock, which the step-up guard must share.
    pub(super) admitted_at: i64,
}

impl CurrentUser {
    pub(super) fn new(claims: Claims, admitted_at: i64) -> Self {
        Self { claims: Arc::new(claims), admitted_at }
    }

    pub(super) fn of(request: &HttpRequest) -> Result<Self, Refusal> {
        request.extensions().get().cloned().ok_or(Refusal::MissingCredentials)
    }
}

impl Deref for CurrentUser {
    type Target = Claims;

    fn deref(&self) -> &Claims {
        &self.claims
    }
}

impl FromRequest for CurrentUser {
    type Error = Refusal;
    type Future = Ready<Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}
