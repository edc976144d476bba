//! Which of the sets at hand are ingested, and into which folders.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use crate::catalog::{FoundSet, has_map};
use crate::command::target::{occupants, occupied};
use crate::finding::{Finding, Rule};
use crate::profile::Rules;
use crate::storage::{Tree, work_folder};
use crate::value::{AssetId, RelPath, VolumeIndex, listed};

/// A set, its selected PKLs, and its target.
type Choice<'a> = (&'a FoundSet, BTreeSet<AssetId>, PathBuf);

/// The DCPs of a standalone drive get a folder each,
/// so that several such drives can go into one place.
pub fn choose<'a>(
    tree: &dyn Tree,
    sets: &'a [FoundSet],
    out: &Path,
    select: &[AssetId],
) -> Result<Vec<Choice<'a>>, Finding> {
    let selected = |set: &FoundSet| -> BTreeSet<AssetId> {
        set.map.assets.iter().map(|asset| asset.id).filter(|id| select.contains(id)).collect()
    };
    if let Some(unknown) =
        select.iter().find(|id| sets.iter().all(|set| !selected(set).contains(id)))
    {
        return Err(unknown_list(
            *unknown,
            sets.iter()
                .flat_map(|set| &set.map.assets)
                .filter(|asset| asset.packing_list)
                .map(|asset| asset.id),
        ));
    }
    let mut seen = HashSet::new();
    let is_new = |set: &&FoundSet| seen.insert(set.map_digest);
    let chosen: Vec<&FoundSet> = sets
        .iter()
        .filter(|set| select.is_empty() || !selected(set).is_empty())
        .filter(is_new)
        .collect();
    // The volumes of a set must meet in one place, whatever else each drive carries. And an ingest
    // that the first release began, which saw no DCP inside another, goes on where it is.
    let is_in_use =
        work_folder::exists(tree, out)? || has_map(&occupants(tree, out)?, &Rules::default());
    let outermost = chosen.iter().filter(|set| !set.is_inside_another()).count();
    let keeps_the_root = |set: &FoundSet| {
        let is_spanned = set.map.volume_count > VolumeIndex::FIRST;
        outermost == 1 && !set.is_inside_another() && (is_spanned || is_in_use)
    };
    let mut taken = HashSet::new();
    let target = |set: &'a FoundSet| {
        let volume =
            set.volumes.values().next().filter(|_| set.map.volume_count == VolumeIndex::FIRST);
        let name = volume.and_then(|volume| volume.folder_name.clone());
        let is_one_of_many = (chosen.len() > 1 && !keeps_the_root(set))
            || (select.is_empty()
                && name.is_some()
                && volume.is_some_and(|volume| volume.position.depth > 0));
        let folder = RelPath::named(
            &name
                .filter(|name| taken.insert(name.to_lowercase()))
                .unwrap_or_else(|| set.map.id.bare()),
        );
        match folder.under(out) {
            own if is_one_of_many && tree.is_link(&own) => {
                Err(occupied(out, &format!("the link {folder}, which is not followed")))
            }
            own => Ok((set, selected(set), if is_one_of_many { own } else { out.to_owned() })),
        }
    };
    chosen.iter().copied().map(target).collect()
}

pub fn unknown_list(id: AssetId, lists: impl Iterator<Item = AssetId>) -> Finding {
    Rule::Usage
        .says(format!("--select {id} is no PKL of these volumes; they have {}", listed(lists)))
        .of_asset(id)
}
