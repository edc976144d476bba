//! Folders and mounted drives as targets. An unfinished one has a journal with the whole plan.

mod assignment;
mod checks;
mod folder;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::account::Account;
use super::delivery::Delivery;
use super::offer::Offer;
use super::request::{PackRequest, PlanChoice};
use super::targets::{BegunPlan, OpenVolume, Targets};
use crate::catalog::FoundSet;
use crate::command::keys::{JournalLine, LayoutKey, PackJournal};
use crate::command::outcome::Step;
use crate::finding::{Finding, Rule, words};
use crate::plan::parts::annotation_in;
use crate::plan::{Header, Kept, Plan};
use crate::storage::{FolderSink, SinkFaults};
use crate::transfer::Engine;
use crate::value::VolumeIndex;
use assignment::Assignment;
use folder::{Folder, FolderExaminer};

pub struct Folders<'a> {
    examiner: FolderExaminer<'a>,
    offer: Offer,
    /// In the order in which they were given, until they are assigned.
    found: Vec<Folder>,
    assignments: Vec<Assignment>,
}

impl<'a> Folders<'a> {
    pub fn examine(request: PackRequest<'a>, engine: &'a Engine) -> Result<Self, Finding> {
        let examiner = FolderExaminer::new(request, engine);
        let found = examiner.examine_all()?;
        let offer = Offer::of(request.destination, engine.storage)?;
        Ok(Self { examiner, offer, found, assignments: Vec::new() })
    }

    /// `None` when a saved plan is followed.
    fn layout_key(&self) -> Option<LayoutKey> {
        let request = self.examiner.request;
        Some(LayoutKey::of(request.choice.layout()?, request.destination))
    }

    /// The sets in the finished folders, each with its folder's position.
    fn finished_sets(&self) -> impl Iterator<Item = (usize, &FoundSet)> {
        let folders = self.found.iter().enumerate();
        folders.flat_map(|(at, folder)| folder.sets().iter().map(move |set| (at, set)))
    }

    /// Begins or takes up a volume's journal, and takes back any documents that it has been given.
    fn start(&self, sink: &FolderSink, journal: PackJournal, delivery: &Delivery) {
        let documents = delivery.document_names(journal.volume);
        let mut copied = delivery.contents(journal.volume).sizes();
        copied.retain(|(name, _)| !documents.contains(name));
        sink.attempt(|| sink.start(&JournalLine::Pack(journal), &copied));
        sink.attempt(|| sink.unseal(&documents));
    }
}

