//! Reads any range of a file through aligned blocks, as a reader that bypasses the cache needs.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::{ALIGNMENT, Buffer, FileReader};

/// A buffered reader whose reads of the file all keep to the alignment.
pub struct Window {
    reader: Box<dyn FileReader>,
    buffer: Buffer,
    /// The part of the file that is in the buffer.
    held: Range<u64>,
    position: u64,
    /// No block is read that lies wholly beyond this.
    end: u64,
}

impl Window {
    pub fn new(
        reader: Box<dyn FileReader>,
        range: Range<u64>,
        block_size: usize,
    ) -> io::Result<Self> {
        let whole = range.end.next_multiple_of(ALIGNMENT as u64) - aligned_below(range.start);
        let size = whole.min(block_size.next_multiple_of(ALIGNMENT) as u64) as usize;
        let buffer = Buffer::new(size.max(ALIGNMENT))?;
        Ok(Self { reader, buffer, held: 0..0, position: range.start, end: range.end })
    }

    pub fn bypasses_cache(&self) -> bool {
        self.reader.bypasses_cache()
    }
}

/// Whether a file that is read past the cache starts with these bytes.
pub fn starts_with(reader: Box<dyn FileReader>, mut bytes: &[u8]) -> io::Result<bool> {
    let mut window = Window::new(reader, 0..bytes.len() as u64, 1 << 20)?;
    while !bytes.is_empty() {
        let found = window.fill_buf()?;
        let count = found.len();
        if count == 0 || !bytes.starts_with(found) {
            return Ok(false);
        }
        window.consume(count);
        bytes = &bytes[count..];
    }
    Ok(true)
}

fn aligned_below(offset: u64) -> u64 {
    offset - offset % ALIGNMENT as u64
}

impl BufRead for Window {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position >= self.end {
            return Ok(&[]);
        }
        if !self.held.contains(&self.position) {
            let start = aligned_below(self.position);
            let buffer = self.buffer.bytes_mut();
            let wanted = (self.end - start).min(buffer.len() as u64) as usize;
            self.held = 0..0;
            let count =
                self.reader.read_at(&mut buffer[..wanted.next_multiple_of(ALIGNMENT)], start)?;
            self.held = start..start + count.min(wanted) as u64;
        }
        let held = &self.buffer.bytes()[..(self.held.end - self.held.start) as usize];
        Ok(held.get((self.position - self.held.start) as usize..).unwrap_or_default())
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = super::sought(to, self.position, self.end)?;
        Ok(self.position)
    }
}
