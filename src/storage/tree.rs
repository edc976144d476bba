//! The one way to look at files: a tree lists, describes and reads.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{ByteSource, Caching, DriveLock, Mount, RawDrive};
use crate::finding::{Finding, Rule, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// A regular file.
    File,
    Folder,
    Link,
    /// A disk or a partition.
    Drive,
    /// A FIFO, a socket, a terminal or the like.
    Special,
}

impl FileKind {
    /// Whether these Unix permissions let everyone read a file, or list and search a folder.
    pub fn is_public_with(self, permissions: u32) -> bool {
        let needed = if self == Self::Folder { 0o555 } else { 0o444 };
        permissions & needed == needed
    }
}

/// One name in a folder.
#[derive(Clone)]
pub struct Entry {
    /// The name as text. One that is not UTF-8 is read as an old Windows system wrote it.
    pub name: String,
    pub path: PathBuf,
    /// Of the entry itself, not of what a link leads to.
    pub kind: FileKind,
}

impl Entry {
    /// It is no folder, and has one of these endings in any case of letters.
    pub fn ends_in(&self, endings: &[&str]) -> bool {
        let own = self.name.rsplit_once('.').map_or("", |(_, ending)| ending);
        self.kind != FileKind::Folder && endings.iter().any(|it| it.eq_ignore_ascii_case(own))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Metadata {
    pub kind: FileKind,
    pub length: u64,
    /// The room that it takes, with its indirect blocks and without its holes.
    pub allocated_bytes: u64,
    /// Everyone may read the file, or list and search the folder.
    pub is_public: bool,
    /// Equal for all paths to one file, where the system tells.
    pub id: Option<(u64, u64)>,
    /// It changes when the file is written: its time of modification, or its CRC in an archive.
    pub revision: u64,
}

impl Metadata {
    /// Of something that no system describes.
    pub fn public(kind: FileKind, length: u64) -> Self {
        Self { kind, length, allocated_bytes: length, is_public: true, id: None, revision: 0 }
    }
}

/// Folders and files that can be read. Nothing in a tree is changed through it.
pub trait Tree: Sync {
    /// A folder's entries, in any order.
    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>>;
    /// Follows a link.
    fn describe(&self, path: &Path) -> io::Result<Metadata>;
    /// Describes a link itself, and not what it leads to.
    fn describe_entry(&self, path: &Path) -> io::Result<Metadata>;
    fn read_link(&self, link: &Path) -> io::Result<PathBuf>;
    /// The absolute path, without links, of something that exists.
    fn canonical(&self, path: &Path) -> io::Result<PathBuf>;
    /// Describes the file system that something is on.
    fn measure(&self, path: &Path) -> io::Result<Mount>;
    /// The bytes of a regular file. Whether it is one shows when they are opened.
    fn file(&self, file: &Path) -> Arc<dyn ByteSource>;

    /// The bytes of an image, or where the tree has any, of a disk or a partition.
    fn drive(&self, path: &Path) -> io::Result<RawDrive> {
        Ok(RawDrive::of_image(self.file(path), self.describe(path)?.length))
    }

    /// Keeps a disk from being erased while it is read. `WouldBlock` means that it is being written.
    fn lock_for_reading(&self, _drive: &Path) -> io::Result<DriveLock> {
        Ok(None)
    }

    /// A folder's entries in order of name.
    fn entries(&self, folder: &Path) -> Result<Vec<Entry>, Finding> {
        let mut entries = self.list(folder).map_err(|error| Finding::io("list", folder, &error))?;
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(entries)
    }

    /// What a path on the command line is, following links.
    fn examine(&self, path: &Path) -> Result<Metadata, Finding> {
        self.describe(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                let shown = path.display();
                Rule::PathNotFound.says(words!("{} does not exist", shown)).at(shown)
            }
            _ => Finding::io("examine", path, &error),
        })
    }

    /// Reads at most `limit` bytes of a regular file.
    fn read_start(&self, file: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let mut reader = self.file(file).open(Caching::Allowed)?;
        let mut bytes = vec![0; self.describe(file)?.length.min(limit) as usize];
        let count = reader.read_at(&mut bytes, 0)?;
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Like `describe_entry`, for a caller that must not take a failed look for an absent file.
    fn find(&self, path: &Path) -> Result<Option<Metadata>, Finding> {
        match self.describe_entry(path) {
            Ok(found) => Ok(Some(found)),
            Err(error) if is_absence(&error) => Ok(None),
            Err(error) => Err(Finding::io("examine", path, &error)),
        }
    }

    fn exists(&self, path: &Path) -> bool {
        self.describe(path).is_ok()
    }

    /// Whether anything has this name, if only a link to nothing.
    fn is_taken(&self, path: &Path) -> bool {
        self.describe_entry(path).is_ok()
    }

    fn is_file(&self, path: &Path) -> bool {
        self.describe(path).is_ok_and(|found| found.kind == FileKind::File)
    }

    fn is_folder(&self, path: &Path) -> bool {
        self.describe(path).is_ok_and(|found| found.kind == FileKind::Folder)
    }

    fn is_link(&self, path: &Path) -> bool {
        self.describe_entry(path).is_ok_and(|found| found.kind == FileKind::Link)
    }
}

/// Whether an error says only that nothing is at a path.
pub fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}
