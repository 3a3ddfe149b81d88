//! Imports point one way: down the layers, up the list of subjects, and never in a circle. docs/architecture.md has both lists.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

/// Each may use only those before it.
const LAYERS: [&str; 10] =
    ["domain", "store", "providers", "actors", "specs", "protocols", "app", "http", "config", "cli"];
/// Beside the order, these may not use those.
const BARRED: [(&str, &str); 4] = [("providers", "store"), ("specs", "store"), ("specs", "actors"), ("http", "actors")];
const SUBJECTS: [&str; 14] = [
    "requests",
    "events",
    "keys",
    "rights",
    "tenants",
    "accounts",
    "access",
    "sessions",
    "authentication",
    "federation",
    "applications",
    "endings",
    "directory",
    "transfer",
];

type Module = Vec<String>;
/// The source of each module.
type Tree = BTreeMap<Module, String>;

fn read(folder: &Path, module: &[String], tree: &mut Tree) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let module = if name == "mod" { module.to_vec() } else { [module, &[name]].concat() };
        match fs::read_to_string(&path) {
            Ok(source) => drop(tree.insert(module, source)),
            Err(_) => read(&path, &module, tree),
        }
    }
}

fn sources() -> Tree {
    let mut tree = Tree::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut tree);
    tree.retain(|module, _| LAYERS.contains(&&*module[0]));
    tree
}

/// Every path that `text` begins with: one, or several if it has braces.
fn paths_at(text: &str) -> Vec<Module> {
    let (mut found, mut path, mut opened) = (Vec::new(), vec![String::new()], Vec::new());
    for character in text.chars() {
        match character {
            ':' if !path.last().unwrap().is_empty() => path.push(String::new()),
            '{' if path.last().unwrap().is_empty() => opened.push(path.clone()),
            ',' | '}' if !opened.is_empty() => {
                found.push(std::mem::replace(&mut path, opened.last().unwrap().clone()));
                opened.truncate(opened.len() - usize::from(character == '}'));
            }
            _ if character.is_alphanumeric() || character == '_' => path.last_mut().unwrap().push(character),
            _ if character != ':' && opened.is_empty() => break,
            _ => {}
        }
    }
    found.push(path);
    found
}

/// The modules that a module names, outside its comments and its tests.
fn used_by(module: &Module, tree: &Tree) -> BTreeSet<Module> {
    let lines = tree[module].split("#[cfg(test)]\nmod tests").next().unwrap().lines();
    let code = lines.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n");
    let mut used = BTreeSet::new();
    for (start, base) in [("crate::", &[][..]), ("super::", &module[..module.len() - 1])] {
        let rests = code.match_indices(start).filter(|(at, _)| !code[..*at].ends_with("pub(in "));
        for path in rests.flat_map(|(at, _)| paths_at(&code[at + start.len()..])) {
            let whole = [base, &path].concat();
            let longest = (1..=whole.len()).rev().map(|length| whole[..length].to_vec()).find(|m| tree.contains_key(m));
            used.extend(longest);
        }
    }
    used
}

fn is_backward(order: &[&str], from: &str, to: &str) -> bool {
    let place = |name| order.iter().position(|own| *own == name);
    matches!((place(from), place(to)), (Some(from), Some(to)) if from < to)
}

fn wrong_imports(tree: &Tree) -> Vec<String> {
    let (mut wrong, mut between_siblings) = (Vec::new(), BTreeMap::<Module, BTreeSet<Module>>::new());
    for (from, to) in tree.keys().flat_map(|from| used_by(from, tree).into_iter().map(move |to| (from, to))) {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        // A folder's `mod.rs` and its files are one thing.
        let (Some(own), Some(other)) = (from.get(shared), to.get(shared)) else { continue };
        let is_wrong = match &from[..shared] {
            [] => is_backward(&LAYERS, own, other) || BARRED.contains(&(own, other)),
            [layer] if layer == "app" || layer == "domain" => is_backward(&SUBJECTS, own, other),
            _ => false,
        };
        if is_wrong {
            wrong.push(format!("{} uses {}", from.join("::"), to.join("::")));
        } else {
            between_siblings.entry(from[..=shared].to_vec()).or_default().insert(to[..=shared].to_vec());
        }
    }
    for start in between_siblings.keys() {
        let (mut reached, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(module) = open.pop() {
            open.extend(between_siblings.get(module).into_iter().flatten().filter(|next| reached.insert(*next)));
        }
        if reached.contains(start) {
            wrong.push(format!("{} is in a cycle", start.join("::")));
        }
    }
    wrong
}

#[test]
fn imports_point_one_way() {
    assert_eq!(wrong_imports(&sources()), [""; 0]);
}

#[test]
fn each_kind_of_wrong_import_is_found() {
    for (module, import, finding) in [
        ("domain::text", "use crate::store::Db;", "domain::text uses store"),
        ("providers::totp", "use crate::{domain::text, store::{users}};", "providers::totp uses store::users"),
        (
            "app::rights::roles",
            "use crate::app::{sessions::refresh::X};",
            "app::rights::roles uses app::sessions::refresh",
        ),
        ("domain::secret", "fn f() { super::keys::keyring::g() }", "domain::secret is in a cycle"),
    ] {
        let mut tree = sources();
        tree.get_mut(&module.split("::").map(str::to_owned).collect::<Module>())
            .unwrap()
            .insert_str(0, &format!("{import}\n"));
        let wrong = wrong_imports(&tree);
        assert!(wrong.iter().any(|found| found == finding), "{wrong:?}");
    }
}
