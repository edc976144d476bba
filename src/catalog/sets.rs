//! Sorts volumes into sets, and checks that they belong together (429-9 §9.5, §9.6).

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::volume::{LoadedVolume, Volume};
use crate::finding::{Finding, Rule, words};
use crate::format::document::AssetMap;
use crate::profile::Rules;
use crate::value::{Digest, VolumeIndex, listed};

/// A map and the volumes of it that were given.
#[derive(Clone)]
pub struct FoundSet {
    pub map: AssetMap,
    pub map_digest: Digest,
    pub volumes: BTreeMap<VolumeIndex, Volume>,
}

impl FoundSet {
    pub fn is_in_archive(&self) -> bool {
        self.volumes.values().all(|volume| volume.position.is_in_archive())
    }

    /// Whether it is a single volume below the folder of another map.
    pub fn is_inside_another(&self) -> bool {
        self.map.volume_count == VolumeIndex::FIRST
            && self.volumes.values().any(|volume| volume.position.is_inside_another)
    }
}

/// Some drives have a map at the root for all that is in their DCPs' folders. Such a DCP is read
/// through that map, and not a second time through its own.
pub fn drop_covered(volumes: &mut Vec<LoadedVolume>, rules: &Rules) {
    if !volumes.iter().any(|loaded| loaded.volume.position.is_inside_another) {
        return;
    }
    let files = |loaded: &LoadedVolume| {
        let mut files = HashSet::new();
        for asset in &loaded.map.assets {
            for chunk in &asset.chunks {
                let path = rules.paths.read(&chunk.path).ok();
                files.insert((asset.id, path.map(|it| it.path.under(&loaded.volume.root))));
            }
        }
        files
    };
    let all: Vec<_> = volumes.iter().map(|it| (it.volume.root.clone(), files(it))).collect();
    let mut covered = HashSet::new();
    for (at, (inner, own)) in all.iter().enumerate() {
        for (outer, others) in &all {
            if inner != outer && inner.starts_with(outer) && own.is_subset(others) {
                covered.insert(at);
            }
        }
    }
    let numbered = std::mem::take(volumes).into_iter().enumerate();
    *volumes = numbered.filter(|(at, _)| !covered.contains(at)).map(|(_, it)| it).collect();
}

pub fn group(volumes: Vec<LoadedVolume>, findings: &mut Vec<Finding>) -> Vec<FoundSet> {
    // Copies of a single volume share their id, yet each is a delivery of its own.
    let is_spanned = |loaded: &LoadedVolume| loaded.map.volume_count > VolumeIndex::FIRST;
    let mut groups: Vec<Vec<LoadedVolume>> = Vec::new();
    for loaded in volumes {
        let belongs = |other: &LoadedVolume| {
            other.map.id == loaded.map.id && (is_spanned(other) || is_spanned(&loaded))
        };
        match groups.iter_mut().find(|group| group.iter().any(belongs)) {
            Some(group) => group.push(loaded),
            None => groups.push(vec![loaded]),
        }
    }
    let sets: Vec<FoundSet> =
        groups.into_iter().filter_map(|group| join(group, findings)).collect();
    // A whole DCP in a subfolder of a volume is that drive's other cargo, and mixes nothing up.
    let peers: Vec<&FoundSet> = sets.iter().filter(|set| !set.is_inside_another()).collect();
    if peers.len() > 1
        && peers.iter().any(|set| set.volumes.len() <= set.map.volume_count.position())
    {
        let describe = |set: &&FoundSet| {
            let roots = listed(set.volumes.values().map(|volume| volume.root.display()));
            format!("set {} ({roots})", set.map.id.bare())
        };
        findings.push(Rule::SetMixed.says(format!(
            "the volumes are from different sets: {}",
            listed(peers.iter().map(describe))
        )));
    }
    sets
}

fn join(mut group: Vec<LoadedVolume>, findings: &mut Vec<Finding>) -> Option<FoundSet> {
    // The map that most volumes hold is taken for the true one, whatever order they came in.
    let digests: Vec<Digest> = group.iter().map(|loaded| loaded.map_digest).collect();
    let rarity = |loaded: &LoadedVolume| {
        digests.iter().filter(|&&digest| digest != loaded.map_digest).count()
    };
    group.sort_by_cached_key(|loaded| (rarity(loaded), loaded.index));
    let mut group = group.into_iter();
    let LoadedVolume { volume, map, map_digest, index } = group.next()?;
    let first_root = volume.root.display().to_string();
    let mut set = FoundSet { map, map_digest, volumes: BTreeMap::new() };
    if let Some(index) = index {
        set.volumes.insert(index, volume);
    }
    for LoadedVolume { volume, map_digest, index, .. } in group {
        let root = volume.root.display();
        if map_digest != set.map_digest {
            let message = words!("the map in {} differs from the one in {first_root}", root);
            findings.push(Rule::MapMismatch.says(message).at(&root).on(index));
        }
        let Some(index) = index else { continue };
        if let Some(other) = set.volumes.get(&index) {
            let other = other.root.display();
            let message = words!("{} and {} both say that they are volume {index}", other, root);
            findings.push(Rule::VolumeDuplicate.says(message).at(root).on(index));
        } else {
            set.volumes.insert(index, volume);
        }
    }
    findings.extend(unused_volumes(&set.map));
    Some(set)
}

fn unused_volumes(map: &AssetMap) -> Option<Finding> {
    let used: BTreeSet<VolumeIndex> =
        map.assets.iter().flat_map(|asset| &asset.chunks).map(|chunk| chunk.volume).collect();
    let unused: Vec<VolumeIndex> =
        map.volume_count.and_below().filter(|index| !used.contains(index)).collect();
    let message = words!(
        "VolumeCount is {volumes}, but no chunk is on volume {}",
        listed(&unused),
        volumes = map.volume_count.get()
    );
    unused.first().map(|first| Rule::VolumeUnused.says(message).on(*first))
}
