//! Locks the targets that exist and looks at what they hold. Nothing is written.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::catalog::{FoundSet, Links, Reader, has_map};
use crate::command::destination::Destination;
use crate::command::target::{occupants, occupied, other_files};
use crate::finding::Finding;
use crate::format::document::AssetMap;
use crate::plan::parts::annotation_in;
use crate::plan::{Header, Kept, Layout, Plan, StoredPlan, VolumeSpec};
use crate::profile::Rules;
use crate::storage::journal::JournalJob;
use crate::storage::{
    Entry, FileKind, FolderSink, Mount, MountNotes, SourceTree, journal, mount_of, work_folder,
};
use crate::transfer::Engine;
use crate::value::{AssetId, Timestamp, UserText, VolumeIndex};

/// The first line of a pack's journal.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PackJournal {
    Pack {
        volume: VolumeIndex,
        /// `None` when a saved plan is followed.
        options: Option<PlanOptions>,
        /// The volumes of this run whose targets were mount points.
        #[serde(default)]
        on_drives: Vec<VolumeIndex>,
        #[serde(with = "StoredPlan")]
        plan: Plan,
    },
}

impl JournalJob for PackJournal {
    fn has_parts(&self) -> bool {
        let Self::Pack { options, plan, .. } = self;
        !plan.titles.is_empty() || options.as_ref().is_some_and(|options| options.parts)
    }
}

/// All that shapes a plan besides source, profile and free space.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PlanOptions {
    standalone: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    parts: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    recut: bool,
    issuer: Option<UserText>,
    annotation: Option<UserText>,
    id: Option<AssetId>,
    issue_date: Option<Timestamp>,
    volumes: Vec<VolumeSpec>,
    /// Sorted, as drives may come back in another order.
    caps: Vec<Option<u64>>,
    mirror: bool,
}

impl PlanOptions {
    pub fn of(layout: &Layout, destination: &Destination) -> Self {
        let Layout { standalone, parts, recut, issuer, annotation, id, issue_date, profile: _ } =
            layout.clone();
        let mut caps: Vec<_> = destination.mounts.iter().map(|(_, cap)| *cap).collect();
        caps.sort_unstable();
        Self {
            standalone,
            parts,
            recut,
            issuer,
            annotation,
            id,
            issue_date,
            volumes: destination.specs.clone(),
            caps,
            mirror: destination.mirror,
        }
    }
}

/// What a target holds before this run.
pub enum TargetState {
    Blank,
    Unfinished(Box<PackJournal>),
    /// It has maps. Whether they are this delivery's is settled once there is a plan.
    Mapped(Vec<FoundSet>),
}

/// A folder or drive that may get a volume.
pub struct Target {
    pub root: PathBuf,
    /// `None` until the folder exists.
    pub sink: Option<FolderSink>,
    /// The file system that it is on, or would be made on.
    pub mount: Mount,
    pub state: TargetState,
}

impl Target {
    /// Whether an earlier run has left its work folder here.
    pub fn is_resumed(&self) -> bool {
        self.sink.as_ref().is_some_and(|sink| sink.is_resumed)
    }
}

/// Whether a folder with this map is ours. A new PKL's id depends on the header of its delivery.
pub type IsOurs<'a> = &'a dyn Fn(&Header, &AssetMap) -> bool;

pub struct TargetExaminer<'a> {
    pub engine: &'a Engine<'a>,
    pub rules: &'a Rules,
    pub destination: &'a Destination,
    /// Only for drives with a folder for each package.
    pub standalone: Option<IsOurs<'a>>,
    pub notes: MountNotes<'a>,
}