impl Targets for Folders<'_> {
    fn begun_header(&self) -> Option<Header> {
        match self.found.iter().find_map(Folder::journal) {
            Some(journal) => Some(journal.plan.header.clone()),
            None => {
                let sets = Vec::from_iter(self.finished_sets().map(|(_, set)| set));
                self.examiner.header_of_finished(&sets)
            }
        }
    }

    fn begun_plan(&self, saved: Option<&Plan>) -> Result<Option<BegunPlan>, Finding> {
        let mut begun: Option<BegunPlan> = None;
        for folder in &self.found {
            let Some(PackJournal { options, plan, .. }) = folder.journal() else { continue };
            let has_same_options = match self.examiner.request.choice {
                PlanChoice::New(layout) => {
                    *options == self.layout_key() && plan.profile.rules == layout.profile.rules
                }
                PlanChoice::Saved(..) => true,
            };
            let first = saved.or(begun.as_ref().map(|begun| &begun.plan));
            let has_same_plan = first.is_none_or(|first| first.is_same_set(plan));
            if !has_same_options || !has_same_plan || plan.check().is_err() {
                let root = folder.root.display();
                let message =
                    words!("{} holds an unfinished pack that was begun with other options", root);
                return Err(Rule::ResumeMismatch.says(message).at(root));
            }
            begun.get_or_insert_with(|| BegunPlan {
                plan: plan.clone(),
                findings: Vec::from_iter(plan.joining_note()),
                journal_root: Some(folder.root.clone()),
            });
        }
        Ok(begun)
    }

    fn offer(&self) -> &Offer {
        &self.offer
    }

    fn kept(&self) -> Option<Kept<'_>> {
        let destination = self.examiner.request.destination;
        let (_, first) = self.finished_sets().next()?;
        // Folders that we make have the room of the shelf's drives, whatever they hold.
        if destination.mounted_drives().is_empty() {
            return None;
        }
        let slot_of = |at: usize| if destination.mirror { 0 } else { at };
        if self.examiner.is_standalone {
            let list = |(at, set): (usize, &FoundSet)| Some((set.map.first_list()?, slot_of(at)));
            let lists = self.finished_sets().filter_map(list).collect();
            let parts = self.finished_sets().filter_map(|(_, set)| annotation_in(&set.map));
            return Some(Kept::Folders(lists, parts.collect()));
        }
        let mut holders: HashMap<VolumeIndex, usize> = HashMap::new();
        for (at, set) in self.finished_sets() {
            holders.extend(set.volumes.keys().map(|&volume| (volume, at)));
        }
        let mut blank = (0..self.found.len()).filter(|&at| self.found[at].is_blank());
        let mut slots = Vec::new();
        for volume in first.map.volume_count.and_below() {
            slots.push(slot_of(holders.get(&volume).copied().or_else(|| blank.next())?));
        }
        Some(Kept::Map(&first.map, slots))
    }

    fn first_finished(&self) -> Option<&Path> {
        Some(&self.found.iter().find(|folder| folder.is_mapped())?.root)
    }

    fn assign(&mut self, delivery: &Delivery, account: &mut Account) -> Step {
        let request = self.examiner.request;
        let storage = self.examiner.engine.storage;
        let found = std::mem::take(&mut self.found);
        self.assignments = assignment::assign(&self.examiner, found, delivery)?;
        account.add_plan(delivery.plan, &self.offer);
        checks::keep_out_of_sources(storage, &self.assignments, delivery)?;
        account.findings.extend(checks::drives(storage, &self.assignments, request.destination));
        account.add_or_stop(checks::room(storage, &self.assignments, delivery, request))
    }

    fn open(&mut self, delivery: &Delivery, _: &Account) -> Step<Vec<OpenVolume>> {
        let engine = self.examiner.engine;
        let on_drives = checks::volumes_on_drives(engine.storage, &self.assignments);
        // What one volume's earlier run left can spoil another volume on the same file system.
        let resumed = self.assignments.iter().filter(|it| it.folder.is_resumed());
        let resumed_mounts: HashSet<u64> = resumed.map(|it| it.folder.mount.id).collect();
        let needs_proof =
            |folder: &Folder| folder.is_mapped() || resumed_mounts.contains(&folder.mount.id);
        let mut sinks = Vec::new();
        for Assignment { folder, .. } in &mut self.assignments {
            sinks.push(folder.sink.take().map_or_else(|| engine.create_folder(&folder.root), Ok)?);
        }
        for (Assignment { volume, folder }, sink) in self.assignments.iter().zip(&sinks) {
            self.examiner.notes.remember(&sink.root, &sink.mount);
            if !folder.is_mapped() {
                let journal = PackJournal {
                    volume: *volume,
                    options: self.layout_key(),
                    on_drives: on_drives.clone(),
                    plan: delivery.plan.clone(),
                };
                self.start(sink, journal, delivery);
            }
        }
        let mut volumes = Vec::new();
        for (Assignment { volume, folder }, sink) in self.assignments.drain(..).zip(sinks) {
            // Starting one volume may have shown that the file system of another is damaged.
            if needs_proof(&folder) {
                sink.attempt(|| sink.check_file_system());
            }
            volumes.push(OpenVolume {
                index: volume,
                sink: Box::new(sink),
                was_finished: folder.is_mapped(),
                needs_proof: needs_proof(&folder),
            });
        }
        Ok(volumes)
    }
}
