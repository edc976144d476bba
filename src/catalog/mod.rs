//! The one reader. It finds DCPs and volume sets on disk and says which assets exist, how big
//! they are and in which chunks. It repairs what has one possible meaning, and says so.

mod asset;
mod dcp;
mod discover;
mod geometry;
mod listing;
mod map_folder;
mod new_package;
mod packages;
mod references;
mod repair;
mod sets;
mod strays;
mod tracks;
mod volume;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use asset::{Asset, AssetKind, Chunk, Presence};
pub use dcp::{Dcp, FrameIndex, Item, NewPlaylist, Origin, Stretch};
pub use listing::{Finder, folder_of, has_map};
pub use new_package::NewPackage;
pub use references::spellings_of_reference;
pub use repair::{Expectation, Restored, restore_line_ends};
pub use sets::FoundSet;
pub use strays::{Identity, Stray, StrayKind, Strays, identify, is_kdm};
pub use tracks::{check_tracks, read_head, read_outline, read_track};
pub use tracks::{read_all, read_digest, read_with};
pub use volume::{Volume, read_document};

use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{AssetMap, Composition, PackingList, PartMark};
use crate::profile::Rules;
use crate::storage::{Segment, SourceTree, Tree};
use crate::value::{AssetId, Digest, RelPath, Standard, VolumeIndex, as_title, is_litter, listed};
use packages::ParsedAhead;

/// What is done with a symbolic link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Follow,
    /// A link that leads out of its volume is an error, and is not read.
    Confine,
}

/// The tree to read, and the rules to read it by.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub tree: &'a SourceTree<'a>,
    pub rules: &'a Rules,
    pub links: Links,
}

/// One asset map, the volumes of it that were given, and all that could be read from them.
pub struct VolumeSet {
    pub map: AssetMap,
    pub volumes: BTreeMap<VolumeIndex, Volume>,
    pub assets: Vec<Asset>,
    positions: HashMap<AssetId, usize>,
    pub packing_lists: Vec<PackingList>,
    /// Whether every PKL was read. Until then, nothing can be called unlisted.
    pub knows_all_lists: bool,
    pub compositions: Vec<Composition>,
    /// The fonts and images of each Interop subtitle file.
    pub subtitle_resources: HashMap<AssetId, Vec<AssetId>>,
    /// The SubtitleID in each Interop subtitle file that was read.
    pub subtitle_ids: HashMap<AssetId, Option<AssetId>>,
    /// The stray files that turned out to be its assets.
    renamed_files: Vec<PathBuf>,
}