impl TargetExaminer<'_> {
    pub fn all(&self) -> Result<Vec<Target>, Finding> {
        let tree = self.engine.storage;
        let roots: Vec<PathBuf> = match &self.destination.out {
            Some(out) if self.destination.numbered => {
                let inside = occupants(tree, out)?;
                if has_map(&inside, self.rules) || work_folder::has_journal(tree, out) {
                    return Err(occupied(out, "another delivery"));
                }
                inside
                    .into_iter()
                    .filter(|entry| VolumeIndex::from_folder_name(&entry.name).is_some())
                    .map(|entry| entry.path)
                    .collect()
            }
            _ => self.destination.folders().cloned().collect(),
        };
        let mut targets = Vec::new();
        for root in roots {
            if self.destination.numbered && tree.is_link(&root) {
                return Err(occupied(&root, "a link, which is not followed"));
            }
            targets.push(self.one(root)?);
        }
        Ok(targets)
    }

    pub fn one(&self, root: PathBuf) -> Result<Target, Finding> {
        let sink = self.engine.lock_if_there(&root)?;
        let state = self.state(&root, sink.as_ref())?;
        if matches!(state, TargetState::Blank) {
            self.notes.check(&root)?;
        }
        let mount = mount_of(self.engine.storage, &root)?;
        Ok(Target { root, sink, mount, state })
    }

    fn state(&self, root: &Path, sink: Option<&FolderSink>) -> Result<TargetState, Finding> {
        let tree = self.engine.storage;
        let inside = occupants(tree, root)?;
        if let Some((journal, sink)) = journal::read::<PackJournal>(tree, root)?.zip(sink) {
            return Ok(TargetState::Unfinished(Box::new(sink.adopt(journal))));
        }
        let reader =
            Reader { tree: &SourceTree::new(tree), rules: self.rules, links: Links::Confine };
        let is_mapped_folder = |folder: &Entry| {
            folder.kind == FileKind::Folder
                && occupants(tree, &folder.path).is_ok_and(|all| has_map(&all, self.rules))
        };
        let map_in_root = has_map(&inside, self.rules);
        let sets: Vec<FoundSet> = match &self.standalone {
            None if map_in_root => Vec::from_iter(reader.find_set_at(root)),
            Some(would_be_ours) if !map_in_root => {
                let sets = inside
                    .iter()
                    .filter(|entry| is_mapped_folder(entry))
                    .filter_map(|entry| reader.find_set_at(&entry.path));
                let is_ours = |set: &FoundSet| {
                    let header = || header_of(set, true).unwrap_or_else(random_header);
                    !self.destination.allow_other_files || would_be_ours(&header(), &set.map)
                };
                sets.filter(is_ours).collect()
            }
            _ => Vec::new(),
        };
        if !sets.is_empty() {
            Ok(TargetState::Mapped(sets))
        } else if map_in_root {
            Err(occupied(root, "another delivery"))
        } else if inside.is_empty() || self.destination.allow_other_files {
            Ok(TargetState::Blank)
        } else if inside.iter().any(is_mapped_folder) {
            Err(occupied(root, "another delivery"))
        } else {
            Err(occupied(
                root,
                &format!(
                    "{}. With --allow-other-files the delivery goes beside them",
                    other_files(&inside)
                ),
            ))
        }
    }
}

/// The sets on the finished targets, each with its target's position.
fn mapped(targets: &[Target]) -> Vec<(usize, &FoundSet)> {
    let mut mapped = Vec::new();
    for (slot, target) in targets.iter().enumerate() {
        if let TargetState::Mapped(sets) = &target.state {
            mapped.extend(sets.iter().map(|set| (slot, set)));
        }
    }
    mapped
}

/// `None` for a set that another program wrote.
fn header_of(set: &FoundSet, is_standalone: bool) -> Option<Header> {
    let id = if is_standalone { set.map.id.masked_by(set.map.first_list()?) } else { set.map.id };
    let is_by_us = set.map.creator.text().starts_with(env!("CARGO_PKG_NAME"));
    is_by_us.then_some(Header {
        id,
        issue_date: set.map.issue_date.clone()?,
        creator: set.map.creator.clone(),
    })
}

fn random_header() -> Header {
    Header::new(AssetId::random(), Timestamp::now())
}

/// The id and date that volumes were begun or finished with, unless the options give others.
pub fn header(targets: &[Target], layout: &Layout) -> Header {
    let begun = targets.iter().find_map(|target| match &target.state {
        TargetState::Unfinished(journal) => {
            let PackJournal::Pack { plan, .. } = &**journal;
            Some(plan.header.clone())
        }
        _ => None,
    });
    let finished = || header_of(mapped(targets).first()?.1, layout.has_folders());
    let Header { id, issue_date, creator } = begun.or_else(finished).unwrap_or_else(random_header);
    Header {
        id: layout.id.unwrap_or(id),
        issue_date: layout.issue_date.clone().unwrap_or(issue_date),
        creator,
    }
}

/// What finished drives hold. Planning anew would not find it again, as their free space is gone.
pub fn kept<'a>(
    targets: &'a [Target],
    layout: &Layout,
    destination: &Destination,
) -> Option<Kept<'a>> {
    let (_, first) =
        mapped(targets).into_iter().next().filter(|_| !destination.mounts.is_empty())?;
    let slot = |slot: usize| if destination.mirror { 0 } else { slot };
    if layout.has_folders() {
        let folders = mapped(targets);
        let lists = folders.iter().filter_map(|(at, set)| Some((set.map.first_list()?, slot(*at))));
        let parts = folders.iter().filter_map(|(_, set)| annotation_in(&set.map));
        return Some(Kept::Folders(lists.collect(), parts.collect()));
    }
    let found: HashMap<VolumeIndex, usize> = mapped(targets)
        .into_iter()
        .flat_map(|(at, set)| set.volumes.keys().map(move |index| (*index, at)))
        .collect();
    let mut blank =
        (0..targets.len()).filter(|&at| matches!(targets[at].state, TargetState::Blank));
    let slots = first
        .map
        .volume_count
        .and_below()
        .map(|index| found.get(&index).copied().or_else(|| blank.next()).map(slot));
    Some(Kept::Map(&first.map, slots.collect::<Option<_>>()?))
}
