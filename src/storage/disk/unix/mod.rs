//! Linux, macOS and other Unix systems.

#[cfg(target_os = "linux")]
mod claim;
mod companion;
#[cfg(target_os = "linux")]
pub mod disks;
mod file;
mod folder;
#[cfg(target_os = "linux")]
mod linux;
mod mount;

use std::fs::{self, File, FileType, TryLockError};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::Errno;

use super::{Disk, common_kind, regular};
use crate::storage::identity::listed_path;
use crate::storage::{FileKind, FileReader, LockedFolder, Medium, Metadata};
pub use mount::measure;
pub use std::fs::canonicalize as canonical;
pub use std::path::absolute;

/// Without NONBLOCK, opening a FIFO would wait for its other end. Regular files ignore it.
const OPEN: OFlags = OFlags::CLOEXEC.union(OFlags::NONBLOCK).union(OFlags::NOCTTY);

/// The system takes any path as it is.
pub fn native(path: &Path) -> io::Result<&Path> {
    Ok(path)
}

pub fn state_home() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".local").join("state"))
}

/// Makes a file, and on macOS leaves no `._` file beside it.
pub fn without_companion<T>(file: &Path, make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    companion::without(CWD, file, make)
}

pub fn lock(folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
    // On FUSE, each spelling of a name would have a lock of its own.
    let listed = listed_path(&Disk, folder);
    let device = folder.metadata()?.dev();
    let is_same = listed.metadata().is_ok_and(|it| it.dev() == device);
    Ok(Box::new(folder::UnixFolder::open(if is_same { &listed } else { folder })?))
}

pub fn make_folder(folder: &Path) -> io::Result<()> {
    folder::make(CWD, folder)
}

pub fn sync_folder(folder: &Path) -> io::Result<()> {
    folder::sync(&File::open(folder)?)
}

pub fn open_regular(file: &Path) -> io::Result<File> {
    regular(rustix::fs::open(file, OPEN | OFlags::RDONLY, Mode::empty())?.into())
}

/// A file that is made with these options is its owner's alone.
pub fn keep_private(options: &mut fs::OpenOptions) {
    options.mode(0o600);
}

pub fn is_open_to_others(metadata: &fs::Metadata) -> bool {
    metadata.mode() & 0o077 != 0
}

pub fn open_uncached(file: &Path) -> io::Result<Box<dyn FileReader>> {
    Ok(Box::new(file::UncachedReader::new(open_regular(file)?)))
}

pub fn open_device(device: &Path) -> io::Result<Box<dyn FileReader>> {
    Ok(Box::new(file::UncachedReader::new(File::open(device)?)))
}

pub fn open_image(path: &Path, is_new: bool) -> io::Result<Box<dyn Medium>> {
    let open = || File::options().read(true).write(true).create_new(is_new).open(path);
    let file = regular(without_companion(path, open)?)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        // A file system that has no locks is no reason to refuse the work.
        _ => Ok(Box::new(file::MediumFile::new(file, path, Vec::new()))),
    }
}

#[cfg(target_os = "linux")]
pub fn sector_bytes(device: &File) -> Option<u64> {
    rustix::fs::ioctl_blksszget(device).ok().map(u64::from)
}

#[cfg(not(target_os = "linux"))]
pub fn sector_bytes(_: &File) -> Option<u64> {
    None
}

pub fn kind(file_type: FileType) -> FileKind {
    if file_type.is_block_device() { FileKind::Drive } else { common_kind(file_type) }
}

pub fn describe_path(path: &Path) -> io::Result<Metadata> {
    Ok(describe(&fs::metadata(path)?))
}

pub fn describe(metadata: &fs::Metadata) -> Metadata {
    let kind = kind(metadata.file_type());
    Metadata {
        kind,
        length: metadata.len(),
        allocated_bytes: metadata.blocks().saturating_mul(512),
        is_public: kind.is_public_with(metadata.mode()),
        // A file system without inode numbers gives 0 for all files.
        id: (metadata.ino() != 0).then(|| (metadata.dev(), metadata.ino())),
        revision: super::revision(metadata),
    }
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
/// best that they offer.
pub fn sync_file(file: &File) -> io::Result<()> {
    let synced = file.sync_all();
    if cfg!(target_vendor = "apple") {
        return or_if_refused(synced, || Ok(rustix::fs::fsync(file)?));
    }
    synced
}

/// A real error is never tried again, as a second sync may succeed wrongly.
fn or_if_refused(
    synced: io::Result<()>,
    otherwise: impl FnOnce() -> io::Result<()>,
) -> io::Result<()> {
    match synced {
        Err(error) if Errno::from_io_error(&error).is_some_and(is_unsupported) => otherwise(),
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sync_that_is_refused_falls_back_and_one_that_failed_does_not() {
        let after = |errno: Errno| or_if_refused(Err(errno.into()), || Ok(()));
        assert!(
            [Errno::NOTSUP, Errno::NOTTY, Errno::INVAL].into_iter().all(|it| after(it).is_ok())
        );
        assert!([Errno::IO, Errno::NOSPC].into_iter().all(|it| after(it).is_err()));
    }
}
