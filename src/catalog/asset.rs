//! A mapped asset, and where its chunks are on disk.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::listing::Finder;
use super::{Reader, Volume};
use crate::finding::{Finding, Rule, words};
use crate::format::document::{AssetMap, ListedAsset, MapAsset, MapChunk};
use crate::profile::PathStyle;
use crate::storage::{Segment, Tree};
use crate::value::{AssetId, Digest, RelPath, UserText, VolumeIndex, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AssetKind {
    PackingList,
    Composition,
    TrackFile,
    /// An Interop subtitle file.
    Subtitle,
    /// A font or image.
    Resource,
    Other,
}

impl AssetKind {
    /// PKLs and CPLs go on volume 1, beside the map, in one piece.
    pub fn is_document(self) -> bool {
        matches!(self, Self::PackingList | Self::Composition)
    }

    /// Picture, sound, a font or an image: never parsed as XML.
    pub fn is_media(self) -> bool {
        matches!(self, Self::TrackFile | Self::Resource)
    }
}

/// An entry of the map, with what the PKL and the disk add to it.
pub struct Asset {
    pub id: AssetId,
    pub annotation: Option<UserText>,
    pub kind: AssetKind,
    pub(super) flagged: bool,
    /// What the file is called when it is in one piece.
    pub name: RelPath,
    pub chunks: Vec<Chunk>,
    /// Its entry in a PKL.
    pub listing: Option<ListedAsset>,
    /// Whether a CPL of the set uses it.
    pub is_used: bool,
    /// What the first CPL with a hash for it says.
    pub(super) hash_in_cpl: Option<Digest>,
    /// Of the bytes that were parsed, for a document.
    pub digest_as_read: Option<Digest>,
    pub(super) joined: Option<Segment>,
}

/// One file of an asset. Most assets have one.
pub struct Chunk {
    pub volume: VolumeIndex,
    /// `None` when the Path is unusable.
    pub path: Option<(RelPath, PathStyle)>,
    pub offset: Option<u64>,
    pub length: Option<u64>,
    pub presence: Presence,
}

pub enum Presence {
    /// The whole file.
    Found(Segment),
    /// On a volume that was not given.
    Elsewhere,
    /// A finding says why.
    Absent,
}

impl Chunk {
    pub fn found(&self) -> Option<&Segment> {
        if let Presence::Found(segment) = &self.presence { Some(segment) } else { None }
    }

    pub fn rel_path(&self) -> Option<&RelPath> {
        self.path.as_ref().map(|(path, _)| path)
    }

    /// The file's length, or the map's word for it.
    pub fn size(&self) -> Option<u64> {
        self.found().map(|segment| segment.length).or(self.length)
    }
}

impl Asset {
    pub fn size(&self) -> Option<u64> {
        let own = || {
            self.chunks
                .iter()
                .try_fold(0, |sum: u64, chunk| Some(sum.saturating_add(chunk.size()?)))
        };
        self.listing
            .as_ref()
            .map(|listing| listing.size)
            .or_else(own)
            .or(self.joined.as_ref().map(|it| it.length))
    }

    /// From the PKL or, where that has none, from a CPL.
    pub fn listed_hash(&self) -> Option<Digest> {
        self.listing.as_ref().and_then(|listing| listing.hash).or(self.hash_in_cpl)
    }

    pub(super) fn is_listed_as_xml(&self) -> bool {
        self.listing.as_ref().is_some_and(|listing| listing.media_type.contains("xml"))
    }

    pub(super) fn may_be_xml(&self) -> bool {
        self.flagged || self.is_listed_as_xml() || self.name.extension() == "xml"
    }

    pub fn is_absent(&self) -> bool {
        self.chunks.is_empty()
            || self.chunks.iter().any(|chunk| matches!(chunk.presence, Presence::Absent))
    }

    /// All its bytes, if they are at hand.
    pub fn segments(&self) -> Option<Vec<Segment>> {
        let own: Option<Vec<Segment>> =
            self.chunks.iter().map(|chunk| chunk.found().cloned()).collect();
        own.filter(|all| !all.is_empty())
            .or_else(|| self.joined.clone().map(|segment| vec![segment]))
    }

    /// Whether its bytes are as many as they should be. `None` when they are not all at hand.
    pub fn has_its_size(&self) -> Option<bool> {
        Some(Some(Segment::total_length(&self.segments()?)) == self.size())
    }

    /// The file as a message should name it.
    pub fn shown(&self) -> String {
        match &self.chunks[..] {
            [Chunk { presence: Presence::Found(segment), .. }] => {
                segment.path().display().to_string()
            }
            _ => self.name.to_string(),
        }
    }

    /// Its volume, unless it lies on several.
    pub fn only_volume(&self) -> Option<VolumeIndex> {
        let first = self.chunks.first()?.volume;
        self.chunks.iter().all(|chunk| chunk.volume == first).then_some(first)
    }

    /// Ties a finding to this asset.
    pub fn blame(&self, finding: Finding) -> Finding {
        finding.of_asset(self.id).at(&self.name).on(self.only_volume())
    }

    pub fn blame_chunk(&self, chunk: &Chunk, finding: Finding) -> Finding {
        finding.of_asset(self.id).at(chunk.rel_path().unwrap_or(&self.name)).on(chunk.volume)
    }

    /// Undoes `NAME.001`, `NAME.aa` and the like.
    pub(super) fn joined_name(&self) -> RelPath {
        let paths: Vec<&RelPath> = self.chunks.iter().filter_map(Chunk::rel_path).collect();
        let Some(&first) = paths.first() else {
            return RelPath::named(&self.id.bare());
        };
        if paths.iter().all(|&path| path == first) {
            return first.clone();
        }
        let stem =
            |path: &RelPath| path.file_name().rsplit_once('.').map(|(stem, _)| stem.to_owned());
        let common =
            stem(first).filter(|own| paths.iter().all(|path| stem(path).as_ref() == Some(own)));
        let is_ours = first.extension().parse() == Ok(1_u32);
        let original = self.original_file_name().filter(|_| !is_ours || common.is_none());
        first.with_file_name(original.or(common.as_deref()).unwrap_or(first.file_name()))
    }

    pub fn original_file_name(&self) -> Option<&str> {
        self.listing.as_ref()?.file_name()
    }
}

/// Finds the file of each chunk.
struct Locator<'a> {
    reader: Reader<'a>,
    map: &'a AssetMap,
    volumes: BTreeMap<VolumeIndex, (&'a Volume, Finder<'a>)>,
    /// The assets whose chunks name each file.
    owners: HashMap<PathBuf, Vec<AssetId>>,
}

