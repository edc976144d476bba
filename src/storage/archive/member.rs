//! A file in a ZIP file, as a byte source.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::finding::{Finding, words};
use crate::format::zip::{EntryKind, EntryReader, Method, ZipEntry};
use crate::storage::kept_end::{EndAllowance, KeptEnd};
use crate::storage::{ByteSource, Caching, FileKind, FileReader, HUGE_PAGE, Metadata, Window};

/// The least that is read of the archive at a time.
const LEAST_BLOCK_BYTES: usize = 64 << 10;

#[derive(Clone)]
pub struct Member(Arc<Shared>);

struct Shared {
    path: PathBuf,
    archive: Arc<dyn ByteSource>,
    entry: ZipEntry,
    /// `None` for a stored entry, whose end is as near as its start.
    kept_end: Option<KeptEnd>,
}

impl Member {
    pub fn new(
        path: PathBuf,
        archive: Arc<dyn ByteSource>,
        entry: ZipEntry,
        allowance: &EndAllowance,
    ) -> Self {
        let is_compressed = entry.method != Method::Stored;
        let kept_end = is_compressed.then(|| KeptEnd::new(entry.length, allowance.clone()));
        Self(Arc::new(Shared { path, archive, entry, kept_end }))
    }

    /// A link in an archive is never followed, so it counts as a special file.
    pub fn metadata(&self) -> Metadata {
        let ZipEntry { kind, length, crc, .. } = self.0.entry;
        let kind = if kind == EntryKind::File { FileKind::File } else { FileKind::Special };
        Metadata { revision: crc.into(), ..Metadata::public(kind, length) }
    }

    pub fn has_same_bytes_as(&self, other: &ZipEntry) -> bool {
        (self.0.entry.length, self.0.entry.crc) == (other.length, other.crc)
    }

    /// The files of a download's later parts have paths in its first, so damage names its part.
    fn with_its_part(&self, error: io::Error) -> io::Error {
        let part = self.0.archive.path();
        match Finding::carried_by(&error) {
            Some(fault) if !self.0.path.starts_with(part) => fault
                .clone()
                .reworded(|fault| words!("{}; it is in {}", fault, part.display()))
                .into_io_error(),
            _ => error,
        }
    }
}

impl ByteSource for Member {
    fn path(&self) -> &Path {
        &self.0.path
    }

    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>> {
        if self.0.entry.kind != EntryKind::File {
            return Err(io::Error::other("not a regular file"));
        }
        Ok(Box::new(MemberReader { member: self.clone(), caching, entry: None }))
    }

    fn kept_end(&self) -> Option<&KeptEnd> {
        self.0.kept_end.as_ref()
    }
}

struct MemberReader {
    member: Member,
    caching: Caching,
    /// Opened by the first read, whose buffer shows how much memory the caller can spare.
    entry: Option<EntryReader<Window>>,
}

impl MemberReader {
    fn read_entry(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let Shared { archive, entry, .. } = &*self.member.0;
        let reader = match &mut self.entry {
            Some(reader) => reader,
            None => {
                let block_size = buffer.len().clamp(LEAST_BLOCK_BYTES, HUGE_PAGE);
                let window =
                    Window::new(archive.open(self.caching)?, entry.span.clone(), block_size)?;
                self.entry.insert(EntryReader::new(window, entry)?)
            }
        };
        reader.read_at(buffer, offset)
    }

    /// Hashing and copying always read the archive itself. Only a parser is served from memory.
    fn read(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let member = self.member.clone();
        let Some(end) = member.kept_end().filter(|_| self.caching == Caching::Allowed) else {
            return self.read_entry(buffer, offset);
        };
        let mut read_and_keep = |buffer: &mut [u8], offset| -> io::Result<usize> {
            let count = self.read_entry(buffer, offset)?;
            end.collect(&mut Vec::new(), offset, &buffer[..count]);
            Ok(count)
        };
        if let Some(start) = end.awaited_from().filter(|&start| start <= offset) {
            // A parser goes to and fro in the end, so all of it is fetched at once.
            read_and_keep(&mut vec![0; (member.0.entry.length - start) as usize], start)?;
        }
        match end.bytes_from(offset) {
            Some(mut kept) => kept.read(buffer),
            None => read_and_keep(buffer, offset),
        }
    }
}

impl FileReader for MemberReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.read(buffer, offset).map_err(|error| self.member.with_its_part(error))
    }

    fn bypasses_cache(&self) -> bool {
        self.entry.as_ref().is_none_or(|entry| entry.archive().bypasses_cache())
    }
}
