//! A folder or mounted drive that may get a volume, and what it holds. Nothing here writes.

use std::path::{Path, PathBuf};

use crate::catalog::{FoundSet, Links, Reader, has_map};
use crate::command::destination::{DestinationKind, VolumePath};
use crate::command::keys::{JournalLine, PackJournal, plan_note_key};
use crate::command::pack::plans::random_header;
use crate::command::pack::request::{PackRequest, PlanChoice};
use crate::command::target::{occupants, occupied, other_files};
use crate::finding::{Finding, words};
use crate::plan::parts::{annotation_in, has_part};
use crate::plan::{Header, PlannedMap};
use crate::profile::Rules;
use crate::storage::{
    Entry, FileKind, FolderSink, Mount, MountNotes, SourceTree, journal, mount_of, work_folder,
};
use crate::transfer::Engine;
use crate::value::{Recipe, VolumeIndex};

pub struct Folder {
    pub root: PathBuf,
    /// `None` until the folder exists.
    pub sink: Option<FolderSink>,
    /// The file system that it is on, or would be made on.
    pub mount: Mount,
    pub state: FolderState,
}

/// What a folder holds before this run.
pub enum FolderState {
    Blank,
    Unfinished(Box<PackJournal>),
    /// It has maps. Whether they are this delivery's is settled once there is a plan.
    Mapped(Vec<FoundSet>),
}

impl Folder {
    /// Whether an earlier run has left its work folder here.
    pub fn is_resumed(&self) -> bool {
        self.sink.as_ref().is_some_and(|sink| sink.is_resumed)
    }

    pub fn is_blank(&self) -> bool {
        matches!(self.state, FolderState::Blank)
    }

    pub fn is_mapped(&self) -> bool {
        matches!(self.state, FolderState::Mapped(_))
    }

    pub fn journal(&self) -> Option<&PackJournal> {
        if let FolderState::Unfinished(journal) = &self.state { Some(journal) } else { None }
    }

    pub fn sets(&self) -> &[FoundSet] {
        if let FolderState::Mapped(sets) = &self.state { sets } else { &[] }
    }
}

/// Locks the folders that exist, and looks at what they hold.
pub struct FolderExaminer<'a> {
    pub request: PackRequest<'a>,
    pub engine: &'a Engine<'a>,
    pub notes: MountNotes<'a>,
    /// Whether each package has a subfolder and a map of its own.
    pub is_standalone: bool,
    rules: &'a Rules,
}

impl<'a> FolderExaminer<'a> {
    pub fn new(request: PackRequest<'a>, engine: &'a Engine) -> Self {
        let (profile, is_standalone, key) = match request.choice {
            PlanChoice::New(layout) => {
                (&layout.profile, layout.has_folders(), request.input.resume_key(Recipe::LATEST))
            }
            PlanChoice::Saved(plan, only) => {
                (&plan.profile, plan.is_standalone(), plan_note_key(plan, only))
            }
        };
        let notes = MountNotes { storage: engine.storage, delivery: key };
        Self { request, engine, notes, is_standalone, rules: &profile.rules }
    }

