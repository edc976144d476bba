//! The machine's own file systems: the one place, beside the command line, that calls the
//! operating system. What differs between systems is in `unix/` and in `windows/`.

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "this is the door")]

#[cfg(not(target_os = "linux"))]
#[path = "no_disks.rs"]
mod disks;
mod new_files;

mod raw;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::fs::{self, File, FileType};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

pub use new_files::{NewFile, Readers, overwrite, write_new_files};
pub use system::{absolute, is_damage};
#[cfg(unix)]
use unix as system;
#[cfg(target_os = "linux")]
use unix::disks;
#[cfg(windows)]
use windows as system;

use super::{
    ALIGNMENT, ByteSource, Caching, DiskFacts, DriveLock, Entry, FileKind, FileReader,
    LockedFolder, Medium, Metadata, Mount, RawDrive, Storage, Tree, absent_ancestors,
};
use crate::format::document::decode_text;

pub struct Disk;

impl Tree for Disk {
    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(system::native(folder)?)? {
            let entry = entry?;
            let name = match entry.file_name().into_string() {
                Ok(text) => text,
                Err(raw) => decode_text(raw.into_encoded_bytes()),
            };
            entries.push(Entry {
                name,
                path: folder.join(entry.file_name()),
                kind: system::kind(entry.file_type()?),
            });
        }
        Ok(entries)
    }

    fn describe(&self, path: &Path) -> io::Result<Metadata> {
        if raw::is_named_as_drive(path) {
            return Ok(Metadata::public(FileKind::Drive, 0));
        }
        system::describe_path(without_final_slash(path))
    }

    fn describe_entry(&self, path: &Path) -> io::Result<Metadata> {
        Ok(system::describe(&fs::symlink_metadata(system::native(path)?)?))
    }

    fn read_link(&self, link: &Path) -> io::Result<PathBuf> {
        fs::read_link(system::native(link)?)
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        if raw::is_named_as_drive(path) {
            return Ok(path.to_owned());
        }
        system::canonical(without_final_slash(path))
    }

    fn measure(&self, path: &Path) -> io::Result<Mount> {
        if raw::is_named_as_drive(path) {
            return Ok(Mount::default());
        }
        system::measure(without_final_slash(path))
    }

    fn file(&self, file: &Path) -> Arc<dyn ByteSource> {
        Arc::new(DiskFile(without_final_slash(file).to_owned()))
    }

    fn drive(&self, path: &Path) -> io::Result<RawDrive> {
        match self.describe(path)? {
            Metadata { kind: FileKind::Drive, .. } => raw::device(without_final_slash(path)),
            image => Ok(RawDrive::of_image(self.file(path), image.length)),
        }
    }

    fn lock_for_reading(&self, drive: &Path) -> io::Result<DriveLock> {
        disks::lock_for_reading(without_final_slash(drive))
    }
}

/// An image, a disk or a ZIP file counts as a folder, so users write `film.img/` too.
fn without_final_slash(path: &Path) -> &Path {
    path.components().as_path()
}

impl Storage for Disk {
    fn lock(&self, folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
        system::lock(folder)
    }

    fn create_root(&self, folder: &Path) -> io::Result<()> {
        for absent in absent_ancestors(self, folder)? {
            system::make_folder(&absent)?;
            system::sync_folder(absent.parent().unwrap_or(&absent))?;
        }
        Ok(())
    }

    fn length_below(&self, folder: &Path) -> io::Result<u64> {
        fs_extra::dir::get_size(system::native(folder)?).map_err(io::Error::other)
    }

    /// Follows the XDG Base Directory Specification, with a default of its own on Windows.
    fn state_folder(&self) -> Option<PathBuf> {
        let chosen = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
        let base = chosen.filter(|folder| folder.is_absolute()).or_else(system::state_home)?;
        Some(base.join(env!("CARGO_PKG_NAME")))
    }

    fn open_image(&self, file: &Path, is_new: bool) -> io::Result<Box<dyn Medium>> {
        let image = system::open_image(file, is_new)?;
        if is_new {
            system::sync_folder(absolute(file)?.parent().unwrap_or(file))?;
        }
        Ok(image)
    }

    fn disks(&self) -> io::Result<Vec<DiskFacts>> {
        disks::all()
    }

    fn disk(&self, node: &Path) -> io::Result<DiskFacts> {
        disks::at(without_final_slash(node))
    }

    fn test_claim(&self, disk: &DiskFacts, node: &Path) -> io::Result<()> {
        disks::test_claim(disk, without_final_slash(node))
    }

    fn claim(&self, disk: &DiskFacts, node: &Path) -> io::Result<Box<dyn Medium>> {
        disks::claim(disk, without_final_slash(node))
    }
}

struct DiskFile(PathBuf);

impl ByteSource for DiskFile {
    fn path(&self) -> &Path {
        &self.0
    }

    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>> {
        match caching {
            Caching::Allowed => Ok(Box::new(CachedReader(system::open_regular(&self.0)?))),
            Caching::Bypassed => system::open_uncached(&self.0),
        }
    }
}

struct CachedReader(File);

impl FileReader for CachedReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.seek(SeekFrom::Start(offset))?;
        fill(buffer, |rest, _| self.0.read(rest))
    }

    fn bypasses_cache(&self) -> bool {
        false
    }
}

/// Reads until the buffer is full or `read` gives nothing. It is told how much has been read.
fn fill(
    buffer: &mut [u8],
    mut read: impl FnMut(&mut [u8], u64) -> io::Result<usize>,
) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read(&mut buffer[filled..], filled as u64) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// A read past the cache may not go on at the unaligned end of a file.
fn is_at_unaligned_end(file: &File, offset: u64, filled: u64) -> io::Result<bool> {
    Ok(!filled.is_multiple_of(ALIGNMENT as u64) && offset + filled >= file.metadata()?.len())
}

/// The kinds that every system has.
fn common_kind(file_type: FileType) -> FileKind {
    if file_type.is_file() {
        FileKind::File
    } else if file_type.is_dir() {
        FileKind::Folder
    } else if file_type.is_symlink() {
        FileKind::Link
    } else {
        FileKind::Special
    }
}

fn revision(metadata: &fs::Metadata) -> u64 {
    let since_1970 = metadata.modified().ok().and_then(|it| it.duration_since(UNIX_EPOCH).ok());
    since_1970.map_or(0, |time| time.as_nanos() as u64)
}

fn regular(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() { Ok(file) } else { Err(io::Error::other("not a regular file")) }
}

#[cfg(test)]
mod tests;
