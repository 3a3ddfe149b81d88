//! The JSON Schema of what a reader takes, found by running it. The two therefore cannot differ.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value, json};

use super::{
    section::{KeyType, REQUIRED, Reader, Section},
    tree,
};

#[derive(Clone)]
pub struct Fields {
    properties: Map<String, Value>,
    required: Vec<String>,
}

impl Fields {
    /// Between them, the `samples` must lead the reader down each of its branches. A key is required if it is in all.
    pub fn read_by<T>(samples: &[Value], read: impl Fn(Section<'_>) -> T) -> Self {
        let (mut keys, mut required) = (BTreeMap::new(), None::<BTreeSet<String>>);
        for sample in samples.iter().filter_map(Value::as_object) {
            let reader = Reader::new(None);
            read(Section::root(&reader, tree::from_json(sample)));
            keys.extend(reader.keys.take().into_iter().filter(|(_, kind)| *kind != KeyType::Unknown));
            let missing = reader.mistakes.take().into_iter().filter(|mistake| mistake.message == REQUIRED);
            let needed: BTreeSet<String> = missing.map(|mistake| mistake.key).chain(sample.keys().cloned()).collect();
            required = Some(required.map_or_else(|| needed.clone(), |so_far| &so_far & &needed));
        }
        Self { properties: properties_of(&keys), required: required.into_iter().flatten().collect() }
    }

    /// Adds keys that the API has beside the reader's, or replaces what was found.
    pub fn with(mut self, properties: Value) -> Self {
        self.properties.extend(properties.as_object().cloned().unwrap_or_default());
        self
    }

    pub fn without(mut self, keys: &[&str]) -> Self {
        self.properties.retain(|key, _| !keys.contains(&key.as_str()));
        self.required.retain(|key| !keys.contains(&key.as_str()));
        self
    }

    /// For a request that creates.
    pub fn schema(&self) -> Value {
        json!({"type": "object", "properties": self.properties, "required": self.required})
    }

    /// For a `PATCH`, and for an answer: any key may be absent or `null`.
    pub fn optional_schema(&self) -> Value {
        let or_null = |(key, schema): (&String, &Value)| (key.clone(), json!({"oneOf": [schema, {"type": "null"}]}));
        json!({"type": "object", "properties": self.properties.iter().map(or_null).collect::<Map<_, _>>()})
    }
}

/// `keys` are paths, with at most one dot.
fn properties_of(keys: &BTreeMap<String, KeyType>) -> Map<String, Value> {
    let mut properties = Map::new();
    for (path, kind) in keys {
        let Some((table, key)) = path.split_once('.') else {
            properties.insert(path.clone(), schema_of(*kind));
            continue;
        };
        let table_schema = properties.entry(table).or_insert_with(|| json!({"type": "object"}));
        match keys.get(table) {
            Some(KeyType::Names) => table_schema["additionalProperties"] = schema_of(*kind),
            _ => table_schema["properties"][key] = schema_of(*kind),
        }
    }
    properties
}

fn schema_of(kind: KeyType) -> Value {
    let (text, list_of) = (json!({"type": "string"}), |items: &Value| json!({"type": "array", "items": items}));
    match kind {
        KeyType::Text | KeyType::Unknown => text,
        KeyType::Flag => json!({"type": "boolean"}),
        KeyType::Number => json!({"type": "integer"}),
        KeyType::List => list_of(&text),
        KeyType::TextOrList => json!({"oneOf": [text, list_of(&text)]}),
        KeyType::Choice(values) => json!({"type": "string", "enum": values}),
        KeyType::Choices(values) => list_of(&schema_of(KeyType::Choice(values))),
        KeyType::Names => json!({"type": "object"}),
    }
}