    /// The folder for numbered volumes, if they go in one.
    pub fn numbered_in(&self) -> Option<&'a Path> {
        match &self.request.destination.kind {
            DestinationKind::Folders(VolumePath::Numbered(parent)) => Some(parent),
            _ => None,
        }
    }

    pub fn examine_all(&self) -> Result<Vec<Folder>, Finding> {
        let tree = self.engine.storage;
        let Some(parent) = self.numbered_in() else {
            let roots = self.request.destination.paths();
            return roots.map(|root| self.examine(root.clone())).collect();
        };
        let inside = occupants(tree, parent)?;
        if has_map(&inside, self.rules) || work_folder::has_journal(tree, parent) {
            return Err(occupied(parent, "another delivery"));
        }
        let mut folders = Vec::new();
        for entry in
            inside.into_iter().filter(|it| VolumeIndex::from_folder_name(&it.name).is_some())
        {
            if tree.is_link(&entry.path) {
                return Err(occupied(&entry.path, "a link, which is not followed"));
            }
            folders.push(self.examine(entry.path)?);
        }
        Ok(folders)
    }

    pub fn examine(&self, root: PathBuf) -> Result<Folder, Finding> {
        let sink = self.engine.lock_if_there(&root)?;
        let state = self.state(&root, sink.as_ref())?;
        if matches!(state, FolderState::Blank) {
            self.check_mounted(&root)?;
        }
        let mount = mount_of(self.engine.storage, &root)?;
        Ok(Folder { root, sink, mount, state })
    }

    /// Refuses a blank folder in which this delivery was begun on a drive.
    fn check_mounted(&self, root: &Path) -> Result<(), Finding> {
        self.notes.check(root)?;
        // The earlier key may take a reading of the whole film, so it is asked for only where it matters.
        if self.notes.knows_of_a_missing_drive(root) {
            let delivery = self.request.input.resume_key(Recipe::First);
            MountNotes { storage: self.engine.storage, delivery }.check(root)?;
        }
        Ok(())
    }

    fn state(&self, root: &Path, sink: Option<&FolderSink>) -> Result<FolderState, Finding> {
        let tree = self.engine.storage;
        let inside = occupants(tree, root)?;
        if let Some((journal, sink)) = journal::read::<JournalLine>(tree, root)?.zip(sink) {
            let JournalLine::Pack(journal) = sink.adopt(journal);
            return Ok(FolderState::Unfinished(Box::new(journal)));
        }
        let reader =
            Reader { tree: &SourceTree::new(tree), rules: self.rules, links: Links::Confine };
        let is_mapped_folder = |folder: &Entry| {
            folder.kind == FileKind::Folder
                && occupants(tree, &folder.path).is_ok_and(|all| has_map(&all, self.rules))
        };
        let has_own_map = has_map(&inside, self.rules);
        let allows_others = self.request.destination.allow_other_files;
        let mut sets = Vec::new();
        if has_own_map && !self.is_standalone {
            sets.extend(reader.find_set_at(root));
        } else if !has_own_map && self.is_standalone {
            for entry in inside.iter().filter(|entry| is_mapped_folder(entry)) {
                let set = reader.find_set_at(&entry.path);
                sets.extend(set.filter(|set| !allows_others || self.is_ours(set)));
            }
        }
        if !sets.is_empty() {
            Ok(FolderState::Mapped(sets))
        } else if !has_own_map && (inside.is_empty() || allows_others) {
            Ok(FolderState::Blank)
        } else if has_own_map || inside.iter().any(is_mapped_folder) {
            Err(occupied(root, "another delivery"))
        } else {
            let others = other_files(&inside);
            let by = words!("{others}. With --allow-other-files the delivery goes beside them");
            Err(occupied(root, by))
        }
    }

    /// Whether a package in a subfolder is of this delivery, under the header that its map has.
    fn is_ours(&self, set: &FoundSet) -> bool {
        Recipe::NEWEST_FIRST.into_iter().any(|recipe| self.is_ours_by(set, recipe))
    }

    /// The header of these finished sets. A map does not name its recipe, so that is found by trying.
    pub fn header_of_finished(&self, sets: &[&FoundSet]) -> Option<Header> {
        let is_older = |set: &&FoundSet| {
            !self.is_ours_by(set, Recipe::LATEST) && self.is_ours_by(set, Recipe::First)
        };
        let header = self.header_of(sets.first()?, Recipe::LATEST)?;
        Some(if sets.iter().any(is_older) {
            Header { recipe: Recipe::First, ..header }
        } else {
            header
        })
    }

    fn is_ours_by(&self, set: &FoundSet, recipe: Recipe) -> bool {
        let header = self.header_of(set, recipe).unwrap_or_else(random_header);
        let Ok(source) = self.request.input.issue(&header) else { return false };
        if source.dcps.iter().any(|dcp| set.map.first_list() == Some(dcp.id)) {
            return true;
        }
        match self.request.choice {
            PlanChoice::New(layout) => {
                has_part(source.plan_request(layout, &header, &[]), &set.map)
            }
            PlanChoice::Saved(plan, _) => {
                // A part that is signed after it was planned gets another id, and keeps its mark.
                let part = annotation_in(&set.map);
                let is_same = |own: &PlannedMap| {
                    own.id == set.map.id || (part.is_some() && own.part() == part)
                };
                plan.maps.iter().any(is_same)
            }
        }
    }

    /// `None` for a set that another program wrote.
    fn header_of(&self, set: &FoundSet, recipe: Recipe) -> Option<Header> {
        let map = &set.map;
        let id = if self.is_standalone { map.id.masked_by(map.first_list()?) } else { map.id };
        let issue_date = map.issue_date.clone()?;
        let is_by_us = map.creator.text().starts_with(env!("CARGO_PKG_NAME"));
        is_by_us.then(|| Header { id, issue_date, creator: map.creator.clone(), recipe })
    }
}
