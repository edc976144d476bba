//! A target folder, reached only through its descriptor. So no link is followed, and when the
//! drive vanishes, writes fail instead of landing in the bare mount point.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use rustix::fs::{AtFlags, Mode, OFlags, RawMode, mkdirat, openat, renameat, statat, unlinkat};
use rustix::io::Errno;

use super::super::regular;
use super::file::{UncachedReader, UncachedWriter};
use super::{OPEN, companion, describe, is_unsupported, or_if_refused, set_mode, sync_file};
use crate::storage::{Disk, FileReader, FileWriter, LockedFolder, Tree, locked};
use crate::value::RelPath;

const FILE_MODE: Mode = Mode::from_raw_mode(0o644);
const FOLDER_MODE: Mode = Mode::from_raw_mode(0o755);

/// The work folder and the one that is being filled are opened once, and not for every file.
const FOLDERS_KEPT_OPEN: usize = 4;

pub struct UnixFolder {
    root: Arc<File>,
    open_folders: Mutex<HashMap<RelPath, Arc<File>>>,
}

impl UnixFolder {
    /// The lock is on the folder itself: it leaves no file, and it ends with the process. SMB's
    /// mandatory locks are on the bytes of files, so this one keeps none of our own I/O out.
    pub fn open(folder: &Path) -> io::Result<Self> {
        let root = File::from(rustix::fs::open(folder, OPEN | OFlags::DIRECTORY, Mode::empty())?);
        match root.try_lock() {
            Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
            // Some network file systems cannot lock a folder. Refusing them would help nobody.
            _ => Ok(Self { root: root.into(), open_folders: Mutex::default() }),
        }
    }

    fn descend(&self, folder: Option<&RelPath>) -> io::Result<Arc<File>> {
        let mut reached = Arc::clone(&self.root);
        let Some(folder) = folder else { return Ok(reached) };
        let mut open = locked(&self.open_folders);
        if let Some(known) = open.get(folder) {
            return Ok(Arc::clone(known));
        }
        for name in folder.segments() {
            reached = open_folder(reached, Path::new(name))?.into();
        }
        if open.len() == FOLDERS_KEPT_OPEN {
            open.clear();
        }
        open.insert(folder.clone(), Arc::clone(&reached));
        Ok(reached)
    }

    fn parent_of(&self, path: &RelPath) -> io::Result<Arc<File>> {
        self.descend(path.parent().as_ref())
    }

    fn open_file(&self, file: &RelPath, flags: OFlags) -> io::Result<File> {
        let flags = OPEN | OFlags::NOFOLLOW | flags;
        regular(openat(self.parent_of(file)?, file.file_name(), flags, FILE_MODE)?.into())
    }

    fn open_for_writing(&self, file: &RelPath) -> io::Result<File> {
        let file = self.open_file(file, OFlags::WRONLY | OFlags::CREATE)?;
        let metadata = file.metadata()?;
        if metadata.nlink() > 1 {
            return Err(io::Error::other("it is a hard link to another file"));
        }
        if Mode::from_raw_mode(metadata.mode() as RawMode) != FILE_MODE {
            set_mode(&file, FILE_MODE)?;
        }
        Ok(file)
    }
}

fn open_folder(parent: impl AsFd, name: &Path) -> io::Result<File> {
    Ok(openat(parent, name, OPEN | OFlags::DIRECTORY | OFlags::NOFOLLOW, Mode::empty())?.into())
}

pub fn make(parent: impl AsFd, name: &Path) -> io::Result<()> {
    companion::without(&parent, name, || match mkdirat(&parent, name, FOLDER_MODE) {
        Ok(()) => set_mode(&open_folder(&parent, name)?, FOLDER_MODE),
        Err(Errno::EXIST) => open_folder(&parent, name).map(drop),
        Err(errno) => Err(errno.into()),
    })
}

fn rename_unless_taken(old: &File, from: &str, new: &File, to: &str) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    match rustix::fs::renameat_with(old, from, new, to, rustix::fs::RenameFlags::NOREPLACE) {
        Err(errno) if is_unsupported(errno) => {}
        other => return Ok(other?),
    }
    match statat(new, to, AtFlags::SYMLINK_NOFOLLOW) {
        Err(Errno::NOENT) => Ok(renameat(old, from, new, to)?),
        Err(errno) => Err(errno.into()),
        Ok(_) => Err(Errno::EXIST.into()),
    }
}

/// Some network file systems cannot sync a folder, and do not need to.
pub fn sync(folder: &File) -> io::Result<()> {
    or_if_refused(sync_file(folder), || Ok(()))
}

impl LockedFolder for UnixFolder {
    fn tree(&self) -> &dyn Tree {
        &Disk
    }

    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>> {
        Ok(Box::new(UncachedWriter::new(self.open_for_writing(file)?)))
    }

    fn truncate(&self, file: &RelPath, length: u64) -> io::Result<()> {
        self.open_for_writing(file)?.set_len(length)
    }

    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(UncachedReader::new(self.open_file(file, OFlags::RDONLY)?)))
    }

    fn make_folder(&self, folder: &RelPath) -> io::Result<()> {
        make(self.parent_of(folder)?, Path::new(folder.file_name()))
    }

    fn rename(&self, from: &RelPath, to: &RelPath) -> io::Result<()> {
        let old = self.parent_of(from)?;
        let new = self.parent_of(to)?;
        let from = from.file_name();
        let to = to.file_name();
        companion::without(&new, to.as_ref(), || rename_unless_taken(&old, from, &new, to))
    }

    fn remove_file(&self, file: &RelPath) -> io::Result<()> {
        Ok(unlinkat(self.parent_of(file)?, file.file_name(), AtFlags::empty())?)
    }

    fn remove_folder(&self, folder: &RelPath) -> io::Result<()> {
        locked(&self.open_folders).remove(folder);
        Ok(unlinkat(self.parent_of(folder)?, folder.file_name(), AtFlags::REMOVEDIR)?)
    }

    fn sync(&self, folder: Option<&RelPath>) -> io::Result<()> {
        sync(&*self.descend(folder)?)
    }

    #[cfg(target_os = "linux")]
    fn sync_file_system(&self) -> io::Result<()> {
        match rustix::fs::syncfs(&self.root) {
            // A sandbox may lack the call.
            Err(errno) if is_unsupported(errno) => rustix::fs::sync(),
            other => other?,
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn sync_file_system(&self) -> io::Result<()> {
        rustix::fs::sync();
        Ok(())
    }

    fn folder_size(&self, folder: Option<&RelPath>) -> io::Result<u64> {
        Ok(describe(&self.descend(folder)?.metadata()?).allocated_bytes)
    }
}
