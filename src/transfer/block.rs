//! Aligned buffers that are used again and again, so that memory does not grow with file size.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::finding::Finding;
use crate::storage::{ALIGNMENT, Buffer, FileReader, locked};

pub struct BlockPool {
    pub block_size: usize,
    spare: Mutex<Vec<Buffer>>,
}

pub struct Block<'a> {
    /// `None` only while it is being given back.
    memory: Option<Buffer>,
    pool: &'a BlockPool,
}

/// Bytes of a block that hasher and writers share.
#[derive(Clone)]
pub struct Slice<'a> {
    block: Arc<Block<'a>>,
    range: Range<usize>,
}

/// The next bytes of a job, or why there are none.
pub type NextBlock<'a> = Result<Slice<'a>, Finding>;

impl BlockPool {
    pub fn new(block_size: usize) -> Self {
        Self { block_size: block_size.next_multiple_of(ALIGNMENT), spare: Mutex::default() }
    }

    /// Reads the start of `wanted`, one block of it at most.
    pub fn read(&self, reader: &mut dyn FileReader, wanted: &Range<u64>) -> io::Result<Slice<'_>> {
        let spare = locked(&self.spare).pop();
        let mut memory = spare.map_or_else(|| Buffer::new(self.block_size), Ok)?;
        let lead = (wanted.start % ALIGNMENT as u64) as usize;
        let end = (wanted.end - wanted.start + lead as u64).min(self.block_size as u64) as usize;
        let buffer = &mut memory.bytes_mut()[..end.next_multiple_of(ALIGNMENT)];
        if reader.read_at(buffer, wanted.start - lead as u64)? < end {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(Slice { block: Arc::new(Block { memory: Some(memory), pool: self }), range: lead..end })
    }

    /// Whether a file has these bytes at this offset.
    pub fn compare(
        &self,
        reader: &mut dyn FileReader,
        offset: u64,
        bytes: &[u8],
    ) -> io::Result<bool> {
        let mut rest = bytes;
        let end = offset + bytes.len() as u64;
        while !rest.is_empty() {
            let found = match self.read(reader, &(end - rest.len() as u64..end)) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
                other => other?,
            };
            match rest.strip_prefix(found.bytes()) {
                Some(after) => rest = after,
                None => return Ok(false),
            }
        }
        Ok(true)
    }
}

impl Drop for Block<'_> {
    fn drop(&mut self) {
        locked(&self.pool.spare).extend(self.memory.take());
    }
}

impl Slice<'_> {
    pub fn bytes(&self) -> &[u8] {
        self.block.memory.as_ref().map_or(&[], |memory| &memory.bytes()[self.range.clone()])
    }

    /// Takes up to `length` bytes off the front.
    pub fn take(&mut self, length: u64) -> Self {
        let middle = self.range.start + length.min(self.range.len() as u64) as usize;
        let front = Self { block: Arc::clone(&self.block), range: self.range.start..middle };
        self.range.start = middle;
        front
    }
}
