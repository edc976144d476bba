//! A drive or an image as bytes, below any file system.

use std::io;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::{
    ALIGNMENT, Buffer, ByteSource, Caching, FileReader, FileWriter, HUGE_PAGE, is_aligned,
};
use crate::format::drive::{DriveBytes, Survey};

#[derive(Clone)]
pub struct RawDrive {
    pub source: Arc<dyn ByteSource>,
    pub length: u64,
    /// `None` for an image, and where the system is not asked.
    pub sector_bytes: Option<u64>,
    /// It is known to be one partition of a disk.
    pub is_partition: bool,
}

impl RawDrive {
    pub fn of_image(source: Arc<dyn ByteSource>, length: u64) -> Self {
        Self { source, length, sector_bytes: None, is_partition: false }
    }

    /// It always reads past the cache, which for a whole disk may be older than its partitions.
    pub fn open(&self) -> io::Result<DriveReader> {
        let reader = self.source.open(Caching::Bypassed)?;
        Ok(DriveReader { reader, spare: None, last_block: (0, Vec::new()) })
    }

    pub fn survey(&self) -> io::Result<Survey> {
        Survey::read(&mut self.open()?, self.length, self.sector_bytes)
    }
}

/// It ends when its last clone is dropped. `None` for what takes no lock, such as an image.
pub type DriveLock = Option<Arc<dyn Send + Sync + RefUnwindSafe>>;

/// A disk or an image that is open for writing, and that nobody else can write to.
pub trait Medium: FileWriter {
    /// Its bytes. On an SMB share a locked file can be read in no other way; see flock(2).
    fn source(&self) -> Arc<dyn ByteSource>;

    /// Has the system forget the partitions that it knew, and read the table anew.
    fn reread_table(&self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads any range, and no more around it than the alignment takes.
pub struct DriveReader {
    reader: Box<dyn FileReader>,
    /// For ranges or buffers that are not aligned.
    spare: Option<Buffer>,
    /// The last that was read as a record. Neighbouring inodes share one.
    last_block: (u64, Vec<u8>),
}

impl DriveReader {
    /// Whether the drive has these bytes now.
    pub fn holds(&mut self, offset: u64, bytes: &[u8]) -> io::Result<bool> {
        let mut found = vec![0; bytes.len()];
        Ok(self.read_at(&mut found, offset)? == bytes.len() && found == bytes)
    }

    pub fn read_exactly(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        if self.read_at(buffer, offset)? == buffer.len() {
            Ok(())
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }
}

impl FileReader for DriveReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        if is_aligned(buffer, offset) {
            return self.reader.read_at(buffer, offset);
        }
        let mut filled = 0;
        while filled < buffer.len() {
            let at = offset + filled as u64;
            let rest = &mut buffer[filled..];
            let lead = (at % ALIGNMENT as u64) as usize;
            let size = (lead + rest.len()).next_multiple_of(ALIGNMENT).min(HUGE_PAGE);
            let spare = match self.spare.take().filter(|spare| spare.bytes().len() >= size) {
                Some(spare) => self.spare.insert(spare),
                None => self.spare.insert(Buffer::new(size)?),
            };
            let count = self.reader.read_at(&mut spare.bytes_mut()[..size], at - lead as u64)?;
            filled += io::Read::read(&mut &spare.bytes()[lead.min(count)..count], rest)?;
            if count < size {
                break;
            }
        }
        Ok(filled)
    }

    fn bypasses_cache(&self) -> bool {
        self.reader.bypasses_cache()
    }
}

impl DriveBytes for DriveReader {
    fn read(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        if (self.last_block.0, self.last_block.1.len()) != (offset, length) {
            let mut bytes = vec![0; length];
            let count = self.read_at(&mut bytes, offset)?;
            bytes.truncate(count);
            self.last_block = (offset, bytes);
        }
        Ok(self.last_block.1.clone())
    }
}
