//! Takes a disk for erasing, on Linux.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

use gptman::linux::BlockError;
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

use crate::storage::{DiskFacts, Medium};

/// udev opens each partition for a moment when it changes.
const REREAD_TRIES: usize = 20;
const REREAD_PAUSE: Duration = Duration::from_millis(100);

/// With O_EXCL, Linux refuses a disk that is mounted or otherwise claimed, in any namespace, and
/// lets nobody claim it or a partition of it meanwhile; see open(2).
fn open_exclusively(disk: &DiskFacts, node: &Path, access: OFlags) -> io::Result<File> {
    let flags = access | OFlags::EXCL | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(node, flags, Mode::empty())?);
    let metadata = file.metadata()?;
    if !metadata.file_type().is_block_device() || metadata.rdev() != disk.disk_number {
        return Err(io::Error::new(io::ErrorKind::NotFound, "it is another device now"));
    }
    Ok(file)
}

/// It is opened only for reading, and closed again.
pub fn is_claimed(disk: &DiskFacts, node: &Path) -> io::Result<bool> {
    match open_exclusively(disk, node, OFlags::RDONLY) {
        Err(error) if error.kind() == io::ErrorKind::ResourceBusy => Ok(true),
        other => other.map(|_| false),
    }
}

pub fn claim(disk: &DiskFacts, node: &Path) -> io::Result<Box<dyn Medium>> {
    Ok(super::medium(open_exclusively(disk, node, OFlags::RDWR)?))
}

pub fn reread_table(file: &File) -> io::Result<()> {
    let mut file = file.try_clone()?;
    let mut tries_left = REREAD_TRIES;
    loop {
        let errno = match gptman::linux::reread_partition_table(&mut file) {
            Ok(()) | Err(BlockError::NotBlock) => return Ok(()),
            Err(BlockError::RereadTable(errno)) => Errno::from_raw_os_error(errno as i32),
            Err(other) => return Err(io::Error::other(other)),
        };
        match errno {
            // The system keeps no partitions of this device.
            Errno::INVAL | Errno::NOTTY => return Ok(()),
            Errno::BUSY if tries_left > 0 => tries_left -= 1,
            _ => return Err(errno.into()),
        }
        std::thread::sleep(REREAD_PAUSE);
    }
}
