//! The fallback for systems that are not Unix. It cannot read past the cache, sync a folder or
//! file system, or set modes, and it looks for links before it acts instead of while it does.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::{
    FileReader, FileWriter, LockedFolder, Mount, Statistics, Storage, absent_ancestors, regular,
};
use crate::value::{Digest, RelPath};

pub struct Disk;

impl Storage for Disk {
    fn reader(&self, file: &Path) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(CachedReader(open_regular(file)?)))
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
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

    fn create_root(&self, folder: &Path) -> io::Result<()> {
        absent_ancestors(folder)?.iter().try_for_each(fs::create_dir_all)
    }

    fn measure(&self, folder: &Path) -> io::Result<Mount> {
        measure(folder)
    }

    fn state_folder(&self) -> Option<PathBuf> {
        super::state_folder()
    }
}

pub fn open_regular(file: &Path) -> io::Result<File> {
    regular(File::open(file)?)
}

pub fn is_public(_: &Metadata) -> bool {
    true
}

#[cfg(not(unix))]
pub fn is_drive(_: &Metadata) -> bool {
    false
}

pub fn allocated_bytes(metadata: &Metadata) -> u64 {
    metadata.len()
}

#[cfg(not(unix))]
pub fn file_id(_: &Path) -> Option<(u64, u64)> {
    None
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

struct CachedReader(File);

impl FileReader for CachedReader {
    fn read_at(&mut self, mut buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.seek(SeekFrom::Start(offset))?;
        let copied = io::copy(&mut (&self.0).take(buffer.len() as u64), &mut buffer)?;
        Ok(copied as usize)
    }

    fn bypasses_cache(&self) -> bool {
        false
    }
}

struct SeekingWriter(Mutex<File>);

impl FileWriter for SeekingWriter {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).sync_all()
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).set_len(length)
    }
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
    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>> {
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(self.without_links(file)?)?;
        Ok(Box::new(SeekingWriter(Mutex::new(regular(file)?))))
    }

    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>> {
        Disk.reader(&self.without_links(file)?)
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
        Ok(allocated_bytes(&folder.metadata()?))
    }
}
