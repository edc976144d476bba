//! A plan, and the files that it puts on each volume. A dry run and a real run use the same.

use std::collections::HashSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::capacity::Meter;
use super::parts::{Division, PlannedTitle, read_annotation};
use crate::catalog::AssetKind;
use crate::finding::{Finding, Rule};
use crate::format::document::{AssetMap, IndexDocument, MapAsset, MapChunk, PartMark, checksums};
use crate::profile::Profile;
use crate::value::{
    AssetId, Digest, NamedBytes, Recipe, RelPath, Standard, Timestamp, UserText, VolumeIndex,
    WORK_FOLDER, limits, total,
};

/// Which bytes go where. It holds all that is needed to write the maps.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) profile: Profile,
    pub(crate) header: Header,
    pub(crate) lower_bound: usize,
    pub(crate) volumes: Vec<PlannedVolume>,
    /// One for the set, or one per DCP on standalone drives.
    pub(crate) maps: Vec<PlannedMap>,
    /// Those that go in parts.
    pub(crate) titles: Vec<PlannedTitle>,
}

impl Plan {
    /// The id of the set.
    pub fn id(&self) -> AssetId {
        self.header.id
    }

    /// The volumes, in order.
    pub fn volumes(&self) -> &[PlannedVolume] {
        &self.volumes
    }

    /// No plan under the same rules has fewer volumes than this.
    pub fn lower_bound(&self) -> usize {
        self.lower_bound
    }

    /// Whether the number of volumes is proven to be the least.
    pub fn is_optimal(&self) -> bool {
        self.lower_bound == self.volumes.len()
    }
}

/// How saved plans and journals hold a [`Plan`], so these fields are a format. It is a separate
/// type so that the public type cannot be made from JSON that nobody has checked.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Plan")]
pub struct StoredPlan {
    profile: Profile,
    header: Header,
    lower_bound: usize,
    volumes: Vec<PlannedVolume>,
    maps: Vec<PlannedMap>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    titles: Vec<PlannedTitle>,
}

/// The set's id, date and creator, which all its maps and new documents share, and how those are made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    pub id: AssetId,
    pub issue_date: Timestamp,
    pub creator: UserText,
    #[serde(default = "Recipe::unstated", skip_serializing_if = "Recipe::is_unstated")]
    pub recipe: Recipe,
}

impl Header {
    pub fn new(id: AssetId, issue_date: Timestamp) -> Self {
        let creator = UserText::cleaned(concat!("dcpspan ", env!("CARGO_PKG_VERSION")), None);
        Self { id, issue_date, creator, recipe: Recipe::LATEST }
    }

    pub fn default_issuer() -> UserText {
        UserText::cleaned("dcpspan", None)
    }
}

/// One volume of a plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlannedVolume {
    pub(crate) index: VolumeIndex,
    /// The drive's description.
    pub(crate) drive: String,
    /// The drive's position among those given.
    pub(crate) slot: usize,
    pub(crate) capacity: u64,
    pub(crate) used: u64,
}

impl PlannedVolume {
    /// Its number, from 1.
    pub fn index(&self) -> u32 {
        self.index.get()
    }

    /// Usable bytes.
    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    /// Bytes taken, with the map, the index and what the file system adds.
    pub fn used(&self) -> u64 {
        self.used
    }