impl Reader<'_> {
    /// Reads all sets at or below `paths`.
    pub fn open(self, paths: &[PathBuf], findings: &mut Vec<Finding>) -> (Vec<VolumeSet>, Strays) {
        let (found_set, strays) = self.find_sets(paths, findings);
        let mut sets = Vec::new();
        for set in found_set {
            sets.push(self.resolve(set, &strays, &HashMap::new(), findings));
        }
        (sets, strays)
    }

    /// Reads maps and indexes only, and sorts the volumes into sets.
    pub fn find_sets(
        self,
        paths: &[PathBuf],
        findings: &mut Vec<Finding>,
    ) -> (Vec<FoundSet>, Strays) {
        let discovery = discover::below(self, paths, findings);
        let mut volumes = Vec::new();
        let mut failed = Vec::new();
        for map_folder in &discovery.map_folders {
            match volume::read(self, map_folder, findings) {
                Some(loaded) => volumes.push(loaded),
                None => failed.push(map_folder.root.clone()),
            }
        }
        let strays = Strays::new(self, discovery, &volumes, &failed);
        sets::drop_covered(&mut volumes, self.rules);
        (sets::group(volumes, findings), strays)
    }

    /// The volume whose root is this very folder, if it has a map that can be read.
    pub fn find_set_at(self, folder: &Path) -> Option<FoundSet> {
        let map_folder = map_folder::map_folder_at(self, folder, &self.tree.entries(folder).ok()?);
        let loaded = volume::read(self, &map_folder, &mut Vec::new())?;
        sets::group(vec![loaded], &mut Vec::new()).pop()
    }

    /// What a single volume with one PKL says of being a part of a title. Faults are left for
    /// [`Self::resolve`] to report.
    pub fn part_mark(self, FoundSet { map, volumes, .. }: &FoundSet) -> Option<PartMark> {
        let lists = [map.lone_list()?.clone()];
        let list = asset::locate_all(self, map, &lists, volumes, &mut Vec::new()).pop()?;
        ParsedAhead::of(list)?.part_mark()
    }

    /// Finds the files of a set and reads its documents. `joined` has assets that an ingest has
    /// already taken from volumes that are no longer here.
    pub fn resolve(
        self,
        found_set: FoundSet,
        strays: &Strays,
        joined: &HashMap<AssetId, Segment>,
        findings: &mut Vec<Finding>,
    ) -> VolumeSet {
        let FoundSet { map, volumes, .. } = found_set;
        let mut faults = Vec::new();
        // With thousands of subtitle images, finding them takes as long as parsing their PKL. The
        // parsing stays on this thread, where it reuses the memory that the map's parsing has freed.
        let mut assets = Vec::new();
        let first_list = rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                assets = asset::locate_all(self, &map, &map.assets, &volumes, &mut faults)
            });
            let flagged = std::slice::from_ref(map.assets.iter().find(|it| it.packing_list)?);
            ParsedAhead::of(
                asset::locate_all(self, &map, flagged, &volumes, &mut Vec::new()).pop()?,
            )
        });
        for asset in &mut assets {
            asset.joined = joined.get(&asset.id).cloned();
        }
        let mut set = VolumeSet {
            positions: assets
                .iter()
                .enumerate()
                .map(|(position, asset)| (asset.id, position))
                .collect(),
            map,
            volumes,
            assets,
            packing_lists: Vec::new(),
            knows_all_lists: false,
            compositions: Vec::new(),
            subtitle_resources: HashMap::new(),
            subtitle_ids: HashMap::new(),
            renamed_files: Vec::new(),
        };
        let subtitles = packages::read(self.tree, &mut set, strays, first_list, &mut faults);
        references::link_compositions(&mut set);
        if !set.renamed_files.is_empty() {
            set.drop_found(&mut faults);
        }
        for asset in &mut set.assets {
            geometry::settle(asset, &mut faults);
        }
        let mut own: Vec<Finding> = faults.into_iter().filter_map(|it| set.weigh(it)).collect();
        references::link_subtitles(&mut set, subtitles, &mut own);
        own.extend(references::check_listings(&set));
        let roots = set.shared_roots();
        findings.extend(own.into_iter().map(|finding| finding.in_set(&roots)));
        set
    }
}

impl VolumeSet {
    pub fn asset(&self, id: AssetId) -> Option<&Asset> {
        self.assets.get(*self.positions.get(&id)?)
    }

    fn asset_mut(&mut self, id: AssetId) -> Option<&mut Asset> {
        self.assets.get_mut(*self.positions.get(&id)?)
    }

    pub fn missing_volumes(&self) -> Vec<VolumeIndex> {
        self.map
            .volume_count
            .and_below()
            .filter(|index| !self.volumes.contains_key(index))
            .collect()
    }

    pub fn is_unlisted(&self, asset: &Asset) -> bool {
        self.knows_all_lists && asset.listing.is_none() && asset.kind != AssetKind::PackingList
    }

    /// Whether it is a PKL whose signature holds.
    pub fn is_signed_list(&self, id: AssetId) -> bool {
        self.packing_lists.iter().any(|list| list.id == id && list.signature.valid().is_some())
    }

    /// An unlisted asset that is absent, empty or litter does not travel.
    pub fn is_left_out(&self, asset: &Asset) -> bool {
        self.is_unlisted(asset)
            && (asset.is_absent() || asset.size() == Some(0) || is_litter(asset.name.file_name()))
    }

    pub fn travelling_assets(&self) -> impl Iterator<Item = &Asset> {
        self.assets.iter().filter(|asset| !self.is_left_out(asset))
    }

