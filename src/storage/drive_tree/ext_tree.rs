//! The folders of one ext file system that is not mounted. Each is read when it is first asked for.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};

use crate::finding::{Finding, Rule};
use crate::format::document::decode_text;
use crate::format::drive::Partition;
use crate::format::drive::ext::{
    ExtFileSystem, FolderEntry, Inode, InodeKind, ROOT_INODE, Superblock, damaged,
};
use crate::storage::identity::MOST_LINKS;
use crate::storage::{DriveLock, DriveReader, RawDrive, locked};
use crate::value::{RelPath, limits};

pub type ExtFolder = BTreeMap<RelPath, Inode>;

pub struct ExtTree {
    pub raw: RawDrive,
    pub system: ExtFileSystem,
    root: Inode,
    folders: Mutex<FolderCache>,
    /// Each file's byte source holds the tree, so the disk is locked until the last is dropped.
    _lock: DriveLock,
}

struct FolderCache {
    drive: DriveReader,
    /// By inode. What is wrong with one is found once.
    read: HashMap<u64, Result<Arc<ExtFolder>, Finding>>,
    /// The inodes of those that have been met under a name. None may have two.
    named: HashSet<u64>,
    /// Of all that were read.
    bytes: u64,
    entries: usize,
}

pub struct Found {
    /// From the root, without links.
    pub path: PathBuf,
    pub inode: Inode,
}

impl ExtTree {
    pub fn open(
        raw: &RawDrive,
        lock: DriveLock,
        partition: &Partition,
        superblock: &Superblock,
    ) -> io::Result<Self> {
        let mut drive = raw.open()?;
        let room = partition.bytes.start..partition.bytes.end.min(raw.length);
        let system = ExtFileSystem::open(&mut drive, superblock.clone(), &room)?;
        let root = system.inode(&mut drive, ROOT_INODE)?;
        let read = HashMap::new();
        let named = HashSet::from([ROOT_INODE]);
        let folders = Mutex::new(FolderCache { drive, read, named, bytes: 0, entries: 0 });
        Ok(Self { raw: raw.clone(), system, root, folders, _lock: lock })
    }

    pub fn folder(&self, inode: &Inode) -> io::Result<Arc<ExtFolder>> {
        if inode.kind != InodeKind::Folder {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        let mut folders = locked(&self.folders);
        if let Some(known) = folders.read.get(&inode.number) {
            return known.clone().map_err(Finding::into_io_error);
        }
        let result = match folders.read_new(&self.system, inode) {
            Ok(folder) => Ok(Arc::new(folder)),
            Err(error) => Err(Finding::carried_by(&error).cloned().ok_or(error)?),
        };
        folders.read.insert(inode.number, result.clone());
        result.map_err(Finding::into_io_error)
    }

    /// What a path leads to.
    pub fn follow(&self, path: &Path) -> io::Result<Found> {
        self.walk(path, true)
    }

    /// Likewise, but a link at its end is not followed.
    pub fn entry(&self, path: &Path) -> io::Result<Found> {
        self.walk(path, false)
    }

    /// A link that leaves the file system leads to nothing.
    fn walk(&self, path: &Path, follows_last: bool) -> io::Result<Found> {
        let mut passed: Vec<(RelPath, Inode)> = Vec::new();
        let mut links = 0;
        let mut ahead = names_backwards(path)?;
        while let Some(name) = ahead.pop() {
            if name == ".." {
                passed.pop().ok_or(io::ErrorKind::NotFound)?;
                continue;
            }
            let name = RelPath::named(&name);
            let here = passed.last().map(|(_, inode)| inode);
            let folder = self.folder(here.unwrap_or(&self.root))?;
            let inode = folder.get(&name).ok_or(io::ErrorKind::NotFound)?;
            if inode.kind != InodeKind::Link || (ahead.is_empty() && !follows_last) {
                passed.push((name, inode.clone()));
            } else if links < MOST_LINKS {
                links += 1;
                let target = self.system.link_target(&mut locked(&self.folders).drive, inode)?;
                ahead.extend(names_backwards(decode_text(target).as_ref())?);
            } else {
                return Err(io::Error::other("too many levels of links"));
            }
        }
        let path = passed.iter().map(|(name, _)| name.as_str()).collect();
        Ok(Found { path, inode: passed.pop().map_or_else(|| self.root.clone(), |(_, it)| it) })
    }
}

fn names_backwards(path: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for component in path.components().rev() {
        match component {
            Component::CurDir => {}
            Component::Prefix(_) | Component::RootDir => return Err(io::ErrorKind::NotFound.into()),
            _ => names.push(component.as_os_str().to_string_lossy().into_owned()),
        }
    }
    Ok(names)
}

impl FolderCache {
    fn read_new(&mut self, system: &ExtFileSystem, inode: &Inode) -> io::Result<ExtFolder> {
        let too_many =
            || Rule::LimitExceeded.says("has too many entries, or is damaged").into_io_error();
        if self.bytes + inode.length > limits::DRIVE_FOLDER_BYTES {
            return Err(too_many());
        }
        self.bytes += inode.length;
        let entries = system.list(&mut self.drive, inode, limits::DRIVE_ENTRIES - self.entries)?;
        if self.entries + entries.len() > limits::DRIVE_ENTRIES {
            return Err(too_many());
        }
        self.entries += entries.len();
        let mut inodes = Vec::from_iter(inodes_by_name(entries)?);
        // Inodes are read fastest in their own order.
        inodes.sort_by_key(|(_, number)| *number);
        let mut folder = ExtFolder::new();
        for (name, number) in inodes {
            folder.insert(name, system.inode(&mut self.drive, number)?);
        }
        for (name, inode) in folder.iter().filter(|(_, inode)| inode.kind == InodeKind::Folder) {
            if !self.named.insert(inode.number) {
                return Err(damaged(format!("the folder {name} is in two places, or in itself")));
            }
        }
        Ok(folder)
    }
}

/// A name is bytes to ext, and two can read as one text, such as café in UTF-8 and in Latin-1. The
/// one that is just that text keeps it, and any other gets its bytes added in percent-escapes.
fn inodes_by_name(mut entries: Vec<FolderEntry>) -> io::Result<BTreeMap<RelPath, u64>> {
    let as_text = |name: &[u8]| RelPath::named(&decode_text(name.to_vec()));
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    if let Some([twin, _]) = entries.array_windows().find(|[a, b]| a.name == b.name) {
        return Err(damaged(format!("two things are named {}", as_text(&twin.name))));
    }
    entries.sort_by_cached_key(|entry| as_text(&entry.name).as_str().as_bytes() != entry.name);
    let mut inodes = BTreeMap::new();
    for entry in entries {
        let mut name = as_text(&entry.name);
        while inodes.contains_key(&name) {
            let bytes = percent_encode(&entry.name, NON_ALPHANUMERIC);
            name = RelPath::named(&format!("({bytes}) {name}"));
        }
        inodes.insert(name, entry.inode);
    }
    Ok(inodes)
}
