//! One process at a time for a file that is replaced as it is saved.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use super::atomic::follow_links;
use super::{FileError, Problem};

/// The sole right to a path, among the processes that ask for it.
///
/// Saving replaces the file, so the lock is on `NAME.lock` beside it. The system releases it however
/// the process ends; dropping it removes that file too.
#[derive(Debug)]
pub struct FileLock {
    path: PathBuf,
    _file: File,
}

impl FileLock {
    /// Takes the lock, or fails at once if another process has it.
    pub fn acquire(path: &Path) -> Result<Self, FileError> {
        let acquire = || {
            let path = follow_links(path)?.with_added_extension("lock");
            // Its last holder may remove the file between the opening and the locking.
            for _ in 0..100 {
                // Windows cannot lock a file that is open only for appending.
                let file = File::options().create(true).write(true).truncate(false).open(&path)?;
                match file.try_lock() {
                    Err(TryLockError::WouldBlock) => break,
                    Err(TryLockError::Error(error)) if error.kind() != std::io::ErrorKind::Unsupported => {
                        return Err(error.into());
                    }
                    _ if is_linked(&file) => return Ok(Self { path, _file: file }),
                    _ => {}
                }
            }
            Err(Problem::Locked)
        };
        acquire().map_err(|problem| FileError::new(path.display(), problem))
    }
}

fn is_linked(file: &File) -> bool {
    #[cfg(unix)]
    return file.metadata().is_ok_and(|metadata| std::os::unix::fs::MetadataExt::nlink(&metadata) > 0);
    #[cfg(not(unix))]
    return file.metadata().is_ok();
}

impl Drop for FileLock {
    fn drop(&mut self) {
        // A file of that name with something in it is the user's own.
        if self.path.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
