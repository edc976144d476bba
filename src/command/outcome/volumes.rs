//! What a command found or did on each volume, file by file.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::catalog::{Item, Origin};
use crate::format::document::TitleInParts;
use crate::plan::{Plan, PlannedMap, PlannedVolume};
use crate::value::{AssetId, Digest, RelPath, VolumeIndex, total};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum VolumeState {
    Planned,
    /// Written by this run, or found finished and checked.
    Finished,
    Unfinished,
    /// Read by `verify`.
    Examined,
    Damaged,
    Missing,
}

/// What vouches for a file's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FileCheck {
    NotChecked,
    /// Its asset has the hash in the PKL or, where that has none, in a CPL.
    PackingList,
    /// It is a PKL, and its signature holds.
    Signature,
    /// It has the hash in `SHA1SUMS`.
    Checksums,
    /// No document gives a hash, but it equals what it was copied from.
    Source,
    /// This run made it, as it does of frames and sound, so no earlier hash exists.
    Made,
    /// This run cut it from a track file that has the hash in its PKL or CPL.
    Cut,
    /// Read in full, with no hash to hold it against, as an unsigned PKL is.
    Read,
    Failed,
}

impl FileCheck {
    /// For an item whose bytes have all passed. `None` for a copy that no document vouches for.
    fn by_documents(item: &Item) -> Option<Self> {
        match &item.origin {
            _ if item.is_signed_list => Some(Self::Signature),
            Origin::Source => item.hash_is_listed.then_some(Self::PackingList),
            Origin::Made => Some(Self::Made),
            Origin::Cut(stretch) if stretch.source.hash.is_none() => Some(Self::Made),
            Origin::Rewritten | Origin::Cut(_) => Some(Self::Cut),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct VolumeReport {
    pub index: VolumeIndex,
    #[serde(skip)]
    pub of: VolumeIndex,
    /// `None` for a drive that was found to hold several DCPs, each with its own map.
    #[serde(skip)]
    pub set: Option<AssetId>,
    #[serde(skip)]
    pub titles: Vec<String>,
    /// The folder that it was found in, if it is a DCP on its own that others may lie beside.
    #[serde(skip)]
    pub holder: Option<PathBuf>,
    /// Whether it is one of a set that has to be joined.
    #[serde(skip)]
    pub needs_joining: bool,
    pub state: VolumeState,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub drive: String,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "lossy")]
    pub root: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capacity: Option<u64>,
    /// The room that the plan gives it, with its map and what the file system adds. Without a plan
    /// it is the size.
    pub used: u64,
    #[serde(flatten, serialize_with = "with_size")]
    pub files: Vec<FileReport>,
    /// The parts of titles that it holds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<PartReport>,
    /// It is one part as it was found, so its number is the part's and not a drive's.
    #[serde(skip)]
    pub is_part: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PartReport {
    pub title: TitleInParts,
    pub part: VolumeIndex,
    /// Whether the title has new track files and a new CPL.
    pub is_recut: bool,
}

impl Serialize for PartReport {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { title, part, is_recut } = self;
        let TitleInParts { name, parts, set, .. } = title;
        serde_json::json!({ "title": name, "part": part, "of": parts, "set": set, "recut": is_recut })
            .serialize(serializer)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct FileReport {
    pub asset: AssetId,
    pub path: RelPath,
    pub offset: u64,
    pub length: u64,
    /// Which chunk of how many, both from 1.
    #[serde(skip)]
    pub chunk: (usize, usize),
    /// Of the whole asset.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hash: Option<Digest>,
    pub checked: FileCheck,
}

fn lossy<S: serde::Serializer>(path: &Option<PathBuf>, serializer: S) -> Result<S::Ok, S::Error> {
    path.as_ref().map(|path| path.to_string_lossy()).serialize(serializer)
}

fn size_of_all(files: &[FileReport]) -> u64 {
    total(files.iter().map(|file| file.length))
}

fn with_size<S: serde::Serializer>(files: &[FileReport], serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct SizeAndFiles<'a> {
        size: u64,
        files: &'a [FileReport],
    }
    SizeAndFiles { size: size_of_all(files), files }.serialize(serializer)
}

impl VolumeReport {
    /// The lengths of the files that its map lists, which every command finds alike.
    pub fn size(&self) -> u64 {
        size_of_all(&self.files)
    }

    /// The volumes of a plan, with nothing written yet.
    pub fn all_of(plan: &Plan) -> Vec<Self> {
        let needs_joining = plan.is_spanned_or_chunked();
        let planned = |volume| Self { needs_joining, ..Self::without_files(plan, volume) };
        let mut reports: Vec<Self> = plan.volumes.iter().map(planned).collect();
        for asset in plan.assets() {
            for (position, chunk) in asset.chunks.iter().enumerate() {
                let Some(report) = reports.get_mut(chunk.volume.position()) else { continue };
                report.files.push(FileReport {
                    asset: asset.id,
                    path: chunk.path.clone(),
                    offset: chunk.offset,
                    length: chunk.length,
                    chunk: (position + 1, asset.chunks.len()),
                    hash: asset.hash,
                    checked: FileCheck::NotChecked,
                });
            }
        }
        reports
    }

    fn without_files(plan: &Plan, volume: &PlannedVolume) -> Self {
        let is_here = |map: &&PlannedMap| {
            let first_chunk = map.assets.iter().flat_map(|asset| &asset.chunks).next();
            map.folder.is_none() || first_chunk.is_some_and(|chunk| chunk.volume == volume.index)
        };
        let mut parts = Vec::new();
        let mut titles = Vec::new();
        for map in plan.maps.iter().filter(is_here) {
            titles.push(map.title.clone());
            if let Some((division, mark)) = map.part() {
                let is_recut = division.has_cuts();
                parts.push(PartReport { part: mark.part(), title: mark.title, is_recut });
            }
        }
        if !parts.is_empty() {
            parts.dedup();
            titles.dedup();
        }
        Self {
            index: volume.index,
            of: VolumeIndex::at(plan.volumes.len().saturating_sub(1)),
            set: Some(plan.header.id),
            titles,
            holder: None,
            needs_joining: false,
            state: VolumeState::Planned,
            drive: volume.drive.clone(),
            root: None,
            capacity: Some(volume.capacity),
            used: volume.used,
            files: Vec::new(),
            parts,
            is_part: false,
        }
    }

    /// This planned volume, once it is finished at `root`. `source_of` gives a file's item, and the
    /// hash that this run has found for it. `unvouched` is the check where no document vouches.
    pub fn finished<'a>(
        mut self,
        root: &Path,
        unvouched: FileCheck,
        source_of: impl Fn(&FileReport) -> (Option<&'a Item>, Option<Digest>),
    ) -> Self {
        for file in &mut self.files {
            let (item, hash) = source_of(file);
            file.checked = item.and_then(FileCheck::by_documents).unwrap_or(unvouched);
            file.hash = hash.or(file.hash);
        }
        Self { state: VolumeState::Finished, root: Some(root.to_owned()), ..self }
    }
}
