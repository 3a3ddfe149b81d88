//! Reading connections, clients and the like from a tree of values, so that the settings file and the API take the same
//! keys under the same rules.

pub mod clients;
pub mod files;
pub mod roles;
pub mod schema;
pub mod section;
pub mod tenants;
pub mod tree;
pub mod webhooks;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use url::Url;

use self::section::{Reader, Section, nearest};
use crate::domain::{
    error::{Error, Result, Validation},
    tenants::brand::{Brand, LARGEST_LOGO, logo_media_type},
};

/// What the API takes and stores: the file's keys in camelCase, with documents in place of their files' names.
pub type Spec = Map<String, Value>;

pub fn read<T>(spec: &Spec, read: impl FnOnce(Section<'_>) -> Option<T>) -> Result<T> {
    let (reader, mut validation) = (Reader::new(None), Validation::default());
    let value = read(Section::root(&reader, tree::from_json(spec)));
    for mistake in reader.mistakes.take() {
        validation.refuse(&mistake.key, mistake.message);
    }
    validation.finish_with(value)
}

/// Each key of `change` replaces that key whole, and `null` removes it. The `fixed` keys cannot change, and those that are
/// only `shown` are dropped, so that what was read can be sent back.
pub fn patch(old: Value, change: Spec, fixed: &[&str], shown: &[&str]) -> Result<Spec> {
    if let Some(key) = fixed.iter().find(|key| change.get(**key).is_some_and(|new| *new != old[**key])) {
        return Err(Error::field(key, "cannot be changed"));
    }

    let mut spec = old.as_object().cloned().unwrap_or_default();
    spec.extend(change);
    spec.retain(|key, value| !value.is_null() && !shown.contains(&key.as_str()));
    Ok(spec)
}

/// Takes a key that only the API has out of a request.
pub fn take<T: DeserializeOwned>(spec: &mut Spec, key: &str, expected: &str) -> Result<Option<T>> {
    let given = spec.remove(key).filter(|value| !value.is_null() && *value != "");
    given.map(|value| T::deserialize(value).map_err(|_| Error::field(key, format!("must be {expected}")))).transpose()
}

pub fn among<'a>(name: &str, what: &str, known: impl Iterator<Item = &'a str> + Clone) -> Result<String, String> {
    if let Some(found) = known.clone().find(|known| known.eq_ignore_ascii_case(name)) {
        return Ok(found.to_owned());
    }
    let hint = nearest(name, known).map(|near| format!("; did you mean {near}?"));
    Err(format!("names no known {what}{}", hint.unwrap_or_default()))
}

/// Kept as written, since it is matched exactly. A mobile app's own scheme is allowed.
pub fn parse_redirect_target(text: &str) -> Result<String, &'static str> {
    match Url::parse(text) {
        Ok(_) if text.contains('*') => Err("must be an exact URL, without wildcards"),
        Ok(url) if url.fragment().is_some() => Err("must have no fragment (#)"),
        Ok(url)
            if !url.cannot_be_a_base()
                && !["javascript", "data", "file"].contains(&url.scheme())
                && text.len() <= 2000
                && !text.contains(char::is_control) =>
        {
            Ok(text.to_owned())
        }
        _ => Err("must be a whole URL such as https://app.example/signed-in"),
    }
}

pub fn parse_name(text: &str) -> Result<String, &'static str> {
    let is_usable = (1..=200).contains(&text.chars().count()) && !text.contains(char::is_control);
    is_usable.then(|| text.to_owned()).ok_or("must be one line of 1 to 200 characters")
}

pub fn parse_permission(text: &str) -> Result<String, &'static str> {
    let well_formed =
        (1..=100).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric() || ":_-./".contains(c));
    if well_formed {
        Ok(text.to_ascii_lowercase())
    } else {
        Err("must be 1 to 100 letters, digits or \":_-./\", such as post:edit")
    }
}

pub fn read_brand(section: &Section<'_>) -> Brand {
    let logo = section.file("logo_file", |file| match logo_media_type(file) {
        Some(_) if file.len() <= LARGEST_LOGO => Ok(file.to_vec()),
        _ => Err("it must be an SVG, PNG, JPEG or WebP image of at most 256 KiB"),
    });
    Brand { color: section.optional("color", str::parse), logo }
}
