//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::FileError;

/// A file that replaces its destination only on [`Self::commit`]. Dropping it leaves the
/// destination as it was.
#[derive(Debug)]
pub struct AtomicFile {
    destination: PathBuf,
    writer: BufWriter<File>,
    /// Absent for a device or a pipe, which cannot be replaced and is written directly.
    temporary: Option<TempPath>,
}

impl AtomicFile {
    /// Starts a temporary file beside the destination.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let open = || {
            let existing = std::fs::metadata(path).ok();
            if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
                return Ok(Self {
                    destination: path.into(),
                    writer: BufWriter::new(File::create(path)?),
                    temporary: None,
                });
            }
            let destination = path.canonicalize().unwrap_or_else(|_| path.into());
            let folder = destination
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".lqac-")
                .make_in(folder, |path| File::create_new(path))?
                .into_parts();
            if let Some(existing) = existing {
                file.set_permissions(existing.permissions())?;
            }
            io::Result::Ok(Self { destination, writer: BufWriter::new(file), temporary: Some(temporary) })
        };
        open().map_err(|error| FileError::new(path.display(), error))
    }

    /// Starts a file with these contents.
    pub fn with_contents(path: &Path, contents: &[u8]) -> Result<Self, FileError> {
        let mut file = Self::create(path)?;
        file.write_all(contents)
            .and_then(|()| file.flush())
            .map_err(|error| FileError::new(path.display(), error))?;
        Ok(file)
    }

    /// Flushes the contents to the disk, and moves them into place.
    pub fn commit(mut self) -> Result<(), FileError> {
        let mut finish = || {
            self.writer.flush()?;
            if let Some(temporary) = self.temporary.take() {
                self.writer.get_ref().sync_all()?;
                temporary.persist(&self.destination)?;
            }
            io::Result::Ok(())
        };
        finish().map_err(|error| FileError::new(self.destination.display(), error))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
