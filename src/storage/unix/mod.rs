//! Linux, macOS and other Unix systems.

mod file;
mod folder;
#[cfg(target_os = "linux")]
mod linux;
mod mount;

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::Errno;

use super::identity::listed_path;
use super::{FileReader, LockedFolder, Mount, Storage, absent_ancestors, regular};
pub use mount::measure;

/// Without NONBLOCK, opening a FIFO would wait for its other end. Regular files ignore it.
const OPEN: OFlags = OFlags::CLOEXEC.union(OFlags::NONBLOCK).union(OFlags::NOCTTY);

pub struct Disk;

impl Storage for Disk {
    fn reader(&self, file: &Path) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(file::UncachedReader::new(open_regular(file)?)))
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
        // On FUSE, each spelling of a name would have a lock of its own.
        let (listed, device) = (listed_path(folder), folder.metadata()?.dev());
        let is_same = listed.metadata().is_ok_and(|it| it.dev() == device);
        Ok(Box::new(folder::UnixFolder::open(if is_same { &listed } else { folder })?))
    }

    fn create_root(&self, folder: &Path) -> io::Result<()> {
        for absent in absent_ancestors(folder)? {
            folder::make(CWD, &absent)?;
            folder::sync(&File::open(absent.parent().unwrap_or(&absent))?)?;
        }
        Ok(())
    }

    fn measure(&self, folder: &Path) -> io::Result<Mount> {
        measure(folder)
    }

    fn state_folder(&self) -> Option<PathBuf> {
        super::state_folder()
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

/// Whether a file is a disk or a partition.
pub fn is_drive(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device()
}

/// The room that a file takes, with its indirect blocks and without its holes.
pub fn allocated_bytes(metadata: &Metadata) -> u64 {
    metadata.blocks().saturating_mul(512)
}

/// Equal for all paths to one file. A file system without inode numbers gives 0 for all files.
pub fn file_id(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().filter(|it| it.ino() != 0).map(|it| (it.dev(), it.ino()))
}

/// Whether the file system says that its own structures are damaged.
pub fn is_damage(error: &io::Error) -> bool {
    let errno = Errno::from_io_error(error);
    // Linux's drivers say EUCLEAN for a broken structure, and EBADMSG for a wrong checksum.
    #[cfg(target_os = "linux")]
    if errno == Some(Errno::UCLEAN) {
        return true;
    }
    errno == Some(Errno::BADMSG)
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
