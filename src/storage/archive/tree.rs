//! The tree that sources are read through: the storage, with each archive, image or disk that was
//! opened as a folder. `FILM.zip/Film/ASSETMAP.xml` is a path in it.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use super::Archive;
use super::index::Index;
use crate::storage::drive_tree::DriveTree;
use crate::storage::kept_end::EndAllowance;
use crate::storage::{ByteSource, Entry, Metadata, Mount, OpenDrive, Tree};

/// An open archive stays a file to all but `list`, as a map may name it as an asset.
pub struct SourceTree<'a> {
    pub(super) storage: DriveTree<'a>,
    opened: RwLock<OpenArchives>,
    pub(super) allowance: EndAllowance,
}

#[derive(Default)]
struct OpenArchives {
    archives: HashMap<PathBuf, Archive>,
    index: Index,
}

impl OpenArchives {
    /// The archive on the storage that a path lies in.
    fn archive_above<'p>(&self, path: &'p Path) -> Option<&'p Path> {
        if self.archives.is_empty() {
            return None;
        }
        path.ancestors().skip(1).filter(|above| self.archives.contains_key(*above)).last()
    }
}

impl<'a> SourceTree<'a> {
    pub fn new(storage: &'a dyn Tree) -> Self {
        Self {
            storage: DriveTree::new(storage),
            opened: RwLock::default(),
            allowance: EndAllowance::default(),
        }
    }

    fn opened(&self) -> RwLockReadGuard<'_, OpenArchives> {
        self.opened.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add(&self, first_part: &Path, later_parts: Vec<PathBuf>, index: Index) {
        let mut opened = self.opened.write().unwrap_or_else(PoisonError::into_inner);
        opened.archives.insert(first_part.to_owned(), Archive::Open);
        opened.archives.extend(later_parts.into_iter().map(|part| (part, Archive::LaterPart)));
        opened.index.absorb(index);
    }

    /// What became of a file that was opened.
    pub(super) fn state_of(&self, file: &Path) -> Option<Archive> {
        self.opened().archives.get(file).cloned()
    }

    pub fn is_open_archive(&self, path: &Path) -> bool {
        self.state_of(path) == Some(Archive::Open)
    }

    pub fn is_in_archive(&self, path: &Path) -> bool {
        self.opened().archive_above(path).is_some()
    }

    /// Whether a path is in a file system of a disk or an image, or is its root.
    pub fn is_in_open_drive(&self, path: &Path) -> bool {
        self.storage.has(path)
    }

    /// The disks and images that have been opened.
    pub fn open_drives(&self) -> Vec<OpenDrive> {
        self.storage.open_drives()
    }

    /// `None` for a path that is in no archive.
    fn describe_inside(&self, path: &Path) -> Option<io::Result<Metadata>> {
        let opened = self.opened();
        opened.archive_above(path).map(|_| opened.index.describe(path))
    }
}

impl Tree for SourceTree<'_> {
    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        if let Some(entries) = self.opened().index.folders.get(folder) {
            return Ok(entries.clone());
        }
        match self.describe_inside(folder) {
            Some(found) => found.and(Err(io::ErrorKind::NotADirectory.into())),
            None => self.storage.list(folder),
        }
    }

    fn describe(&self, path: &Path) -> io::Result<Metadata> {
        self.describe_inside(path).unwrap_or_else(|| self.storage.describe(path))
    }

    fn describe_entry(&self, path: &Path) -> io::Result<Metadata> {
        self.describe_inside(path).unwrap_or_else(|| self.storage.describe_entry(path))
    }

    fn read_link(&self, link: &Path) -> io::Result<PathBuf> {
        if self.is_in_archive(link) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        self.storage.read_link(link)
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        let opened = self.opened();
        let Some(archive) = opened.archive_above(path) else { return self.storage.canonical(path) };
        opened.index.describe(path)?;
        Ok(self.storage.canonical(archive)?.join(path.strip_prefix(archive).unwrap_or(path)))
    }

    fn measure(&self, path: &Path) -> io::Result<Mount> {
        self.storage.measure(self.opened().archive_above(path).unwrap_or(path))
    }

    /// A name that an archive lacks is left to the storage, where it leads nowhere.
    fn file(&self, file: &Path) -> Arc<dyn ByteSource> {
        match self.opened().index.files.get(file) {
            Some(member) => Arc::new(member.clone()),
            None => self.storage.file(file),
        }
    }
}
