//! The sets and titles at hand: which of them are ingested, and into which folders.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::title::FoundTitle;
use crate::catalog::{FoundSet, Reader, has_map};
use crate::check::parts::GivenParts;
use crate::command::keys::IngestJournal;
use crate::command::target::{occupants, occupied};
use crate::finding::{Finding, Rule, words};
use crate::format::document::PartMark;
use crate::plan::parts::read_annotation;
use crate::profile::Rules;
use crate::storage::{Tree, work_folder};
use crate::value::{AssetId, RelPath, VolumeIndex, listed};

/// What one ingest joins.
pub enum Incoming {
    /// Volumes that share a map. Their PKLs are carried over.
    Set(FoundSet),
    /// Parts that each have a map and a PKL. They are joined under a new PKL.
    Title(FoundTitle),
}

impl Incoming {
    /// The sets, with the parts of each title gathered into one.
    pub fn gather(reader: Reader, sets: &[FoundSet]) -> Result<Vec<Self>, Finding> {
        // The map says it too, which helps where the PKL has yet to be found under another name.
        let mark_of = |set: &FoundSet| {
            reader.part_mark(set).or_else(|| {
                let (_, mark) = read_annotation(set.map.lone_list()?.annotation.as_ref()?)?;
                Some(mark)
            })
        };
        let marks = Vec::from_iter(sets.iter().map(mark_of));
        if let Some(mixed) = GivenParts::from_iter(marks.iter().flatten().cloned()).mixed() {
            return Err(mixed);
        }
        let mut all = Vec::new();
        for (set, mark) in sets.iter().zip(marks) {
            let Some(PartMark { title, package }) = mark else {
                all.push(Self::Set(set.clone()));
                continue;
            };
            match all.iter_mut().find(|it| matches!(it, Self::Title(own) if own.title == title)) {
                Some(Self::Title(found)) => found.add(package, set),
                _ => {
                    let mut found = FoundTitle::new(title, &set.map);
                    found.add(package, set);
                    all.push(Self::Title(found));
                }
            }
        }
        Ok(all)
    }

    pub fn found(&self) -> &FoundSet {
        match self {
            Self::Set(found) => found,
            Self::Title(found) => &found.packages,
        }
    }
}

/// A set or a title that is to be ingested.
pub struct Choice<'a> {
    pub incoming: &'a Incoming,
    /// Those of the selected PKLs that a set has. A title is taken whole.
    pub select: BTreeSet<AssetId>,
    pub out: PathBuf,
}

impl Choice<'_> {
    pub fn journal(&self) -> IngestJournal {
        let FoundSet { map, map_digest, .. } = self.incoming.found();
        let parts = matches!(self.incoming, Incoming::Title(_));
        IngestJournal::Ingest { set: map.id, map: *map_digest, select: self.select.clone(), parts }
    }
}

/// The DCPs of a standalone drive get a folder each, so that several such drives can go into one
/// place.
pub fn choose<'a>(
    tree: &dyn Tree,
    all: &'a [Incoming],
    out: &Path,
    select: &[AssetId],
) -> Result<Vec<Choice<'a>>, Finding> {
    let mut choices = selected(all, out, select)?;
    let owner_of_root = owner_of_root(tree, &choices, out)?;
    let are_several = choices.len() > 1;
    let mut taken = HashSet::new();
    for (at, choice) in choices.iter_mut().enumerate() {
        let (own_name, needs_folder) = match choice.incoming {
            // Its parts must meet in one place, whatever else each drive carries.
            Incoming::Title(FoundTitle { title, .. }) => {
                (title.folder.clone().or(Some(title.name.clone())), title.folder.is_some())
            }
            Incoming::Set(FoundSet { map, volumes, .. }) => {
                let volume =
                    volumes.values().next().filter(|_| map.volume_count == VolumeIndex::FIRST);
                let name = volume.and_then(|volume| volume.folder_name.clone());
                let was_found = name.is_some() && volume.is_some_and(|it| !it.position.was_given());
                (name, was_found && select.is_empty())
            }
        };
        let name = own_name.filter(|name| taken.insert(name.to_lowercase()));
        if needs_folder || (are_several && owner_of_root != Some(at)) {
            let name = name.unwrap_or_else(|| choice.incoming.found().map.id.bare());
            let folder = RelPath::named(&name);
            choice.out = folder.under(out);
            if tree.is_link(&choice.out) {
                return Err(occupied(out, format!("the link {folder}, which is not followed")));
            }
        }
    }
    // The one for `out` itself goes first, as the others' folders would be in its way.
    choices.sort_by_key(|choice| choice.out != out);
    Ok(choices)
}

/// To select one part of a title is to select them all.
pub fn with_all_parts(all: &[Incoming], select: &[AssetId]) -> Vec<AssetId> {
    let mut widened = select.to_vec();
    for incoming in all {
        let Incoming::Title(FoundTitle { packages, .. }) = incoming else { continue };
        let lists = packages.map.assets.iter().filter(|it| it.packing_list).map(|it| it.id);
        if lists.clone().any(|list| select.contains(&list)) {
            widened.extend(lists);
        }
    }
    widened
}

/// Those that have a selected PKL, or all if none is selected; each once.
fn selected<'a>(
    all: &'a [Incoming],
    out: &Path,
    select: &[AssetId],
) -> Result<Vec<Choice<'a>>, Finding> {
    let assets = || all.iter().flat_map(|incoming| &incoming.found().map.assets);
    if let Some(&unknown) = select.iter().find(|&&id| assets().all(|asset| asset.id != id)) {
        let lists = assets().filter(|asset| asset.packing_list).map(|asset| asset.id);
        return Err(unknown_list(unknown, lists));
    }
    let mut seen = HashSet::new();
    let mut choices = Vec::new();
    for incoming in all {
        let FoundSet { map, map_digest, .. } = incoming.found();
        let ids = map.assets.iter().map(|asset| asset.id);
        let own: BTreeSet<AssetId> = ids.filter(|id| select.contains(id)).collect();
        if (select.is_empty() || !own.is_empty()) && seen.insert(map_digest) {
            let select = match incoming {
                Incoming::Set(_) => own,
                Incoming::Title(_) => BTreeSet::new(),
            };
            choices.push(Choice { incoming, select, out: out.to_owned() });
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
    let is_lone_title = |&at: &usize| matches!(choices[at].incoming, Incoming::Title(found) if found.title.folder.is_none());
    if let [only] = Vec::from_iter((0..choices.len()).filter(is_lone_title))[..] {
        return Ok(Some(only));
    }
    let found = |at: usize| choices[at].incoming.found();
    let mut outermost: Vec<usize> = (0..choices.len()).collect();
    outermost.retain(|&at| !found(at).is_inside_another());
    if outermost.iter().any(|&at| !found(at).is_in_archive()) {
        outermost.retain(|&at| !found(at).is_in_archive());
    }
    let [only] = outermost[..] else { return Ok(None) };
    let is_spanned = found(only).map.volume_count > VolumeIndex::FIRST;
    let is_in_use =
        work_folder::exists(tree, out)? || has_map(&occupants(tree, out)?, &Rules::default());
    Ok((is_spanned || is_in_use).then_some(only))
}

pub fn unknown_list(id: AssetId, lists: impl Iterator<Item = AssetId>) -> Finding {
    Rule::Usage
        .says(words!("--select {id} is no PKL of these volumes; they have {}", listed(lists)))
        .of_asset(id)
}