    /// Whether it was planned without any drive, and so is as large as its files need.
    pub(crate) fn is_unbounded(&self) -> bool {
        self.drive.is_empty()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedMap {
    /// Its folder on a standalone drive.
    pub folder: Option<RelPath>,
    pub id: AssetId,
    pub title: String,
    pub standard: Standard,
    pub annotation: Option<UserText>,
    pub issuer: UserText,
    pub assets: Vec<PlannedAsset>,
}

impl PlannedMap {
    /// Its first PKL. In a folder of its own it has no other.
    pub fn list(&self) -> Option<&PlannedAsset> {
        self.assets.iter().find(|asset| asset.kind == AssetKind::PackingList)
    }

    pub fn first_volume(&self) -> Option<VolumeIndex> {
        Some(self.assets.first()?.chunks.first()?.volume)
    }

    /// Its division and mark, if it is a part of a title.
    pub fn part(&self) -> Option<(Division, PartMark)> {
        read_annotation(self.list()?.annotation.as_ref()?)
    }

    fn chunks(&self) -> impl Iterator<Item = &PlannedChunk> {
        self.assets.iter().flat_map(|asset| &asset.chunks)
    }

    /// With all its files on the volume at this position.
    pub fn on_volume(mut self, position: usize) -> Self {
        for chunk in self.assets.iter_mut().flat_map(|asset| &mut asset.chunks) {
            chunk.volume = VolumeIndex::at(position);
        }
        self
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedAsset {
    pub id: AssetId,
    pub kind: AssetKind,
    pub size: u64,
    pub hash: Option<Digest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annotation: Option<UserText>,
    pub chunks: Vec<PlannedChunk>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedChunk {
    pub volume: VolumeIndex,
    /// From the volume's root.
    pub path: RelPath,
    pub offset: u64,
    pub length: u64,
}

/// Everything on one volume.
#[derive(Default)]
pub struct Contents<'a> {
    pub files: Vec<(&'a PlannedAsset, &'a PlannedChunk)>,
    pub indexes: Vec<NamedBytes>,
    pub maps: Vec<NamedBytes>,
    pub checksums: Option<RelPath>,
    /// The most that the journal can take while the volume is unfinished.
    pub journal_bound: u64,
}

impl Contents<'_> {
    pub fn documents(&self) -> impl Iterator<Item = &NamedBytes> {
        self.indexes.iter().chain(&self.maps)
    }

    /// Every file with its length.
    pub fn sizes(&self) -> Vec<(&RelPath, u64)> {
        let assets = self.files.iter().map(|(_, chunk)| (&chunk.path, chunk.length));
        let mut sizes: Vec<_> = assets
            .chain(self.documents().map(|(name, bytes)| (name, bytes.len() as u64)))
            .collect();
        let lines = sizes.iter().map(|(path, _)| checksums::line_length(path)).sum();
        sizes.extend(self.checksums.as_ref().map(|name| (name, lines)));
        sizes
    }

    pub fn cost(&self, meter: Meter) -> u64 {
        meter.files(self.sizes()).saturating_add(meter.working_room(self.journal_bound))
    }
}

impl Plan {
    pub(crate) fn assets(&self) -> impl Iterator<Item = &PlannedAsset> {
        self.maps.iter().flat_map(|map| &map.assets)
    }

    /// For standalone drives, the drive that each PKL is on.
    pub(crate) fn slots_of_lists(&self) -> Vec<(AssetId, usize)> {
        let of_map = |map: &PlannedMap| {
            Some((map.list()?.id, self.volumes.get(map.first_volume()?.position())?.slot))
        };
        self.maps.iter().filter_map(of_map).collect()
    }

    pub(crate) fn is_standalone(&self) -> bool {
        self.maps.iter().any(|map| map.folder.is_some())
    }

    /// Whether today's servers need the set joined first.
    pub(crate) fn is_spanned_or_chunked(&self) -> bool {
        !self.is_standalone()
            && (self.volumes.len() > 1 || self.assets().any(|asset| asset.chunks.len() > 1))
    }

    pub(crate) fn joining_note(&self) -> Option<Finding> {
        let message = "today's servers and validators may not read a spanned or chunked set: the receiver may need `dcpspan ingest` to join it first";
        self.is_spanned_or_chunked().then(|| Rule::SpannedSet.says(message))
    }

    /// Whether both write the same volumes.
    pub(crate) fn is_same_set(&self, other: &Self) -> bool {
        self.header == other.header
            && self.maps == other.maps
            && self.profile.rules == other.profile.rules
    }

    pub(crate) fn contents(&self) -> Vec<Contents<'_>> {
        let rules = &self.profile.rules;
        let mut volumes: Vec<Contents> = self.volumes.iter().map(|_| Contents::default()).collect();
        // The journal says per asset what the map does, and names each file once more.
        let mut journal_bound = (self.profile.to_string().len() * 2
            + self.volumes.iter().map(|it| 256 + 6 * it.drive.len()).sum::<usize>()
            + self.titles.iter().map(|it| 512 + 64 * it.lists.len()).sum::<usize>()
            + 4096) as u64;
        for map in &self.maps {
            let bytes: Arc<[u8]> = self.document(map).to_bytes(rules.encoding).into();
            journal_bound += 3 * (bytes.len() + map.title.len()) as u64;
            let mut holders = HashSet::new();
            for asset in &map.assets {
                for chunk in &asset.chunks {
                    if let Some(volume) = volumes.get_mut(chunk.volume.position()) {
                        volume.files.push((asset, chunk));
                        holders.insert(chunk.volume.position());
                    }
                }
            }
            let names = rules.names(map.standard);
            let folder = map.folder.as_ref();
            for position in holders {
                let index = VolumeIndex::at(if folder.is_some() { 0 } else { position });
                let index = IndexDocument { standard: map.standard, index, annotation: None };
                let volume = &mut volumes[position];
                volume
                    .indexes
                    .push((names.index.inside(folder), index.to_bytes(rules.encoding).into()));
                volume.maps.push((names.map.inside(folder), Arc::clone(&bytes)));
            }
        }
        let checksums = self.is_spanned_or_chunked().then(|| RelPath::named(checksums::FILE_NAME));
        volumes
            .into_iter()
            .map(|volume| Contents { checksums: checksums.clone(), journal_bound, ..volume })
            .collect()
    }

    fn document(&self, map: &PlannedMap) -> AssetMap {
        let alone = map.folder.is_some();
        let chunk = |chunk: &PlannedChunk| {
            let in_folder = chunk.path.relative_to(map.folder.as_ref());
            MapChunk {
                path: self.profile.rules.paths.write(in_folder.as_ref().unwrap_or(&chunk.path)),
                volume: if alone { VolumeIndex::FIRST } else { chunk.volume },
                offset: Some(chunk.offset),
                // The schema has no Length of 0.
                length: Some(chunk.length).filter(|&length| length > 0),
            }
        };
        let asset = |asset: &PlannedAsset| MapAsset {
            id: asset.id,
            annotation: asset.annotation.clone(),
            packing_list: asset.kind == AssetKind::PackingList,
            chunks: asset.chunks.iter().map(chunk).collect(),
        };
        let last_volume = if alone { 0 } else { self.volumes.len().saturating_sub(1) };
        AssetMap {
            standard: map.standard,
            id: map.id,
            annotation: map.annotation.clone(),
            creator: self.header.creator.clone(),
            volume_count: VolumeIndex::at(last_volume),
            issue_date: Some(self.header.issue_date.clone()),
            issuer: map.issuer.clone(),
            assets: map.assets.iter().map(asset).collect(),
        }
    }

    /// What must hold of a plan, be it new or read from a file. The caller prefixes "the plan".
    pub(crate) fn check(&self) -> Result<(), String> {
        let ensure = |holds: bool, fault: &str| if holds { Ok(()) } else { Err(fault.to_owned()) };
        let count = self.volumes.len();
        let in_order = self.volumes.iter().map(|volume| volume.index.position()).eq(0..count);
        let is_numbered = in_order && (1..=limits::VOLUMES as usize).contains(&count);
        ensure(is_numbered, "does not number its volumes from 1")?;
        let has_folders = self.maps.iter().all(|map| map.folder.is_some());
        ensure(self.maps.len() == 1 || has_folders, "has several maps in one folder")?;
        let size = total(self.assets().map(|asset| asset.size));
        ensure(size <= limits::BYTES, "has more than 1 PB")?;
        for map in &self.maps {
            if map.chunks().count() > limits::CHUNKS {
                return Err(format!("has more than {} chunks", limits::CHUNKS));
            }
            let has_volumes = map.chunks().all(|chunk| chunk.volume.position() < count);
            ensure(has_volumes, "uses a volume that it does not have")?;
            let first = map.chunks().next().map(|chunk| chunk.volume);
            let is_inside = |chunk: &PlannedChunk| {
                Some(chunk.volume) == first && chunk.path.relative_to(map.folder.as_ref()).is_some()
            };
            let keeps_to_folder = map.folder.is_none() || map.chunks().all(is_inside);
            ensure(keeps_to_folder, "has a file outside its DCP's folder")?;
            let ids: HashSet<AssetId> = map.assets.iter().map(|asset| asset.id).collect();
            ensure(ids.len() == map.assets.len(), "has an asset twice")?;
        }
        for asset in self.assets() {
            let end = asset.chunks.iter().try_fold(0, |end: u64, chunk| {
                end.checked_add(chunk.length).filter(|_| chunk.offset == end)
            });
            if asset.chunks.is_empty() || end != Some(asset.size) {
                return Err(format!("does not place every byte of {} once", asset.id));
            }
        }
        for contents in self.contents() {
            ensure(!contents.files.is_empty(), "has an empty volume")?;
            let longest_map = contents.maps.iter().map(|(_, map)| map.len() as u64).max();
            ensure(longest_map <= Some(limits::DOCUMENT_BYTES), "has a map of more than 128 MiB")?;
            let mut seen = HashSet::new();
            for (path, _) in contents.sizes() {
                let is_new =
                    path.segments().next() != Some(WORK_FOLDER) && seen.insert(path.folded());
                ensure(is_new, "gives two files one name")?;
            }
        }
        Ok(())
    }
}
