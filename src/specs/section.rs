//! Typed reading of one table. A bad value is reported and reading goes on, so that one run finds every mistake.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    fmt::Display,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    str::FromStr,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::TimeDelta;
use strum::VariantNames;

use super::{
    files,
    tree::{Entries, Node, Place, Value},
};
use crate::domain::{secret::Secret, text};

pub const REQUIRED: &str = "is required";
const LONGEST_DURATION: TimeDelta = TimeDelta::days(3660);

/// A request holds these documents themselves, under the key without `_file`.
const DOCUMENTS: [&str; 5] = ["encryption_key_file", "metadata_file", "certificate_file", "jwks_file", "logo_file"];

#[derive(Debug)]
pub struct Mistake {
    pub key: String,
    pub place: Place,
    pub message: String,
    /// Worth a warning, but no reason not to start.
    pub tolerated: bool,
}

pub struct Reader {
    /// Relative paths in the file start here. `None` for a request, which names no file and has its keys in camelCase.
    pub folder: Option<PathBuf>,
    pub mistakes: RefCell<Vec<Mistake>>,
    /// Every key that was asked for, by its path. The API's schemas are made from this, so the two cannot differ.
    pub keys: RefCell<BTreeMap<String, KeyType>>,
}

impl Reader {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, mistakes: RefCell::default(), keys: RefCell::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyType {
    /// It was only looked for.
    Unknown,
    Text,
    Flag,
    Number,
    List,
    TextOrList,
    Choice(&'static [&'static str]),
    Choices(&'static [&'static str]),
    /// A table whose keys are the user's own names.
    Names,
}

/// When dropped, it reports each key that nobody asked for.
pub struct Section<'a> {
    reader: &'a Reader,
    prefix: String,
    place: Place,
    entries: Entries,
    asked: RefCell<Vec<String>>,
    /// Its keys are the user's own names.
    verbatim: Cell<bool>,
}

pub fn any_text(text: &str) -> Result<String, &'static str> {
    if text.is_empty() { Err("must not be empty") } else { Ok(text.to_owned()) }
}

pub fn one_of<T: FromStr + VariantNames>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("must be one of {}", T::VARIANTS.join(", ")))
}

pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_ascii_lowercase();
    let likeness =
        |other: &str| strsim::normalized_damerau_levenshtein(&word, other) + strsim::jaro_winkler(&word, other);
    known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

impl<'a> Section<'a> {
    pub fn root(reader: &'a Reader, entries: Entries) -> Self {
        Self {
            reader,
            prefix: String::new(),
            place: Place::Nowhere,
            entries,
            asked: RefCell::default(),
            verbatim: Cell::new(false),
        }
    }

    fn spelled(&self, key: &str) -> String {
        if self.reader.folder.is_some() || self.verbatim.get() {
            return key.to_owned();
        }
        let mut words = key.strip_suffix("_file").filter(|_| DOCUMENTS.contains(&key)).unwrap_or(key).split('_');
        let first = words.next().unwrap_or_default().to_owned();
        words.fold(first, |camel, word| camel + &word[..1].to_uppercase() + &word[1..])
    }

    fn node(&self, key: &str) -> Option<&Node> {
        if self.reader.folder.is_none() && !self.verbatim.get() && key.ends_with("_file") && !DOCUMENTS.contains(&key) {
            return None;
        }
        let key = self.spelled(key);
        let found = self.entries.iter().find(|(name, _)| *name == key);
        self.reader.keys.borrow_mut().entry(format!("{}{key}", self.prefix)).or_insert(KeyType::Unknown);
        self.asked.borrow_mut().push(key);
        found.map(|(_, node)| node)
    }

    /// The first type noted stands, so a reader notes its own before it calls a plainer one.
    fn note(&self, key: &str, kind: KeyType) -> Option<&Node> {
        let found = self.node(key);
        if let Some(noted @ KeyType::Unknown) =
            self.reader.keys.borrow_mut().get_mut(&format!("{}{}", self.prefix, self.spelled(key)))
        {
            *noted = kind;
        }
        found
    }

    pub fn has(&self, key: &str) -> bool {
        self.node(key).is_some()
    }

    pub fn keys(&self) -> Vec<String> {
        self.verbatim.set(true);
        self.reader.keys.borrow_mut().insert(self.prefix.trim_end_matches('.').to_owned(), KeyType::Names);
        self.entries.iter().map(|(key, _)| key.clone()).collect()
    }

    pub fn has_secret(&self, key: &str) -> bool {
        self.has(key) || self.has(&format!("{key}_file"))
    }

    pub fn refuse(&self, key: &str, message: impl Display) {
        self.report(&self.spelled(key), self.node(key).map_or(&self.place, |node| &node.place), message, false);
    }

    fn report(&self, key: &str, place: &Place, message: impl Display, tolerated: bool) {
        let key = format!("{}{}", self.prefix, text::single_line(key, 100));
        self.reader.mistakes.borrow_mut().push(Mistake {
            key,
            place: place.clone(),
            message: message.to_string(),
            tolerated,
        });
    }

