//! The attributes that we keep, and reading a client's values into them.

use serde_json::Value;
use strum::{EnumString, IntoStaticStr};

use super::{Document, each, refusal};
use crate::domain::error::Result;

pub const ENTERPRISE_URN: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
const LONGEST_VALUE: usize = 2000;
const PRIMARY: Attribute = of("primary", Kind::Boolean);
const LABELLED: &[Attribute] = &[text("value"), text("display"), text("type"), PRIMARY];
const NAME: &[Attribute] = &[
    text("formatted"),
    text("familyName"),
    text("givenName"),
    text("middleName"),
    text("honorificPrefix"),
    text("honorificSuffix"),
];
const ADDRESS: &[Attribute] = &[
    text("formatted"),
    text("streetAddress"),
    text("locality"),
    text("region"),
    text("postalCode"),
    text("country"),
    text("type"),
    PRIMARY,
];
const GROUP_LINK: &[Attribute] =
    &[ours(text("value")), ours(of("$ref", Kind::Reference("Group"))), ours(text("display"))];
const USER_LINK: Attribute = of("$ref", Kind::Reference("User"));
const USER: &[Attribute] = &[
    Attribute { required: true, ..text("userName") },
    of("name", Kind::Complex(NAME)),
    text("displayName"),
    text("nickName"),
    of("profileUrl", Kind::Reference("external")),
    text("title"),
    text("userType"),
    text("preferredLanguage"),
    text("locale"),
    text("timezone"),
    of("active", Kind::Boolean),
    many("emails", LABELLED),
    many("phoneNumbers", LABELLED),
    many("ims", LABELLED),
    many("photos", LABELLED),
    many("addresses", ADDRESS),
    many("entitlements", LABELLED),
    many("roles", LABELLED),
    ours(many("groups", GROUP_LINK)),
];
const GROUP: &[Attribute] = &[
    Attribute { required: true, ..text("displayName") },
    many("members", &[text("value"), USER_LINK, Attribute { usual_values: &["User"], ..text("type") }]),
];
const EMPLOYMENT: &[Attribute] = &[
    text("employeeNumber"),
    text("costCenter"),
    text("organization"),
    text("division"),
    text("department"),
    of("manager", Kind::Complex(&[text("value"), USER_LINK])),
];
const META: &[Attribute] = &[text("resourceType"), text("created"), text("lastModified"), text("location")];
const COMMON: &[Attribute] = &[
    ours(text("id")),
    Attribute { case_exact: true, ..text("externalId") },
    ours(of("meta", Kind::Complex(META))),
    ours(Attribute { many: true, ..text("schemas") }),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
pub enum Resource {
    User,
    Group,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Text,
    Boolean,
    /// To a resource of this type, or `external`.
    Reference(&'static str),
    Complex(&'static [Attribute]),
}

#[derive(Debug, PartialEq)]
pub struct Attribute {
    pub name: &'static str,
    pub kind: Kind,
    pub many: bool,
    /// The resource's name, which is also unique.
    pub required: bool,
    pub read_only: bool,
    pub case_exact: bool,
    pub usual_values: &'static [&'static str],
}

const fn of(name: &'static str, kind: Kind) -> Attribute {
    Attribute { name, kind, many: false, required: false, read_only: false, case_exact: false, usual_values: &[] }
}

const fn text(name: &'static str) -> Attribute {
    of(name, Kind::Text)
}

const fn many(name: &'static str, parts: &'static [Attribute]) -> Attribute {
    Attribute { many: true, ..of(name, Kind::Complex(parts)) }
}

const fn ours(attribute: Attribute) -> Attribute {
    Attribute { read_only: true, ..attribute }
}

/// In a document, an extension is one more complex attribute.
pub static ENTERPRISE: Attribute = of(ENTERPRISE_URN, Kind::Complex(EMPLOYMENT));

impl Resource {
    pub const ALL: [Self; 2] = [Self::User, Self::Group];

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn urn(self) -> String {
        format!("urn:ietf:params:scim:schemas:core:2.0:{}", self.name())
    }

    /// Those of its core schema. The first is its name.
    pub fn attributes(self) -> &'static [Attribute] {
        match self {
            Self::User => USER,
            Self::Group => GROUP,
        }
    }

    pub fn attribute(self, name: &str) -> Option<&'static Attribute> {
        let extension = (self == Self::User).then_some(&ENTERPRISE);
        self.attributes().iter().chain(COMMON).chain(extension).find(|known| known.name.eq_ignore_ascii_case(name))
    }

    pub fn name_in(self, document: &Document) -> Result<&str> {
        let key = self.attributes()[0].name;
        let name = document.get(key).and_then(Value::as_str).filter(|name| !name.trim().is_empty());
        name.ok_or_else(|| refusal("invalidValue", format!("{key} is required.")))
    }

    /// What we do not keep is dropped, a `password` above all.
    pub fn read(self, body: &Value) -> Result<Document> {
        read_members(body, |name| self.attribute(name))?
            .ok_or_else(|| refusal("invalidSyntax", "The body must be a JSON object."))
    }
}

