//! The folder in a target where an unfinished pack or ingest keeps its journal and its files in
//! flight: what they are called, and how much room they take.

use std::collections::BTreeSet;

use std::io;
use std::path::Path;

use super::{Entry, FileKind, Metadata, Tree};
use crate::finding::Finding;
use crate::value::{AssetId, Digest, RelPath, WORK_FOLDER, is_litter};

const JOURNAL: &str = "journal";
const PART: &str = "part";
const STAGED: &str = "asset";
/// Enough of a SHA-1 that no two names on a volume share it.
const PART_DIGITS: usize = 24;

pub fn path() -> RelPath {
    RelPath::named(WORK_FOLDER)
}

fn file(name: &str) -> RelPath {
    RelPath::named(name).inside(Some(&path()))
}

pub fn journal() -> RelPath {
    file(JOURNAL)
}

/// Where the file of this name grows. It is the same on every run, so that a rerun finds it.
pub fn part(name: &RelPath) -> RelPath {
    let digits = Digest::of(name.as_str().as_bytes()).hex();
    file(&format!("{digits:.PART_DIGITS$}.{PART}"))
}

/// Where an asset is joined.
pub fn staged(asset: AssetId) -> RelPath {
    file(&format!("{}.{STAGED}", asset.bare()))
}

/// Whether an earlier run has been at work in this target.
pub fn exists(tree: &dyn Tree, root: &Path) -> Result<bool, Finding> {
    Ok(tree.find(&path().under(root))?.is_some_and(|found| found.kind == FileKind::Folder))
}

/// Whether that run got as far as a journal.
pub fn has_journal(tree: &dyn Tree, root: &Path) -> bool {
    tree.exists(&journal().under(root))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WorkFileKind {
    Journal,
    Part,
    Staged,
    /// A file that an operating system has left.
    Litter,
    /// Anything else, which is never removed.
    Foreign,
}

pub struct WorkFile {
    pub path: RelPath,
    pub kind: WorkFileKind,
    pub metadata: Metadata,
}

pub fn list(tree: &dyn Tree, root: &Path) -> io::Result<Vec<WorkFile>> {
    let mut files = Vec::new();
    for Entry { name, path, .. } in tree.list(&path().under(root))? {
        let metadata = match tree.describe_entry(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            other => other?,
        };
        let kind =
            if metadata.kind == FileKind::Folder { WorkFileKind::Foreign } else { kind_of(&name) };
        files.push(WorkFile { path: file(&name), kind, metadata });
    }
    Ok(files)
}

fn kind_of(name: &str) -> WorkFileKind {
    // Journal version 1 numbered its parts, which this covers too.
    let is_ours = |stem: &str| stem.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
    match name.rsplit_once('.') {
        Some((stem, PART)) if is_ours(stem) => WorkFileKind::Part,
        Some((stem, STAGED)) if is_ours(stem) => WorkFileKind::Staged,
        _ if name == JOURNAL => WorkFileKind::Journal,
        _ if is_litter(name) => WorkFileKind::Litter,
        _ => WorkFileKind::Foreign,
    }
}

/// The room that some files and folders take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    pub bytes: u64,
    pub inodes: u64,
}

impl Footprint {
    /// Of the work folder with all in it that is ours to use again or to remove. What cannot be
    /// looked at counts as nothing.
    pub fn of_work(tree: &dyn Tree, root: &Path) -> Self {
        let mut footprint = Self::default();
        if exists(tree, root) != Ok(true) {
            return footprint;
        }
        footprint.add_named(tree, root, [&path()]);
        for file in list(tree, root).unwrap_or_default() {
            if file.kind != WorkFileKind::Foreign {
                footprint.add(&file.metadata);
            }
        }
        footprint
    }

    /// Adds those of these files that are there, and the folders that they are in.
    pub fn add_named<'a>(
        &mut self,
        tree: &dyn Tree,
        root: &Path,
        files: impl IntoIterator<Item = &'a RelPath>,
    ) {
        let mut paths = BTreeSet::new();
        for file in files {
            paths.extend(file.folders());
            paths.insert(file.clone());
        }
        for path in paths {
            if let Ok(metadata) = tree.describe_entry(&path.under(root)) {
                self.add(&metadata);
            }
        }
    }

    fn add(&mut self, metadata: &Metadata) {
        self.bytes = self.bytes.saturating_add(metadata.allocated_bytes);
        self.inodes += 1;
    }
}
