//! Which of the sets at hand are ingested, and into which folders.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::title::GivenSet;
use crate::catalog::{FoundSet, has_map};
use crate::command::target::{occupants, occupied};
use crate::finding::{Finding, Rule};
use crate::profile::Rules;
use crate::storage::{Tree, work_folder};
use crate::value::{AssetId, RelPath, VolumeIndex, listed};

/// A set that is to be ingested.
pub struct Choice<'a> {
    pub set: &'a GivenSet,
    /// Those of the selected PKLs that it has.
    pub select: BTreeSet<AssetId>,
    pub out: PathBuf,
}

/// The DCPs of a standalone drive get a folder each, so that several such drives can go into one
/// place.
pub fn choose<'a>(
    tree: &dyn Tree,
    sets: &'a [GivenSet],
    out: &Path,
    select: &[AssetId],
) -> Result<Vec<Choice<'a>>, Finding> {
    let mut choices = selected(sets, out, select)?;
    let owner_of_root = owner_of_root(tree, &choices, out)?;
    let are_several = choices.len() > 1;
    let mut taken = HashSet::new();
    for (at, choice) in choices.iter_mut().enumerate() {
        let GivenSet { found: FoundSet { map, volumes, .. }, title } = choice.set;
        let volume = volumes.values().next().filter(|_| map.volume_count == VolumeIndex::FIRST);
        let (own_name, was_found_on_drive) = match title {
            // Its parts must meet in one place, whatever else each drive carries.
            Some(title) => {
                (title.folder.clone().or(Some(title.name.clone())), title.folder.is_some())
            }
            None => {
                let name = volume.and_then(|volume| volume.folder_name.clone());
                let was_found = name.is_some() && volume.is_some_and(|it| !it.position.was_given());
                (name, was_found && select.is_empty())
            }
        };
        let name = own_name.filter(|name| taken.insert(name.to_lowercase()));
        if was_found_on_drive || (are_several && owner_of_root != Some(at)) {
            let folder = RelPath::named(&name.unwrap_or_else(|| map.id.bare()));
            choice.out = folder.under(out);
            if tree.is_link(&choice.out) {
                return Err(occupied(out, &format!("the link {folder}, which is not followed")));
            }
        }
    }
    // The others' folders would be in its way.
    choices.sort_by_key(|choice| choice.out != out);
    Ok(choices)
}

/// To select one part of a title is to select them all.
pub fn with_all_parts(sets: &[GivenSet], select: &[AssetId]) -> Vec<AssetId> {
    let mut all = select.to_vec();
    for set in sets.iter().filter(|set| set.title.is_some()) {
        let lists = set.found.map.assets.iter().filter(|it| it.packing_list).map(|it| it.id);
        if lists.clone().any(|list| select.contains(&list)) {
            all.extend(lists);
        }
    }
    all
}

/// Each set once that has a selected PKL, or all if none is selected.
fn selected<'a>(
    sets: &'a [GivenSet],
    out: &Path,
    select: &[AssetId],
) -> Result<Vec<Choice<'a>>, Finding> {
    let assets = || sets.iter().flat_map(|set| &set.found.map.assets);
    if let Some(&unknown) = select.iter().find(|&&id| assets().all(|asset| asset.id != id)) {
        let lists = assets().filter(|asset| asset.packing_list).map(|asset| asset.id);
        return Err(unknown_list(unknown, lists));
    }
    let mut seen = HashSet::new();
    let mut choices = Vec::new();
    for set in sets {
        let ids = set.found.map.assets.iter().map(|asset| asset.id);
        let own: BTreeSet<AssetId> = ids.filter(|id| select.contains(id)).collect();
        if (select.is_empty() || !own.is_empty()) && seen.insert(set.found.map_digest) {
            let select = if set.title.is_some() { BTreeSet::new() } else { own };
            choices.push(Choice { set, select, out: out.to_owned() });
        }
    }
    Ok(choices)
}

/// The one of several sets that goes into `out` itself. The volumes of a set must meet in one
/// place, whatever else each drive carries. And an ingest that the first release began, which saw
/// no DCP inside another or in an archive, goes on where it is.
fn owner_of_root(
    tree: &dyn Tree,
    choices: &[Choice],
    out: &Path,
) -> Result<Option<usize>, Finding> {
    let is_lone_title =
        |at: &usize| choices[*at].set.title.as_ref().is_some_and(|it| it.folder.is_none());
    if let [only] = Vec::from_iter((0..choices.len()).filter(is_lone_title))[..] {
        return Ok(Some(only));
    }
    let mut outermost: Vec<usize> = (0..choices.len()).collect();
    outermost.retain(|&at| !choices[at].set.found.is_inside_another());
    if outermost.iter().any(|&at| !choices[at].set.found.is_in_archive()) {
        outermost.retain(|&at| !choices[at].set.found.is_in_archive());
    }
    let [only] = outermost[..] else { return Ok(None) };
    let is_spanned = choices[only].set.found.map.volume_count > VolumeIndex::FIRST;
    let is_in_use =
        work_folder::exists(tree, out)? || has_map(&occupants(tree, out)?, &Rules::default());
    Ok((is_spanned || is_in_use).then_some(only))
}

pub fn unknown_list(id: AssetId, lists: impl Iterator<Item = AssetId>) -> Finding {
    Rule::Usage
        .says(format!("--select {id} is no PKL of these volumes; they have {}", listed(lists)))
        .of_asset(id)
}
