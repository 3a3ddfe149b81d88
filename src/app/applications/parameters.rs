//! An OAuth request's parameters, and its errors.

use std::collections::HashMap;

use crate::domain::{
    error::{Code, Error, Result},
    text,
};

const LONGEST_PARAMETER: usize = 8192;

/// A request's parameters. An empty one counts as absent (RFC 6749, section 3.1).
pub struct Parameters(HashMap<String, Vec<String>>);

impl FromIterator<(String, String)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(pairs: I) -> Self {
        let mut all: HashMap<String, Vec<String>> = HashMap::new();
        for (name, value) in pairs.into_iter().filter(|(_, value)| !value.is_empty()) {
            all.entry(name).or_default().push(value);
        }
        Self(all)
    }
}

pub(super) fn invalid_request(detail: impl Into<String>) -> Error {
    Error::new(Code::InvalidRequest, detail)
}

pub(super) fn invalid_grant(detail: impl Into<String>) -> Error {
    Error::new(Code::InvalidGrant, detail)
}

impl Parameters {
    pub fn optional(&self, name: &str) -> Result<Option<&str>> {
        self.bounded(name, LONGEST_PARAMETER)
    }

    pub(super) fn bounded(&self, name: &str, longest: usize) -> Result<Option<&str>> {
        match self.0.get(name).map(Vec::as_slice) {
            None => Ok(None),
            Some([only]) if only.len() <= longest => Ok(Some(only)),
            Some([_]) => Err(invalid_request(format!("The parameter {name} is longer than {longest} bytes."))),
            Some(_) => Err(invalid_request(format!("The parameter {name} is sent more than once."))),
        }
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        self.optional(name)?.ok_or_else(|| invalid_request(format!("The parameter {name} is required.")))
    }

    pub(super) fn parsed<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        let invalid = |value: &str| invalid_request(format!("The parameter {name} cannot be {}.", text::quote(value)));
        self.optional(name)?.map(|value| value.parse().map_err(|_| invalid(value))).transpose()
    }
}

/// The `error` and `error_description` of a refusal. `otherwise` is for one that came from the shared use cases.
pub fn oauth_error(error: &Error, otherwise: &'static str) -> (&'static str, String) {
    let name = error.code.name().strip_prefix("oauth.").unwrap_or(match error.code.status() {
        429 | 503 => "temporarily_unavailable",
        500 => "server_error",
        400 | 405 | 408 | 413 | 415 | 422 => "invalid_request",
        _ => otherwise,
    });
    // RFC 6749 allows printable ASCII without quotes and backslashes.
    (
        name,
        error
            .detail
            .chars()
            .map(|c| {
                if c == '"' {
                    '\''
                } else if c == '\\' || !(' '..='~').contains(&c) {
                    '?'
                } else {
                    c
                }
            })
            .collect(),
    )
}
