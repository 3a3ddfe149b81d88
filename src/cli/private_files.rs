//! Files for their owner alone.

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, fchown},
    path::{Path, PathBuf},
};

use crate::domain::secret::{Secret, random_bytes};

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Creates the file and its folder, if need be.
pub fn open(path: &Path) -> io::Result<File> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder_of(path))?;
    OpenOptions::new().append(true).create(true).mode(0o600).open(path)
}

/// A new name beside `path`.
pub fn draft_of(path: &Path) -> PathBuf {
    path.with_extension(hex::encode(random_bytes::<8>()))
}

/// Makes a synced draft the real thing, for good.
pub fn publish(draft: &Path, path: &Path) -> io::Result<()> {
    fs::rename(draft, path)?;
    File::open(folder_of(path))?.sync_all()
}

fn write_draft(path: &Path, line: &Secret, owner: Option<u32>) -> io::Result<PathBuf> {
    let draft = draft_of(path);
    let mut file = open(&draft)?;
    let owned = owner.map_or(Ok(()), |owner| fchown(&file, Some(owner), None));
    match owned.and_then(|()| writeln!(file, "{}", line.expose())).and_then(|()| file.sync_all()) {
        Ok(()) => Ok(draft),
        Err(error) => fs::remove_file(draft).and(Err(error)),
    }
}

/// The file appears whole or not at all, and belongs to the owner of `owned_like`, even under sudo.
pub fn replace(path: &Path, line: &Secret, owned_like: &Path) -> io::Result<()> {
    publish(&write_draft(path, line, Some(fs::metadata(owned_like)?.uid()))?, path)
}

/// The file appears whole or not at all. Of two that write at once, the first wins.
pub fn write_once(path: &Path, line: &Secret) -> io::Result<()> {
    let draft = write_draft(path, line, None)?;
    // Not every file system has hard links.
    if fs::hard_link(&draft, path).is_err() && !path.exists() {
        return publish(&draft, path);
    }
    fs::remove_file(draft)
}
