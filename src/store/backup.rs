//! Copying the embedded database. Nothing here migrates: a backup before an upgrade must suit the old version.

use std::path::Path;

use sqlx::{
    SqlitePool,
    sqlite::{SqliteConnectOptions, SqlitePoolOptions},
};

use super::{Conn, Db, db::WAIT};
use crate::domain::error::{Error, Result};

async fn read_only(file: &Path) -> Result<SqlitePool> {
    let options = SqliteConnectOptions::new().filename(file).read_only(true).busy_timeout(WAIT);
    Ok(SqlitePoolOptions::new().max_connections(1).connect_with(options).await?)
}

/// The copy is of one moment, whatever is written meanwhile. Gives a reader of it.
pub async fn copy(database: &Path, empty_file: &Path) -> Result<Conn> {
    let target = empty_file.to_str().ok_or_else(|| Error::internal("the path is not UTF-8"))?;
    sqlx::query("VACUUM INTO $1").bind(target).execute(&read_only(database).await?).await?;
    let readers = read_only(empty_file).await?;
    Ok(Db::Sqlite { writer: readers.clone(), readers }.reader())
}
