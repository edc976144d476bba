//! Linux, macOS and other Unix systems.

mod file;
mod folder;
mod mount;

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::Errno;

use super::{Folder, Reader, Storage, absent_ancestors, regular};
pub use mount::{measure, probe};

/// Without NONBLOCK, opening a FIFO would wait for its other end. Regular files ignore it.
const OPEN: OFlags = OFlags::CLOEXEC.union(OFlags::NONBLOCK).union(OFlags::NOCTTY);

pub struct Disk;

impl Storage for Disk {
    fn reader(&self, file: &Path) -> io::Result<Box<dyn Reader>> {
        Ok(Box::new(file::Uncached::new(open_regular(file)?)))
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Folder>> {
        Ok(Box::new(folder::Locked::open(folder)?))
    }

    fn create_root(&self, folder: &Path) -> io::Result<()> {
        for absent in absent_ancestors(folder)? {
            folder::make(CWD, &absent)?;
            folder::sync(&File::open(absent.parent().unwrap_or(&absent))?)?;
        }
        Ok(())
    }
}

pub fn open_regular(file: &Path) -> io::Result<File> {
    regular(rustix::fs::open(file, OPEN | OFlags::RDONLY, Mode::empty())?.into())
}

/// Whether everyone may read a file, or list and search a folder.
pub fn is_public(metadata: &Metadata) -> bool {
    let needed = if metadata.is_dir() { 0o555 } else { 0o444 };
    metadata.permissions().mode() & needed == needed
}

/// How FAT, network and FUSE file systems say that they lack a feature.
fn is_unsupported(errno: Errno) -> bool {
    [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY].contains(&errno)
}

/// Overrides the umask. FAT has no modes and answers EPERM.
fn set_mode(file: &File, mode: Mode) -> io::Result<()> {
    match rustix::fs::fchmod(file, mode) {
        Err(errno) if errno != Errno::PERM && !is_unsupported(errno) => Err(errno.into()),
        _ => Ok(()),
    }
}

/// On Apple systems `sync_all` is F_FULLFSYNC, which some file systems refuse; fsync is then the
/// best that they offer. A real error is never retried, as a second fsync may succeed wrongly.
fn sync_file(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error)
            if cfg!(target_vendor = "apple")
                && Errno::from_io_error(&error).is_some_and(is_unsupported) =>
        {
            Ok(rustix::fs::fsync(file)?)
        }
        other => other,
    }
}
