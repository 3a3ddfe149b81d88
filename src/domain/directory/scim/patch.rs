//! PATCH (RFC 7644, section 3.5.2), in the dialects of Entra ID and Okta too.

use std::collections::HashSet;

use serde_json::Value;
use strum::EnumString;

use super::{
    Document, each,
    filter::Path,
    member, refusal,
    schema::{Attribute, Resource},
};
use crate::domain::error::Result;

const MOST_OPERATIONS: usize = 1000;
/// In any list but a group's members.
const MOST_VALUES: usize = 100;
/// Each operation on a list walks all of it.
const MOST_WALKED: usize = 500_000;

#[derive(Clone, Copy, PartialEq, EnumString)]
#[strum(ascii_case_insensitive)]
enum Op {
    Add,
    Replace,
    Remove,
}

pub fn apply(resource: Resource, mut document: Document, body: &Value) -> Result<Document> {
    let operations = each(member(body, "Operations"));
    if !(1..=MOST_OPERATIONS).contains(&operations.len()) {
        return Err(refusal("invalidSyntax", format!("A patch needs 1 to {MOST_OPERATIONS} Operations.")));
    }
    let mut walked = 0;
    for operation in operations {
        let op = member(operation, "op").and_then(Value::as_str).and_then(|op| op.parse().ok());
        let op = op.ok_or_else(|| refusal("invalidSyntax", "Each operation needs an op of add, replace or remove."))?;
        let value = match member(operation, "value") {
            None if op != Op::Remove => {
                return Err(refusal("invalidValue", "To add or replace, an operation needs a value."));
            }
            value => value.unwrap_or(&Value::Null),
        };
        match member(operation, "path").and_then(Value::as_str).filter(|path| !path.is_empty()) {
            Some(path) if Path::is_ignored(path, resource) => {}
            Some(path) => apply_at(&mut document, op, &Path::parse(path, resource)?, value, &mut walked)?,
            None if op == Op::Remove => return Err(refusal("noTarget", "To remove, an operation needs a path.")),
            None => {
                // Its keys may be whole paths. As in a PUT, what we do not keep is dropped: Okta sends the `id`.
                for (key, value) in value
                    .as_object()
                    .ok_or_else(|| refusal("invalidValue", "Without a path, the value must be an object."))?
                {
                    if let Some(path) = Path::parse(key, resource).ok().filter(|path| !path.top().read_only) {
                        apply_at(&mut document, op, &path, value, &mut walked)?;
                    }
                }
            }
        }
    }
    // This drops what the operations left empty.
    resource.read(&document.into())
}

/// The only members that a group's patch can touch, if it names them all. The others then need not be loaded.
pub fn named_members(body: &Value) -> Option<Vec<String>> {
    let mut named = Vec::new();
    for operation in each(member(body, "Operations")) {
        let op: Op = member(operation, "op")?.as_str()?.parse().ok()?;
        let value = member(operation, "value").unwrap_or(&Value::Null);
        let changes: Vec<(&str, &Value)> =
            match member(operation, "path").and_then(Value::as_str).filter(|path| !path.is_empty()) {
                Some(path) => vec![(path, value)],
                None => value.as_object()?.iter().map(|(path, value)| (path.as_str(), value)).collect(),
            };
        for (path, value) in changes {
            let Some(path) = Path::parse(path, Resource::Group).ok().filter(|path| path.top().name == "members") else {
                continue;
            };
            match (op, &path.filter, path.part) {
                (Op::Remove, Some(filter), None) => named.extend(filter.named_members(true)?),
                (Op::Add | Op::Remove, None, None) if !value.is_null() => {
                    let given = path.attribute.read(value).ok()?;
                    named.extend(
                        each(given.as_ref()).iter().filter_map(|item| item["value"].as_str()).map(str::to_owned),
                    );
                }
                _ => return None,
            }
        }
    }
    Some(named)
}

