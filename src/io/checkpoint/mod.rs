//! A controller as bytes: one line of JSON with the format's version and a checksum, then one with
//! the policy and everything that its next step depends on. The lines of a `journal` may follow.

#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command line writes a journal"))]
mod journal;
mod migrate;
#[cfg(feature = "cli")]
mod running;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
#[cfg(feature = "cli")]
pub(crate) use {journal::Entry, running::RunningCheckpoint};

use super::{AtomicFile, FileError, Problem};
use crate::control::{Controller, Saved};
use crate::error::Error;

const FORMAT: &str = "lqac-checkpoint";

/// The version that is written. `migrate` reads the older ones.
const VERSION: u64 = 4;

/// Several times the size of the largest controller.
const MAX_BYTES: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    /// Of the second line.
    crc32: u32,
}

/// The bytes of a checkpoint. It fails only if the controller's state has overflowed.
pub fn checkpoint_bytes(controller: &Controller) -> Result<Vec<u8>, Problem> {
    let encode = || {
        let saved = serde_json::to_value(Saved::of(controller).ok()?).ok()?;
        let body = saved.to_string() + "\n";
        // JSON has no infinity, so a state that overflowed would not load. It must not replace a sound file.
        serde_json::from_value::<Saved>(saved).ok()?.restore().ok()?;
        let header =
            Header { format: FORMAT.into(), version: VERSION, crc32: crc32fast::hash(body.as_bytes()) };
        Some((serde_json::to_string(&header).ok()? + "\n" + &body).into_bytes())
    };
    Ok(encode().ok_or(Error::IllConditioned { name: "the controller's state" })?)
}

/// The controller in a checkpoint of any version. It goes on exactly as the saved one would have.
pub fn controller_from_bytes(bytes: &[u8]) -> Result<Controller, Problem> {
    let (header, rest) = first_line(bytes);
    let (body, journal) = first_line(rest);
    let header = serde_json::from_slice(header)
        .ok()
        .filter(|header: &Header| header.format == FORMAT && header.version > 0);
    let saved: serde_json::Result<Saved> =
        match header.ok_or_else(|| damaged("its first line is not a checkpoint's header"))? {
            Header { version: found, .. } if found > VERSION => {
                return Err(Problem::NewerFormat { found, newest: VERSION });
            }
            Header { crc32, .. } if crc32 != crc32fast::hash(body) => {
                return Err(damaged("its checksum does not match"));
            }
            Header { version: VERSION, .. } => serde_json::from_slice(body).and_then(serde_json::from_value),
            Header { version: 3, .. } => {
                serde_json::from_slice(body).map(migrate::from_third).and_then(serde_json::from_value)
            }
            Header { .. } => migrate::from_second(body).and_then(serde_json::from_value),
        };
    journal::replay(saved.map_err(damaged)?.restore().map_err(damaged)?, journal)
}

/// The first line with its end, and the rest.
fn first_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1))
}

/// Saves a controller. A crash leaves either the old file or the new one.
pub fn save_checkpoint(controller: &Controller, path: &Path) -> Result<(), FileError> {
    let bytes = checkpoint_bytes(controller).map_err(|problem| FileError::new(path.display(), problem))?;
    AtomicFile::with_contents(path, &bytes)?.commit()
}

/// Loads a controller that goes on exactly as the saved one would have. It never writes.
pub fn load_checkpoint(path: &Path) -> Result<Controller, FileError> {
    let load = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
        controller_from_bytes(&bytes)
    };
    load().map_err(|problem| FileError::new(path.display(), problem))
}

fn damaged(cause: impl ToString) -> Problem {
    Problem::Damaged { cause: cause.to_string() }
}
