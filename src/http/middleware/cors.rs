use actix_cors::Cors;
use actix_web::{
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method, header,
        header::{HeaderName, HeaderValue},
    },
    middleware::Next,
};

use super::Outcome;
use crate::http::State;

/// The CORS layer cannot wait for the database and sees only the request's head, so the verdict travels there.
const KNOWN_ORIGIN: HeaderName = HeaderName::from_static("x-vestibule-known-origin");

/// A client made through the API may call the API and OAuth routes from its origin, but not read our pages.
pub async fn look_origin_up(
    state: State,
    mut request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> Outcome {
    request.headers_mut().remove(KNOWN_ORIGIN);
    let is_for_programs = ["/api/", "/oauth2/token", "/oauth2/userinfo", "/oauth2/revoke", "/oauth2/device"]
        .iter()
        .any(|path| request.path().starts_with(path));
    let origin =
        request.headers().get(header::ORIGIN).and_then(|origin| origin.to_str().ok()).filter(|_| is_for_programs);
    if let Some(origin) = origin
        && !state.settings.cors_origins.iter().any(|listed| listed == origin)
        && state.broker.applications.is_clients_origin(origin).await
    {
        request.headers_mut().insert(KNOWN_ORIGIN, HeaderValue::from_static("1"));
    }
    next.call(request).await.map(ServiceResponse::map_into_boxed_body)
}

/// The documents under `/.well-known` name every origin themselves, so only their preflight is admitted here.
pub fn cors(state: State) -> Cors {
    Cors::default()
        .allowed_origin_fn(move |origin, request| {
            let is_open = request.uri.path().starts_with("/.well-known/");
            let is_listed = || {
                request.headers.contains_key(KNOWN_ORIGIN)
                    || state.settings.cors_origins.iter().any(|allowed| allowed == origin)
            };
            if is_open { request.method == Method::OPTIONS } else { is_listed() }
        })
        .allowed_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_any_header()
        .expose_headers([header::RETRY_AFTER, header::WARNING, header::WWW_AUTHENTICATE])
        .supports_credentials()
        .max_age(3600)
}