fn apply_at(document: &mut Document, op: Op, path: &Path, value: &Value, walked: &mut usize) -> Result<()> {
    let attribute = path.attribute;
    if path.top().read_only || (op == Op::Remove && attribute.required) {
        return Err(refusal("mutability", format!("{} cannot be changed in this way.", path.top().name)));
    }
    let holder = path.parents.iter().try_fold(document, |holder, parent| {
        holder.entry(parent.name).or_insert_with(|| Document::new().into()).as_object_mut()
    });
    let holder = holder.ok_or_else(|| refusal("invalidPath", "The path leads through something that is no object."))?;
    if !attribute.many {
        return set(holder, attribute, if op == Op::Remove { &Value::Null } else { value });
    }
    if op != Op::Remove {
        // Before any work on them.
        ensure_few(attribute, each(Some(value)).len())?;
    }
    let mut items = match holder.remove(attribute.name) {
        Some(Value::Array(items)) => items,
        _ => Vec::new(),
    };
    *walked += items.len();
    if *walked > MOST_WALKED {
        return Err(refusal("tooMany", "This patch has too many operations for so long a list. Send it in parts."));
    }
    // One value could otherwise be copied into every member.
    if attribute.name == "members"
        && op != Op::Remove
        && items.iter().filter(|item| path.picks(item)).count() > 1
        && (path.filter.is_some() || path.part.is_some())
    {
        return Err(refusal("invalidPath", "An operation can rewrite only one member."));
    }
    let was_primary = items.iter().find(|item| item["primary"] == true).map(identity);
    match path.filter.is_some() || path.part.is_some() {
        true => change_some(&mut items, op, path, value)?,
        false => change_all(&mut items, op, attribute, value)?,
    }
    ensure_few(attribute, items.len())?;
    if items.iter().filter(|item| item["primary"] == true).count() > 1 {
        items
            .iter_mut()
            .filter(|item| Some(identity(item)) == was_primary)
            .for_each(|item| item["primary"] = false.into());
    }
    holder.insert(attribute.name.to_owned(), items.into());
    Ok(())
}

fn ensure_few(attribute: &Attribute, count: usize) -> Result<()> {
    match attribute.name == "members" || count <= MOST_VALUES {
        true => Ok(()),
        false => Err(refusal("invalidValue", format!("{} may have {MOST_VALUES} values.", attribute.name))),
    }
}

/// Of a complex attribute, the parts that are not named stay.
fn set(holder: &mut Document, attribute: &Attribute, value: &Value) -> Result<()> {
    if let (Some(Value::Object(present)), Some(parts)) = (holder.get_mut(attribute.name), value.as_object()) {
        return merge(present, attribute, parts);
    }
    match attribute.read(value)? {
        Some(value) => holder.insert(attribute.name.to_owned(), value),
        None => holder.remove(attribute.name),
    };
    Ok(())
}

fn merge(present: &mut Document, attribute: &Attribute, parts: &Document) -> Result<()> {
    parts
        .iter()
        .filter_map(|(name, value)| Some((attribute.part(name)?, value)))
        .try_for_each(|(part, value)| set(present, part, value))
}

/// What makes two items of a list the same one. A member's `type` is always `User`, said or not.
fn identity(item: &Value) -> String {
    let label = item["type"].as_str().filter(|label| *label != "User").unwrap_or_default();
    item["value"].as_str().map_or_else(|| item.to_string(), |value| format!("{label} {value}").to_lowercase())
}

fn change_all(items: &mut Vec<Value>, op: Op, attribute: &Attribute, value: &Value) -> Result<()> {
    let read = attribute.read(value)?;
    let given = each(read.as_ref());
    let named: HashSet<String> = given.iter().map(identity).collect();
    // Entra's `remove` lists the members that go.
    let takes_all = op == Op::Replace || (op == Op::Remove && value.is_null());
    items.retain(|item| !takes_all && !named.contains(&identity(item)));
    if op != Op::Remove {
        items.extend_from_slice(given);
    }
    Ok(())
}

