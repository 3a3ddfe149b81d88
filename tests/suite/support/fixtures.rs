//! An installation's stores as files in the repository, with the facts that a test needs to use them.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use chrono::{DateTime, Utc};

use super::*;

pub const FIXTURE_ISSUER: Option<&str> = Some("https://sso.example");
const DATA_FILES: [&str; 2] = ["vestibule.db", "master.key"];

pub struct Fixture(pub PathBuf);

impl Fixture {
    pub fn at(path: &str) -> Self {
        Self(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(path))
    }

    fn facts_file(&self) -> PathBuf {
        self.0.join(if on_shared_stores() { "postgres.json" } else { "data.json" })
    }

    pub async fn write(&self, node: &Node, facts: Value) {
        assert!(!self.facts_file().exists(), "a version's fixtures never change");
        fs::create_dir_all(&self.0).unwrap();
        if let Some(url) = &node.site.database_url {
            let dumped = Command::new("pg_dump").args(["--no-owner", url]).output().unwrap();
            assert!(dumped.status.success(), "{dumped:?}");
            // An older psql does not know these two commands.
            let is_portable = |line: &&str| !line.starts_with("\\restrict") && !line.starts_with("\\unrestrict");
            let dump = String::from_utf8(dumped.stdout).unwrap();
            fs::write(self.0.join("postgres.sql"), dump.split_inclusive('\n').filter(is_portable).collect::<String>())
                .unwrap();
        } else {
            node.site.run(&["backup", self.0.join("data").to_str().unwrap()], "").await.succeeded();
        }
        let facts = patched(facts, &json!({"time": node.site.clock.now()}));
        fs::write(self.facts_file(), format!("{facts:#}\n")).unwrap();
    }

    /// Starts a server on a copy, at the time when it was written.
    pub async fn open(&self, settings: &str) -> (Node, Value) {
        let facts: Value = serde_json::from_slice(&fs::read(self.facts_file()).unwrap()).unwrap();
        let site = Installation::empty().await;
        if let Some(url) = &site.database_url {
            let mut restore = Command::new("psql");
            let done =
                restore.args(["-Xq", "--set=ON_ERROR_STOP=1", url, "--file"]).arg(self.0.join("postgres.sql")).output();
            assert!(done.as_ref().unwrap().status.success(), "{done:?}");
        } else {
            fs::create_dir(site.path("data")).unwrap();
            for file in DATA_FILES {
                fs::copy(self.0.join("data").join(file), site.path("data").join(file)).unwrap();
            }
        }
        site.clock.advance(facts["time"].text().parse::<DateTime<Utc>>().unwrap() - site.clock.now());
        (Node::start(site, settings, FIXTURE_ISSUER).await, facts)
    }
}
