//! `Idempotency-Key` on the JSON API's writes.

use actix_web::{
    HttpMessage, HttpResponse, ResponseError, body,
    body::BoxBody,
    dev::{ServiceRequest, ServiceResponse},
    http::StatusCode,
    middleware::Next,
    web::Data,
};

use super::{Outcome, refuse};
use crate::{
    app::{
        requests::idempotency::{Recorded, Repeatable},
        sessions::bearers::Bearer,
    },
    domain::error::{Code, Error},
    http::{State, extract, extract::IdempotencyKey, openapi::Document, unknown_fields},
};

/// Providers and browsers call these, and know nothing of the header.
const PROVIDERS_ROUTES: [&str; 3] = ["/callback", "{provider}/logout", "/backchannel-logout"];

pub async fn idempotency(state: State, api: Data<Document>, request: ServiceRequest, next: Next<BoxBody>) -> Outcome {
    let has_a_say = state.settings.require_idempotency_key || request.headers().contains_key("idempotency-key");
    if !has_a_say || request.method().is_safe() {
        return next.call(request).await;
    }
    let route = request.resource_map().match_pattern(request.match_info().as_str()).unwrap_or_default();
    if !route.starts_with("/api/") || PROVIDERS_ROUTES.iter().any(|end| route.ends_with(end)) {
        return next.call(request).await;
    }
    let bearer =
        request.extensions().get::<Bearer>().map(|bearer| (bearer.holder.clone().ok(), bearer.principal.is_ok()));
    let (holder, admitted) = bearer.unwrap_or((None, false));
    let turned_away = !admitted && (holder.is_some() || api.needs_caller(request.method(), &route));
    let key = match IdempotencyKey::of(request.headers()) {
        // A refresh keeps its own record, in the transaction of the rotation.
        Ok(IdempotencyKey(Some(key))) if !route.ends_with("/auth/refresh") => key,
        _ if turned_away => return next.call(request).await,
        Err(error) => return refuse(request, error),
        Ok(IdempotencyKey(None)) if state.settings.require_idempotency_key => {
            return refuse(
                request,
                Error::new(Code::IdempotencyKeyRequired, "Every write needs an Idempotency-Key header."),
            );
        }
        Ok(_) => return next.call(request).await,
    };
    let body = extract::body(request.request());
    let route = format!("{} {}", request.method(), request.uri());
    let repeatable = Repeatable { key: &key, route, body: &body, caller: holder.as_ref() };

    if turned_away {
        // A session that has ended learns nothing, except that its own sign-out went through.
        return match state.broker.requests.recorded_response(&repeatable).await {
            Ok(Some(recorded)) if recorded.status == 204 => Ok(request.into_response(replay(recorded))),
            _ => next.call(request).await,
        };
    }
    // actix's router needs the only reference to a request, so it cannot be cloned for the answer beforehand.
    let (mut unrouted, mut routed) = (Some(request), None);
    let write = async {
        let outcome = match unrouted.take() {
            Some(request) => next.call(request).await.map(ServiceResponse::into_parts),
            None => Err(Error::internal("a request ran twice").into()),
        };
        let response = outcome.map_or_else(HttpResponse::from_error, |(request, mut response)| {
            unknown_fields::warn(&request, response.headers_mut());
            routed = Some(request);
            response
        });
        record(response).await
    };
    let response =
        state.broker.requests.once(&repeatable, write).await.map_or_else(|error| error.error_response(), replay);
    let request = routed.or_else(|| unrouted.map(|request| request.into_parts().0));
    Ok(ServiceResponse::new(request.ok_or_else(|| Error::internal("a request was lost"))?, response))
}

/// An answer is final when the request was carried out or judged. One that a retry could change is not.
async fn record(response: HttpResponse) -> (Recorded, bool) {
    let status = response.status().as_u16();
    let code = response.error().and_then(|error| error.as_error::<Error>()).map(|error| error.code);
    let is_final = (status < 400 || [401, 403, 409].contains(&status)) && code != Some(Code::InvalidToken);
    let headers =
        response.headers().iter().filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.to_owned())));
    let headers = headers.collect();
    let body = body::to_bytes(response.into_body()).await.unwrap_or_default();
    (Recorded { status, headers, body: String::from_utf8_lossy(&body).into_owned() }, is_final)
}

fn replay(recorded: Recorded) -> HttpResponse {
    let mut response = HttpResponse::build(StatusCode::from_u16(recorded.status).unwrap_or_default());
    for header in recorded.headers {
        response.append_header(header);
    }
    response.body(recorded.body)
}
