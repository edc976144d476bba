//! A target folder. Windows reaches a file only by its path, so links are looked for before each
//! step, and a handle on the folder shows whether its drive letter still means the same drive.

use std::fs::{self, File};
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{io, thread};

use winsafe::co::{ERROR, MOVEFILE};

use super::file::Writer;
use super::spelling::native_text;
use super::{busy_if_shared, canonical, is_one_of, mount, native, open_handle, sync_folder};
use crate::storage::disk::regular;
use crate::storage::{Disk, FileReader, FileWriter, LockedFolder, Tree};
use crate::value::{Digest, RelPath, fold_name};

const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
/// Virus scanners and the indexer hold a new file for a moment. These add up to five seconds.
const PAUSES_IN_MS: [u64; 7] = [10, 40, 150, 300, 500, 1000, 3000];
/// What a step gets meanwhile. A file that is removed while it is held stays in its folder, and
/// denies all access until it is let go.
const WHILE_HELD: [ERROR; 4] =
    [ERROR::SHARING_VIOLATION, ERROR::LOCK_VIOLATION, ERROR::ACCESS_DENIED, ERROR::DIR_NOT_EMPTY];

pub struct WindowsFolder {
    root: PathBuf,
    mount_point: PathBuf,
    handle: File,
    _lock: File,
}

impl WindowsFolder {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let root = canonical(folder)?;
        let handle = open_handle(&root, 0)?;
        if !handle.metadata()?.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        Ok(Self { _lock: lock(&root)?, mount_point: mount::point_of(&root), root, handle })
    }

    /// Fails if the drive has been pulled, whatever has its letter now.
    fn reach(&self, path: Option<&RelPath>) -> io::Result<PathBuf> {
        self.handle.metadata()?;
        let Some(path) = path else { return Ok(self.root.clone()) };
        if path.folders().chain([path.clone()]).any(|part| Disk.is_link(&part.under(&self.root))) {
            return Err(io::Error::other("a link is in the way"));
        }
        Ok(path.under(&self.root))
    }

    fn open_for_writing(&self, file: &RelPath) -> io::Result<File> {
        let path = native(&self.reach(Some(file))?)?;
        let open = || File::options().write(true).create(true).truncate(false).open(&path);
        let file = regular(patiently(open)?)?;
        if winapi_util::file::information(&file)?.number_of_links() > 1 {
            return Err(io::Error::other("it is a hard link to another file"));
        }
        Ok(file)
    }
}

/// Windows cannot lock a folder, and a lock file in it would stay on the volume. This one goes with
/// the process, however that ends.
fn lock(root: &Path) -> io::Result<File> {
    let name = Digest::of(fold_name(&root.to_string_lossy()).as_bytes()).hex();
    let mut options = File::options();
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    options.open(std::env::temp_dir().join(format!("dcpspan-{name}.lock"))).map_err(busy_if_shared)
}

fn patiently<T>(mut step: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for pause in PAUSES_IN_MS {
        match step() {
            Err(error) if is_one_of(&error, &WHILE_HELD) => {
                thread::sleep(Duration::from_millis(pause));
            }
            result => return result,
        }
    }
    step()
}

pub fn make(folder: &Path) -> io::Result<()> {
    let path = native(folder)?;
    match patiently(|| fs::create_dir(&path)) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists && Disk.is_folder(folder) => {
            Ok(())
        }
        other => other,
    }
}

impl LockedFolder for WindowsFolder {
    fn tree(&self) -> &dyn Tree {
        &Disk
    }

    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>> {
        Ok(Box::new(Writer(self.open_for_writing(file)?)))
    }

    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>> {
        super::open_uncached(&self.reach(Some(file))?)
    }

    fn truncate(&self, file: &RelPath, length: u64) -> io::Result<()> {
        self.open_for_writing(file)?.set_len(length)
    }

    fn make_folder(&self, folder: &RelPath) -> io::Result<()> {
        make(&self.reach(Some(folder))?)
    }

    /// `fs::rename` would replace a file, and return before the name is on the drive.
    fn rename(&self, from: &RelPath, to: &RelPath) -> io::Result<()> {
        let from = native_text(&self.reach(Some(from))?)?;
        let to = native_text(&self.reach(Some(to))?)?;
        patiently(|| {
            winsafe::MoveFileEx(&from, Some(&to), MOVEFILE::WRITE_THROUGH)
                .map_err(|code| io::Error::from_raw_os_error(code.raw() as i32))
        })
    }

    fn remove_file(&self, file: &RelPath) -> io::Result<()> {
        let path = native(&self.reach(Some(file))?)?;
        patiently(|| fs::remove_file(&path))
    }

    fn remove_folder(&self, folder: &RelPath) -> io::Result<()> {
        let path = native(&self.reach(Some(folder))?)?;
        patiently(|| fs::remove_dir(&path))
    }

    fn sync(&self, folder: Option<&RelPath>) -> io::Result<()> {
        sync_folder(&self.reach(folder)?)
    }

    /// Only an administrator may flush a volume. But the FAT driver, which does nothing for any
    /// other folder, flushes all for the root.
    fn sync_file_system(&self) -> io::Result<()> {
        self.reach(None)?;
        sync_folder(&self.mount_point)
    }

    fn folder_size(&self, folder: Option<&RelPath>) -> io::Result<u64> {
        Ok(Disk.describe_entry(&self.reach(folder)?)?.allocated_bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_scanner_causes_is_tried_again_and_nothing_else() {
        for (code, is_retried) in [(5, true), (32, true), (33, true), (145, true), (2, false)] {
            let mut results = [Err(io::Error::from_raw_os_error(code)), Ok(())].into_iter();
            assert_eq!(patiently(|| results.next().unwrap()).is_ok(), is_retried, "{code}");
        }
    }
}