fn read_members(object: &Value, find: impl Fn(&str) -> Option<&'static Attribute>) -> Result<Option<Document>> {
    let (Some(object), mut read) = (object.as_object(), Document::new()) else { return Ok(None) };
    for (name, value) in object {
        if let Some(attribute) = find(name).filter(|attribute| !attribute.read_only) {
            read.extend(attribute.read(value)?.map(|value| (attribute.name.to_owned(), value)));
        }
    }
    Ok(Some(read))
}

impl Attribute {
    pub fn parts(&self) -> &'static [Attribute] {
        if let Kind::Complex(parts) = self.kind { parts } else { &[] }
    }

    pub fn part(&self, name: &str) -> Option<&'static Attribute> {
        self.parts().iter().find(|part| part.name.eq_ignore_ascii_case(name))
    }

    /// `None`: it is unassigned.
    pub fn read(&self, value: &Value) -> Result<Option<Value>> {
        let values = each(Some(value)).iter().filter_map(|item| self.read_one(item).transpose());
        let mut values = values.collect::<Result<Vec<Value>>>()?;
        match (self.many, values.len()) {
            (true, 1..) => Ok(Some(values.into())),
            (false, 2..) => Err(refusal("invalidValue", format!("{} takes one value.", self.name))),
            _ => Ok(values.pop()),
        }
    }

    pub fn read_one(&self, value: &Value) -> Result<Option<Value>> {
        let wrong = |expected: &str| refusal("invalidValue", format!("{} must be {expected}.", self.name));
        match (self.kind, value) {
            (_, Value::Null) => Ok(None),
            (Kind::Boolean, Value::Bool(_)) => Ok(Some(value.clone())),
            // Entra sends "False".
            (Kind::Boolean, Value::String(text)) => text
                .trim()
                .to_ascii_lowercase()
                .parse()
                .map(|flag| Some(Value::Bool(flag)))
                .map_err(|_| wrong("true or false")),
            (Kind::Boolean, _) => Err(wrong("true or false")),
            // Entra sends a manager as a bare ID.
            (Kind::Complex(_), Value::String(text)) if self.part("value").is_some() => match text.is_empty() {
                true => Ok(None),
                false => self.read_one(&serde_json::json!({"value": text})),
            },
            (Kind::Complex(_), _) => {
                let read = read_members(value, |name| self.part(name))?.ok_or_else(|| wrong("an object"))?;
                Ok((!read.is_empty()).then(|| read.into()))
            }
            (_, Value::String(text)) if text.len() <= LONGEST_VALUE && !text.contains('\0') => Ok(Some(value.clone())),
            (_, Value::Number(number)) => Ok(Some(number.to_string().into())),
            _ => Err(wrong("text of at most 2000 bytes, without a NUL")),
        }
    }
}
