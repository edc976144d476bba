//! Reading past the cache, and writing at an offset.

use std::fs::File;
use std::io;
use std::os::windows::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{native, open_regular};
use crate::storage::disk::{fill, is_at_unaligned_end, regular};
use crate::storage::{ByteSource, Disk, FileReader, FileWriter, Medium, Tree};

const FILE_FLAG_NO_BUFFERING: u32 = 0x2000_0000;
/// NTFS reads such a file through the cache, whatever the flags.
const FILE_ATTRIBUTE_COMPRESSED: u32 = 0x800;

pub struct UncachedReader {
    file: File,
    /// Where to open it again if unbuffered reads are refused. The flag cannot be taken off.
    fallback: Option<PathBuf>,
    is_unbuffered: bool,
}

impl UncachedReader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut options = File::options();
        match options.read(true).custom_flags(FILE_FLAG_NO_BUFFERING).open(native(path)?) {
            Err(error) if error.kind() == io::ErrorKind::InvalidInput => Self::buffered(path),
            opened => {
                let file = regular(opened?)?;
                let is_unbuffered =
                    file.metadata()?.file_attributes() & FILE_ATTRIBUTE_COMPRESSED == 0;
                Ok(Self { file, fallback: Some(path.to_owned()), is_unbuffered })
            }
        }
    }

    pub fn of_device(file: File) -> Self {
        Self { file, fallback: None, is_unbuffered: true }
    }

    fn buffered(path: &Path) -> io::Result<Self> {
        Ok(Self { file: open_regular(path)?, fallback: None, is_unbuffered: false })
    }

    fn read_once(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match (self.file.seek_read(buffer, offset), &self.fallback) {
            // A driver may take the flag and refuse the read, as for sectors larger than ours.
            (Err(error), Some(path)) if error.kind() == io::ErrorKind::InvalidInput => {
                *self = Self::buffered(path)?;
                self.file.seek_read(buffer, offset)
            }
            (result, _) => result,
        }
    }
}

impl FileReader for UncachedReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        fill(buffer, |rest, filled| {
            if is_at_unaligned_end(&self.file, offset, filled)? {
                return Ok(0);
            }
            self.read_once(rest, offset + filled)
        })
    }

    fn bypasses_cache(&self) -> bool {
        self.is_unbuffered
    }
}

pub struct Writer(pub File);

impl FileWriter for Writer {
    fn write_at(&self, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.0.seek_write(bytes, offset)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => (bytes, offset) = (&bytes[count..], offset + count as u64),
            }
        }
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        super::sync_file(&self.0)
    }
}

/// An image, which is open for us to write and for anyone to read.
pub struct Image {
    pub writer: Writer,
    pub path: PathBuf,
}

impl FileWriter for Image {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.writer.write_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.writer.sync()
    }
}

impl Medium for Image {
    fn source(&self) -> Arc<dyn ByteSource> {
        Disk.file(&self.path)
    }
}
