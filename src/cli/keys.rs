//! `vestibule keys`. It works on the database directly; running nodes follow within seconds.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use chrono::{SecondsFormat, TimeDelta};
use clap::{Args, Subcommand};

use super::{
    SettingsFile,
    master_key::{MasterKeys, wait_for_other_rotations},
    parse_lead,
    storage::{ensure_database_exists, open_database},
    wiring,
};
use crate::{
    config::Storage,
    domain::{secret::Secret, text},
    specs::files,
};

#[derive(Args)]
pub struct Keys {
    #[command(subcommand)]
    task: Task,
    #[command(flatten)]
    file: SettingsFile,
}

#[derive(Subcommand)]
enum Task {
    /// Show the published keys
    List,
    /// Publish new keys, which sign once services have had time to fetch them
    Rotate(Lead),
    /// Publish a private key of yours, as PEM or JWK, to sign access tokens
    Import {
        #[arg(required_unless_present = "env")]
        file: Option<PathBuf>,
        /// Read the key from this variable instead
        #[arg(long, value_name = "NAME", conflicts_with = "file")]
        env: Option<String>,
        #[command(flatten)]
        lead: Lead,
    },
    /// Withdraw a key that has leaked; its tokens stop working
    Remove {
        #[arg(allow_hyphen_values = true)]
        kid: String,
    },
    /// Replace the generated master key, or move from previous_master_key to master_key
    RotateMaster,
}

#[derive(Args)]
struct Lead {
    /// How long it is published before it signs; by default tokens.key_lead, and at least 6s
    #[arg(long, value_name = "DURATION", value_parser = parse_lead)]
    after: Option<TimeDelta>,
}

fn read_key(file: Option<PathBuf>, variable: Option<String>) -> Result<Secret> {
    let Some(file) = file else {
        let name = variable.unwrap_or_default();
        return std::env::var(&name).ok().map(Secret::from).with_context(|| format!("the variable {name} is not set"));
    };
    let key = files::read(&file).and_then(|bytes| text::decode(&bytes));
    key.map(Secret::from).map_err(|cause| anyhow!("cannot read {}: {cause}", file.display()))
}

async fn rotate_master(storage: &Storage) -> Result<()> {
    ensure_database_exists(storage)?;
    let _turn = wait_for_other_rotations(storage)?;
    let keys = MasterKeys::find_or_create(storage)?;
    keys.rotate(storage, &open_database(storage).await?).await?;
    println!("The master key is rotated. Backups from before need the old one.");
    println!("Together they still open what is stored from now on: destroy them once you no longer need them.");
    Ok(())
}

impl Keys {
    pub async fn run(self) -> Result<()> {
        let settings = self.file.load()?;
        if let Task::RotateMaster = self.task {
            return rotate_master(&settings.storage).await;
        }
        let broker = wiring::for_command(settings).await?;
        match self.task {
            Task::List | Task::RotateMaster => {}
            Task::Rotate(lead) => {
                if !broker.keys.rotate_signing_keys(lead.after).await? {
                    eprintln!("The key of access tokens stays: it comes from tokens.signing_key in the settings.");
                }
            }
            Task::Import { file, env, lead } => {
                broker.keys.import_signing_key(&read_key(file, env)?, lead.after).await?
            }
            Task::Remove { kid } => broker.keys.remove_signing_key(&kid).await?,
        }
        println!("{:<44} {:<6} {:<7} {:<9} {:<10} SIGNS FROM", "KID", "ALG", "TOKENS", "STATE", "SOURCE");
        for key in broker.keys.signing_keys().await? {
            let (algorithm, from) =
                (<&str>::from(key.algorithm), key.signs_from.to_rfc3339_opts(SecondsFormat::Secs, true));
            println!("{:<44} {algorithm:<6} {:<7} {:<9} {:<10} {from}", key.kid, key.signs, key.state, key.source);
        }
        Ok(())
    }
}
