//! Filters and attribute paths, and what they select.

use serde_json::Value;
use strum::EnumString;
use uuid::Uuid;

use super::{Document, each, schema::Attribute};
use crate::domain::clock::Time;

/// Such as `name.givenName` or `emails[type eq "work"].value`.
#[derive(Debug, PartialEq)]
pub struct Path {
    /// The single-valued attributes above it.
    pub parents: Vec<&'static Attribute>,
    pub attribute: &'static Attribute,
    /// These two are for an attribute with many values.
    pub filter: Option<Box<Filter>>,
    pub part: Option<&'static Attribute>,
}

#[derive(Debug, PartialEq)]
pub enum Filter {
    Present(Path),
    Compare(Path, Operator, Value),
    Not(Box<Filter>),
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

#[derive(Clone, Copy, Debug, PartialEq, EnumString)]
#[strum(ascii_case_insensitive)]
pub enum Operator {
    Eq,
    Ne,
    Co,
    Sw,
    Ew,
    Gt,
    Ge,
    Lt,
    Le,
}

/// An indexed value that every match must have.
#[derive(Debug, PartialEq)]
pub enum Lookup {
    Id(Uuid),
    Name(String),
    ExternalId(String),
    Address(String),
}

impl Path {
    pub fn top(&self) -> &'static Attribute {
        self.parents.first().copied().unwrap_or(self.attribute)
    }

    fn select<'a>(&self, document: &'a Document) -> Vec<&'a Value> {
        let holder = self.parents.iter().try_fold(document, |holder, parent| holder.get(parent.name)?.as_object());
        let values =
            each(holder.and_then(|holder| holder.get(self.attribute.name))).iter().filter(|item| self.picks(item));
        values.filter_map(|item| self.part.map_or(Some(item), |part| item.get(part.name))).collect()
    }

    pub(super) fn picks(&self, item: &Value) -> bool {
        self.filter.as_ref().is_none_or(|filter| item.as_object().is_some_and(|item| filter.matches(item)))
    }
}

impl Operator {
    fn holds(self, held: &Value, wanted: &Value, attribute: &Attribute) -> bool {
        // A complex attribute stands for its `value`.
        let (Some(held), Some(wanted)) = (held.get("value").unwrap_or(held).as_str(), wanted.as_str()) else {
            return self == Self::Eq && held == wanted;
        };
        let fold = |text: &str| if attribute.case_exact { text.to_owned() } else { text.to_lowercase() };
        let as_times = held.parse::<Time>().ok().zip(wanted.parse::<Time>().ok());
        let (held, wanted) = (fold(held), fold(wanted));
        let order = as_times.map_or_else(|| held.cmp(&wanted), |(held, wanted)| held.cmp(&wanted));
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Co => held.contains(&wanted),
            Self::Sw => held.starts_with(&wanted),
            Self::Ew => held.ends_with(&wanted),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
        }
    }
}

impl Filter {
    pub fn matches(&self, document: &Document) -> bool {
        match self {
            Self::Present(path) => path.select(document).iter().any(|held| **held != ""),
            Self::Compare(path, operator, wanted) => {
                let (held, attribute) = (path.select(document), path.part.unwrap_or(path.attribute));
                let any = |operator: Operator| held.iter().any(|held| operator.holds(held, wanted, attribute));
                let is_equal = || if wanted.is_null() { held.is_empty() } else { any(Operator::Eq) };
                match operator {
                    Operator::Eq => is_equal(),
                    Operator::Ne => !is_equal(),
                    _ => any(*operator),
                }
            }
            Self::Not(inner) => !inner.matches(document),
            Self::All(filters) => filters.iter().all(|filter| filter.matches(document)),
            Self::Any(filters) => filters.iter().any(|filter| filter.matches(document)),
        }
    }

    pub fn mentions(&self, name: &str) -> bool {
        match self {
            Self::Present(path) | Self::Compare(path, ..) => path.top().name == name,
            Self::Not(inner) => inner.mentions(name),
            Self::All(filters) | Self::Any(filters) => filters.iter().any(|filter| filter.mentions(name)),
        }
    }

    /// The members on which its answer depends, if it names them all. `is_inside` says that it stands in `members[…]`.
    pub fn named_members(&self, is_inside: bool) -> Option<Vec<String>> {
        match self {
            Self::Not(inner) if !is_inside => inner.named_members(false),
            Self::All(filters) | Self::Any(filters) => filters
                .iter()
                .map(|filter| filter.named_members(is_inside))
                .collect::<Option<Vec<_>>>()
                .map(|all| all.concat()),
            Self::Present(path) | Self::Compare(path, ..) if !is_inside && path.top().name != "members" => {
                Some(Vec::new())
            }
            Self::Present(Path { filter: Some(inner), .. }) => inner.named_members(true),
            Self::Compare(path @ Path { filter: None, .. }, Operator::Eq, Value::String(id)) => {
                ["members", "value"].contains(&path.part.unwrap_or(path.attribute).name).then(|| vec![id.clone()])
            }
            _ => None,
        }
    }

    pub fn lookup(&self) -> Option<Lookup> {
        match self {
            Self::All(filters) => filters.iter().find_map(Self::lookup),
            Self::Compare(path, Operator::Eq, Value::String(wanted)) => {
                match (path.top().name, path.part.map(|part| part.name)) {
                    _ if path.attribute.required => Some(Lookup::Name(wanted.to_lowercase())),
                    ("id", _) => Some(Lookup::Id(wanted.parse().unwrap_or_default())),
                    ("externalId", _) => Some(Lookup::ExternalId(wanted.clone())),
                    ("emails", None | Some("value")) => Some(Lookup::Address(wanted.to_lowercase())),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The one value that it describes, if it only says what equals what.
    pub(super) fn as_value(&self) -> Option<Document> {
        match self {
            Self::Compare(path, Operator::Eq, wanted) => {
                Some(Document::from_iter([(path.attribute.name.to_owned(), path.attribute.read_one(wanted).ok()??)]))
            }
            Self::All(filters) => {
                Some(filters.iter().map(Self::as_value).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
            }
            _ => None,
        }
    }
}