fn change_some(items: &mut Vec<Value>, op: Op, path: &Path, value: &Value) -> Result<()> {
    let value = if op == Op::Remove { &Value::Null } else { value };
    if value.is_null() && path.part.is_none() {
        items.retain(|item| !path.picks(item));
        return Ok(());
    }
    if !value.is_null() && !items.iter().any(|item| path.picks(item)) {
        // Entra sets `emails[type eq "work"].value` whether or not there is such an address yet.
        let described = path.filter.as_ref().map_or_else(|| Some(Document::new()), |filter| filter.as_value());
        items.push(described.ok_or_else(|| refusal("noTarget", "The path's filter matches nothing."))?.into());
    }
    for item in items.iter_mut().filter(|item| path.picks(item)).filter_map(Value::as_object_mut) {
        match (path.part, each(Some(value))) {
            (Some(part), _) => set(item, part, value)?,
            (None, [Value::Object(parts)]) => merge(item, path.attribute, parts)?,
            (None, _) => {
                return Err(refusal("invalidValue", format!("A value of {} must be an object.", path.attribute.name)));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    #[test]
    fn a_patch_cannot_multiply_its_own_size() {
        let list = |length: usize| (0..length).map(|n| json!({"value": format!("{n}@a.example")})).collect::<Vec<_>>();
        let add = |length| {
            patched(
                Resource::User,
                json!({"userName": "a"}),
                json!([{"op": "add", "path": "emails", "value": list(length)}]),
            )
        };
        assert_eq!([100, 101].map(|length| add(length).is_ok()), [true, false]);
        let group = json!({"displayName": "g", "members": list(1000)});
        let remove = |times| {
            patched(
                Resource::Group,
                group.clone(),
                json!(vec![json!({"op": "remove", "path": "members", "value": [{"value": "x"}]}); times]),
            )
        };
        assert_eq!([2, 501].map(|times| remove(times).is_ok()), [true, false]);
        assert!(
            patched(Resource::Group, group, json!([{"op": "replace", "path": "members.value", "value": "x"}])).is_err()
        );
    }

    fn patched(resource: Resource, document: Value, operations: Value) -> Result<Value> {
        apply(resource, resource.read(&document)?, &json!({"Operations": operations})).map(Value::from)
    }

    #[test]
    fn a_new_primary_takes_over_and_other_parts_stay() {
        let user = json!({"userName": "a", "name": {"givenName": "A", "familyName": "B"}, "emails": [{"value": "a@x", "primary": true}]});
        let operations = json!([
            {"op": "replace", "path": "name", "value": {"GivenName": "C"}},
            {"op": "add", "path": "emails", "value": [{"value": "b@x", "primary": true}]},
            {"op": "remove", "path": "name.familyName"},
        ]);
        let emails = json!([{"value": "a@x", "primary": false}, {"value": "b@x", "primary": true}]);
        assert_eq!(
            patched(Resource::User, user, operations).unwrap(),
            json!({"userName": "a", "name": {"givenName": "C"}, "emails": emails})
        );
    }

    #[test]
    fn each_mistake_has_its_scim_type() {
        for (operation, scim_type) in [
            (json!({"op": "move", "path": "title"}), "invalidSyntax"),
            (json!({"op": "remove"}), "noTarget"),
            (json!({"op": "remove", "path": "userName"}), "mutability"),
            (json!({"op": "replace", "path": "id", "value": "x"}), "mutability"),
            (json!({"op": "replace", "path": "shoe", "value": "x"}), "invalidPath"),
            (json!({"op": "replace", "path": "active", "value": "perhaps"}), "invalidValue"),
            (json!({"op": "replace", "path": "emails[type co \"w\"].value", "value": "x"}), "noTarget"),
        ] {
            let error = patched(Resource::User, json!({"userName": "a"}), json!([operation])).unwrap_err();
            assert_eq!(error.members.0["scimType"], scim_type, "{operation}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn members_change_as_a_set_does_in_every_dialect(steps in prop::collection::vec((0..4, 0..5_u8), 1..12)) {
            let (mut expected, mut operations) = (HashSet::new(), Vec::new());
            for (dialect, member) in steps {
                let (id, listed) = (member.to_string(), json!([{"value": member.to_string(), "display": "X"}]));
                operations.push(match dialect {
                    0 => json!({"op": "Add", "path": "members", "value": listed}),
                    1 => json!({"op": "replace", "value": {"id": "g", "members": listed}}),
                    2 => json!({"op": "Remove", "path": "members", "value": listed}),
                    _ => json!({"op": "remove", "path": format!("members[value eq \"{id}\"]")}),
                });
                expected.retain(|held| dialect != 1 && *held != id);
                expected.extend((dialect < 2).then_some(id));
            }
            let group = patched(Resource::Group, json!({"displayName": "g"}), json!(operations)).unwrap();
            let members: Vec<String> = each(group.get("members")).iter().map(|item| item["value"].as_str().unwrap().into()).collect();
            prop_assert_eq!((members.len(), HashSet::from_iter(members)), (expected.len(), expected));
        }
    }

    #[test]
    fn a_list_takes_a_hundred_values_at_once_or_in_parts() {
        let add = |numbers: std::ops::Range<usize>| {
            let roles: Vec<Value> = numbers.map(|number| serde_json::json!({"value": number.to_string()})).collect();
            serde_json::json!({"op": "add", "path": "roles", "value": roles})
        };
        let is_taken = |operations: Vec<Value>| {
            let user = Document::from_iter([("userName".to_owned(), "ada".into())]);
            apply(Resource::User, user, &serde_json::json!({"Operations": operations})).is_ok()
        };
        assert_eq!(
            [vec![add(0..100)], vec![add(0..101)], vec![add(0..60), add(60..101)]].map(is_taken),
            [true, false, false]
        );
    }
}
