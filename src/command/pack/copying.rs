//! Brings every planned file onto its drive. What an earlier run left is taken on trust at first,
//! and proven once all has been written.

use std::collections::{HashMap, HashSet};

use super::origin::SourceAsset;
use crate::command::target::occupied;
use crate::finding::{Finding, Rule, Severity, hash_mismatch};
use crate::plan::PlannedChunk;
use crate::storage::{FileKind, FolderSink, Place, SinkFaults, work_folder};
use crate::transfer::{Digests, EarlierBytes, Engine, Job, JobError, Output, Span};
use crate::value::{Digest, VolumeIndex};

/// A volume on its locked drive.
pub struct OpenVolume {
    pub volume: VolumeIndex,
    pub sink: FolderSink,
    /// It had its map before this run. It is checked, and never written to.
    pub was_finished: bool,
    /// All its files are read after the run's last write, and none is read back before.
    pub needs_proof: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ChunkState {
    /// It has no name on the drive. An earlier run may have begun it.
    Missing,
    /// It failed its proof and is back in the work folder, to be held against the source.
    ToMend,
    /// It has its name, and an earlier run wrote some or all of it. It is not proven yet.
    Kept,
    /// This run wrote it, or has held every byte of it against the source or its hash.
    Good,
    /// It is damaged, on a volume that was finished.
    Bad,
}

/// One chunk on one drive.
pub struct ChunkCopy {
    pub chunk: usize,
    pub drive: usize,
    pub state: ChunkState,
}

pub struct Copier<'a> {
    engine: &'a Engine<'a>,
    pub origins: &'a [SourceAsset<'a>],
    drives: &'a [OpenVolume],
    /// Per origin.
    pub slots: Vec<Vec<ChunkCopy>>,
    /// Per origin, what the asset and each of its chunks must hash to, once that is known.
    pub digests: Vec<Option<Digests>>,
    /// A new PKL needs every hash, even of files whose drives have failed.
    needs_all_hashes: bool,
    mounts_copied_to: HashSet<u64>,
    pub source_faults: Vec<Finding>,
    /// What is wrong on drives that were finished, and what was mended on others.
    pub damage: Vec<Finding>,
}

impl<'a> Copier<'a> {
    /// Copies what is missing.
    pub fn run(
        engine: &'a Engine,
        origins: &'a [SourceAsset],
        drives: &'a [OpenVolume],
        needs_all_hashes: bool,
    ) -> Self {
        let mut holders: HashMap<VolumeIndex, Vec<usize>> = HashMap::new();
        for (at, drive) in drives.iter().enumerate() {
            holders.entry(drive.volume).or_default().push(at);
        }
        let slots_of = |origin: &SourceAsset| {
            let chunks =
                origin.asset.chunks.iter().enumerate().filter(|_| !origin.item.segments.is_empty());
            let places = chunks.flat_map(|(chunk, planned)| {
                holders.get(&planned.volume).into_iter().flatten().map(move |&drive| (chunk, drive))
            });
            places
                .map(|(chunk, drive)| ChunkCopy { chunk, drive, state: ChunkState::Missing })
                .collect()
        };
        let mut copier = Self {
            engine,
            origins,
            drives,
            slots: origins.iter().map(slots_of).collect(),
            digests: vec![None; origins.len()],
            needs_all_hashes,
            mounts_copied_to: HashSet::new(),
            source_faults: Vec::new(),
            damage: Vec::new(),
        };
        for (origin, at) in copier.slots_to_prove() {
            copier.look_for(origin, at);
        }
        copier.copy();
        copier
    }

    /// No volume of a damaged source may look ready to ship.
    pub fn may_go_on(&self) -> bool {
        self.source_faults.is_empty() && !self.engine.control.is_cancelled()
    }

    /// Reads what needs proof, and mends once what an earlier run left damaged. As mending is
    /// writing, all is read again after it.
    pub fn prove(&mut self) {
        self.read_and_judge();
        let needs_mending = self.slots.iter().flatten().any(|it| it.state == ChunkState::ToMend);
        if needs_mending && self.may_go_on() {
            self.copy();
            for OpenVolume { sink, .. } in self.drives {
                sink.attempt(|| sink.sync_prepared());
            }
            self.read_and_judge();
        }
    }

