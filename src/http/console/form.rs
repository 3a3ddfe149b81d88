//! A form's fields, and reading what was typed into them as the API's keys.

use std::{collections::BTreeMap, convert::Infallible};

use actix_web::{HttpRequest, http::header};
use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::{NaiveDate, NaiveTime};
use futures_util::stream;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
    },
    http::extract,
    specs::Spec,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Text,
    Number,
    Date,
    /// Never shown. Left empty, it stays as it is.
    Secret,
    File,
    /// A list, with an item on each line.
    Lines,
    Document,
    Json,
    Check {
        default: bool,
    },
    /// A box that must be ticked first.
    Confirm,
    /// The empty choice stands for no value.
    Choice(&'static [&'static str]),
}

/// The API's key, with a dot for a nested one; the label; the kind.
#[derive(Clone, Copy)]
pub struct Field(pub &'static str, pub &'static str, pub Kind);

pub const MFA_POLICIES: Kind = Kind::Choice(&["", "off", "enrolled", "adaptive", "required"]);

pub struct Form {
    /// Posted as `do`. A form without one is a search.
    pub action: Option<&'static str>,
    pub button: &'static str,
    pub fields: Vec<(Field, String)>,
}

impl Form {
    pub fn new(action: &'static str, button: &'static str, fields: &[Field]) -> Self {
        let default = |field: &Field| if field.2 == (Kind::Check { default: true }) { "true" } else { "" };
        Self {
            action: Some(action),
            button,
            fields: fields.iter().map(|field| (*field, default(field).to_owned())).collect(),
        }
    }

    pub fn search(fields: &[Field], query: &Input) -> Self {
        Self { action: None, ..Self::new("", "Search", fields) }.showing(&query.0)
    }

    pub fn deletion(button: &'static str, warning: &'static str) -> Self {
        Self::new("delete", button, &[Field("confirmed", warning, Kind::Confirm)])
    }

    pub fn showing(mut self, values: impl Serialize) -> Self {
        let values = json!(values);
        for (Field(key, _, kind), shown) in &mut self.fields {
            let separator = if *kind == Kind::Lines { "\n" } else { "," };
            *shown = match key.split('.').fold(&values, |value, part| &value[part]) {
                _ if matches!(kind, Kind::Secret | Kind::File | Kind::Document) => continue,
                Value::Null => continue,
                Value::String(text) => text.clone(),
                Value::Array(items) => items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(separator),
                other => other.to_string(),
            };
        }
        self
    }

    pub fn refill(&mut self, typed: &Input) {
        for (Field(key, ..), shown) in
            self.fields.iter_mut().filter(|(field, _)| !matches!(field.2, Kind::Secret | Kind::File))
        {
            typed.get(key).clone_into(shown);
        }
    }

    pub fn has_file(&self) -> bool {
        self.fields.iter().any(|(field, _)| field.2 == Kind::File)
    }
}

/// A query's or a form's values. A file is held as a `data:` URL, as the API takes it.
#[derive(Default)]
pub struct Input(pub BTreeMap<String, String>);

impl Input {
    pub async fn posted(request: &HttpRequest) -> Result<Self> {
        let content_type = request.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let Ok(boundary) = multer::parse_boundary(content_type.unwrap_or_default()) else {
            return extract::url_encoded(&extract::body(request), "form").map(Self);
        };
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::new(Code::MalformedRequest, format!("The form cannot be read: {cause}."))
        };
        let mut parts = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(extract::body(request))]), boundary);
        let mut values = BTreeMap::new();
        while let Some(part) = parts.next_field().await.map_err(|cause| unreadable(&cause))? {
            let (name, is_file) = (part.name().unwrap_or_default().to_owned(), part.file_name().is_some());
            let bytes = part.bytes().await.map_err(|cause| unreadable(&cause))?;
            let value = match is_file && !bytes.is_empty() {
                true => format!("data:;base64,{}", STANDARD.encode(bytes)),
                false if bytes.contains(&0) => return Err(unreadable(&"it holds a NUL byte")),
                false => String::from_utf8_lossy(&bytes).into_owned(),
            };
            values.insert(name, value);
        }
        Ok(Self(values))
    }

    pub fn get(&self, key: &str) -> &str {
        self.0.get(key).map_or("", |value| value.trim())
    }

    pub fn optional<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let given = Some(self.get(key)).filter(|value| !value.is_empty());
        given.map(|value| T::deserialize(json!(value)).map_err(|_| Error::field(key, "is not valid"))).transpose()
    }

    pub fn required<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        self.optional(key)?.ok_or_else(|| Error::field(key, "is required"))
    }

    pub fn start_of_day(&self, key: &str) -> Result<Option<Time>> {
        Ok(self.optional::<NaiveDate>(key)?.map(|day| day.and_time(NaiveTime::MIN).and_utc()))
    }

    /// Empty values count as absent.
    pub fn filter<T: DeserializeOwned>(&self) -> Result<T> {
        let given: Vec<(&String, &str)> =
            self.0.keys().map(|key| (key, self.get(key))).filter(|(_, value)| !value.is_empty()).collect();
        extract::url_encoded(serde_urlencoded::to_string(given).map_err(Error::internal)?.as_bytes(), "query")
    }

    /// Reads these fields and no others. An emptied one is `null`, which removes its key.
    pub fn change(&self, fields: &[Field]) -> Result<Spec> {
        let mut spec = Spec::new();
        for Field(key, _, kind) in fields {
            let typed = self.get(key);
            let value = match kind {
                Kind::Check { .. } => json!(!typed.is_empty()),
                Kind::Secret | Kind::File | Kind::Document if typed.is_empty() => continue,
                Kind::Secret => json!(self.0.get(*key)),
                _ if typed.is_empty() => Value::Null,
                Kind::Lines => typed.lines().map(str::trim).filter(|line| !line.is_empty()).collect(),
                Kind::Json => {
                    serde_json::from_str(typed).map_err(|cause| Error::field(key, format!("is not JSON ({cause})")))?
                }
                Kind::Number => typed.parse::<i64>().map_or_else(|_| json!(typed), Value::from),
                _ => json!(typed),
            };
            match key.split_once('.') {
                Some((outer, _)) if value.is_null() => drop(spec.entry(outer).or_insert(Value::Null)),
                Some((outer, inner)) => spec.entry(outer).or_insert(Value::Null)[inner] = value,
                None => drop(spec.insert((*key).to_owned(), value)),
            }
        }
        Ok(spec)
    }

    /// The same for something new, which has no keys to remove.
    pub fn creation<T: DeserializeOwned>(&self, fields: &[Field]) -> Result<T> {
        let mut spec = self.change(fields)?;
        spec.retain(|_, value| !value.is_null());
        extract::from_json(Value::Object(spec))
    }
}
