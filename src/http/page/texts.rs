//! The catalogue of the pages' words. A translation may leave keys out; they stay English.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock},
};

use toml_edit::Document;

use crate::domain::text;

static ENGLISH: LazyLock<Texts> =
    LazyLock::new(|| Texts::read(include_str!("../../../locales/en.toml")).unwrap_or_default());

#[derive(Clone, Default)]
pub struct Texts(Arc<HashMap<String, String>>);

impl Texts {
    fn read(source: &str) -> Result<Self, String> {
        let (document, mut texts) = (Document::parse(source).map_err(|error| error.to_string())?, HashMap::new());
        for (topic, entries) in document.as_table() {
            for (name, value) in entries.as_table_like().ok_or_else(|| format!("{topic} must be a table"))?.iter() {
                texts.insert(
                    format!("{topic}.{name}"),
                    value.as_str().ok_or_else(|| format!("{topic}.{name} must be text"))?.to_owned(),
                );
            }
        }
        Ok(Self(Arc::new(texts)))
    }

    pub fn parse(file: &[u8]) -> Result<Self, String> {
        let texts = Self::read(&text::decode(file)?)?;
        match texts.0.keys().find(|key| !ENGLISH.0.contains_key(*key) && !key.starts_with("errors.")) {
            Some(unknown) => Err(format!("{unknown} is not a key of the catalogue")),
            None => Ok(texts),
        }
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).or_else(|| ENGLISH.0.get(key)).map(String::as_str)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_catalogue_has_every_key_that_a_template_names() {
        let mut named = 0;
        for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/templates/pages")).unwrap() {
            let template = std::fs::read_to_string(file.unwrap().path()).unwrap();
            for key in ["page.t(\"", "page.tv(\""].iter().flat_map(|call| template.split(call).skip(1)) {
                let key = key.split('"').next().unwrap();
                assert!(ENGLISH.get(key).is_some(), "{key}");
                named += 1;
            }
        }
        assert!(named > 50);
    }
}
