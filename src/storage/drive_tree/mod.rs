//! The storage, with each disk or image that was opened as a folder. `/dev/sdb/Film/ASSETMAP.xml`
//! is a path in it. Nothing is mounted, and nothing is written.

mod ext_file;
mod ext_tree;
mod open_drive;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub use open_drive::OpenDrive;

use crate::finding::Finding;
use crate::format::drive::ext::{Inode, InodeKind};
use crate::storage::{ByteSource, Entry, FileKind, Metadata, Mount, Tree, locked};
use ext_file::ExtFile;
use ext_tree::{ExtTree, Found};

/// An open image stays a file to all but `list`, as an archive does.
pub struct DriveTree<'a> {
    storage: &'a dyn Tree,
    opened: Mutex<OpenDrives>,
}

#[derive(Default)]
struct OpenDrives {
    drives: BTreeMap<PathBuf, OpenDrive>,
    /// By the paths of their roots.
    systems: BTreeMap<PathBuf, Result<Arc<ExtTree>, Finding>>,
}

/// A path in a file system of a drive.
struct Inside<'p> {
    drive: &'p Path,
    root: &'p Path,
    rest: &'p Path,
    tree: Result<Arc<ExtTree>, Finding>,
}

impl Inside<'_> {
    fn tree(&self) -> io::Result<Arc<ExtTree>> {
        self.tree.clone().map_err(Finding::into_io_error)
    }
}

impl<'a> DriveTree<'a> {
    pub fn new(storage: &'a dyn Tree) -> Self {
        Self { storage, opened: Mutex::default() }
    }

    /// False if nothing in it shows it to be a drive.
    pub fn open(&self, path: &Path) -> Result<bool, Finding> {
        if self.is_open(path) {
            return Ok(true);
        }
        let Some((drive, systems)) = open_drive::open(self.storage, path)? else {
            return Ok(false);
        };
        let mut opened = locked(&self.opened);
        opened.drives.insert(path.to_owned(), drive);
        opened.systems.extend(systems);
        Ok(true)
    }

    pub fn is_open(&self, path: &Path) -> bool {
        locked(&self.opened).drives.contains_key(path)
    }

    /// Whether a path is in one of their file systems, or is its root.
    pub fn has(&self, path: &Path) -> bool {
        self.inside(path).is_some()
    }

    /// Likewise, but not the path of a drive itself.
    pub fn is_on_a_drive(&self, path: &Path) -> bool {
        self.has(path) && !self.is_open(path)
    }

    pub fn open_drives(&self) -> Vec<OpenDrive> {
        locked(&self.opened).drives.values().cloned().collect()
    }

    fn inside<'p>(&self, path: &'p Path) -> Option<Inside<'p>> {
        let opened = locked(&self.opened);
        if opened.drives.is_empty() {
            return None;
        }
        let root = path.ancestors().find(|above| opened.systems.contains_key(*above))?;
        let drive = root.ancestors().find(|above| opened.drives.contains_key(*above))?;
        let rest = path.strip_prefix(root).ok()?;
        let tree = opened.systems.get(root)?.clone();
        Some(Inside { drive, root, rest, tree })
    }

    /// `look` finds a path in its file system, and `on_storage` is for all other paths.
    fn describe_with(
        &self,
        path: &Path,
        look: fn(&ExtTree, &Path) -> io::Result<Found>,
        on_storage: impl Fn() -> io::Result<Metadata>,
    ) -> io::Result<Metadata> {
        let Some(inside) = self.inside(path) else { return on_storage() };
        let found = metadata(&look(&*inside.tree()?, inside.rest)?.inode);
        if path == inside.drive {
            return Ok(Metadata { is_public: found.is_public, ..on_storage()? });
        }
        Ok(found)
    }

    fn canonical_root(&self, inside: &Inside) -> io::Result<PathBuf> {
        let mut root = self.storage.canonical(inside.drive)?;
        root.extend(inside.root.strip_prefix(inside.drive).unwrap_or(inside.root));
        Ok(root)
    }
}

fn metadata(inode: &Inode) -> Metadata {
    let kind = match inode.kind {
        InodeKind::File => FileKind::File,
        InodeKind::Folder => FileKind::Folder,
        InodeKind::Link => FileKind::Link,
        InodeKind::Special => FileKind::Special,
    };
    let is_public = kind.is_public_with(inode.permissions);
    Metadata { is_public, revision: inode.modified, ..Metadata::public(kind, inode.length) }
}

impl Tree for DriveTree<'_> {
    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        if let Some(inside) = self.inside(folder) {
            let tree = inside.tree()?;
            for (name, inode) in tree.folder(&tree.follow(inside.rest)?.inode)?.iter() {
                let path = name.under(folder);
                let kind = metadata(inode).kind;
                entries.push(Entry { name: name.to_string(), path, kind });
            }
        } else if self.is_open(folder) {
            let opened = locked(&self.opened);
            for root in opened.systems.keys().filter(|root| root.parent() == Some(folder)) {
                let name = root.file_name().unwrap_or_default().to_string_lossy().into_owned();
                entries.push(Entry { name, path: root.clone(), kind: FileKind::Folder });
            }
        } else {
            return self.storage.list(folder);
        }
        Ok(entries)
    }

    fn describe(&self, path: &Path) -> io::Result<Metadata> {
        self.describe_with(path, ExtTree::follow, || self.storage.describe(path))
    }

    fn describe_entry(&self, path: &Path) -> io::Result<Metadata> {
        self.describe_with(path, ExtTree::entry, || self.storage.describe_entry(path))
    }

    /// What a link on a drive says means nothing outside it. `canonical` follows it.
    fn read_link(&self, link: &Path) -> io::Result<PathBuf> {
        if self.is_on_a_drive(link) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        self.storage.read_link(link)
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        let Some(inside) = self.inside(path) else { return self.storage.canonical(path) };
        let mut real = self.canonical_root(&inside)?;
        real.extend(&inside.tree()?.follow(inside.rest)?.path);
        Ok(real)
    }

    fn measure(&self, path: &Path) -> io::Result<Mount> {
        let Some(inside) = self.inside(path) else { return self.storage.measure(path) };
        let point = self.canonical_root(&inside)?;
        let mount = self.storage.measure(inside.drive)?;
        Ok(Mount { point, path_inside: None, ..mount })
    }

    fn file(&self, file: &Path) -> Arc<dyn ByteSource> {
        match self.inside(file) {
            Some(Inside { drive, rest, tree: Ok(tree), .. }) if drive != file => {
                Arc::new(ExtFile { tree, path: file.to_owned(), inside: rest.to_owned() })
            }
            _ => self.storage.file(file),
        }
    }
}
