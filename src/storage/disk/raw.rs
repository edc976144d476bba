//! Reads a disk or a partition itself, on any system, and writes an image.

use std::fs::{File, TryLockError};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{regular, system};
use crate::storage::{Buffer, ByteSource, Caching, FileReader, Medium, RawDrive};
use crate::value::{first_true, limits};

/// For the drives that are no block devices: Windows has none, and on macOS the fast node of a
/// disk is a character device.
pub fn is_named_as_drive(path: &Path) -> bool {
    let text = path.to_string_lossy().to_ascii_lowercase();
    let start = if cfg!(windows) { r"\\.\physicaldrive" } else { "/dev/rdisk" };
    let is_number =
        |rest: &str| !rest.is_empty() && rest.chars().all(|c| c.is_ascii_digit() || c == 's');
    cfg!(any(windows, target_vendor = "apple")) && text.strip_prefix(start).is_some_and(is_number)
}

struct Device(PathBuf);

impl ByteSource for Device {
    fn path(&self) -> &Path {
        &self.0
    }

    fn open(&self, _: Caching) -> io::Result<Box<dyn FileReader>> {
        Ok(system::uncached_reader(File::open(&self.0)?))
    }
}

pub fn device(path: &Path) -> io::Result<RawDrive> {
    let mut file = File::open(path)?;
    let sector_bytes = system::sector_bytes(&file);
    let length = match file.seek(SeekFrom::End(0)) {
        Ok(length @ 1..) => length,
        _ => length_by_reading(&mut *system::uncached_reader(file))?,
    };
    let is_partition = super::disks::at(path).is_ok_and(|disk| disk.is_partition());
    Ok(RawDrive { source: Arc::new(Device(path.to_owned())), length, sector_bytes, is_partition })
}

/// Only Linux tells the size of a disk to a seek. Elsewhere its last sector is searched for.
pub(super) fn length_by_reading(drive: &mut dyn FileReader) -> io::Result<u64> {
    let mut buffer = Buffer::new(4096)?;
    let mut has = |sector: u64, size: u64| {
        let sector_buffer = &mut buffer.bytes_mut()[..size as usize];
        drive.read_at(sector_buffer, sector * size).is_ok_and(|count| count as u64 == size)
    };
    let size = if has(1, 512) { 512 } else { 4096 };
    Ok(first_true(0..limits::BYTES / size, |sector| !has(sector, size)) * size)
}

/// `WouldBlock` means that another run has it.
pub fn open_image(path: &Path, is_new: bool) -> io::Result<Box<dyn Medium>> {
    let mut options = File::options();
    // A lock would keep out the read-back too. Sharing it only with readers does what a lock does.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 1);
    let file = regular(options.read(true).write(true).create_new(is_new).open(path)?)?;
    // A file system that has no locks is no reason to refuse the work.
    if cfg!(not(windows)) && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        return Err(io::ErrorKind::WouldBlock.into());
    }
    if is_new {
        system::sync_folder(std::path::absolute(path)?.parent().unwrap_or(path))?;
    }
    Ok(system::medium(file))
}
