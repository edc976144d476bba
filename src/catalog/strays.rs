//! What lies among the DCPs and is in no map.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::discover::Discovery;
use super::listing::{Finder, folder_of};
use super::repair::Candidates;
use super::tracks::read_track;
use super::volume::LoadedVolume;
use super::{Reader, VolumeSet};
use crate::finding::Finding;
use crate::format::document::{DocumentKind, GLANCE_BYTES, Glance, checksums};
use crate::format::mxf::{self, Depth};
use crate::storage::{Segment, Tree};
use crate::value::{AssetId, RelPath};

/// A file or folder that no map has claimed.
pub struct Stray {
    pub path: PathBuf,
    pub kind: StrayKind,
}

#[derive(Clone, PartialEq, Eq)]
pub enum StrayKind {
    File,
    Folder,
    /// A ZIP file that was looked into.
    Archive,
    /// An image of a drive that was.
    Image,
    /// An archive or an image that could not be, and why.
    UnreadArchive(Box<Finding>),
    /// A folder that was not looked into: hidden, too deep, unreadable or behind a link.
    Unsearched,
    /// A FIFO, a device, or a link that is not followed.
    Special,
}

impl StrayKind {
    pub fn holds_others(&self) -> bool {
        matches!(self, Self::Folder | Self::Archive | Self::Image)
    }
}

#[derive(Default)]
pub struct Strays {
    /// Each folder before what it holds.
    entries: Vec<Stray>,
    /// The volumes' roots, and the folders in them that a map's paths lead through.
    mapped_folders: HashSet<PathBuf>,
    /// The folders that lead to a volume, or to something else with a finding of its own.
    leading_folders: HashSet<PathBuf>,
    /// Made when a file is first looked for, and shared by all sets.
    pub(super) candidates: Mutex<Option<Candidates>>,
}

/// What a file is, by its content.
#[derive(Clone, Debug, PartialEq)]
pub enum Identity {
    TrackFile(AssetId),
    /// MXF of another kind, such as IMF or a camera's.
    OtherMxf(AssetId),
    Document(Glance),
    Unknown,
}

/// Frames, sound and paperwork come by the thousand, and are not worth opening.
const NEVER_OPENED: [&str; 15] = [
    "png", "jpg", "jpeg", "j2c", "j2k", "jp2", "dpx", "tif", "tiff", "exr", "wav", "ttf", "otf",
    "pdf", "mov",
];

fn head(tree: &dyn Tree, file: &Path) -> Option<Vec<u8>> {
    let ending = file.extension().unwrap_or_default().to_ascii_lowercase();
    if NEVER_OPENED.iter().any(|known| ending == *known) {
        return None;
    }
    tree.read_start(file, GLANCE_BYTES as u64).ok()
}

pub fn document_kind(tree: &dyn Tree, file: &Path) -> Option<DocumentKind> {
    Some(Glance::of(&head(tree, file)?)?.kind)
}

/// A file that cannot be read is unknown. It is named as a stray all the same.
pub fn identify(tree: &dyn Tree, file: &Path) -> Identity {
    let Some(head) = head(tree, file) else { return Identity::Unknown };
    if !mxf::looks_like_mxf(&head) {
        return Glance::of(&head).map_or(Identity::Unknown, Identity::Document);
    }
    let reading = whole(tree, file).and_then(|it| read_track(&[it], "", Depth::HeadAndTail).ok());
    let Some(reading) = reading else { return Identity::Unknown };
    match &reading.track {
        Some(track) if reading.is_track_file() => Identity::TrackFile(track.id),
        Some(track) => Identity::OtherMxf(track.id),
        None => Identity::Unknown,
    }
}

pub fn is_kdm(tree: &dyn Tree, file: &Path) -> bool {
    document_kind(tree, file) == Some(DocumentKind::Kdm)
}

