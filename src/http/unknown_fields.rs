//! Fields of a JSON body that its route does not take. Released callers may send some, so by default they only get a warning.

use actix_web::{
    HttpMessage, HttpRequest,
    http::header::{HeaderMap, HeaderValue, WARNING},
    web::Data,
};
use serde_json::Value;

use super::{State, openapi::Document};
use crate::domain::error::{Result, Validation};

/// The `Warning` header for a request's answer.
struct Warning(HeaderValue);

pub fn warn(request: &HttpRequest, headers: &mut HeaderMap) {
    if let Some(Warning(warning)) = request.extensions_mut().remove() {
        headers.insert(WARNING, warning);
    }
}

pub fn check(request: &HttpRequest, body: &Value) -> Result<()> {
    let (route, mut unknown) = (request.match_pattern().unwrap_or_default(), Vec::new());
    if let Some(known) = request.app_data::<Data<Document>>().and_then(|api| api.known_fields(request.method(), &route))
    {
        known.find_unknown(body, "", &mut unknown);
    }
    if unknown.is_empty() {
        return Ok(());
    }
    if request.app_data::<State>().is_some_and(|state| state.settings.strict) {
        let mut validation = Validation::default();
        unknown.iter().for_each(|field| validation.refuse(field, "is not a known field"));
        return validation.finish();
    }
    if let Ok(warning) = format!("299 - \"Unknown fields were ignored: {}\"", unknown.join(", ")).parse() {
        request.extensions_mut().insert(Warning(warning));
    }
    Ok(())
}
