//! One file of essence.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::catalog::{folder_of, read_all};
use crate::finding::{Finding, Rule};
use crate::storage::{ALIGNMENT, ByteSource, Caching, FileKind, Segment, Tree, Window, in_memory};

#[derive(Clone)]
pub struct InputFile {
    pub source: Arc<dyn ByteSource>,
    pub length: u64,
    /// See [`Metadata::revision`](crate::storage::Metadata).
    pub revision: u64,
}

impl InputFile {
    pub fn at(tree: &dyn Tree, path: &Path) -> Result<Self, Finding> {
        let metadata = tree.examine(path)?;
        if metadata.kind != FileKind::File {
            return Err(Rule::FileSpecial.says("is not a regular file").in_file(path.display()));
        }
        Ok(Self { source: tree.file(path), length: metadata.length, revision: metadata.revision })
    }

    /// Bytes that were made of the file at this path.
    pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self { source: in_memory(path, bytes), length, revision: 0 }
    }

    /// All of it. The caller has checked its length.
    pub fn bytes(&self) -> Result<Vec<u8>, Finding> {
        let root = folder_of(self.path()).into();
        read_all(&[Segment::whole(Arc::clone(&self.source), self.length, root)])
    }

    pub fn path(&self) -> &Path {
        self.source.path()
    }

    /// Lets a parser read the few blocks that it needs, past the cache and its reading ahead.
    pub fn parse<T>(&self, parse: impl FnOnce(Window, u64) -> io::Result<T>) -> Result<T, Finding> {
        let reader = self.source.open(Caching::Bypassed);
        let window = reader.and_then(|reader| Window::new(reader, 0..self.length, ALIGNMENT));
        window.and_then(|window| parse(window, self.length)).map_err(|error| self.fault(&error))
    }

    pub fn fault(&self, error: &io::Error) -> Finding {
        Finding::io("read", self.path(), error)
    }

    /// Prefixes the file's name to the message.
    pub fn blame(&self, finding: Finding) -> Finding {
        finding.said_of(self.path().display())
    }

    pub fn changed(&self) -> Finding {
        self.blame(Rule::SourceChanged.says("has changed since it was checked"))
    }
}
