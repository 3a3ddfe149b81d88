//! Opening the stores.

use std::path;

use anyhow::{Context, Result, bail};

use super::{master_key::MasterKeys, private_files};
use crate::{
    config::Storage,
    domain::clock::Clock,
    store::{
        Db, Stores,
        ephemeral::{Backend, Ephemeral, Memory, Redis},
    },
};

pub async fn open(storage: &Storage, clock: Clock) -> Result<Stores> {
    let (master_keys, db) = (MasterKeys::find_or_create(storage)?, open_database(storage).await?);
    let backend = match &storage.redis_url {
        Some(topology) => Backend::Redis(
            Redis::connect(topology.clone(), &storage.redis_key_prefix).await.context("cannot use redis_url")?,
        ),
        None => Backend::Memory(Memory::new()),
    };
    let keyring = master_keys.unlock(&db).await?;
    Ok(Stores { ephemeral: Ephemeral::new(backend, keyring.clone(), clock.clone()), db, keyring, clock })
}

/// For commands that would seem to succeed on a new, empty database in the wrong folder.
pub fn ensure_database_exists(storage: &Storage) -> Result<()> {
    if storage.database_url.is_none() && !storage.database_file().exists() {
        bail!("there is no database at {}", path::absolute(storage.database_file())?.display());
    }
    Ok(())
}

pub async fn open_database(storage: &Storage) -> Result<Db> {
    if let Some(url) = &storage.database_url {
        return Db::postgres(url.expose(), storage.database_connections).await.context("cannot use database_url");
    }
    let file = storage.database_file();
    let cannot_use = || format!("cannot use {}", file.display());
    private_files::open(&file).with_context(cannot_use)?;
    Db::sqlite(&file).await.with_context(cannot_use)
}
