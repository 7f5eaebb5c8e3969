//! The checkpoint of a controller that is running.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{Entry, checkpoint_bytes};
use crate::control::Controller;
use crate::io::{AtomicFile, FileError, FileLock};

/// The whole state is written anew once the journal has this share of its length. A request then costs five times its
/// own line in the mean, and loading replays a few hundred of them.
const LONGEST_JOURNAL: f64 = 0.25;

/// After a failed write, this many requests pass before the next try, which would slow each answer down.
const RETRY_AFTER: u64 = 100;

/// A checkpoint that one process keeps up to date.
pub(crate) struct RunningCheckpoint {
    path: PathBuf,
    /// The requests between two flushes to the disk, and those so far.
    flush_every: u64,
    requests: u64,
    /// The file, unless the last write to it failed, and the bytes that may still be appended.
    file: Option<File>,
    room: f64,
    _lock: FileLock,
}

impl RunningCheckpoint {
    /// Takes the lock on the path, and clears away the unfinished files of processes that were killed.
    pub(crate) fn claim(path: &Path, flush_every: u64) -> Result<Self, FileError> {
        let lock = FileLock::acquire(path)?;
        AtomicFile::clear_strays_beside(path);
        Ok(Self { path: path.into(), flush_every, requests: 0, file: None, room: 0.0, _lock: lock })
    }

    /// Whether the file is up to date.
    pub(crate) fn is_sound(&self) -> bool {
        self.file.is_some()
    }

    /// Replaces the file with the whole state.
    pub(crate) fn save(&mut self, controller: &Controller) -> Result<(), FileError> {
        self.file = None;
        let bytes =
            checkpoint_bytes(controller).map_err(|problem| FileError::new(self.path.display(), problem))?;
        AtomicFile::with_contents(&self.path, &bytes)?.commit()?;
        let file = File::options().append(true).open(&self.path);
        self.file = Some(file.map_err(|error| FileError::new(self.path.display(), error))?);
        self.room = LONGEST_JOURNAL * bytes.len() as f64;
        Ok(())
    }

    /// Stores the request that has just brought the controller to its present state.
    pub(crate) fn note(&mut self, entry: &Entry, controller: &Controller) -> Result<(), FileError> {
        self.requests += 1;
        match self.file.take() {
            Some(file) if self.room > 0.0 => {
                self.append(file, entry).map_err(|error| FileError::new(self.path.display(), error))
            }
            None if !self.requests.is_multiple_of(RETRY_AFTER) => Ok(()),
            _ => self.save(controller),
        }
    }

    fn append(&mut self, mut file: File, entry: &Entry) -> io::Result<()> {
        let line = entry.line()?;
        file.write_all(line.as_bytes())?;
        if self.requests.is_multiple_of(self.flush_every) {
            file.sync_data()?;
        }
        (self.file, self.room) = (Some(file), self.room - line.len() as f64);
        Ok(())
    }
}
