//! The OpenAPI document: what the handlers declare, and what holds for them all.

use std::collections::HashMap;

use actix_web::{
    http::{Method, StatusCode},
    web::{Bytes, Data},
};
use serde_json::{Map, Value, json};

use super::known_fields::KnownFields;
use crate::domain::public_url::PublicUrl;

pub struct Document {
    pub json: Bytes,
    /// For each route, the methods that take a caller's token.
    guarded: HashMap<String, Vec<String>>,
    /// For each route, the fields of each method's JSON body.
    bodies: HashMap<String, Vec<(String, KnownFields)>>,
}

impl Document {
    pub fn new(mut document: Value, issuer: &PublicUrl) -> Data<Self> {
        document["servers"] = json!([{"url": issuer.as_str()}]);
        document["components"]["securitySchemes"] = json!({
            "bearer": {"type": "http", "scheme": "bearer", "description": "An access token with the scope `account`"},
            "application": {"type": "http", "scheme": "bearer", "description": "An application's access token"},
            "keyId": {"type": "apiKey", "in": "header", "name": "X-Key-Id", "description": "With a client-signed token"},
            "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
            "directory": {"type": "http", "scheme": "bearer", "description": "An API key with the scope `scim`"},
            "client": {"type": "http", "scheme": "basic", "description": "Or another method that discovery names"},
        });
        document["components"]["responses"] = refusals();
        let mut guarded: HashMap<String, Vec<String>> = HashMap::new();
        for (route, methods) in document["paths"].as_object_mut().into_iter().flatten() {
            for (method, operation) in methods.as_object_mut().into_iter().flatten() {
                complete(method, route, operation);
                if operation["security"][0]["bearer"].is_array() {
                    guarded.entry(route.clone()).or_default().push(method.clone());
                }
            }
        }
        Data::new(Self { json: document.to_string().into(), guarded, bodies: bodies_in(&document) })
    }

    pub fn known_fields(&self, method: &Method, route: &str) -> Option<&KnownFields> {
        let found = self.bodies.get(route)?.iter().find(|(name, _)| name.eq_ignore_ascii_case(method.as_str()));
        found.map(|(_, fields)| fields)
    }

    pub fn needs_caller(&self, method: &Method, route: &str) -> bool {
        self.guarded.get(route).into_iter().flatten().any(|name| name.eq_ignore_ascii_case(method.as_str()))
    }
}

fn bodies_in(document: &Value) -> HashMap<String, Vec<(String, KnownFields)>> {
    let body_of = |(method, operation): (&String, &Value)| {
        let schema = operation.pointer("/requestBody/content/application~1json/schema")?;
        Some((method.clone(), KnownFields::of(schema, document)))
    };
    let of_route = |(route, methods): (&String, &Value)| {
        (route.clone(), methods.as_object().into_iter().flatten().filter_map(body_of).collect())
    };
    document["paths"].as_object().into_iter().flatten().map(of_route).collect()
}

const OAUTH_PAGES: [&str; 2] = ["/oauth2/authorize", "/oauth2/logout"];

/// A request can be refused as a problem before it reaches the code that knows the route's own form.
fn refusals() -> Value {
    let problem = json!({"schema": {"$ref": "#/components/schemas/Problem"}});
    let with = |members: &[&str]| {
        let properties: Map<String, Value> =
            members.iter().map(|&name| (name.into(), json!({"type": "string"}))).collect();
        json!({"schema": {"type": "object", "required": members, "properties": properties}})
    };
    let refusal = |content: Value| json!({"description": "A refusal or a failure", "content": content});
    json!({
        "Problem": refusal(json!({"application/problem+json": problem})),
        "PageError": refusal(json!({"text/html": {}, "application/problem+json": problem})),
        "OAuthError": refusal(json!({"application/json": with(&["error"]), "application/problem+json": problem})),
        "ScimError": refusal(json!({"application/scim+json": with(&["status", "detail"])})),
    })
}

/// Adds what holds for all routes of its kind.
fn complete(method: &str, route: &str, operation: &mut Value) {
    let tag = operation["tags"][0].as_str().unwrap_or_default().to_owned();
    let is_page = tag == "pages" || OAUTH_PAGES.contains(&route);
    let (refusal, body) = match tag.as_str() {
        _ if is_page => ("PageError", None),
        "oauth" => ("OAuthError", Some(("application/x-www-form-urlencoded", json!({"type": "string"})))),
        "scim" => ("ScimError", Some(("application/scim+json", json!(true)))),
        _ => ("Problem", None),
    };
    for (status, response) in operation["responses"].as_object_mut().into_iter().flatten() {
        if response["description"].as_str().is_none_or(str::is_empty) {
            response["description"] = json!(status.parse().ok().as_ref().and_then(StatusCode::canonical_reason));
        }
    }
    for class in ["4XX", "5XX"] {
        operation["responses"][class] = json!({"$ref": format!("#/components/responses/{refusal}")});
    }
    if tag == "pages" {
        operation["responses"]["200"] = json!({"description": "A page, or a file that pages use"});
        operation["responses"]["303"] = json!({"description": "To the next page, or back to the application"});
    }
    if let Some((media_type, values)) = body.filter(|_| !["get", "delete"].contains(&method)) {
        operation["requestBody"] =
            json!({"content": {media_type: {"schema": {"type": "object", "additionalProperties": values}}}});
    }
    // A handler that reads its own path declares none.
    if route.contains('{') && operation.get("parameters").is_none() {
        let names = route.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
        let parameter = |name| json!({"name": name, "in": "path", "required": true, "schema": {"type": "string"}});
        operation["parameters"] = names.map(parameter).collect();
    }
    if tag == "admin"
        && let Some(ways) = operation["security"].as_array_mut()
    {
        ways.push(json!({"apiKey": []}));
    }
}
