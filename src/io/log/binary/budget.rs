//! The limit on the memory that a file which cannot be streamed may take.

use std::fmt::Display;
use std::io::Read;

use crate::io::Problem;

/// The most bytes of a file and of all that is unpacked from it, together.
const MAX_BYTES: usize = 256 << 20;

/// A buffer grows by at most this much at a time, so that it never holds much room to spare.
const CHUNK: usize = 8 << 20;

pub(super) fn unreadable(cause: impl Display) -> Problem {
    Problem::Unreadable { cause: cause.to_string().chars().take(200).collect() }
}

/// The bytes that have been taken so far.
#[derive(Default)]
pub(in crate::io::log) struct Budget(usize);

impl Budget {
    pub(super) fn left(&self) -> usize {
        MAX_BYTES.saturating_sub(self.0)
    }

    /// Whether a part that nobody asked for may be unpacked. Such parts get a quarter of the room.
    pub(super) fn can_spare(&self, bytes: usize) -> bool {
        self.0.saturating_add(bytes) <= MAX_BYTES / 4
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), Problem> {
        self.0 = self.0.saturating_add(bytes);
        let what = "this file with its unpacked contents (a CSV of any size is streamed instead)";
        if self.0 > MAX_BYTES { Err(Problem::TooLong { what, limit: MAX_BYTES }) } else { Ok(()) }
    }

    pub(super) fn read(&mut self, mut reader: impl Read) -> Result<Vec<u8>, Problem> {
        let mut bytes = Vec::new();
        loop {
            let room = bytes.len().clamp(4096, CHUNK);
            bytes.reserve_exact(room + 32);
            let count = reader.by_ref().take(room as u64).read_to_end(&mut bytes).map_err(unreadable)?;
            self.spend(count)?;
            if count < room {
                return Ok(bytes);
            }
        }
    }
}
