//! The OpenAPI document: what the handlers declare, and what holds for them all.

use std::collections::HashMap;

use actix_web::{
    http::Method,
    web::{Bytes, Data},
};
use serde_json::{Value, json};
use utoipa::{OpenApi, openapi};

use super::problem::Problem;
use crate::domain::public_url::PublicUrl;

#[derive(OpenApi)]
#[openapi(info(title = "Vestibule"), components(schemas(Problem)))]
struct Base;

pub struct Document {
    pub json: Bytes,
    /// For each route, the methods that take a caller's token.
    guarded: HashMap<String, Vec<String>>,
}

impl Document {
    pub fn new(routes: openapi::OpenApi, issuer: &PublicUrl) -> Data<Self> {
        let mut document = json!(Base::openapi().merge_from(routes));
        document["servers"] = json!([{"url": issuer.as_str()}]);
        document["components"]["securitySchemes"] = json!({
            "bearer": {"type": "http", "scheme": "bearer", "description": "An access token with the scope `account`"},
            "application": {"type": "http", "scheme": "bearer", "description": "An application's access token"},
            "keyId": {"type": "apiKey", "in": "header", "name": "X-Key-Id", "description": "With a client-signed token"},
            "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
            "directory": {"type": "http", "scheme": "bearer", "description": "An API key with the scope `scim`"},
            "client": {"type": "http", "scheme": "basic", "description": "Or another method that discovery names"},
        });
        document["components"]["responses"]["Problem"] = json!({
            "description": "A refusal or a failure",
            "content": {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
        });
        let paths = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
        for operation in paths.filter_map(Value::as_object_mut).flat_map(|methods| methods.values_mut()) {
            for class in ["4XX", "5XX"] {
                operation["responses"][class] = json!({"$ref": "#/components/responses/Problem"});
            }
            if operation["tags"][0] == "admin"
                && let Some(ways) = operation["security"].as_array_mut()
            {
                ways.push(json!({"apiKey": []}));
            }
        }
        let guarded_methods = |methods: &Value| {
            let operations = methods.as_object().into_iter().flatten();
            operations
                .filter(|(_, one)| one["security"][0]["bearer"].is_array())
                .map(|(name, _)| name.clone())
                .collect()
        };
        let routes = document["paths"].as_object().into_iter().flatten();
        let guarded = routes.map(|(route, methods)| (route.clone(), guarded_methods(methods))).collect();
        Data::new(Self { json: document.to_string().into(), guarded })
    }

    pub fn needs_caller(&self, method: &Method, route: &str) -> bool {
        self.guarded.get(route).into_iter().flatten().any(|name| name.eq_ignore_ascii_case(method.as_str()))
    }
}
