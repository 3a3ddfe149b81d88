//! The values that come from a provider, as the console and the set-up link ask for them.

use serde_json::Value;

use super::form::{Field, Input, Kind};
use crate::{
    domain::{
        error::Result,
        federation::{connection::ConnectionKind, vendor::values_of},
    },
    specs::Spec,
};

const METADATA: [Field; 2] = [
    Field("metadata", "Or upload the metadata", Kind::File),
    Field("metadataXml", "Or paste the metadata", Kind::Document),
];
const CLIENT: [Field; 2] =
    [Field("clientId", "Client ID", Kind::Text), Field("clientSecret", "Client secret", Kind::Secret)];

pub fn fields(kind: ConnectionKind) -> Vec<Field> {
    let rest: &[Field] = match kind {
        ConnectionKind::Saml => &METADATA,
        ConnectionKind::Firebase => &[],
        _ => &CLIENT,
    };
    values_of(kind).iter().map(|(key, label)| Field(key, label, Kind::Text)).chain(rest.iter().copied()).collect()
}

/// Metadata has one source, so a new one takes the place of the old. A document goes before a URL.
pub fn read(form: &Input, fields: &[Field]) -> Result<Spec> {
    let mut spec = form.change(fields)?;
    if let Some(pasted) = spec.remove("metadataXml") {
        spec.entry("metadata").or_insert(pasted);
    }
    if spec.contains_key("metadata") {
        spec.insert("metadataUrl".to_owned(), Value::Null);
    } else if spec.get("metadataUrl").is_some_and(Value::is_string) {
        spec.insert("metadata".to_owned(), Value::Null);
    }
    Ok(spec)
}
