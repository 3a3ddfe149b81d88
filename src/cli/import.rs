//! `vestibule users import`.

use std::{
    io::{IsTerminal, stderr},
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use tokio::sync::mpsc;

use super::{SettingsFile, wiring};
use crate::{
    app::transfer::import::Import,
    domain::{
        ids::TenantId,
        text,
        transfer::import::{Row, Tally},
    },
    providers::{
        imports,
        imports::{FirebaseConfig, Format, Found, Options},
    },
    specs::{files, section::one_of},
};

const BATCH: usize = 500;

#[derive(Args)]
pub struct ImportUsers {
    /// The export, or the folder that Keycloak's `export --dir` wrote
    #[arg(value_name = "FILE")]
    export: PathBuf,
    /// keycloak, auth0, firebase or csv; by default what the file looks like
    #[arg(long, value_parser = one_of::<Format>)]
    format: Option<Format>,
    /// Make the new users members of this tenant
    #[arg(long, value_name = "ID")]
    tenant: Option<TenantId>,
    /// Report what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Take every address as verified, whatever the export says
    #[arg(long)]
    trust_addresses: bool,
    /// A file with the Firebase project's password hash parameters
    #[arg(long, value_name = "FILE")]
    firebase_config: Option<PathBuf>,
    #[command(flatten)]
    file: SettingsFile,
}

async fn take(import: &mut Import<'_>, batch: &mut Vec<Row>) -> Result<()> {
    import.take(batch).await.context("the rows before this batch are imported, and a second run goes on from there")?;
    for Row { place, user, warnings } in batch.drain(..) {
        match user {
            Ok(_) => warnings.iter().for_each(|warning| eprintln!("warning: {place}: {warning}")),
            Err(cause) => eprintln!(
                "refused: {place}: {cause}{}",
                warnings.iter().map(|warning| format!("; {warning}")).collect::<String>()
            ),
        }
    }
    Ok(())
}

impl ImportUsers {
    fn options(&self) -> Result<Options> {
        let read = |path: &PathBuf| {
            let config = files::read(path).and_then(|bytes| FirebaseConfig::parse(&text::decode(&bytes)?));
            config.map_err(|cause| anyhow!("cannot use {}: {cause}", path.display()))
        };
        Ok(Options { format: self.format, firebase: self.firebase_config.as_ref().map(read).transpose()? })
    }

    pub async fn run(self) -> Result<()> {
        let (options, export, (sender, mut found)) = (self.options()?, self.export.clone(), mpsc::channel(2 * BATCH));
        let broker = wiring::for_command(self.file.load()?).await?;
        let mut import = broker.transfer.begin_import(self.tenant.clone(), self.dry_run).await?;
        let reading = tokio::task::spawn_blocking(move || {
            imports::read(&export, &options, &mut |found| {
                sender.blocking_send(found).map_err(|_| "it was stopped".to_owned())
            })
        });
        let (mut batch, mut shown_at) = (Vec::new(), Instant::now());
        let pause = Duration::from_secs(if stderr().is_terminal() { 2 } else { 10 });
        while let Some(next) = found.recv().await {
            match next {
                Found::Remark(remark) => eprintln!("{remark}"),
                Found::Row(mut row) => {
                    if let (true, Ok(user)) = (self.trust_addresses, &mut row.user) {
                        user.email_verified = Some(true);
                    }
                    batch.push(*row);
                }
            }
            if batch.len() == BATCH {
                take(&mut import, &mut batch).await?;
                if shown_at.elapsed() >= pause {
                    eprintln!("{} rows so far.", import.tally.imported + import.tally.present + import.tally.refused);
                    shown_at = Instant::now();
                }
            }
        }
        if !batch.is_empty() {
            take(&mut import, &mut batch).await?;
        }
        let Tally { imported, present, refused } = import.tally;
        println!(
            "{} {imported} users; {present} were here already, and {refused} are refused.",
            if self.dry_run { "Would import" } else { "Imported" }
        );
        match reading.await? {
            Err(cause) => bail!("cannot read {}: {cause}", self.export.display()),
            Ok(()) if imported + present + refused == 0 => {
                bail!("{} holds no users; Keycloak's may be in files beside it", self.export.display())
            }
            Ok(()) if refused > 0 => bail!("{refused} rows were refused; mend them and run this again"),
            Ok(()) => Ok(()),
        }
    }
}
