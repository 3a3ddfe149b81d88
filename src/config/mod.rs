//! Settings: read once from a TOML file and `VESTIBULE_*` variables, and handed to what needs them.

mod declared;
mod factors;
mod telemetry;

mod look;
mod policy;

mod server;
mod source;

use std::{fmt, path::Path};

pub use self::{
    server::{Settings, Storage},
    telemetry::{LogFormat, Telemetry},
};
use crate::{
    domain::text,
    specs::{
        files,
        section::{Mistake, Reader, Section},
        tree::Place,
    },
};

/// Everything wrong with the settings, in the order of the file.
#[derive(Debug)]
pub struct Report {
    file: String,
    mistakes: Vec<Mistake>,
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Mistake { key, place, message, tolerated } in &self.mistakes {
            let severity = if *tolerated { "warning" } else { "error" };
            match place {
                Place::Line(line) => writeln!(formatter, "{severity}: {}, line {line}: {key} {message}", self.file)?,
                Place::Variable(name) => writeln!(formatter, "{severity}: variable {name}: {key} {message}")?,
                Place::Nowhere => writeln!(formatter, "{severity}: {key} {message}")?,
            }
        }
        Ok(())
    }
}

/// The settings with their warnings, or else every mistake.
pub fn load(file: Option<&Path>, variables: Vec<(String, String)>) -> Result<(Settings, Report), Report> {
    let name = file.map(|file| file.display().to_string()).unwrap_or_default();
    let fatal = |key: &str, place: Place, message: String| Report {
        file: name.clone(),
        mistakes: vec![Mistake { key: key.to_owned(), place, message, tolerated: false }],
    };
    let content = (file.map(|file| text::decode(&files::read(file)?)).transpose())
        .map_err(|cause| fatal(&name, Place::Nowhere, format!("cannot be read: {cause}")))?;
    let mut entries = source::parse(&content.unwrap_or_default())
        .map_err(|(place, cause)| fatal("this", place, format!("is not valid TOML: {cause}")))?;
    source::overlay(&mut entries, variables);

    let folder = file.and_then(Path::parent).unwrap_or(Path::new("")).to_owned();
    let reader = Reader::new(Some(folder));
    let settings = Settings::read(Section::root(&reader, entries));
    let mut mistakes = reader.mistakes.take();
    mistakes.sort_by(|a, b| a.place.cmp(&b.place));
    let report = Report { file: name, mistakes };
    if report.mistakes.iter().all(|mistake| mistake.tolerated) { Ok((settings, report)) } else { Err(report) }
}

/// The path of each key that reading the file asks for.
#[cfg(feature = "test-hooks")]
pub fn keys_read_in(file: &Path) -> std::collections::BTreeSet<String> {
    let (content, reader) =
        (std::fs::read_to_string(file).unwrap_or_default(), Reader::new(Some(file.with_file_name(""))));
    Settings::read(Section::root(&reader, source::parse(&content).unwrap_or_default()));
    reader.keys.take().into_keys().collect()
}