pub(super) fn locate_all(
    reader: Reader,
    map: &AssetMap,
    mapped_assets: &[MapAsset],
    volumes: &BTreeMap<VolumeIndex, Volume>,
    findings: &mut Vec<Finding>,
) -> Vec<Asset> {
    let volumes = volumes
        .iter()
        .map(|(index, volume)| {
            (*index, (volume, Finder::new(reader.tree, &volume.root, reader.links)))
        })
        .collect();
    let mut locator = Locator { reader, map, volumes, owners: HashMap::new() };
    let mut seen: HashMap<AssetId, &MapAsset> = HashMap::new();
    let mut assets = Vec::new();
    for mapped in mapped_assets {
        match seen.entry(mapped.id) {
            Entry::Occupied(first) => findings.push(repetition(reader, first.get(), mapped)),
            Entry::Vacant(slot) => assets.push(locator.locate(slot.insert(mapped), findings)),
        }
    }
    assets
}

fn repetition(reader: Reader, first: &MapAsset, again: &MapAsset) -> Finding {
    let shown = |chunk: &MapChunk| String::from_iter(chunk.path.chars().take(limits::PATH_BYTES));
    let file = |chunk: &MapChunk| {
        let read = reader.rules.paths.read(&chunk.path);
        (read.map_or_else(|_| shown(chunk), |read| read.path.to_string()), chunk.volume)
    };
    let name = |asset: &MapAsset| asset.chunks.first().map(shown).unwrap_or_default();
    let finding = if first.chunks.iter().map(file).eq(again.chunks.iter().map(file)) {
        Rule::AssetRepeated.says(words!("the map lists {} twice", name(first)))
    } else {
        Rule::IdConflict.says(words!(
            "the map gives {} to both {} and {}",
            first.id,
            name(first),
            name(again)
        ))
    };
    finding.of_asset(first.id).at(name(again))
}

