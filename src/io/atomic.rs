//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use super::FileError;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// A temporary file's name is this and six random letters or digits.
const PREFIX: &str = ".lqac-";

/// Every temporary file that is neither in place nor removed yet.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file that replaces its destination only on [`Self::commit`]. Dropping it leaves the
/// destination as it was.
#[derive(Debug)]
pub struct AtomicFile {
    destination: PathBuf,
    writer: BufWriter<File>,
    /// Absent for a device, a pipe or an open descriptor,
    /// which cannot be replaced and is written directly.
    temporary: Option<TempPath>,
}

impl AtomicFile {
    /// Starts a temporary file beside the destination.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let open = || {
            let (existing, destination) = (std::fs::metadata(path).ok(), follow_links(path)?);
            if is_descriptor(&destination) || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
                let writer = BufWriter::new(open_in_place(&destination)?);
                return Ok(Self { destination: path.into(), writer, temporary: None });
            }
            let folder = folder_of(&destination);
            let mut unfinished = unfinished();
            unfinished.retain(|path| path.exists());
            let (file, temporary) = tempfile::Builder::new()
                .prefix(PREFIX)
                .make_in(folder, |path| File::create_new(path))?
                .into_parts();
            // The lock tells other processes that the file is no stray. Not every file system has locks.
            let _ = file.try_lock();
            unfinished.push(temporary.to_path_buf());
            if let Some(existing) = existing {
                file.set_permissions(existing.permissions())?;
            }
            io::Result::Ok(Self { destination, writer: BufWriter::new(file), temporary: Some(temporary) })
        };
        open().map_err(|error| FileError::new(path.display(), error))
    }

    /// Removes every unfinished file of this process, and runs `exit` while no other can be started.
    /// It is for a process that is about to end without unwinding, as on Ctrl-C.
    pub fn discard_all(exit: impl FnOnce()) {
        let mut unfinished = unfinished();
        unfinished.drain(..).for_each(|path| _ = std::fs::remove_file(path));
        exit();
    }

    /// Removes the temporary files in the folder of this path that no process is writing.
    #[cfg(feature = "cli")]
    pub(super) fn clear_strays_beside(path: &Path) {
        let is_temporary = |name: &str| {
            name.strip_prefix(PREFIX)
                .is_some_and(|rest| rest.len() == 6 && rest.bytes().all(|byte| byte.is_ascii_alphanumeric()))
        };
        let entries = follow_links(path).and_then(|path| std::fs::read_dir(folder_of(&path)));
        for entry in entries.into_iter().flatten().flatten() {
            if entry.file_name().to_str().is_some_and(is_temporary)
                && entry.file_type().is_ok_and(|kind| kind.is_file())
                && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
            {
                let _ = std::fs::remove_file(entry.path());
            }
        }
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
                // The new name is on the disk only once its folder is. Not every system can do that.
                let _ = File::open(folder_of(&self.destination)).and_then(|folder| folder.sync_all());
            }
            io::Result::Ok(())
        };
        finish().map_err(|error| FileError::new(self.destination.display(), error))
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a chain of symbolic links ends, whether or not a file is there yet.
pub(super) fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        match std::fs::read_link(&path) {
            Ok(target) if !is_descriptor(&path) => path = folder_of(&path).join(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether it names a file that the process was handed already open, as `/dev/stdout` does.
fn is_descriptor(path: &Path) -> bool {
    folder_of(path).canonicalize().is_ok_and(|folder| {
        folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
    })
}

/// Opens it without erasing it. The standard streams are shared, so that their writers keep one place.
fn open_in_place(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        match path.file_name().and_then(|name| name.to_str()).filter(|_| is_descriptor(path)) {
            Some("1") => return Ok(io::stdout().as_fd().try_clone_to_owned()?.into()),
            Some("2") => return Ok(io::stderr().as_fd().try_clone_to_owned()?.into()),
            _ => {}
        }
    }
    File::options().append(true).open(path)
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
