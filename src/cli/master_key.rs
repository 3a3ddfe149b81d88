//! The master key, which wraps the database's root key, and its rotation.

use std::{fs, fs::File, path::Path};

use anyhow::{Context, Result, anyhow, bail};

use super::private_files;
use crate::{
    config::Storage,
    domain::{
        keys::keyring::Keyring,
        secret::{Secret, random_bytes},
        text,
    },
    specs::files,
    store::{Db, installation},
};

pub const KEY_FILE: &str = "master.key";
/// It exists only during a rotation, so that one cut short is finished at the next start.
const PREVIOUS_KEY_FILE: &str = "master.key.previous";
pub const ROOT_KEY: &str = "root key";
pub const WRONG_KEY: &str = "the master key is not the one that this database was created with, or last rotated to";

pub struct MasterKeys {
    current: Secret,
    previous: Option<Secret>,
}

fn keyring(key: &Secret) -> Result<Keyring> {
    Keyring::from_master_key(key).map_err(anyhow::Error::msg)
}

fn read(path: &Path) -> Result<Secret> {
    let key = files::read(path).and_then(|bytes| text::decode(&bytes)).map(|text| Secret::from(text.trim()));
    key.and_then(|key| Keyring::from_master_key(&key).map(|_| key))
        .map_err(|cause| anyhow!("cannot use {}: {cause}", path.display()))
}

/// Two rotations at once could each overwrite the key that the other had just put to use.
pub fn wait_for_other_rotations(storage: &Storage) -> Result<Option<File>> {
    if storage.master_key.is_some() {
        return Ok(None);
    }
    let folder = File::open(&storage.data_dir).and_then(|folder| folder.lock().map(|()| folder));
    folder.map(Some).with_context(|| format!("cannot lock {}", storage.data_dir.display()))
}

impl MasterKeys {
    pub fn find_or_create(storage: &Storage) -> Result<Self> {
        let (file, database) = (storage.data_dir.join(KEY_FILE), storage.database_file());
        if storage.master_key.is_none() && !file.exists() {
            // Looked at again, since another first start may just have made both.
            if database.exists() && !file.exists() {
                bail!(
                    "{} exists, but {} does not: restore that file, or set master_key",
                    database.display(),
                    file.display()
                );
            }
            private_files::write_once(&file, &Keyring::generate_master_key())
                .with_context(|| format!("cannot create {}", file.display()))?;
        }
        let current = storage.master_key.clone().map_or_else(|| read(&file), Ok)?;
        let left_over = Some(storage.data_dir.join(PREVIOUS_KEY_FILE)).filter(|file| file.exists());
        let previous = storage.previous_master_key.clone().map(Ok).or_else(|| left_over.map(|file| read(&file)));
        Ok(Self { current, previous: previous.transpose()? })
    }

    /// The root key, and the master key that opened it.
    pub fn open(&self, wrapped: &[u8]) -> Option<([u8; 32], &Secret)> {
        [&self.current]
            .into_iter()
            .chain(&self.previous)
            .find_map(|key| Some((keyring(key).ok()?.open_bytes(ROOT_KEY, wrapped).ok()?.try_into().ok()?, key)))
    }

    /// Creates the root key at the first start, and wraps it anew if only the previous master key opens it.
    pub async fn unlock(&self, db: &Db) -> Result<Keyring> {
        let (current, mut tx) = (keyring(&self.current)?, db.begin_alone().await?);
        installation::set_once(&mut tx, ROOT_KEY, &current.seal_bytes(ROOT_KEY, &random_bytes::<32>())?).await?;
        let wrapped = installation::get(&mut tx, ROOT_KEY).await?.unwrap_or_default();
        let (root, opened_by) = self.open(&wrapped).context(WRONG_KEY)?;
        if opened_by.digest() != self.current.digest() {
            installation::replace(&mut tx, ROOT_KEY, &current.seal_bytes(ROOT_KEY, &root)?).await?;
            tracing::info!("the master key was rotated; the previous one no longer opens the database");
        }
        tx.commit().await?;
        Ok(Keyring::new(&root)?)
    }

    /// Running nodes hold the root key, and do not notice.
    pub async fn rotate(self, storage: &Storage, db: &Db) -> Result<()> {
        self.unlock(db).await?;
        match (&storage.master_key, &storage.previous_master_key) {
            (Some(_), Some(_)) => return Ok(()),
            (Some(_), None) => bail!(
                "master_key is in the settings: put a new key there (`openssl rand -base64 32`), and the old one in \
                 previous_master_key"
            ),
            (None, _) => {}
        }
        let [file, previous_file] = [KEY_FILE, PREVIOUS_KEY_FILE].map(|name| storage.data_dir.join(name));
        let next = Keyring::generate_master_key();
        private_files::replace(&previous_file, &self.current, &file)
            .and_then(|()| private_files::replace(&file, &next, &file))
            .with_context(|| format!("cannot write {}", file.display()))?;
        Self { current: next, previous: Some(self.current) }.unlock(db).await?;
        Ok(fs::remove_file(previous_file)?)
    }
}
