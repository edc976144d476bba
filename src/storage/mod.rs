//! Everything that depends on the operating system.

mod buffer;
mod identity;
mod mount;
#[cfg(any(test, not(unix)))]
mod portable;
mod segment;
#[cfg(unix)]
mod unix;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use buffer::{Buffer, HUGE_PAGE};
pub use identity::{is_same_file, path_below, real_path};
pub use mount::{Access, Device, Mount, Statistics};
#[cfg(not(unix))]
use portable as system;
pub use segment::Segment;
pub use system::{Disk, allocated_bytes, is_damage, is_drive, is_public, open_regular};
use system::{file_id, measure};
#[cfg(unix)]
use unix as system;

use crate::value::RelPath;

/// Direct I/O needs offsets, lengths and memory to be multiples of the device's block.
pub const ALIGNMENT: usize = 4096;

/// All I/O of the engine goes through this, so that tests can put faults behind it.
pub trait Storage: Sync {
    fn reader(&self, file: &Path) -> io::Result<Box<dyn FileReader>>;
    /// Opens a folder that exists and locks it. `WouldBlock` means that another run has it.
    fn lock(&self, folder: &Path) -> io::Result<Box<dyn LockedFolder>>;
    /// Makes a folder and those above it, durably.
    fn create_root(&self, folder: &Path) -> io::Result<()>;
    /// Describes the file system that a folder is on.
    fn measure(&self, folder: &Path) -> io::Result<Mount>;
    /// Where this user's runs keep what they must remember while a drive is away.
    fn state_folder(&self) -> Option<PathBuf>;
}

/// Reads past the page cache where it can, and leaves nothing in it.
pub trait FileReader: Send {
    /// `buffer` and `offset` are aligned. Fills the buffer unless the file ends.
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    fn bypasses_cache(&self) -> bool;
}

pub trait FileWriter: Send + Sync {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    /// Asks for these bytes to go to the drive now, or to leave the cache if they are there.
    /// A length of 0 reaches the end.
    fn start_write_back(&self, _offset: u64, _length: usize) {}
    /// Makes what was written durable, and drops it from the cache.
    fn sync(&self) -> io::Result<()>;
    fn truncate(&self, length: u64) -> io::Result<()>;
}

/// A locked folder. No operation follows a link or leaves it.
pub trait LockedFolder: Send + Sync {
    /// Opens a regular file without truncating it, or creates it with mode 0644.
    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>>;
    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>>;
    /// Mode 0755. A folder that exists is no error.
    fn make_folder(&self, folder: &RelPath) -> io::Result<()>;
    /// Never replaces a file.
    fn rename(&self, from: &RelPath, to: &RelPath) -> io::Result<()>;
    fn remove_file(&self, file: &RelPath) -> io::Result<()>;
    fn remove_folder(&self, folder: &RelPath) -> io::Result<()>;
    /// Makes a folder's entries durable. `None` is the root.
    fn sync(&self, folder: Option<&RelPath>) -> io::Result<()>;
    /// Writes out all that the file system holds in memory. On ext2, syncing a file writes its
    /// inode, but not the bitmaps that say which blocks and inodes are taken.
    fn sync_file_system(&self) -> io::Result<()>;
    /// The room that a folder's own entries take.
    fn folder_size(&self, folder: Option<&RelPath>) -> io::Result<u64>;
}

/// Reads at most `limit` bytes of a regular file.
pub fn read_start(file: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let file = open_regular(file)?;
    let mut bytes = Vec::with_capacity(file.metadata()?.len().min(limit) as usize);
    file.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn regular(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() { Ok(file) } else { Err(io::Error::other("not a regular file")) }
}

/// The folders that `create_root` has to make, outermost first.
pub fn absent_ancestors(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let folder = std::path::absolute(folder)?;
    let mut absent: Vec<_> =
        folder.ancestors().take_while(|it| !it.exists()).map(Path::to_owned).collect();
    absent.reverse();
    Ok(absent)
}

/// Follows the XDG Base Directory Specification.
fn state_folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
    let base = match chosen.filter(|folder| folder.is_absolute()) {
        Some(folder) => folder,
        None => std::env::home_dir()?.join(".local").join("state"),
    };
    Some(base.join(env!("CARGO_PKG_NAME")))
}

#[cfg(test)]
mod tests;
