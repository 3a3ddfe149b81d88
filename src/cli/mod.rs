//! The commands, and the wiring of the layers.

mod admin;
mod backup;
mod import;
mod keys;
mod master_key;
mod private_files;
mod saml_check;
mod saml_key;
pub mod server;
mod storage;
mod telemetry;
mod wiring;

use std::{path::PathBuf, process::ExitCode};

use chrono::TimeDelta;
use clap::{Args, Parser, Subcommand};
use tracing::Level;

use crate::{
    config::{self, Settings, Telemetry},
    http::HostRoutes,
};

#[derive(Parser)]
#[command(name = "vestibule", version, about)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate the database, apply the settings and serve
    Serve(SettingsFile),
    /// Work with the settings
    #[command(subcommand)]
    Config(ConfigCommand),
    /// Check a SAML response, or rotate our key
    #[command(subcommand)]
    Saml(SamlCommand),
    /// Create an administrator, grant a role or recover access
    Admin(admin::Admin),
    /// List, rotate, import or remove the keys that sign tokens, or rotate the master key
    Keys(keys::Keys),
    /// Bring users in from another system
    #[command(subcommand)]
    Users(UsersCommand),
    /// Copy the embedded database, with its master key, while the server runs
    Backup(backup::Backup),
}

#[derive(Subcommand)]
enum ConfigCommand {
    /// Report every mistake, with its key and line
    Check(SettingsFile),
}

#[derive(Subcommand)]
enum UsersCommand {
    /// Import a Keycloak, Auth0 or Firebase export, or CSV; exit 1 if a row is refused
    Import(import::ImportUsers),
}

#[derive(Subcommand)]
enum SamlCommand {
    /// Run the callback's validation on a response; exit 0 if it would be accepted
    Check(Box<saml_check::SamlCheck>),
    /// Publish a new key of ours in a connection's metadata
    RotateKey(saml_key::RotateKey),
}

#[derive(Args)]
struct SettingsFile {
    /// The TOML settings; without it, the defaults and VESTIBULE_* variables
    #[arg(long, value_name = "FILE", env = "VESTIBULE_CONFIG", global = true)]
    config: Option<PathBuf>,
}

impl SettingsFile {
    fn load(&self) -> anyhow::Result<Settings> {
        let variables =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        let loaded = config::load(self.config.as_deref(), variables.collect());
        let (Ok((_, report)) | Err(report)) = &loaded;
        eprint!("{report}");
        loaded.map(|(settings, _)| settings).map_err(|_| anyhow::anyhow!("the settings have mistakes"))
    }
}

/// The whole command line.
pub fn run() -> ExitCode {
    run_with(|_| {})
}

/// The same, and `serve` answers these routes too. Their handlers can take `Data<Broker>`, `RequestContext` and `Caller`.
pub fn run_with(routes: HostRoutes) -> ExitCode {
    let outcome = match CommandLine::parse().command {
        Command::Serve(file) => file.load().and_then(|settings| {
            let _exporting = telemetry::start(&settings.telemetry, Level::INFO)?;
            server::run_system(server::serve(settings, routes))
        }),
        Command::Config(ConfigCommand::Check(file)) => file.load().map(|_| println!("The settings are valid.")),
        Command::Saml(SamlCommand::Check(check)) => return check.run(),
        Command::Saml(SamlCommand::RotateKey(rotate)) => on_actor_system(rotate.run()),
        Command::Keys(keys) => on_actor_system(keys.run()),
        Command::Users(UsersCommand::Import(import)) => on_actor_system(import.run()),
        Command::Admin(admin) => on_actor_system(admin.run()),
        Command::Backup(backup) => on_actor_system(backup.run()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn on_actor_system(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    telemetry::start(&Telemetry::default(), Level::WARN)?;
    server::run_system(command)
}

/// For an `--after`.
fn parse_lead(text: &str) -> Result<TimeDelta, &'static str> {
    let lead = humantime::parse_duration(text).ok().and_then(|lead| TimeDelta::from_std(lead).ok());
    lead.filter(|lead| lead.num_days() <= 365).ok_or("must be a duration such as 10m or 30d, of at most 365 days")
}
