//! One process's hold on a run file: exclusive, and replaced only whole.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};

use serde::Serialize;

use super::format::{self, Stored};
use crate::error::{Error, Result};

pub struct Checkpoint {
    path: PathBuf,
    /// The run file is replaced at each write, so the lock is on a file beside it. The system
    /// releases it however the process ends.
    _lock: File,
    /// Why the lock does not hold, on a file system without locks.
    pub unguarded: Option<String>,
}

/// A hidden name in the same folder, which a shell pattern for run files does not match.
fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(".");
    name.extend([path.file_name().unwrap_or_default(), suffix.as_ref()]);
    path.with_file_name(name)
}

impl Checkpoint {
    /// Takes the path, and returns the run stored there if `resume` allows one.
    pub fn open<T: Stored>(given: &Path, resume: bool) -> Result<(Self, Option<T>)> {
        let refuse =
            |cause: String| Error::RunFile(format!("cannot use the run file {}: {cause}", given.display()));
        // Two names for one file must meet at one lock, and the process may change its folder during the run.
        let path =
            fs::canonicalize(given).or_else(|_| path::absolute(given)).unwrap_or_else(|_| given.to_owned());
        if path.file_name().is_none() || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(refuse("it is not a regular file; give `checkpoint=` a file's name".to_owned()));
        }
        let lock_path = beside(&path, ".lock");
        let (lock, unguarded) = lock(&lock_path).map_err(|cause| match cause {
            TryLockError::WouldBlock => refuse(format!(
                "another process is using it; give each its own, for example with {{shard}} in the name. \
                 If none is running on any server, the lock is stale: remove {}",
                lock_path.display()
            )),
            TryLockError::Error(cause) => {
                refuse(format!("its folder cannot be written ({cause}); choose another `checkpoint=`"))
            }
        })?;
        let unguarded = unguarded.map(|cause| {
            format!("cannot lock {} ({cause}); make sure that no other process uses it", given.display())
        });
        let checkpoint = Self { path, _lock: lock, unguarded };
        let stored = match checkpoint.path.try_exists().map_err(|cause| refuse(cause.to_string()))? {
            false => None,
            true if resume => Some(format::load(given)?),
            true => {
                return Err(refuse("it exists; add `resume=` to go on from it, or name another".to_owned()));
            }
        };
        Ok((checkpoint, stored))
    }

    /// Replaces the file, atomically and durably. On failure the last good one is still there.
    pub fn save(&self, run: &(impl Stored + Serialize)) -> Result<()> {
        let draft = beside(&self.path, ".new");
        self.replace(&draft, run).map_err(|cause| {
            // The draft may never have been made, and the first cause is the one to report.
            let _ = fs::remove_file(&draft);
            Error::RunFile(format!("cannot write the run file {}: {cause}", self.path.display()))
        })
    }

    fn replace(&self, draft: &Path, run: &(impl Stored + Serialize)) -> io::Result<()> {
        let mut file = File::create(draft)?;
        file.write_all(&format::encode(run)?)?;
        file.sync_all()?;
        fs::rename(draft, &self.path)?;
        // Some systems cannot open or sync a folder. The new file is whole and in place all the same,
        // and at worst a power cut brings back the one before.
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for Checkpoint {
    fn drop(&mut self) {
        // A lock file that stays behind does no harm. It must stay where `is_unlinked` cannot tell.
        if cfg!(unix) {
            let _ = fs::remove_file(beside(&self.path, ".lock"));
        }
    }
}

/// The locked file, and the cause if the file system has no locks.
fn lock(path: &Path) -> std::result::Result<(File, Option<io::Error>), TryLockError> {
    loop {
        // Windows does not lock a file that is open only to append.
        let file = File::options().create(true).write(true).truncate(false).open(path);
        let file = file.map_err(TryLockError::Error)?;
        match file.try_lock() {
            Err(TryLockError::Error(cause)) => return Ok((file, Some(cause))),
            Err(held) => return Err(held),
            // Its last holder removed the file between our opening and our locking it.
            Ok(()) if is_unlinked(&file) => {}
            Ok(()) => return Ok((file, None)),
        }
    }
}

#[cfg(unix)]
fn is_unlinked(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| std::os::unix::fs::MetadataExt::nlink(&metadata) == 0)
}

#[cfg(not(unix))]
fn is_unlinked(_: &File) -> bool {
    false
}
