//! What is on a drive below its files: partition tables and ext file systems. `ext/` reads any of
//! them, and `cinema/` lays out the one kind that we write.

pub mod cinema;
mod content;
pub mod ext;
mod field;
mod labels;
mod mbr;
mod partitions;
mod pools;

use std::io;

pub use content::Content;
pub use mbr::LINUX as LINUX_PARTITION;
pub use partitions::{Partition, Scheme, Survey};
pub use pools::Pool;

/// The bytes of a drive or an image.
pub trait DriveBytes {
    /// Gives fewer only where the drive ends.
    fn read(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>>;
}

impl DriveBytes for &[u8] {
    fn read(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        Ok(rest.unwrap_or_default().iter().take(length).copied().collect())
    }
}
