//! What the last release offered is still there. `make released` writes `tests/released`, and CONTRIBUTING.md says when.

#[path = "../released/api.rs"]
mod api;

use std::{collections::BTreeSet, env, fs, path::Path};

use crate::support::*;

type Facts = BTreeSet<String>;

fn recorded(name: &str, present: &Facts) -> Facts {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name);
    if env::var("RECORD_RELEASE").is_ok() {
        fs::write(&file, present.iter().flat_map(|fact| [fact, "\n"]).collect::<String>()).unwrap();
    }
    fs::read_to_string(file).unwrap().lines().map(str::to_owned).collect()
}

/// Gives the release's facts, once it has found each of them among the present ones.
fn assert_kept(name: &str, present: &Facts) -> Facts {
    let released = recorded(name, present);
    let lost: Vec<&String> = released.difference(present).collect();
    assert!(lost.is_empty(), "the last release had these: {lost:#?}");
    released
}

/// Each field, type and value of a schema, under `at`.
fn describe(document: &Value, schema: &Value, at: &str, facts: &mut Facts) {
    if let Some(reference) = schema["$ref"].as_str() {
        return describe(document, document.pointer(&reference[1..]).unwrap(), at, facts);
    }
    let each =
        |key: &str| schema[key].as_array().cloned().unwrap_or_else(|| schema.get(key).cloned().into_iter().collect());
    for kind in each("type").iter().chain(&each("enum")).filter(|kind| *kind != "object" && *kind != "null") {
        facts.insert(format!("{at} {kind}"));
    }
    for (name, property) in schema["properties"].as_object().into_iter().flatten() {
        facts.insert(format!("{at}.{name}{}", if each("required").contains(&json!(name)) { " required" } else { "" }));
        facts.insert(format!("{at}.{name}"));
        describe(document, property, &format!("{at}.{name}"), facts);
    }
    each("items").iter().for_each(|items| describe(document, items, &format!("{at}[]"), facts));
    for part in ["allOf", "oneOf"].into_iter().flat_map(each) {
        describe(document, &part, at, facts);
    }
}

fn facts_of_operation(document: &Value, route: &str, operation: &Value) -> Facts {
    let mut facts = Facts::from([route.to_owned()]);
    for parameter in operation["parameters"].as_array().into_iter().flatten().filter(|own| own["in"] != "path") {
        let at = format!("{route} takes {} {}", parameter["in"].text(), parameter["name"].text());
        facts.insert(format!("{at}{}", if parameter["required"] == true { " required" } else { "" }));
        describe(document, &parameter["schema"], &at, &mut facts);
    }
    let answers = operation["responses"].as_object().unwrap().iter().filter(|(status, _)| !status.ends_with("XX"));
    let messages = answers.map(|(status, answer)| (format!("{route} gives {status}"), answer));
    for (at, message) in messages.chain(operation.get("requestBody").map(|body| (format!("{route} takes body"), body)))
    {
        facts.insert(at.clone());
        for content in message["content"].as_object().into_iter().flat_map(|content| content.values()) {
            describe(document, &content["schema"], &at, &mut facts);
        }
    }
    facts
}

#[tokio::test]
async fn its_routes_take_and_give_what_they_did() {
    let document = start("").await.get("/api/v1/openapi.json").await.json;
    let (mut present, mut operations) = (Facts::new(), Vec::new());
    for (path, methods) in document["paths"].as_object().unwrap() {
        operations.extend(methods.as_object().unwrap().iter().map(|(method, own)| (format!("{method} {path}"), own)));
    }
    // Pages are for people, and no program is written against them.
    for (route, operation) in operations.iter().filter(|(_, own)| own["tags"][0] != "pages") {
        present.extend(facts_of_operation(&document, route, operation));
        let id = &operation["operationId"];
        if operations.iter().filter(|(_, other)| other["operationId"] == *id).count() == 1 {
            present.insert(format!("{route} is {}", id.text()));
        }
    }
    let (demands, offers): (Facts, Facts) =
        present.into_iter().partition(|fact| fact.contains(" takes ") && fact.ends_with(" required"));
    let (released, known) = (assert_kept("openapi.txt", &offers), recorded("openapi-required.txt", &demands));
    let was_optional = |demand: &&String| released.contains(demand.trim_end_matches(" required"));
    let stricter: Vec<&String> = demands.difference(&known).filter(was_optional).collect();
    assert!(stricter.is_empty(), "the last release did not need these: {stricter:#?}");
}

#[tokio::test]
async fn its_commands_and_flags_are_there() {
    let (mut present, mut open) = (Facts::new(), vec![Vec::<String>::new()]);
    while let Some(command) = open.pop() {
        let help = finish(program(&[]).args(&command).arg("--help"), "").await.succeeded().stdout;
        let (name, listed) =
            (format!("vestibule {}", command.join(" ")), help.split("Commands:\n").nth(1).unwrap_or_default());
        let subcommands =
            listed.lines().map_while(|line| line.split_whitespace().next()).filter(|word| *word != "help");
        open.extend(subcommands.map(|word| [&command[..], &[word.to_owned()]].concat()));
        let options = help.lines().map(str::trim).filter(|line| line.starts_with('-'));
        let flags =
            options.flat_map(|line| line.split([' ', ',']).take_while(|word| word.is_empty() || word.starts_with('-')));
        present.extend(flags.filter(|flag| !flag.is_empty()).map(|flag| format!("{name} {flag}")));
    }
    assert_kept("commands.txt", &present);
}

#[test]
fn its_settings_keys_are_still_read() {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/every-table.toml");
    assert_kept("settings.txt", &vestibule::test_hooks::keys_read_in(&file));
}
