//! `attributes` and `excludedAttributes`.

use serde_json::Value;

use super::{Document, filter::Path, schema::Resource};

const ALWAYS: [&str; 2] = ["id", "schemas"];

#[derive(Default)]
pub struct Projection {
    pub only: Vec<String>,
    pub without: Vec<String>,
}

type Names = Vec<&'static str>;

/// A name that this kind of resource lacks selects nothing.
fn resolve(asked: &[String], resource: Resource) -> Vec<Names> {
    let names = |path: Path| {
        path.parents.iter().copied().chain([path.attribute]).chain(path.part).map(|step| step.name).collect()
    };
    asked.iter().filter_map(|text| Path::parse(text, resource).ok()).map(names).collect()
}

/// Keeps only what `paths` name, or else drops just that.
fn prune(value: &mut Value, paths: &[&[&str]], keeps: bool) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| prune(item, paths, keeps)),
        Value::Object(members) => members.retain(|name, member| {
            let below: Vec<&[&str]> = paths.iter().filter_map(|path| path.strip_prefix(&[name.as_str()])).collect();
            if below.is_empty() || below.iter().any(|rest| rest.is_empty()) {
                return below.is_empty() != keeps;
            }
            prune(member, &below, keeps);
            true
        }),
        _ => {}
    }
}

impl Projection {
    pub fn shows(&self, name: &str, resource: Resource) -> bool {
        let is_asked = self.only.is_empty() || resolve(&self.only, resource).iter().any(|path| path[0] == name);
        is_asked && !resolve(&self.without, resource).iter().any(|path| *path == [name])
    }

    pub fn apply(&self, document: Document, resource: Resource) -> Value {
        let (mut shown, mut only, mut without) =
            (Value::from(document), resolve(&self.only, resource), resolve(&self.without, resource));
        if !self.only.is_empty() {
            only.extend(ALWAYS.map(|name| vec![name]));
            prune(&mut shown, &only.iter().map(Vec::as_slice).collect::<Vec<_>>(), true);
        }
        without.retain(|path| !ALWAYS.contains(&path[0]));
        prune(&mut shown, &without.iter().map(Vec::as_slice).collect::<Vec<_>>(), false);
        shown
    }
}
