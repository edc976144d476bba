//! Where bytes come from: a file, an entry of an archive, or memory. The engine and the
//! parsers know nothing else of it.

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use super::kept_end::KeptEnd;
use crate::value::total;

/// Direct I/O needs offsets, lengths and memory to be multiples of the device's block.
pub const ALIGNMENT: usize = 4096;

pub fn is_aligned(memory: &[u8], offset: u64) -> bool {
    (memory.len() | memory.as_ptr().addr()).is_multiple_of(ALIGNMENT)
        && offset.is_multiple_of(ALIGNMENT as u64)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caching {
    /// For documents and headers. Any range may be read.
    Allowed,
    /// For hashing and copying. Reads go past the page cache where they can, and leave nothing in
    /// it. Their buffers and offsets keep to [`ALIGNMENT`].
    Bypassed,
}

/// Bytes that can be read any number of times, from any thread.
pub trait ByteSource: Send + Sync + RefUnwindSafe {
    /// What messages call it.
    fn path(&self) -> &Path;
    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>>;
    /// `Some` for a source in which a read costs as much as reading all that comes before it.
    fn kept_end(&self) -> Option<&KeptEnd> {
        None
    }

    /// For a track file that is made of frames as it is read: the file of the one at this position.
    fn frame_file(&self, _position: u64) -> Option<&Path> {
        None
    }

    fn is_compressed(&self) -> bool {
        self.kept_end().is_some()
    }

    /// Whether it can be read, and has these bytes and no more.
    fn has_just(&self, bytes: &[u8]) -> bool {
        let mut found = vec![0; bytes.len() + 1];
        let count = self.open(Caching::Allowed).and_then(|mut it| it.read_at(&mut found, 0));
        count.is_ok_and(|count| found[..count] == *bytes)
    }
}

impl fmt::Debug for dyn ByteSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path().fmt(f)
    }
}

pub trait FileReader: Send {
    /// Fills the buffer unless the file ends.
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    fn bypasses_cache(&self) -> bool;
}

/// A run of bytes in a source.
#[derive(Clone, Debug)]
pub struct Segment {
    pub source: Arc<dyn ByteSource>,
    pub start: u64,
    pub length: u64,
    /// The volume or folder that the file is in, for progress and scheduling.
    pub root: Arc<Path>,
}

impl Segment {
    pub fn whole(source: Arc<dyn ByteSource>, length: u64, root: Arc<Path>) -> Self {
        Self { source, start: 0, length, root }
    }

    pub fn path(&self) -> &Path {
        self.source.path()
    }

    /// Whether its end has been asked for, and is to be had only by reading all of it.
    pub fn awaits_its_end(&self) -> bool {
        self.source.kept_end().is_some_and(|end| end.awaited_from().is_some())
    }

    pub fn total_length(segments: &[Self]) -> u64 {
        total(segments.iter().map(|segment| segment.length))
    }

    /// A stretch of the bytes that `segments` hold together.
    pub fn stretch(segments: &[Self], bytes: &Range<u64>) -> Vec<Self> {
        let mut stretch = Vec::new();
        let mut before = 0;
        for segment in segments {
            let from = bytes.start.max(before);
            let to = bytes.end.min(before + segment.length);
            if from < to {
                let start = segment.start + (from - before);
                stretch.push(Self { start, length: to - from, ..segment.clone() });
            }
            before += segment.length;
        }
        stretch
    }

    /// Other bytes under the same name, such as the file as it was before a transfer changed it.
    pub fn with_bytes(&self, bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self::whole(in_memory(self.path(), bytes), length, Arc::clone(&self.root))
    }
}

/// Bytes that messages call by this path.
pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Arc<dyn ByteSource> {
    Arc::new(InMemory { path: path.to_owned(), bytes: bytes.into() })
}

#[derive(Clone)]
struct InMemory {
    path: PathBuf,
    bytes: Arc<[u8]>,
}

impl ByteSource for InMemory {
    fn path(&self) -> &Path {
        &self.path
    }

    fn open(&self, _: Caching) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(self.clone()))
    }
}

impl FileReader for InMemory {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut rest = self.bytes.get(offset as usize..).unwrap_or_default();
        io::Read::read(&mut rest, buffer)
    }

    /// Such a file has a finding of its own, so a note on caches would add nothing.
    fn bypasses_cache(&self) -> bool {
        true
    }
}