    pub fn chunk(&self, origin: usize, slot: &ChunkCopy) -> &'a PlannedChunk {
        &self.origins[origin].asset.chunks[slot.chunk]
    }

    /// What a slot's file must hash to.
    pub fn digest(&self, origin: usize, slot: &ChunkCopy) -> Option<Digest> {
        self.digests[origin].as_ref()?.spans.get(slot.chunk).copied()
    }

    fn is_live(&self, slot: &ChunkCopy) -> bool {
        self.drives[slot.drive].sink.failure().is_none()
    }

    /// Each by its origin and its position there.
    fn slots_to_prove(&self) -> Vec<(usize, usize)> {
        let mut chosen = Vec::new();
        for (origin, slots) in self.slots.iter().enumerate() {
            for (at, slot) in slots.iter().enumerate() {
                if self.drives[slot.drive].needs_proof && self.is_live(slot) {
                    chosen.push((origin, at));
                }
            }
        }
        chosen
    }

    fn look_for(&mut self, origin: usize, at: usize) {
        let slot = &self.slots[origin][at];
        let (chunk, drive) = (self.chunk(origin, slot), &self.drives[slot.drive]);
        match drive.sink.find(&chunk.path) {
            Ok(Some(found)) if found.kind == FileKind::File && found.length == chunk.length => {
                self.slots[origin][at].state = ChunkState::Kept;
                // With a hash for this very file, its source need not be read.
                let asset = self.origins[origin].asset;
                if asset.chunks.len() == 1 && !self.needs_all_hashes {
                    self.digests[origin] =
                        asset.hash.map(|hash| Digests { whole: hash, spans: vec![hash] });
                }
            }
            Ok(Some(_)) => {
                self.reject(origin, at, Rule::SizeMismatch, "does not have the planned size")
            }
            Ok(None) if drive.was_finished => {
                self.reject(origin, at, Rule::FileMissing, "is missing")
            }
            Ok(None) => {}
            Err(fault) => drive.sink.fail(fault),
        }
    }

    fn read_and_judge(&mut self) {
        if !self.may_go_on() {
            return;
        }
        let (mut places, mut jobs) = (Vec::new(), Vec::new());
        for (origin, at) in self.slots_to_prove() {
            let slot = &self.slots[origin][at];
            if matches!(slot.state, ChunkState::Kept | ChunkState::Good) {
                let chunk = self.chunk(origin, slot);
                let segment = self.drives[slot.drive].sink.segment(&chunk.path, 0, chunk.length);
                jobs.push(Job::check(self.origins[origin].asset.id, vec![segment]));
                places.push((origin, at));
            }
        }
        for ((origin, at), result) in places.into_iter().zip(self.engine.run(&jobs)) {
            let slot = &self.slots[origin][at];
            let drive = &self.drives[slot.drive];
            match result {
                Ok(read) if Some(read.whole) == self.digest(origin, slot) => {
                    self.slots[origin][at].state = ChunkState::Good;
                }
                Ok(_) if slot.state == ChunkState::Good || self.may_share_blocks(origin, slot) => {
                    let name = &self.chunk(origin, slot).path;
                    drive.sink.fail(drive.sink.spoiled(name));
                }
                Ok(_) => self.reject(origin, at, Rule::HashMismatch, "differs from the source"),
                Err(JobError::Failed(fault)) => drive.sink.fail(fault),
                Err(JobError::Abandoned) => {}
            }
        }
    }

    /// Whether what differs in a kept file may be a block of one that this run has copied. Mending
    /// would then spoil that other file, and unseen if the block is one that the kernel caches.
    fn may_share_blocks(&self, origin: usize, slot: &ChunkCopy) -> bool {
        let OpenVolume { sink, was_finished, .. } = &self.drives[slot.drive];
        sink.mount.can_lose_blocks
            && self.mounts_copied_to.contains(&sink.mount.id)
            && (*was_finished || sink.has_placed(&self.chunk(origin, slot).path))
    }

    /// Deals with a file that is not what it should be, without touching one that is not ours.
    fn reject(&mut self, origin: usize, at: usize, rule: Rule, fault: &str) {
        let slot = &self.slots[origin][at];
        let (chunk, drive) = (self.chunk(origin, slot), &self.drives[slot.drive]);
        let (path, sink) = (&chunk.path, &drive.sink);
        let (shown, asset) = (path.under(&sink.root), self.origins[origin].asset.id);
        let finding = |rule: Rule, rest: &str| {
            let message = format!("{} {fault}, {rest}", shown.display());
            rule.says(message).of_asset(asset).at(path).on(drive.volume)
        };
        self.slots[origin][at].state = if drive.was_finished {
            let advice = "on a volume that was finished; run fsck if its drive was cut off, then run the command again with a blank drive or folder in its place";
            self.damage.push(finding(rule, advice));
            ChunkState::Bad
        } else if !sink.has_placed(path) {
            sink.fail(occupied(&sink.root, &format!("{path}, which we did not write")));
            ChunkState::Missing
        } else {
            let note = finding(Rule::ReadbackMismatch, "as an earlier run left it, and is mended");
            self.damage.push(note.at_most(Severity::Note));
            sink.attempt(|| match sink.length_of(path) {
                Some(length) if length <= chunk.length => {
                    sink.rename(path, &work_folder::part(path))
                }
                _ => sink.remove(path),
            });
            ChunkState::ToMend
        };
    }

    fn output(&self, origin: usize, slot: &ChunkCopy) -> Option<Output<'a>> {
        let (drive, name) = (&self.drives[slot.drive], &self.chunk(origin, slot).path);
        let sink = &drive.sink;
        let present = || sink.length_of(&work_folder::part(name)).unwrap_or(0);
        let earlier_bytes = match slot.state {
            ChunkState::Missing if sink.is_resumed => EarlierBytes::assuming_synced(present()),
            ChunkState::Missing => EarlierBytes::default(),
            ChunkState::ToMend => EarlierBytes::comparing_all(present()),
            ChunkState::Kept | ChunkState::Good | ChunkState::Bad => return None,
        };
        let reads_back = !drive.needs_proof && !self.engine.options.no_readback;
        Some(Output { sink, place: Place::File(name.clone()), earlier_bytes, reads_back })
    }

    fn job(&self, origin: usize) -> Option<Job<'a>> {
        let SourceAsset { asset, item, .. } = &self.origins[origin];
        let mut spans: Vec<Span> = asset
            .chunks
            .iter()
            .map(|chunk| Span { length: chunk.length, outputs: Vec::new() })
            .collect();
        let mut wants_digests = self.needs_all_hashes && !item.segments.is_empty();
        for slot in self.slots[origin].iter().filter(|slot| self.is_live(slot)) {
            spans[slot.chunk].outputs.extend(self.output(origin, slot));
            wants_digests |= slot.state == ChunkState::Kept;
        }
        let known = self.digests[origin].as_ref().map(|digests| digests.whole);
        let always_read = wants_digests && known.is_none();
        let is_needed = always_read || spans.iter().any(|span| !span.outputs.is_empty());
        is_needed.then(|| Job {
            asset: asset.id,
            reads: item.segments.clone(),
            spans,
            expected: asset.hash.or(item.hash).or(known),
            always_read,
        })
    }

    fn copy(&mut self) {
        let (origins, jobs): (Vec<usize>, Vec<Job>) =
            (0..self.origins.len()).filter_map(|origin| Some((origin, self.job(origin)?))).unzip();
        for ((origin, job), result) in origins.into_iter().zip(&jobs).zip(self.engine.run(&jobs)) {
            let item = self.origins[origin].item;
            match (result, job.expected) {
                (Err(error), _) => self.source_faults.extend(error.into_finding()),
                (Ok(digests), Some(expected)) if digests.whole != expected => {
                    self.source_faults.push(
                        hash_mismatch(item.shown(), item.id, digests.whole, expected)
                            .at(&item.name),
                    );
                }
                (Ok(digests), _) => self.accept(origin, job, digests),
            }
        }
    }

    fn accept(&mut self, origin: usize, job: &Job, digests: Digests) {
        self.digests[origin] = Some(digests);
        for slot in &mut self.slots[origin] {
            let root = &self.drives[slot.drive].sink.root;
            let outputs = &job.spans[slot.chunk].outputs;
            if let Some(output) = outputs.iter().find(|output| output.sink.root() == root) {
                self.mounts_copied_to.insert(self.drives[slot.drive].sink.mount.id);
                slot.state = if output.earlier_bytes.assumed > 0 {
                    ChunkState::Kept
                } else {
                    ChunkState::Good
                };
            }
        }
    }
}
