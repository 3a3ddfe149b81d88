//! Fields of a JSON body that its route does not take. Released callers may send some, so by default they only get a warning.

use std::collections::HashMap;

use actix_web::{HttpMessage, HttpRequest, http::header::HeaderValue, web::Data};
use serde_json::Value;

use super::{State, middleware::Route, openapi::Document};
use crate::domain::error::{Result, Validation};

const MOST_NAMED: usize = 10;

/// What a schema describes. Without any field, it takes whatever is sent.
#[derive(Default)]
pub struct KnownFields(HashMap<String, KnownFields>);

/// The `Warning` header for a request's answer.
pub struct Warning(pub HeaderValue);

impl KnownFields {
    pub fn of(schema: &Value, document: &Value) -> Self {
        let mut known = Self::default();
        known.add(schema, document);
        known
    }

    fn add(&mut self, schema: &Value, document: &Value) {
        let referred = schema["$ref"].as_str().and_then(|reference| document.pointer(reference.strip_prefix('#')?));
        let parts = ["allOf", "oneOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
        for part in parts.chain(referred).chain(schema.get("items")) {
            self.add(part, document);
        }
        for (name, property) in schema["properties"].as_object().into_iter().flatten() {
            self.0.entry(name.clone()).or_default().add(property, document);
        }
    }

    fn find_unknown(&self, json: &Value, prefix: &str, unknown: &mut Vec<String>) {
        for element in json.as_array().into_iter().flatten() {
            self.find_unknown(element, prefix, unknown);
        }
        for (name, value) in json.as_object().into_iter().flatten().filter(|_| !self.0.is_empty()) {
            match self.0.get(name) {
                Some(inner) if inner.0.is_empty() => {}
                Some(inner) => inner.find_unknown(value, &format!("{prefix}{name}."), unknown),
                None if unknown.len() < MOST_NAMED => unknown.push(format!("{prefix}{}", printable(name))),
                None => return,
            }
        }
    }
}

/// What can stand between the quotes of a header.
fn printable(name: &str) -> String {
    name.chars().take(64).map(|c| if c.is_ascii_graphic() && !"\"\\".contains(c) { c } else { '?' }).collect()
}

pub fn check(request: &HttpRequest, body: &Value) -> Result<()> {
    let (route, mut unknown) = (Route::of(request), Vec::new());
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
