//! Everything that depends on the operating system.

mod buffer;
#[cfg(any(test, not(unix)))]
mod portable;
#[cfg(unix)]
mod unix;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use buffer::{Buffer, HUGE_PAGE};
#[cfg(not(unix))]
pub use portable::{Disk, is_public, measure, open_regular, probe};
#[cfg(unix)]
pub use unix::{Disk, is_public, measure, open_regular, probe};

use crate::value::RelPath;

/// Direct I/O needs offsets, lengths and memory to be multiples of the device's block.
pub const ALIGNMENT: usize = 4096;

/// All I/O of the engine goes through this, so that tests can put faults behind it.
pub trait Storage: Sync {
    fn reader(&self, file: &Path) -> io::Result<Box<dyn Reader>>;
    /// Opens a folder that exists and locks it. `WouldBlock` means that another run has it.
    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Folder>>;
    /// Makes a folder and those above it, durably.
    fn create_root(&self, folder: &Path) -> io::Result<()>;
}

/// Reads past the page cache where it can, and leaves nothing in it.
pub trait Reader: Send {
    /// `buffer` and `offset` are aligned. Fills the buffer unless the file ends.
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    fn bypasses_cache(&self) -> bool;
}

pub trait Writer: Send + Sync {
    /// Also asks for write-back, so that little waits in memory.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    /// Makes what was written durable, and drops it from the cache.
    fn sync(&self) -> io::Result<()>;
}

/// A locked folder. No operation follows a link or leaves it.
pub trait Folder: Send + Sync {
    /// Opens a regular file without truncating it, or creates it with mode 0644.
    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn Writer>>;
    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn Reader>>;
    /// Mode 0755. A folder that exists is no error.
    fn make_folder(&self, folder: &RelPath) -> io::Result<()>;
    /// Never replaces a file.
    fn rename(&self, from: &RelPath, to: &RelPath) -> io::Result<()>;
    fn remove_file(&self, file: &RelPath) -> io::Result<()>;
    fn remove_folder(&self, folder: &RelPath) -> io::Result<()>;
    /// Makes a folder's entries durable. `None` is the root.
    fn sync(&self, folder: Option<&RelPath>) -> io::Result<()>;
}

/// The hardware behind a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Device {
    /// Equal for partitions of one disk, where the system tells.
    pub id: u64,
    pub spins: bool,
    /// False for memory, network and FUSE file systems, which keep caches that we cannot reach.
    pub reads_are_physical: bool,
}

/// A mounted file system, as it is now.
#[derive(Clone, Debug)]
pub struct Mount {
    pub id: u64,
    /// The system's name for the file system, in lower case. Empty when unknown.
    pub kind: String,
    pub block: u64,
    /// What a user who is not root may use.
    pub available_bytes: u64,
    pub total_bytes: u64,
    pub free_inodes: Option<u64>,
    pub is_root: bool,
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
fn absent_ancestors(folder: &Path) -> io::Result<Vec<std::path::PathBuf>> {
    let folder = std::path::absolute(folder)?;
    let mut absent: Vec<_> =
        folder.ancestors().take_while(|it| !it.exists()).map(Path::to_owned).collect();
    absent.reverse();
    Ok(absent)
}

#[cfg(test)]
mod tests;
