//! The fields that a schema of the OpenAPI document describes.

use std::collections::HashMap;

use serde_json::Value;

const MOST_NAMED: usize = 10;

/// What a schema describes. Without any field, it takes whatever is sent.
#[derive(Default)]
pub struct KnownFields(HashMap<String, KnownFields>);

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

    pub fn find_unknown(&self, json: &Value, prefix: &str, unknown: &mut Vec<String>) {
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
