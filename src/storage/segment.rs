//! What the engine reads.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{FileReader, Storage};
use crate::value::total;

/// A run of bytes in a file.
#[derive(Clone, Debug)]
pub struct Segment {
    pub file: PathBuf,
    pub start: u64,
    pub length: u64,
    /// The volume or folder that the file is in, for progress and scheduling.
    pub root: Arc<Path>,
    /// The whole file as it was before a transfer changed it. This is read in its place.
    pub restored: Option<Arc<[u8]>>,
}

impl Segment {
    pub fn whole(file: PathBuf, length: u64, root: Arc<Path>) -> Self {
        Self { file, start: 0, length, root, restored: None }
    }

    pub fn total_length(segments: &[Self]) -> u64 {
        total(segments.iter().map(|segment| segment.length))
    }

    pub fn with_bytes(&self, restored: Vec<u8>) -> Self {
        let length = restored.len() as u64;
        Self { start: 0, length, restored: Some(restored.into()), ..self.clone() }
    }

    pub fn reader(&self, storage: &dyn Storage) -> io::Result<Box<dyn FileReader>> {
        match &self.restored {
            Some(bytes) => Ok(Box::new(InMemory(Arc::clone(bytes)))),
            None => storage.reader(&self.file),
        }
    }
}

struct InMemory(Arc<[u8]>);

impl FileReader for InMemory {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut rest = self.0.get(offset as usize..).unwrap_or_default();
        io::Read::read(&mut rest, buffer)
    }

    /// Such a file has a finding of its own, so a note on caches would add nothing.
    fn bypasses_cache(&self) -> bool {
        true
    }
}