    /// Takes back each finding that misses a file which has turned up under another name.
    fn drop_found(&self, faults: &mut Vec<Finding>) {
        let mut found = HashSet::new();
        for asset in &self.assets {
            for chunk in asset.chunks.iter().filter(|chunk| chunk.found().is_some()) {
                found.insert((
                    Some(asset.id),
                    Some(chunk.volume),
                    chunk.rel_path().map(RelPath::as_str),
                ));
            }
        }
        faults.retain(|it| {
            it.rule != Rule::FileMissing || !found.contains(&(it.asset, it.volume, it.path()))
        });
    }

    /// An asset that is in no PKL only warns, unless a CPL uses it or it tries to leave the volume.
    pub fn weigh(&self, fault: Finding) -> Option<Finding> {
        let Some(asset) =
            fault.asset.and_then(|id| self.asset(id)).filter(|asset| self.is_unlisted(asset))
        else {
            return Some(fault);
        };
        match fault.rule {
            rule if rule.is_failed_read() => Some(fault),
            Rule::PathEscapes | Rule::LimitExceeded => Some(fault),
            Rule::FileMissing | Rule::LengthMismatch if self.is_left_out(asset) => None,
            _ if asset.is_used => Some(fault),
            _ => Some(fault.at_most(Severity::Warning)),
        }
    }

    /// The titles of its DCPs, or the best that the map offers.
    pub fn title(&self) -> String {
        let titles = self.packing_lists.iter().map(|list| self.title_of(list));
        let annotation = self.map.annotation.clone().and_then(|text| text.unless_blank());
        Some(listed(titles))
            .filter(|it| !it.is_empty())
            .or(annotation.map(|it| as_title(it.text())))
            .unwrap_or_else(|| self.map.id.bare())
    }

    /// What it says of being a part of a title. A set that holds more, as when parts were packed
    /// again together, is none.
    pub fn part(&self) -> Option<PartMark> {
        let [only] = &self.packing_lists[..] else { return None };
        only.part().filter(|_| self.map.volume_count == VolumeIndex::FIRST)
    }

    pub fn compositions_of<'a>(
        &'a self,
        list: &'a PackingList,
    ) -> impl Iterator<Item = &'a Composition> {
        let listed: HashSet<AssetId> = list.assets.iter().map(|asset| asset.id).collect();
        self.compositions.iter().filter(move |composition| listed.contains(&composition.id))
    }

    fn title_of(&self, list: &PackingList) -> String {
        let titles = self.compositions_of(list).map(|composition| composition.title.as_str());
        let mut candidates = titles.chain(list.annotation.as_ref().map(|text| text.text().trim()));
        candidates.find(|title| !title.is_empty()).map_or_else(|| list.id.bare(), as_title)
    }

    /// What the `SHA1SUMS` of its volume says of a chunk.
    pub fn sum_of(&self, chunk: &Chunk) -> Option<Digest> {
        self.volumes.get(&chunk.volume)?.sums.get(chunk.rel_path()?).copied()
    }

    pub fn standard(&self) -> Standard {
        self.packing_lists.first().map_or(self.map.standard, |list| list.standard)
    }

    pub fn roots(&self) -> impl Iterator<Item = &Path> {
        self.volumes.values().map(|volume| &*volume.root)
    }

    /// The roots, in the form that ties a finding to this set.
    pub fn shared_roots(&self) -> Vec<Arc<Path>> {
        self.volumes.values().map(|volume| Arc::clone(&volume.root)).collect()
    }

    /// Whether one of its assets was found in or below this folder, under another name.
    pub fn has_taken_from(&self, folder: &Path) -> bool {
        self.renamed_files.iter().any(|file| file.starts_with(folder))
    }

    /// Says which volumes are wanted, if any.
    pub fn name_missing(map: &AssetMap, missing: &[VolumeIndex]) -> Option<Finding> {
        let noun = if missing.len() == 1 { "volume" } else { "volumes" };
        let message = format!(
            "set {} still needs {noun} {} of {}",
            map.id.bare(),
            listed(missing),
            map.volume_count
        );
        missing.first().map(|first| Rule::VolumeMissing.says(message).on(*first))
    }
}
