//! A group's members, of which there may be too many to hold as JSON values.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer, ser::SerializeMap};
use serde_json::{Value, json, value::RawValue};

use super::{Document, member, projection::Projection, schema::Resource};
use crate::domain::ids::UserId;

/// What is not its members must fit in this.
const LARGEST_REST: usize = 1 << 20;

/// A whole resource, as a directory sent it.
pub struct Sent {
    pub document: Value,
    /// Those that were taken out of `document`.
    pub members: Vec<UserId>,
}

impl Sent {
    /// A list of plain members is read one by one. Anything else stays in the document, where it gets the usual checks.
    pub fn parse(text: &str, resource: Resource) -> Result<Self, String> {
        let parts =
            serde_json::from_str::<BTreeMap<String, &RawValue>>(text).ok().filter(|_| resource == Resource::Group);
        let (mut parts, mut members) = (parts.unwrap_or_default(), Vec::new());
        let listed = parts.iter().find(|(name, _)| name.eq_ignore_ascii_case("members"));
        let rest = match listed.and_then(|(name, list)| Some((name.clone(), ids_in(list)?))) {
            Some((name, ids)) => {
                members = ids;
                parts.remove(&name);
                &serde_json::to_string(&parts).map_err(|cause| cause.to_string())?
            }
            None => text,
        };
        if rest.len() > LARGEST_REST {
            return Err("beyond 1 MiB, it may only list members, each with the ID of a User as its value".to_owned());
        }
        Ok(Self { document: serde_json::from_str(rest).map_err(|cause| cause.to_string())?, members })
    }
}

fn ids_in(list: &RawValue) -> Option<Vec<UserId>> {
    const LARGEST_MEMBER: usize = 4096;
    let id_of = |item: &RawValue| {
        let item: Value = serde_json::from_str(Some(item.get()).filter(|text| text.len() <= LARGEST_MEMBER)?).ok()?;
        member(&item, "value")?.as_str()?.parse().ok()
    };
    serde_json::from_str::<Vec<&RawValue>>(list.get()).ok()?.into_iter().map(id_of).collect()
}

pub fn link(base: &str, user: UserId) -> Value {
    json!({"value": user, "$ref": format!("{base}/Users/{user}"), "type": "User"})
}

/// A resource as we show it.
pub struct Shown {
    document: Value,
    members: Option<Members>,
}

struct Members {
    ids: Vec<UserId>,
    base: String,
    /// Of each member, those that were asked for.
    parts: Document,
}

impl Shown {
    pub fn new(
        document: Document,
        kind: Resource,
        members: Option<Vec<UserId>>,
        base: String,
        projection: &Projection,
    ) -> Self {
        let members = members.map(|ids| {
            let example = Document::from_iter([("members".to_owned(), json!([link("", UserId(Default::default()))]))]);
            let parts = projection.apply(example, kind)["members"][0].as_object().cloned().unwrap_or_default();
            Members { ids, base, parts }
        });
        Self { document: projection.apply(document, kind), members }
    }

    pub fn member_count(&self) -> usize {
        self.members.as_ref().map_or(0, |members| members.ids.len())
    }
}

impl Serialize for Shown {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.document
            .as_object()
            .into_iter()
            .flatten()
            .try_for_each(|(name, value)| map.serialize_entry(name, value))?;
        self.members.iter().try_for_each(|members| map.serialize_entry("members", members))?;
        map.end()
    }
}

impl Serialize for Members {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.ids.iter().map(|user| {
            let mut shown = link(&self.base, *user);
            shown.as_object_mut().into_iter().for_each(|parts| parts.retain(|name, _| self.parts.contains_key(name)));
            shown
        }))
    }
}