pub(super) fn whole(tree: &dyn Tree, file: &Path) -> Option<Segment> {
    let length = tree.describe(file).ok()?.length;
    Some(Segment::whole(tree.file(file), length, folder_of(file).into()))
}

impl Strays {
    /// `failed` has the roots whose maps could not be read. Nothing there can be called a stray.
    pub(super) fn new(
        reader: Reader,
        Discovery { mut entries, explained, .. }: Discovery,
        volumes: &[LoadedVolume],
        failed: &[PathBuf],
    ) -> Self {
        let mut strays = Self::default();
        let roots = volumes.iter().map(|loaded| &*loaded.volume.root);
        for folder in roots.chain(explained.iter().chain(failed).map(PathBuf::as_path)) {
            strays.leading_folders.extend(folder.ancestors().map(PathBuf::from));
        }
        let mut unclaimed: HashSet<&Path> = entries.iter().map(|entry| &*entry.path).collect();
        for loaded in volumes {
            strays.claim(reader, loaded, &mut unclaimed);
        }
        // Nothing is a stray in an archive that is itself a map's asset.
        let mut passed_over: HashSet<PathBuf> = failed.iter().cloned().collect();
        for entry in entries.iter().filter(|entry| entry.kind == StrayKind::Archive) {
            if !unclaimed.contains(&*entry.path) && !strays.mapped_folders.contains(&entry.path) {
                passed_over.insert(entry.path.clone());
            }
        }
        // What was reached twice is kept once.
        let kept: Vec<bool> = entries.iter().map(|entry| unclaimed.remove(&*entry.path)).collect();
        let mut kept = kept.into_iter();
        entries.retain(|entry| {
            kept.next() == Some(true)
                && !entry.path.ancestors().any(|above| passed_over.contains(above))
        });
        entries.shrink_to_fit();
        Self { entries, ..strays }
    }

    fn claim(&mut self, reader: Reader, loaded: &LoadedVolume, unclaimed: &mut HashSet<&Path>) {
        let root = &*loaded.volume.root;
        self.mapped_folders.insert(root.to_owned());
        let mut paths = vec![RelPath::named(checksums::FILE_NAME)];
        paths.extend(loaded.volume.documents.iter().map(|(name, _)| name.clone()));
        for chunk in loaded.map.assets.iter().flat_map(|asset| &asset.chunks) {
            if loaded.index.is_none_or(|index| index == chunk.volume) {
                paths.extend(reader.rules.paths.read(&chunk.path).map(|read| read.path));
            }
        }
        let mut finder = Finder::new(reader.tree, root, reader.links);
        for path in paths {
            let mut file = path.under(root);
            // Only a name that is spelled otherwise on disk needs looking for.
            if !unclaimed.remove(&*file)
                && let Ok(Some(found)) = finder.find(&path)
            {
                unclaimed.remove(&*found.file);
                file = found.file;
            }
            for folder in file.ancestors().skip(1) {
                if self.mapped_folders.contains(folder) {
                    break;
                }
                unclaimed.remove(folder);
                self.mapped_folders.insert(folder.to_owned());
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.iter().all(|entry| self.leading_folders.contains(&entry.path))
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        self.entries.iter().filter(|entry| entry.kind == StrayKind::File).map(|it| &*it.path)
    }

    /// Those that are left once the sets have taken their renamed files back.
    pub fn left_by(&self, sets: &[VolumeSet]) -> Vec<&Stray> {
        let renamed = sets.iter().flat_map(|set| &set.renamed_files);
        let taken: HashSet<&Path> = renamed.flat_map(|file| file.ancestors()).collect();
        let is_left = |entry: &&Stray| {
            !taken.contains(&*entry.path) && !self.leading_folders.contains(&entry.path)
        };
        self.entries.iter().filter(is_left).collect()
    }

    /// Whether a map is in this folder, or has a file in or below it.
    pub fn is_mapped(&self, folder: &Path) -> bool {
        self.mapped_folders.contains(folder)
    }
}
