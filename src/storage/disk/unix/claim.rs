//! Takes a disk for erasing or for reading, on Linux.
//!
//! Besides the kernel's own claim there is flock on the whole disk's node, as systemd's
//! BLOCK_DEVICE_LOCKING asks: shared for whoever reads, and exclusive for whoever writes.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use gptman::linux::BlockError;
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

use super::file::MediumFile;
use crate::storage::{DiskFacts, DriveLock, Medium};

/// udev opens and locks a disk for a moment whenever it changes, so we wait up to two seconds.
const TRIES: usize = 20;
const PAUSE: Duration = Duration::from_millis(100);

fn open_device(node: &Path, number: u64, flags: OFlags) -> io::Result<File> {
    let file = File::from(rustix::fs::open(node, flags | OFlags::CLOEXEC, Mode::empty())?);
    let metadata = file.metadata()?;
    if !metadata.file_type().is_block_device() || metadata.rdev() != number {
        return Err(io::Error::new(io::ErrorKind::NotFound, "it is another device now"));
    }
    Ok(file)
}

fn lock(device: File, try_lock: fn(&File) -> Result<(), TryLockError>) -> io::Result<File> {
    for _ in 0..TRIES {
        match try_lock(&device) {
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            result => return Ok(result.map(|()| device)?),
        }
    }
    Err(io::ErrorKind::WouldBlock.into())
}

/// With O_EXCL, Linux refuses a disk that is mounted or otherwise claimed, in any namespace, and
/// lets nobody claim it or a partition of it meanwhile; see open(2).
fn take(node: &Path, number: u64, access: OFlags) -> io::Result<File> {
    lock(open_device(node, number, access | OFlags::EXCL)?, File::try_lock)
}

fn take_overlaps(disk: &DiskFacts) -> io::Result<Vec<File>> {
    disk.overlaps.iter().map(|other| take(&other.node, other.disk_number, OFlags::RDONLY)).collect()
}

pub fn test_claim(disk: &DiskFacts, node: &Path) -> io::Result<()> {
    take(node, disk.disk_number, OFlags::RDONLY)?;
    take_overlaps(disk).map(drop)
}

pub fn claim(disk: &DiskFacts, node: &Path) -> io::Result<Box<dyn Medium>> {
    let file = take(node, disk.disk_number, OFlags::RDWR)?;
    Ok(Box::new(MediumFile::new(file, node, take_overlaps(disk)?)))
}

pub fn lock_for_reading(node: &Path) -> io::Result<DriveLock> {
    if super::disks::number_of(node).is_none() {
        return Ok(None);
    }
    let of_whole_disk = |facts: DiskFacts| {
        open_device(facts.whole_disk().unwrap_or(node), facts.disk_number, OFlags::RDONLY)
    };
    // A user may be let read a partition, and not its disk.
    let device = super::disks::at(node).and_then(of_whole_disk).or_else(|_| File::open(node))?;
    Ok(Some(Arc::new(lock(device, File::try_lock_shared)?)))
}

pub fn reread_table(file: &File) -> io::Result<()> {
    let mut file = file.try_clone()?;
    let mut tries_left = TRIES;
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
        std::thread::sleep(PAUSE);
    }
}
