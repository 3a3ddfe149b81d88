//! JSON: an object on each line, a list, or an object with a list of `users`. Only one user is in memory at a time.

use std::{fmt, io::BufRead};

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{
    Options, Sink, draft,
    text_file::{Budget, TextFile},
    vendors,
};

pub fn read(file: &TextFile<'_>, head: &str, options: &Options, sink: Sink<'_>) -> Result<(), String> {
    let budget = Budget::default();
    let mut walk = Walk { options, sink, budget: &budget, users: 0, realms: 0 };
    let is_user = |line: &str| serde_json::from_str::<Map<_, _>>(line).is_ok_and(|object| !is_container(&object));
    // The first line may be the damaged one.
    let first_lines: Vec<&str> = head.lines().map(str::trim).filter(|line| !line.is_empty()).take(3).collect();
    let is_entry = |line: &&str| line.starts_with('{') && !line.ends_with(['{', '[', ',']);
    if first_lines.first().is_some_and(is_entry) && first_lines.into_iter().any(is_user) {
        return walk.lines(file.open(&budget)?);
    }
    let mut parser = serde_json::Deserializer::from_reader(file.open(&budget)?);
    loop {
        Entries(&mut walk).deserialize(&mut parser).map_err(|error| error.to_string())?;
        if parser.end().is_ok() {
            return Ok(());
        }
    }
}

fn is_container(object: &Map<String, Value>) -> bool {
    object.contains_key("users") || object.contains_key("realm")
}

struct Walk<'a> {
    options: &'a Options,
    sink: Sink<'a>,
    budget: &'a Budget,
    users: u64,
    realms: u64,
}

impl Walk<'_> {
    fn emit(&mut self, place: String, entry: Result<Value, String>) -> Result<(), String> {
        match entry.and_then(|entry| vendors::read(&entry, self.options)).transpose() {
            Some(draft) => (self.sink)(draft::row(place, draft)),
            None => Ok(()),
        }
    }

    fn emit_next<E: de::Error>(&mut self, entry: Value) -> Result<(), E> {
        self.users += 1;
        self.emit(format!("user {}", self.users), Ok(entry)).map_err(E::custom)
    }

    fn lines(&mut self, text: impl BufRead) -> Result<(), String> {
        self.budget.renew();
        for (line, number) in text.lines().zip(1..) {
            let line = line.map_err(|error| format!("line {number}: {error}"))?;
            if !line.trim().is_empty() {
                self.emit(
                    format!("line {number}"),
                    serde_json::from_str(&line).map_err(|error| format!("it is not JSON: {error}")),
                )?;
            }
            self.budget.renew();
        }
        Ok(())
    }
}

/// A user, a realm, or a list of either.
struct Entries<'a, 'b>(&'a mut Walk<'b>);
/// The value of `users`.
struct Users<'a, 'b>(&'a mut Walk<'b>);

impl<'de> DeserializeSeed<'de> for Entries<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Entries<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a user, a realm, or a list of them")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(Entries(self.0))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let mut object = Map::new();
        while let Some(name) = members.next_key::<String>()? {
            let value = if name == "users" {
                self.0.realms += 1;
                if self.0.realms > 1 {
                    return Err(de::Error::custom(
                        "a second realm begins, which is not imported; export each with --realm",
                    ));
                }
                members.next_value_seed(Users(self.0)).map(|()| Value::Null)?
            } else if is_container(&object) {
                self.0.budget.lift();
                members.next_value::<de::IgnoredAny>().map(|_| Value::Null)?
            } else {
                self.0.budget.renew();
                members.next_value()?
            };
            object.insert(name, value);
        }
        if is_container(&object) { Ok(()) } else { self.0.emit_next(object.into()) }
    }
}

impl<'de> DeserializeSeed<'de> for Users<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Users<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a list of users")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        loop {
            self.0.budget.renew();
            let Some(entry) = list.next_element()? else { return Ok(()) };
            self.0.emit_next(entry)?;
        }
    }
}
