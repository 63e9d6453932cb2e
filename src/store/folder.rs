//! The data folder, which one process at a time may use.

use std::fs::{DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

/// A data folder that this process has locked. The lock lasts until this is dropped or the process
/// ends, however it ends.
pub struct DataFolder {
    path: PathBuf,
    _lock: File,
}

/// Another process has the folder locked.
#[derive(Debug, thiserror::Error)]
#[error("the data folder {} is in use: another tollgate process has it locked", .0.display())]
pub struct FolderInUse(PathBuf);

/// Makes a folder, and any that it lies in, for their owner alone. One that exists is left as it is.
pub fn create_private(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

impl DataFolder {
    pub fn lock(path: &Path) -> Result<Self> {
        let unusable = || format!("cannot use the data folder {}", path.display());
        if !path.is_dir() {
            create_private(path).with_context(unusable)?;
            sync_parent(path).with_context(unusable)?;
        }
        let lock = File::options()
            .create(true)
            .append(true)
            .open(path.join("lock"))
            .with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self {
                path: path.to_owned(),
                _lock: lock,
            }),
            Err(TryLockError::Error(error)) => Err(error).with_context(unusable),
            Err(TryLockError::WouldBlock) => bail!(FolderInUse(path.to_owned())),
        }
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }
}

/// Creates a file atomically and durably, with the content that `fill` writes. The file has mode 0600,
/// and never replaces an existing file.
pub fn create_whole(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let draft = tempfile::NamedTempFile::new_in(parent_of(path))?;
    fill(draft.path())?;
    File::open(draft.path())?.sync_all()?;
    draft
        .persist_noclobber(path)
        .map_err(|failure| failure.error)?;
    Ok(sync_parent(path)?)
}

pub fn parent_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(Path::new("."))
}

fn sync_parent(path: &Path) -> io::Result<()> {
    File::open(parent_of(path))?.sync_all()
}