    pub fn check<T>(&self, key: &str, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|message| self.refuse(key, message)).ok()
    }

    /// Stops unknown keys being reported, where a mistake leaves open which keys are known.
    pub fn abandon(mut self) {
        self.entries.clear();
    }

    fn raw_text(&self, key: &str) -> Option<&str> {
        self.check(key, text_of(self.note(key, KeyType::Text)?))
    }

    pub fn peek(&self, key: &str) -> Option<&str> {
        text_of(self.node(key)?).ok()
    }

    pub fn optional<T, E: Display>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        self.check(key, parse(self.raw_text(key)?.trim()))
    }

    pub fn required<T, E: Display>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        if !self.has(key) {
            self.refuse(key, REQUIRED);
        }
        self.optional(key, parse)
    }

    pub fn choice<T: FromStr + VariantNames>(&self, key: &str) -> Option<T> {
        self.note(key, KeyType::Choice(T::VARIANTS));
        self.optional(key, one_of)
    }

    pub fn required_choice<T: FromStr + VariantNames>(&self, key: &str) -> Option<T> {
        self.note(key, KeyType::Choice(T::VARIANTS));
        self.required(key, one_of)
    }

    pub fn choices<T: FromStr + VariantNames>(&self, key: &str) -> Vec<T> {
        self.note(key, KeyType::Choices(T::VARIANTS));
        self.list(key, one_of)
    }

    pub fn flag(&self, key: &str, default: bool) -> bool {
        let flag = match self.note(key, KeyType::Flag).map(|node| &node.value) {
            None => Some(default),
            Some(Value::Boolean(flag)) => Some(*flag),
            Some(Value::Untyped(text)) => match text.trim().to_ascii_lowercase().as_str() {
                "true" | "1" => Some(true),
                "false" | "0" => Some(false),
                _ => None,
            },
            Some(_) => None,
        };
        self.check(key, flag.ok_or("must be true or false")).unwrap_or(default)
    }

    pub fn number<T: TryFrom<i64> + PartialOrd + Display + Copy>(
        &self,
        key: &str,
        range: RangeInclusive<T>,
        default: T,
    ) -> T {
        let number = match self.note(key, KeyType::Number).map(|node| &node.value) {
            None => return default,
            Some(Value::Integer(number)) => Some(*number),
            Some(Value::Untyped(text)) => text.trim().parse().ok(),
            Some(_) => None,
        };
        let number = number.and_then(|number| T::try_from(number).ok()).filter(|number| range.contains(number));
        let refusal = || format!("must be a whole number from {} to {}", range.start(), range.end());
        self.check(key, number.ok_or_else(refusal)).unwrap_or(default)
    }

    /// Zero is allowed only where it is the default.
    pub fn duration(&self, key: &str, default: TimeDelta) -> TimeDelta {
        self.duration_from(TimeDelta::seconds(1), key, default)
    }

    pub fn duration_or_zero(&self, key: &str, default: TimeDelta) -> TimeDelta {
        self.duration_from(TimeDelta::zero(), key, default)
    }

    fn duration_from(&self, least: TimeDelta, key: &str, default: TimeDelta) -> TimeDelta {
        let parse = |node: &Node| {
            let parsed = humantime::parse_duration(text_of(node).ok()?.trim()).ok()?;
            TimeDelta::from_std(parsed).ok().filter(|length| (least..=LONGEST_DURATION).contains(length))
        };
        let refusal = || {
            format!(
                "must be a duration in quotes such as \"15m\" or \"30d\", from {}s to 10 years",
                least.num_seconds()
            )
        };
        self.note(key, KeyType::Text)
            .and_then(|node| self.check(key, parse(node).ok_or_else(refusal)))
            .unwrap_or(default)
    }

    /// In a variable, the elements are separated by commas, with or without brackets and quotes.
    pub fn list<T, E: Display>(&self, key: &str, parse: impl Fn(&str) -> Result<T, E>) -> Vec<T> {
        let Some(node) = self.note(key, KeyType::List) else { return Vec::new() };
        let elements: Vec<(Result<&str, &str>, &Place)> = match &node.value {
            Value::List(elements) => elements.iter().map(|element| (text_of(element), &element.place)).collect(),
            Value::Untyped(text) => {
                let bare = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
                let parts = bare.split(',').map(|part| part.trim().trim_matches(['"', '\'']));
                parts.filter(|part| !part.is_empty()).map(|part| (Ok(part), &node.place)).collect()
            }
            _ => vec![(Err("must be a list such as [\"a\", \"b\"]"), &node.place)],
        };
        let read = |(element, place): (Result<&str, &str>, &Place)| {
            let parsed = element.map_err(str::to_owned).and_then(|element| {
                parse(element.trim()).map_err(|message| format!("has {}, which {message}", text::quote(element)))
            });
            parsed.map_err(|message| self.report(&self.spelled(key), place, message, false)).ok()
        };
        elements.into_iter().filter_map(read).collect()
    }

    pub fn one_or_list<T, E: Display>(&self, key: &str, parse: impl Fn(&str) -> Result<T, E>) -> Vec<T> {
        match self.note(key, KeyType::TextOrList).map(|node| &node.value) {
            Some(Value::Text(_)) => self.optional(key, parse).into_iter().collect(),
            _ => self.list(key, parse),
        }
    }

    pub fn path(&self, key: &str) -> Option<PathBuf> {
        let path = self.optional(key, any_text)?;
        let from_variable = matches!(self.node(key)?.place, Place::Variable(_));
        Some(if from_variable { Path::new("") } else { self.reader.folder.as_deref()? }.join(path))
    }

    pub fn file<T, E: Display>(&self, key: &str, parse: impl FnOnce(&[u8]) -> Result<T, E>) -> Option<T> {
        if self.reader.folder.is_none() {
            let text = self.raw_text(key)?;
            let binary = text.strip_prefix("data:").and_then(|url| STANDARD.decode(url.split_once(";base64,")?.1).ok());
            return self.check(
                key,
                parse(binary.as_deref().unwrap_or(text.as_bytes()))
                    .map_err(|cause| format!("cannot be used: {}", cause.to_string().trim_end_matches('.'))),
            );
        }
        let path = self.path(key)?;
        let parsed = files::read(&path).and_then(|bytes| parse(&bytes).map_err(|cause| cause.to_string()));
        self.check(key, parsed.map_err(|cause| format!("names {}, which cannot be used: {cause}", path.display())))
    }

    /// From `key` or from the file named by `<key>_file`, whose last line break does not count.
    pub fn secret<T, E: Display>(&self, key: &str, parse: impl FnOnce(Secret) -> Result<T, E>) -> Option<T> {
        let file_key = format!("{key}_file");
        let (source, secret) = match (self.has(key), self.has(&file_key)) {
            (true, true) => return self.check(key, Err(format!("cannot be set together with {file_key}"))),
            (true, false) => (key, Secret::from(self.raw_text(key)?)),
            (false, _) => (&*file_key, self.file(&file_key, text::decode)?.trim_end_matches(['\r', '\n']).into()),
        };
        self.check(source, any_text(secret.expose().trim()))?;
        self.check(source, parse(secret))
    }

    pub fn required_secret<T, E: Display>(&self, key: &str, parse: impl FnOnce(Secret) -> Result<T, E>) -> Option<T> {
        if !self.has_secret(key) {
            self.refuse(key, REQUIRED);
        }
        self.secret(key, parse)
    }

    pub fn plain_secret(&self, key: &str) -> Option<Secret> {
        self.secret(key, Ok::<Secret, &str>)
    }

    fn take(&mut self, key: &str) -> Option<Node> {
        self.has(key);
        let index = self.entries.iter().position(|(name, _)| name == key)?;
        Some(self.entries.remove(index).1)
    }

    fn inner(&self, name: &str, node: Node) -> Section<'a> {
        let entries = match node.value {
            Value::Table(entries) => entries,
            _ => {
                self.report(name, &node.place, "must be a table of keys", false);
                Vec::new()
            }
        };
        let prefix = format!("{}{name}.", self.prefix);
        Section {
            reader: self.reader,
            prefix,
            place: node.place,
            entries,
            asked: RefCell::default(),
            verbatim: Cell::new(false),
        }
    }

    pub fn section(&mut self, key: &str) -> Section<'a> {
        let absent = Node { value: Value::Table(Vec::new()), place: self.place.clone() };
        let node = self.take(key).unwrap_or(absent);
        self.inner(key, node)
    }

    pub fn sections(&mut self, key: &str) -> Vec<Section<'a>> {
        match self.take(key) {
            None => Vec::new(),
            Some(Node { value: Value::List(entries), .. }) => entries
                .into_iter()
                .enumerate()
                .map(|(index, node)| self.inner(&format!("{key}[{index}]"), node))
                .collect(),
            Some(other) => {
                self.report(key, &other.place, format!("must be a list of tables, each headed [[{key}]]"), false);
                Vec::new()
            }
        }
    }
}

fn text_of(node: &Node) -> Result<&str, &'static str> {
    match &node.value {
        Value::Text(text) | Value::Untyped(text) if text.contains('\0') => Err("must not hold a NUL character"),
        Value::Text(text) | Value::Untyped(text) => Ok(text),
        _ => Err("must be text in quotes"),
    }
}

impl Drop for Section<'_> {
    fn drop(&mut self) {
        let asked = self.asked.take();
        for (key, node) in self.entries.iter().filter(|(key, _)| !asked.contains(key)) {
            let hint = nearest(key, asked.iter().map(String::as_str)).map(|known| format!("; did you mean {known}?"));
            // Kubernetes sets VESTIBULE_PORT and more for a service of that name.
            let tolerated = matches!(node.place, Place::Variable(_)) && self.prefix.is_empty();
            self.report(key, &node.place, format!("is not a known key{}", hint.unwrap_or_default()), tolerated);
        }
    }
}
