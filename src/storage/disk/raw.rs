//! Reads a disk or a partition itself, on any system.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::system;
use crate::storage::{Buffer, ByteSource, Caching, FileReader, RawDrive};
use crate::value::{Platform, first_true, limits};

/// For the drives that are no block devices: Windows has none, and on macOS the fast node of a
/// disk is a character device.
pub fn is_named_as_drive(path: &Path) -> bool {
    is_drive_name_on(Platform::THIS, &path.to_string_lossy())
}

pub(super) fn is_drive_name_on(platform: Platform, path: &str) -> bool {
    let is_number =
        |rest: &str| !rest.is_empty() && rest.chars().all(|c| c.is_ascii_digit() || c == 's');
    match platform {
        Platform::Linux => false,
        Platform::MacOs => path.strip_prefix("/dev/rdisk").is_some_and(is_number),
        Platform::Windows => {
            let path = path.to_ascii_lowercase().replace('/', r"\");
            let name = path.strip_prefix(r"\\.\").or_else(|| path.strip_prefix(r"\\?\"));
            name.is_some_and(|name| {
                let is_partition = matches!(name.as_bytes(), [b'a'..=b'z', b':']);
                is_partition
                    || name
                        .trim_end_matches('\\')
                        .strip_prefix("physicaldrive")
                        .is_some_and(is_number)
            })
        }
    }
}

struct DeviceFile(PathBuf);

impl ByteSource for DeviceFile {
    fn path(&self) -> &Path {
        &self.0
    }

    fn open(&self, _: Caching) -> io::Result<Box<dyn FileReader>> {
        system::open_device(&self.0)
    }
}

pub fn device(path: &Path) -> io::Result<RawDrive> {
    // On Windows the disk above `\\.\PhysicalDrive1\Film` has a final backslash, and opens only without.
    let trimmed = path.to_str().filter(|_| cfg!(windows)).map(|text| text.trim_end_matches('\\'));
    let path = trimmed.map_or(path, Path::new);
    let mut file = File::open(path)?;
    let sector_bytes = system::sector_bytes(&file);
    let length = match file.seek(SeekFrom::End(0)) {
        Ok(length @ 1..) => length,
        _ => length_by_reading(&mut *system::open_device(path)?)?,
    };
    let is_partition = super::disks::at(path).is_ok_and(|disk| disk.whole_disk().is_some());
    Ok(RawDrive {
        source: Arc::new(DeviceFile(path.to_owned())),
        length,
        sector_bytes,
        is_partition,
    })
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
