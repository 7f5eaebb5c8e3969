//! Zip archives: NumPy's .npz, the container of a workbook, or one log that was packed.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use zip::{CompressionMethod, ZipArchive};

use super::budget::{Budget, unreadable};
use super::numpy;
use super::variable::{Bytes, Variables};
use crate::io::Problem;
use crate::io::error::excerpt;

pub(super) struct Archive<'a> {
    bytes: &'a Bytes,
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The name of each entry, by its index.
    names: Vec<String>,
}

impl<'a> Archive<'a> {
    pub(super) fn new(bytes: &'a Bytes) -> Result<Self, Problem> {
        let mut zip = ZipArchive::new(Cursor::new(&bytes[..])).map_err(unreadable)?;
        let count = zip.len();
        let name = |index| {
            Ok(String::from_utf8_lossy(zip.by_index_raw(index).map_err(unreadable)?.name_raw()).into())
        };
        let names = (0..count).map(name).collect::<Result<_, Problem>>()?;
        Ok(Self { bytes, zip, names })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.names.iter().any(|own| own == name)
    }

    pub(super) fn stream(&mut self, name: &str) -> Result<impl BufRead, Problem> {
        Ok(BufReader::new(self.zip.by_name(name).map_err(unreadable)?))
    }

    /// Charges for the parts of a workbook that its parser holds whole, which is all but the sheets. The
    /// sizes that an archive states may be false, so each part is unpacked and counted.
    pub(super) fn check_unpacked_size(&mut self, budget: &mut Budget) -> Result<(), Problem> {
        for (index, name) in
            self.names.iter().enumerate().filter(|(_, name)| name.ends_with(".xml") || name.ends_with(".bin"))
        {
            let mut entry = self.zip.by_index(index).map_err(unreadable)?.take(budget.left() as u64 + 1);
            let size = io::copy(&mut entry, &mut io::sink()).map_err(unreadable)? as usize;
            // A sheet is streamed, and must only be of a size that could be.
            let is_streamed = name.contains("worksheets/") && size <= budget.left();
            budget.spend(if is_streamed { 0 } else { size })?;
        }
        Ok(())
    }

    /// Adds the arrays of a .npz file. Returns false if it has none.
    pub(super) fn read_arrays(
        &mut self,
        variables: &mut Variables,
        budget: &mut Budget,
    ) -> Result<bool, Problem> {
        let arrays = self
            .names
            .iter()
            .enumerate()
            .filter_map(|(index, name)| Some((index, name.strip_suffix(".npy")?)));
        for (index, name) in arrays.clone() {
            let entry = self.zip.by_index(index).map_err(unreadable)?;
            if !variables.wants(name) && !budget.can_spare(entry.size() as usize) {
                variables.leave_out(name, "too large to unpack unasked");
                continue;
            }
            let start = entry.data_start().filter(|_| entry.compression() == CompressionMethod::Stored);
            let in_place = start.and_then(|start| self.bytes.part(start as usize, entry.size() as usize));
            let bytes = match in_place.filter(|bytes| crc32fast::hash(bytes) == entry.crc32()) {
                Some(bytes) => bytes,
                None => Bytes::new(budget.read(entry)?),
            };
            match numpy::read(name, &bytes, variables) {
                Err(_) if !variables.wants(name) => {}
                other => other?,
            }
        }
        Ok(arrays.count() > 0)
    }

    /// The one file in it, besides folders and what macOS adds.
    pub(super) fn only_file(&mut self, budget: &mut Budget) -> Result<Vec<u8>, Problem> {
        let is_file = |name: &str| {
            !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store")
        };
        let files: Vec<usize> = (0..self.names.len()).filter(|&index| is_file(&self.names[index])).collect();
        match files[..] {
            [index] => budget.read(self.zip.by_index(index).map_err(unreadable)?),
            _ => Err(Problem::SeveralFiles {
                files: files.iter().take(20).map(|&index| excerpt(&self.names[index])).collect(),
            }),
        }
    }
}
