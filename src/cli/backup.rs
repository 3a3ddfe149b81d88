//! `vestibule backup`. Its result is a data folder, so restoring is pointing `data_dir` at a copy of it.

use std::{
    fs,
    path::{self, Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use clap::Args;

use super::{
    SettingsFile,
    master_key::{KEY_FILE, MasterKeys, ROOT_KEY, WRONG_KEY},
    private_files,
    storage::ensure_database_exists,
};
use crate::{
    config::Storage,
    domain::clock::Clock,
    store::{backup, installation},
};

#[derive(Args)]
pub struct Backup {
    /// A new or empty folder; by default vestibule-backup-<time>
    folder: Option<PathBuf>,
    #[command(flatten)]
    file: SettingsFile,
}

impl Backup {
    pub async fn run(self) -> Result<()> {
        let storage = self.file.load()?.storage;
        if storage.database_url.is_some() {
            bail!("database_url is set: back PostgreSQL up with its own tools, such as pg_dump, and keep master_key");
        }
        ensure_database_exists(&storage)?;
        let by_time = || Clock::system().now().format("vestibule-backup-%Y%m%dT%H%M%SZ").to_string().into();
        let folder = path::absolute(self.folder.unwrap_or_else(by_time))?;
        if folder.exists() && !fs::read_dir(&folder).is_ok_and(|mut entries| entries.next().is_none()) {
            bail!("{} exists, and is not an empty folder", folder.display());
        }
        let draft = private_files::draft_of(&folder.join(Storage::DATABASE_FILE));
        if let Err(error) = copy(&storage, &folder, &draft).await {
            fs::remove_file(draft).ok();
            fs::remove_file(folder.join(KEY_FILE)).ok();
            return Err(error.context(format!("cannot back up to {}", folder.display())));
        }
        println!("The backup is in {}. It holds the master key: keep it secret.", folder.display());
        Ok(())
    }
}

/// The database gets its name last, so a backup that was cut short does not look like one.
async fn copy(storage: &Storage, folder: &Path, draft: &Path) -> Result<()> {
    let (keys, file) = (MasterKeys::find_or_create(storage)?, private_files::open(draft)?);
    let wrapped = installation::get(&mut backup::copy(&storage.database_file(), draft).await?, ROOT_KEY).await?;
    let (_, key) = keys.open(&wrapped.unwrap_or_default()).context(WRONG_KEY)?;
    file.sync_all()?;
    private_files::replace(&folder.join(KEY_FILE), key, draft)?;
    Ok(private_files::publish(draft, &folder.join(Storage::DATABASE_FILE))?)
}
