//! Reading and writing without filling the page cache.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use crate::storage::disk::{fill, is_at_unaligned_end};
use crate::storage::{ByteSource, Caching, FileReader, FileWriter, Medium, is_aligned};

const LEAST_DIRECT_BYTES: usize = 256 << 10;

/// An open file that uses direct I/O as long as its file system takes that.
struct DirectFile {
    file: File,
    /// Direct I/O is a state of the open file, so each transfer holds this.
    is_direct: RwLock<bool>,
}

impl DirectFile {
    fn new(file: File) -> Arc<Self> {
        Arc::new(Self { is_direct: cache::set_direct(&file, true).into(), file })
    }

    /// For aligned bytes. Some file systems accept O_DIRECT and then refuse the transfer.
    fn directly<T>(&self, mut transfer: impl FnMut(&File) -> io::Result<T>) -> io::Result<T> {
        let is_direct = self.is_direct.read().unwrap_or_else(PoisonError::into_inner);
        match transfer(&self.file) {
            Err(error) if *is_direct && error.kind() == io::ErrorKind::InvalidInput => {}
            result => return result,
        }
        drop(is_direct);
        let mut is_direct = self.is_direct.write().unwrap_or_else(PoisonError::into_inner);
        *is_direct = false;
        cache::set_direct(&self.file, false);
        transfer(&self.file)
    }

    fn write_through_cache(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut is_direct = self.is_direct.write().unwrap_or_else(PoisonError::into_inner);
        cache::set_direct(&self.file, false);
        let result = self.file.write_all_at(bytes, offset);
        *is_direct = *is_direct && cache::set_direct(&self.file, true);
        result
    }

    fn read_once(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        // Even with O_DIRECT, which some file systems accept and then serve from the cache.
        cache::drop_range(&self.file, offset, buffer.len());
        let result = self.directly(|file| file.read_at(buffer, offset));
        cache::drop_range(&self.file, offset, buffer.len());
        result
    }
}

pub struct UncachedReader(Arc<DirectFile>);

impl UncachedReader {
    pub fn new(file: File) -> Self {
        Self(DirectFile::new(file))
    }
}

impl FileReader for UncachedReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        fill(buffer, |rest, filled| {
            if is_at_unaligned_end(&self.0.file, offset, filled)? {
                return Ok(0);
            }
            self.0.read_once(rest, offset + filled)
        })
    }

    /// Dropping pages is only advice, so nothing but direct I/O counts.
    fn bypasses_cache(&self) -> bool {
        cache::DIRECT_IS_SURE && self.0.is_direct.read().is_ok_and(|is_direct| *is_direct)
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
        sync_and_drop(&self.file)
    }
}

fn sync_and_drop(file: &File) -> io::Result<()> {
    super::sync_file(file)?;
    cache::drop_range(file, 0, 0);
    Ok(())
}

/// A disk or an image, which is written and read through one descriptor. Large blocks go straight
/// to the device. Small ones go through the cache, which has many of them on their way at once.
#[derive(Clone)]
pub struct MediumFile {
    direct: Arc<DirectFile>,
    path: PathBuf,
    /// The disks that overlap it, which stay claimed while they are open.
    _overlaps: Arc<[File]>,
}

impl MediumFile {
    pub fn new(file: File, path: &Path, overlaps: Vec<File>) -> Self {
        Self { direct: DirectFile::new(file), path: path.to_owned(), _overlaps: overlaps.into() }
    }
}

impl FileWriter for MediumFile {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let is_large = bytes.len() >= LEAST_DIRECT_BYTES;
        if is_large && is_aligned(bytes, offset) {
            self.direct.directly(|file| file.write_all_at(bytes, offset))?;
        } else {
            self.direct.write_through_cache(bytes, offset)?;
        }
        if is_large {
            cache::drop_range(&self.direct.file, offset, bytes.len());
        }
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        sync_and_drop(&self.direct.file)
    }
}

impl ByteSource for MediumFile {
    fn path(&self) -> &Path {
        &self.path
    }

    fn open(&self, _: Caching) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(UncachedReader(Arc::clone(&self.direct))))
    }
}

impl Medium for MediumFile {
    fn source(&self) -> Arc<dyn ByteSource> {
        Arc::new(self.clone())
    }

    #[cfg(target_os = "linux")]
    fn reread_table(&self) -> io::Result<()> {
        super::claim::reread_table(&self.direct.file)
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
