//! Reading and writing without filling the page cache.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;

use crate::storage::disk::fill;
use crate::storage::{FileReader, FileWriter, Medium, is_aligned, locked};

const LEAST_DIRECT_BYTES: usize = 256 << 10;

pub struct UncachedReader {
    file: File,
    direct: bool,
}

impl UncachedReader {
    pub fn new(file: File) -> Self {
        Self { direct: cache::set_direct(&file, true), file }
    }

    fn read_once(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        // Even with O_DIRECT, which some file systems accept and then serve from the cache.
        cache::drop_range(&self.file, offset, buffer.len());
        let result = self.file.read_at(buffer, offset);
        // Some file systems accept O_DIRECT and then refuse the read.
        if self.direct
            && result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::InvalidInput)
        {
            self.direct = false;
            cache::set_direct(&self.file, false);
            return self.read_once(buffer, offset);
        }
        cache::drop_range(&self.file, offset, buffer.len());
        result
    }
}

impl FileReader for UncachedReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        fill(buffer, |rest, filled| {
            // A direct read may not start at the unaligned end of the file.
            if filled > 0 && offset + filled >= self.file.metadata()?.len() {
                return Ok(0);
            }
            self.read_once(rest, offset + filled)
        })
    }

    /// Dropping pages is only advice, so nothing but direct I/O counts.
    fn bypasses_cache(&self) -> bool {
        self.direct && cache::DIRECT_IS_SURE
    }
}

pub struct UncachedWriter {
    file: File,
}

impl UncachedWriter {
    pub fn new(file: File) -> Self {
        cache::keep_writes_out(&file);
        Self { file }
    }
}

impl FileWriter for UncachedWriter {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.file.write_all_at(bytes, offset)
    }

    fn start_write_back(&self, offset: u64, length: usize) {
        cache::drop_range(&self.file, offset, length);
    }

    fn sync(&self) -> io::Result<()> {
        super::sync_file(&self.file)?;
        cache::drop_range(&self.file, 0, 0);
        Ok(())
    }
}

/// Writes a disk or an image. Large blocks go straight to the device. Small ones go through the
/// cache, which has many of them on their way at once.
pub struct MediumWriter {
    writer: UncachedWriter,
    /// Held during a write, as direct I/O is a state of the open file.
    takes_direct: Mutex<bool>,
}

impl MediumWriter {
    pub fn new(file: File) -> Self {
        Self { writer: UncachedWriter::new(file), takes_direct: cache::DIRECT_IS_SURE.into() }
    }
}

impl FileWriter for MediumWriter {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let (file, mut takes_direct) = (&self.writer.file, locked(&self.takes_direct));
        let is_large = bytes.len() >= LEAST_DIRECT_BYTES && is_aligned(bytes, offset);
        if *takes_direct && is_large && cache::set_direct(file, true) {
            let result = file.write_all_at(bytes, offset);
            cache::set_direct(file, false);
            // Some file systems accept O_DIRECT and then refuse the write.
            match result {
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => *takes_direct = false,
                result => return result,
            }
        }
        self.writer.write_at(bytes, offset)?;
        if bytes.len() >= LEAST_DIRECT_BYTES {
            self.writer.start_write_back(offset, bytes.len());
        }
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        self.writer.sync()
    }
}

impl Medium for MediumWriter {
    #[cfg(target_os = "linux")]
    fn reread_table(&self) -> io::Result<()> {
        super::claiming::reread_table(&self.writer.file)
    }
}

#[cfg(target_os = "linux")]
mod cache {
    use std::fs::File;
    use std::num::NonZeroU64;

    use rustix::fs::{Advice, OFlags, fadvise, fcntl_setfl};

    pub const DIRECT_IS_SURE: bool = true;

    pub fn set_direct(file: &File, direct: bool) -> bool {
        fcntl_setfl(file, if direct { OFlags::DIRECT } else { OFlags::empty() }).is_ok()
    }

    /// Drops clean pages, and as a rule starts write-back of dirty ones; only a sync makes sure
    /// of that. A length of 0 reaches the end.
    pub fn drop_range(file: &File, offset: u64, length: usize) {
        // It is advice: a file system that refuses it loses nothing.
        let _ = fadvise(file, offset, NonZeroU64::new(length as u64), Advice::DontNeed);
    }

    pub fn keep_writes_out(_: &File) {}
}

#[cfg(not(target_os = "linux"))]
mod cache {
    use std::fs::File;

    /// F_NOCACHE keeps new pages out, but still serves those that are already cached.
    pub const DIRECT_IS_SURE: bool = false;

    #[cfg(target_vendor = "apple")]
    pub fn set_direct(file: &File, direct: bool) -> bool {
        rustix::fs::fcntl_nocache(file, direct).is_ok()
    }

    #[cfg(not(target_vendor = "apple"))]
    pub fn set_direct(_: &File, _: bool) -> bool {
        false
    }

    pub fn drop_range(_: &File, _: u64, _: usize) {}

    pub fn keep_writes_out(file: &File) {
        set_direct(file, true);
    }
}
