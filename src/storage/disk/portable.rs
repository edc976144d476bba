//! The fallback for systems that are not Unix. It cannot read past the cache, sync a folder or
//! file system, or set modes, and it looks for links before it acts instead of while it does.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub(super) use super::common_kind as kind;
use super::{CachedReader, Disk, regular};
use crate::storage::{
    FileReader, FileWriter, LockedFolder, Medium, Metadata, Mount, Statistics, Tree,
    absent_ancestors, locked,
};
use crate::value::{Digest, RelPath};

pub fn lock(folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
    let root = folder.canonicalize()?;
    // Windows cannot lock a folder, and a lock file in it would stay on the volume.
    let name = Digest::of(root.as_os_str().as_encoded_bytes()).hex();
    let lock_path = std::env::temp_dir().join(format!("dcpspan-{name}.lock"));
    let lock = File::create(&lock_path)?;
    match lock.try_lock() {
        Ok(()) => Ok(Box::new(PortableFolder { root, lock_path, _lock: lock })),
        Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

pub fn create_root(folder: &Path) -> io::Result<()> {
    for absent in absent_ancestors(&Disk, folder)? {
        fs::create_dir_all(absent)?;
    }
    Ok(())
}

pub fn open_regular(file: &Path) -> io::Result<File> {
    regular(File::open(file)?)
}

/// A file takes the access rights of its folder.
#[cfg(not(unix))]
pub fn keep_private(_: &mut fs::OpenOptions) {}

#[cfg(not(unix))]
pub fn is_open_to_others(_: &fs::Metadata) -> bool {
    false
}

pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

pub fn uncached_reader(file: File) -> Box<dyn FileReader> {
    Box::new(CachedReader(file))
}

pub fn describe(metadata: &fs::Metadata) -> Metadata {
    let described = Metadata::public(kind(metadata.file_type()), metadata.len());
    Metadata { revision: super::revision(metadata), ..described }
}

#[cfg(not(unix))]
pub fn is_damage(_: &io::Error) -> bool {
    false
}

/// Takes the drive letter or share for the mount and the device.
pub fn measure(folder: &Path) -> io::Result<Mount> {
    let folder = folder.canonicalize()?;
    let space = fs4::statvfs(&folder)?;
    let figures = Statistics {
        block: 1,
        blocks: space.total_space(),
        free_blocks: space.free_space(),
        available_blocks: space.available_space(),
        ..Statistics::default()
    };
    let mut mount = Mount::of("", figures);
    mount.block = space.allocation_granularity().max(1);
    mount.point = folder.ancestors().last().unwrap_or(&folder).to_owned();
    mount.is_root = mount.point == folder;
    mount.id = xxhash_rust::xxh3::xxh3_64(mount.point.as_os_str().as_encoded_bytes());
    mount.device.id = mount.id;
    Ok(mount)
}

struct SeekingWriter(Mutex<File>);

impl FileWriter for SeekingWriter {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut file = locked(&self.0);
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn sync(&self) -> io::Result<()> {
        sync_file(&locked(&self.0))
    }
}

impl Medium for SeekingWriter {}

pub fn medium(file: File) -> Box<dyn Medium> {
    Box::new(SeekingWriter(Mutex::new(file)))
}

#[cfg(not(unix))]
pub fn sector_bytes(_: &File) -> Option<u64> {
    None
}

#[cfg(not(unix))]
pub fn sync_folder(_: &Path) -> io::Result<()> {
    Ok(())
}

struct PortableFolder {
    root: PathBuf,
    lock_path: PathBuf,
    _lock: File,
}

impl Drop for PortableFolder {
    fn drop(&mut self) {
        // A lock file that stays is harmless: only the lock on it counts.
        let _ = fs::remove_file(&self.lock_path);
    }
}

impl PortableFolder {
    fn without_links(&self, path: &RelPath) -> io::Result<PathBuf> {
        if path.folders().chain([path.clone()]).any(|part| part.under(&self.root).is_symlink()) {
            return Err(io::Error::other("a link is in the way"));
        }
        Ok(path.under(&self.root))
    }
}

impl LockedFolder for PortableFolder {
    fn tree(&self) -> &dyn Tree {
        &Disk
    }

    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>> {
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(self.without_links(file)?)?;
        Ok(Box::new(SeekingWriter(Mutex::new(regular(file)?))))
    }

    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>> {
        Ok(uncached_reader(open_regular(&self.without_links(file)?)?))
    }

    fn truncate(&self, file: &RelPath, length: u64) -> io::Result<()> {
        regular(File::options().write(true).open(self.without_links(file)?)?)?.set_len(length)
    }

    fn make_folder(&self, folder: &RelPath) -> io::Result<()> {
        fs::create_dir_all(self.without_links(folder)?)
    }

    fn rename(&self, from: &RelPath, to: &RelPath) -> io::Result<()> {
        let to = self.without_links(to)?;
        if to.try_exists()? {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        fs::rename(self.without_links(from)?, to)
    }

    fn remove_file(&self, file: &RelPath) -> io::Result<()> {
        fs::remove_file(self.without_links(file)?)
    }

    fn remove_folder(&self, folder: &RelPath) -> io::Result<()> {
        fs::remove_dir(self.without_links(folder)?)
    }

    fn sync(&self, _: Option<&RelPath>) -> io::Result<()> {
        Ok(())
    }

    fn sync_file_system(&self) -> io::Result<()> {
        Ok(())
    }

    fn folder_size(&self, folder: Option<&RelPath>) -> io::Result<u64> {
        let folder = folder.map_or_else(|| Ok(self.root.clone()), |it| self.without_links(it))?;
        Ok(describe(&folder.metadata()?).allocated_bytes)
    }
}
