//! The settings file and `VESTIBULE_*` variables, merged into one tree that remembers where each value came from.

use toml_edit::{Document, Item, TableLike};

use crate::specs::tree::{Entries, Node, Place, Value};

const PREFIX: &str = "VESTIBULE_";
/// A variable names an entry of these by its position or its `id`.
const LISTS: [&str; 6] = ["admins", "tenants", "connections", "clients", "roles", "permissions"];
/// Variables with a meaning of their own, and the key each is read as.
const SHORTHANDS: [&str; 3] = ["admin_email", "admin_password", "admin_password_file"];

/// A syntax error comes with its line, and without the line's text, which may hold a secret.
pub fn parse(text: &str) -> Result<Entries, (Place, String)> {
    let lines = Lines(text.match_indices('\n').map(|(at, _)| at).collect());
    let document =
        Document::parse(text).map_err(|error| (lines.place(error.span()), error.message().replace('\n', "; ")))?;
    Ok(lines.entries(document.as_table()))
}

/// Where each line ends.
struct Lines(Vec<usize>);

impl Lines {
    fn place(&self, span: Option<std::ops::Range<usize>>) -> Place {
        span.map_or(Place::Nowhere, |span| Place::Line(self.0.partition_point(|end| *end < span.start) + 1))
    }

    fn entries(&self, table: &dyn TableLike) -> Entries {
        let place = |key: &str| self.place(table.key(key).and_then(toml_edit::Key::span));
        table.iter().map(|(key, item)| (key.to_owned(), Node { value: self.item(item), place: place(key) })).collect()
    }

    fn item(&self, item: &Item) -> Value {
        let entry = |table: &toml_edit::Table| Node {
            value: Value::Table(self.entries(table)),
            place: self.place(table.span()),
        };
        match item {
            Item::Value(value) => self.value(value),
            Item::Table(table) => Value::Table(self.entries(table)),
            Item::ArrayOfTables(tables) => Value::List(tables.iter().map(entry).collect()),
            Item::None => Value::Unsupported,
        }
    }

    fn value(&self, value: &toml_edit::Value) -> Value {
        let element = |value: &toml_edit::Value| Node { value: self.value(value), place: self.place(value.span()) };
        match value {
            toml_edit::Value::String(text) => Value::Text(text.value().clone()),
            toml_edit::Value::Datetime(time) => Value::Text(time.value().to_string()),
            toml_edit::Value::Integer(number) => Value::Integer(*number.value()),
            toml_edit::Value::Boolean(flag) => Value::Boolean(*flag.value()),
            toml_edit::Value::Array(list) => Value::List(list.iter().map(element).collect()),
            toml_edit::Value::InlineTable(table) => Value::Table(self.entries(table)),
            _ => Value::Unsupported,
        }
    }
}

/// An empty variable counts as unset, as container tools make them.
pub fn overlay(root: &mut Entries, variables: impl IntoIterator<Item = (String, String)>) {
    let mut variables: Vec<(String, String)> = variables.into_iter().filter(|(_, text)| !text.is_empty()).collect();
    variables.sort_by(|(a, _), (b, _)| position(a).cmp(&position(b)).then_with(|| a.cmp(b)));
    for (name, text) in variables {
        let Some(key) = name.strip_prefix(PREFIX).map(str::to_ascii_lowercase).filter(|key| key != "config") else {
            continue;
        };
        let node = Node { value: Value::Untyped(text), place: Place::Variable(name) };
        match key.strip_prefix("admin_").filter(|_| SHORTHANDS.contains(&key.as_str())) {
            Some(leaf) => set(root, &["admins", "_variables", leaf], node),
            None => set(root, &key.split("__").collect::<Vec<_>>(), node),
        }
    }
}

/// Entries named by position are made first, and in order.
fn position(variable: &str) -> usize {
    variable.split("__").nth(1).and_then(|step| step.parse().ok()).unwrap_or(usize::MAX)
}

fn set(table: &mut Entries, path: &[&str], node: Node) {
    match path {
        [] => {}
        [leaf] => {
            // A variable replaces a secret in either of its forms.
            let stem = |key: &str| key.trim_end_matches("_file").to_owned();
            table.retain(|(key, _)| stem(key) != stem(leaf));
            table.push(((*leaf).to_owned(), node));
        }
        [list, name, rest @ ..] if LISTS.contains(list) && !rest.is_empty() => {
            if let Value::List(entries) = child(table, list, &node.place, Value::List(Vec::new()))
                && let Value::Table(entry) = list_entry(entries, name, *list != "admins", &node.place)
            {
                set(entry, rest, node);
            }
        }
        [name, rest @ ..] => {
            if let Value::Table(inner) = child(table, name, &node.place, Value::Table(Vec::new())) {
                set(inner, rest, node);
            }
        }
    }
}

fn child<'a>(table: &'a mut Entries, name: &str, place: &Place, empty: Value) -> &'a mut Value {
    let index = table.iter().position(|(key, _)| key == name).unwrap_or_else(|| {
        table.push((name.to_owned(), Node { value: empty, place: place.clone() }));
        table.len() - 1
    });
    &mut table[index].1.value
}

fn list_entry<'a>(entries: &'a mut Vec<Node>, name: &str, has_id: bool, place: &Place) -> &'a mut Value {
    let is_named = |entry: &Node| match (&entry.value, &entry.place) {
        (_, Place::Variable(first)) if name == "_variables" => first.starts_with("VESTIBULE_ADMIN_"),
        (Value::Table(keys), _) => keys.iter().any(|(key, id)| match &id.value {
            Value::Text(id) | Value::Untyped(id) => {
                key == "id" && id.replace(['-', '.'], "_").eq_ignore_ascii_case(name)
            }
            _ => false,
        }),
        _ => false,
    };
    let numbered = name.parse::<usize>().ok();
    let found = numbered.filter(|index| *index < entries.len()).or_else(|| entries.iter().position(is_named));
    let index = found.unwrap_or_else(|| {
        let id = Node { value: Value::Untyped(name.to_owned()), place: place.clone() };
        let keys = (has_id && numbered.is_none()).then(|| ("id".to_owned(), id));
        entries.push(Node { value: Value::Table(keys.into_iter().collect()), place: place.clone() });
        entries.len() - 1
    });
    &mut entries[index].value
}
