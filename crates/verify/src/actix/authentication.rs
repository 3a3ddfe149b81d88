//! The middleware that refuses every request which it cannot attribute to a user.

use std::{
    future::{Ready, ready},
    rc::Rc,
};

use actix_web::{
    Error, HttpMessage, HttpRequest, HttpResponse, ResponseError,
    body::EitherBody,
    dev::{Service, ServiceRequest, ServiceResponse, Transform, forward_ready},
    http::{
        Method,
        header::{HeaderValue, WWW_AUTHENTICATE},
    },
};

use super::{CurrentUser, LocalFuture, Strategy, public_route::PublicRoute};
use crate::Refusal;

/// Middleware for an app or a scope. Every request must authenticate unless its route is named as public.
/// With no strategies, nobody can.
#[derive(Clone)]
#[must_use]
pub struct Authentication {
    strategies: Vec<Strategy>,
    needs_all: bool,
    public_routes: Vec<PublicRoute>,
}

impl Authentication {
    /// The first strategy whose credential the request carries decides. If it fails, no other is tried.
    pub fn any(strategies: impl IntoIterator<Item = Strategy>) -> Self {
        Self { strategies: strategies.into_iter().collect(), needs_all: false, public_routes: Vec::new() }
    }

    /// Every strategy must succeed and name the same `sub`. The claims are those of the first.
    pub fn all(strategies: impl IntoIterator<Item = Strategy>) -> Self {
        Self { needs_all: true, ..Self::any(strategies) }
    }

    /// Opens this method on this whole path, spelled exactly so. It is no pattern.
    pub fn public(mut self, method: Method, path: impl Into<String>) -> Self {
        self.public_routes.push(PublicRoute::Exactly(method, path.into()));
        self
    }

    /// Opens this method on the paths below a prefix whose further segments have only letters, digits and `-._~`.
    pub fn public_below(mut self, method: Method, prefix: impl Into<String>) -> Self {
        self.public_routes.push(PublicRoute::Below(method, prefix.into()));
        self
    }

    async fn authenticate(&self, request: &HttpRequest) -> Result<CurrentUser, Refusal> {
        let mut first: Option<CurrentUser> = None;
        for strategy in &self.strategies {
            match (strategy.authenticate(request).await?, self.needs_all) {
                (Some(user), false) => return Ok(user),
                (None, false) => {}
                (Some(user), true) if first.as_ref().is_some_and(|first| first.sub != user.sub) => {
                    return Err(Refusal::InvalidToken("The credentials belong to different users.".to_owned()));
                }
                (Some(user), true) => first = first.or(Some(user)),
                (None, true) => return Err(Refusal::MissingCredentials),
            }
        }
        first.ok_or(Refusal::MissingCredentials)
    }

    fn refuse(&self, refusal: &Refusal) -> HttpResponse {
        let mut response = refusal.error_response();
        if refusal.challenge().is_some() && self.strategies.iter().any(Strategy::is_basic) {
            let challenge = HeaderValue::from_static(r#"Basic realm="service", charset="UTF-8""#);
            response.headers_mut().append(WWW_AUTHENTICATE, challenge);
        }
        response
    }
}

impl<S, B> Transform<S, ServiceRequest> for Authentication
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Transform = Authenticated<S>;
    type InitError = ();
    type Future = Ready<Result<Authenticated<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(Authenticated { inner: Rc::new(inner), rules: Rc::new(self.clone()) }))
    }
}

pub struct Authenticated<S> {
    inner: Rc<S>,
    rules: Rc<Authentication>,
}

impl<S, B> Service<ServiceRequest> for Authenticated<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = LocalFuture<Result<Self::Response, Error>>;

    forward_ready!(inner);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let (inner, rules) = (Rc::clone(&self.inner), Rc::clone(&self.rules));
        Box::pin(async move {
            if !rules.public_routes.iter().any(|route| route.matches(&request)) {
                match rules.authenticate(request.request()).await {
                    Ok(user) => drop(request.extensions_mut().insert(user)),
                    // A response and not an error, so that outer middleware such as CORS adds its headers.
                    Err(refusal) => return Ok(request.into_response(rules.refuse(&refusal)).map_into_right_body()),
                }
            }
            Ok(inner.call(request).await?.map_into_left_body())
        })
    }
}
