//! SCIM 2.0 (RFC 7643 and 7644): resources as documents, and the filters and patches that work on them.

pub mod discovery;
pub mod filter;
pub mod members;
pub mod parser;
pub mod patch;
pub mod projection;
pub mod schema;

use serde_json::{Map, Value};

use crate::domain::error::{Code, Error};

pub const MOST_RESULTS: i64 = 200;

/// A resource, with attributes spelled as its schema spells them.
pub type Document = Map<String, Value>;

pub fn refusal(scim_type: &str, detail: impl Into<String>) -> Error {
    let code = if scim_type == "uniqueness" { Code::Conflict } else { Code::MalformedRequest };
    Error::new(code, detail).with("scimType", scim_type)
}

/// SCIM's names have no case.
pub fn member<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    object.as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
}

/// The values of an attribute, whether it holds one or many.
pub fn each(value: Option<&Value>) -> &[Value] {
    match value {
        None | Some(Value::Null) => &[],
        Some(Value::Array(items)) => items,
        Some(single) => std::slice::from_ref(single),
    }
}
