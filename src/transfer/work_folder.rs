//! The folder in a target where an unfinished pack or ingest keeps its journal and its files in
//! flight: what they are called, and how much room they take.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use crate::storage;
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
pub fn exists(root: &Path) -> bool {
    path().under(root).symlink_metadata().is_ok_and(|found| found.is_dir())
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

pub fn list(root: &Path) -> io::Result<Vec<WorkFile>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(path().under(root))? {
        let entry = entry?;
        let metadata = match entry.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            other => other?,
        };
        let name = entry.file_name().to_string_lossy().into_owned();
        let kind = if metadata.is_dir() { WorkFileKind::Foreign } else { kind_of(&name) };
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
    /// Of the work folder with all in it that is ours to use again or to remove.
    pub fn of_work(root: &Path) -> Self {
        let mut footprint = Self::default();
        if !exists(root) {
            return footprint;
        }
        footprint.add_named(root, [&path()]);
        for file in list(root).unwrap_or_default() {
            if file.kind != WorkFileKind::Foreign {
                footprint.add(&file.metadata);
            }
        }
        footprint
    }

    /// Adds those of these files that are there, and the folders that they are in.
    pub fn add_named<'a>(&mut self, root: &Path, files: impl IntoIterator<Item = &'a RelPath>) {
        let mut paths = BTreeSet::new();
        for file in files {
            paths.extend(file.folders());
            paths.insert(file.clone());
        }
        for path in paths {
            if let Ok(metadata) = path.under(root).symlink_metadata() {
                self.add(&metadata);
            }
        }
    }

    fn add(&mut self, metadata: &Metadata) {
        self.bytes = self.bytes.saturating_add(storage::allocated_bytes(metadata));
        self.inodes += 1;
    }
}
