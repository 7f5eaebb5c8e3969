//! A folder of results, with an index.html.

use std::path::{Path, PathBuf};

use crate::io::{AtomicFile, FileError};
use crate::report::File;

pub struct Folder(PathBuf);

impl Folder {
    /// Makes the folder. One that cannot be written should show before the work, and not after it.
    pub fn prepare(path: &Path) -> Result<Self, FileError> {
        std::fs::create_dir_all(path).map_err(|error| FileError::new(path.display(), error))?;
        let folder = Self(path.into());
        drop(AtomicFile::create(&folder.index())?);
        Ok(folder)
    }

    pub fn index(&self) -> PathBuf {
        self.0.join("index.html")
    }

    /// Replaces the files only once all of them are written.
    pub fn write(&self, files: &[File]) -> Result<(), FileError> {
        let draft = |file: &File| AtomicFile::with_contents(&self.0.join(&file.name), file.text.as_bytes());
        files.iter().map(draft).collect::<Result<Vec<_>, _>>()?.into_iter().try_for_each(AtomicFile::commit)
    }
}
