//! Reading other systems' exports of their users, a row at a time. These calls block.

mod dates;
mod draft;
mod json;
mod table;
mod text_file;
mod vendors;

use std::{
    fs,
    path::{Path, PathBuf},
};

use strum::{EnumString, VariantNames};

pub use self::vendors::FirebaseConfig;
use crate::domain::transfer::import::Row;

#[derive(Clone, Copy, Debug, PartialEq, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Format {
    Keycloak,
    Auth0,
    Firebase,
    Csv,
}

#[derive(Default)]
pub struct Options {
    pub format: Option<Format>,
    pub firebase: Option<FirebaseConfig>,
}

pub enum Found {
    Row(Box<Row>),
    /// About the file as a whole.
    Remark(String),
}

/// Takes what was found. An error stops the reading.
pub type Sink<'a> = &'a mut dyn FnMut(Found) -> Result<(), String>;

/// A file, or the folder of a Keycloak export. An error means that the rest cannot be read.
pub fn read(path: &Path, options: &Options, sink: Sink<'_>) -> Result<(), String> {
    if !path.is_dir() {
        return read_file(path, options, sink);
    }
    for file in realm_files(path)? {
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut named = |mut found: Found| {
            if let Found::Row(row) = &mut found {
                row.place = format!("{name}, {}", row.place);
            }
            sink(found)
        };
        read_file(&file, options, &mut named).map_err(|cause| format!("{name}: {cause}"))?;
    }
    Ok(())
}

/// Two realms may hold different people under one name, so they are not mixed.
fn realm_files(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let realm_of = |path: &Path| {
        let stem =
            path.file_name()?.to_str()?.strip_suffix(".json").filter(|stem| !stem.contains("-federated-users-"))?;
        Some(stem.strip_suffix("-realm").or_else(|| Some(stem.rsplit_once("-users-")?.0))?.to_owned())
    };
    let paths = fs::read_dir(folder).map_err(|error| error.to_string())?.flatten().map(|entry| entry.path());
    let mut files: Vec<(String, PathBuf)> = paths.filter_map(|path| Some((realm_of(&path)?, path))).collect();
    files.sort();
    match (files.first(), files.last()) {
        (Some((first, _)), Some((last, _))) if first != last => Err(format!(
            "it holds several realms, such as {first} and {last}: export one with --realm, or name its files"
        )),
        (None, _) => Err("it holds no <realm>-realm.json and no <realm>-users-0.json".to_owned()),
        _ => Ok(files.into_iter().map(|(_, path)| path).collect()),
    }
}

fn read_file(path: &Path, options: &Options, sink: Sink<'_>) -> Result<(), String> {
    let file = text_file::TextFile::inspect(path)?;
    let head = file.head()?;
    let is_json = head.trim_start().starts_with('{')
        || head.split_whitespace().collect::<String>().starts_with("[{")
        || head.trim() == "[]";
    match options.format {
        Some(Format::Keycloak | Format::Auth0) if !is_json => Err("it is not JSON".to_owned()),
        Some(Format::Csv) => table::read(&file, &head, options, sink),
        _ if is_json => json::read(&file, &head, options, sink),
        _ => table::read(&file, &head, options, sink),
    }
}