impl Locator<'_> {
    fn locate(&mut self, mapped: &MapAsset, findings: &mut Vec<Finding>) -> Asset {
        let mut asset = Asset {
            id: mapped.id,
            annotation: mapped.annotation.clone(),
            kind: AssetKind::Other,
            flagged: mapped.packing_list,
            name: RelPath::named(""),
            chunks: Vec::new(),
            listing: None,
            is_used: false,
            hash_in_cpl: None,
            digest_as_read: None,
            joined: None,
        };
        for declared in &mapped.chunks {
            let MapChunk { volume, offset, length, .. } = *declared;
            let mut chunk =
                Chunk { volume, path: None, offset, length, presence: Presence::Absent };
            let mut own = Vec::new();
            if let Err(fault) = self.find(asset.id, &declared.path, &mut chunk, &mut own) {
                own.push(fault);
            }
            for finding in own {
                findings.push(if chunk.path.is_some() {
                    asset.blame_chunk(&chunk, finding)
                } else {
                    // With no usable path, only the id tells which asset is meant.
                    let named = finding.reworded(|fault| words!("asset {}: {}", asset.id, fault));
                    named.of_asset(asset.id).on(volume)
                });
            }
            asset.chunks.push(chunk);
        }
        asset.name = asset.joined_name();
        asset
    }

    fn find(
        &mut self,
        id: AssetId,
        written: &str,
        chunk: &mut Chunk,
        warnings: &mut Vec<Finding>,
    ) -> Result<(), Finding> {
        let read = self.reader.rules.paths.read(written)?;
        let (path, _) = chunk.path.insert((read.path, read.style));
        if read.irregular {
            warnings.push(Rule::PathForm.says(words!("the Path {written:?} was read as {}", path)));
        }
        if chunk.volume > self.map.volume_count {
            let message = words!(
                "{} is mapped to volume {volume}, but VolumeCount is {volumes}",
                path,
                volume = chunk.volume.get(),
                volumes = self.map.volume_count.get()
            );
            return Err(Rule::VolumeIndexRange.says(message));
        }
        let Some((volume, finder)) = self.volumes.get_mut(&chunk.volume) else {
            chunk.presence = Presence::Elsewhere;
            return Ok(());
        };
        let missing =
            || Rule::FileMissing.says(words!("{} is missing", path.under(&volume.root).display()));
        let found = finder.find(path)?.ok_or_else(missing)?;
        if found.size > limits::BYTES {
            return Err(
                Rule::LimitExceeded.says(words!("{} is larger than 1 PB", found.file.display()))
            );
        }
        let owners = self.owners.entry(found.file.clone()).or_default();
        let shown = found.file.display();
        if owners.len() == limits::CHUNKS_OF_A_FILE {
            let message =
                words!("{} is mapped more than {limit} times", shown, limit = owners.len());
            return Err(Rule::LimitExceeded.says(message));
        }
        if let Some(owner) = owners.last() {
            warnings.push(Rule::PathShared.says(words!(
                "{} is mapped for both {} and {}",
                shown,
                owner,
                id
            )));
        }
        owners.push(id);
        warnings.extend(found.warnings);
        *path = found.path;
        chunk.presence = Presence::Found(Segment::whole(
            self.reader.tree.file(&found.file),
            found.size,
            volume.root.clone(),
        ));
        Ok(())
    }
}
