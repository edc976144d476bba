//! The calls that change a folder, each as the system offers it.

use std::io;

use super::{FileReader, FileWriter, Tree};
use crate::value::RelPath;

/// A locked folder. No operation follows a link or leaves it.
pub trait LockedFolder: Send + Sync {
    /// The tree that it lies in.
    fn tree(&self) -> &dyn Tree;
    /// Opens a regular file without truncating it, or creates it with mode 0644.
    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>>;
    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>>;
    fn truncate(&self, file: &RelPath, length: u64) -> io::Result<()>;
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
