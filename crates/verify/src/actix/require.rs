//! Guards on what an authenticated user may do.

use std::{
    future::{Ready, ready},
    time::Duration,
};

use actix_web::{
    Error,
    body::EitherBody,
    dev::{Service, ServiceRequest, ServiceResponse, Transform, forward_ready},
};

use super::{CurrentUser, LocalFuture};
use crate::{Acr, Refusal, clock::seconds};

/// Middleware for a route or scope inside [`Authentication`](super::Authentication). It runs before the body is read.
/// An empty list of permissions admits nobody.
#[derive(Clone, Debug)]
#[must_use]
pub struct Require(Rule);

#[derive(Clone, Debug)]
enum Rule {
    Role(String),
    AllPermissions(Vec<String>),
    AnyPermission(Vec<String>),
    StepUp(Acr, Duration),
}

impl Require {
    /// The role with this identifier.
    pub fn role(identifier: impl Into<String>) -> Self {
        Self(Rule::Role(identifier.into()))
    }

    /// This permission.
    pub fn permission(name: impl Into<String>) -> Self {
        Self::all_permissions([name])
    }

    /// Each of these permissions.
    pub fn all_permissions(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(Rule::AllPermissions(names.into_iter().map(Into::into).collect()))
    }

    /// At least one of these permissions.
    pub fn any_permission(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(Rule::AnyPermission(names.into_iter().map(Into::into).collect()))
    }

    /// This level or a higher one, reached at most `max_age` ago. Others get the challenge of RFC 9470.
    pub fn step_up(acr: Acr, max_age: Duration) -> Self {
        Self(Rule::StepUp(acr, max_age))
    }

    /// For a handler whose rule depends on the request, such as a step-up above some amount.
    pub fn check(&self, user: &CurrentUser) -> Result<(), Refusal> {
        let holds = |name: &String| user.has_permission(name);
        let is_recent = |max_age: &Duration| {
            user.auth_time.is_some_and(|time| user.admitted_at.saturating_sub(time) <= seconds(*max_age))
        };
        let needs = |what: String| Err(Refusal::Forbidden(format!("This needs {what}.")));
        match &self.0 {
            Rule::Role(identifier) if user.has_role(identifier) => Ok(()),
            Rule::Role(identifier) => needs(format!("the role {identifier}")),
            Rule::AllPermissions(names) if !names.is_empty() && names.iter().all(holds) => Ok(()),
            Rule::AllPermissions(names) => needs(format!("the permission {}", names.join(" and "))),
            Rule::AnyPermission(names) if names.iter().any(holds) => Ok(()),
            Rule::AnyPermission(names) => needs(format!("the permission {}", names.join(" or "))),
            Rule::StepUp(acr, max_age) if user.acr >= Some(*acr) && is_recent(max_age) => Ok(()),
            Rule::StepUp(acr, max_age) => Err(Refusal::StepUpRequired { acr: *acr, max_age: *max_age }),
        }
    }
}

impl<S, B> Transform<S, ServiceRequest> for Require
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Transform = Guarded<S>;
    type InitError = ();
    type Future = Ready<Result<Guarded<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(Guarded { inner, requirement: self.clone() }))
    }
}

pub struct Guarded<S> {
    inner: S,
    requirement: Require,
}

impl<S, B> Service<ServiceRequest> for Guarded<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = LocalFuture<Result<Self::Response, Error>>;

    forward_ready!(inner);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        if let Err(refusal) = CurrentUser::of(request.request()).and_then(|user| self.requirement.check(&user)) {
            return Box::pin(ready(Ok(request.error_response(refusal).map_into_right_body())));
        }
        let response = self.inner.call(request);
        Box::pin(async move { Ok(response.await?.map_into_left_body()) })
    }
}
