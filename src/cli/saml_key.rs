//! `vestibule saml rotate-key`.

use anyhow::Result;
use chrono::TimeDelta;
use clap::Args;

use super::{SettingsFile, wiring};

#[derive(Args)]
pub struct RotateKey {
    /// The connection's ID
    connection: String,
    /// How long the provider has to take the new certificate before we sign with it
    #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = super::parse_lead)]
    after: TimeDelta,
    #[command(flatten)]
    file: SettingsFile,
}

impl RotateKey {
    pub async fn run(self) -> Result<()> {
        let fingerprint =
            wiring::for_command(self.file.load()?).await?.rotate_saml_key(&self.connection, self.after).await?;
        println!(
            "The metadata of {} has a new certificate, SHA-256 {fingerprint}. It signs in {}.",
            self.connection,
            humantime::format_duration(self.after.to_std()?)
        );
        Ok(())
    }
}
