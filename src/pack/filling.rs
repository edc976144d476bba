//! Brings every planned file onto its drive: keeps what an earlier run left once it has been
//! checked, and copies the rest.

use std::collections::{HashMap, HashSet};

use super::origin::Origin;
use crate::finding::{Finding, Rule};
use crate::outcome::hash_mismatch;
use crate::plan::PlannedChunk;
use crate::target::occupied;
use crate::transfer::{Digests, Engine, Job, Output, Place, Segment, Span, Workspace};
use crate::value::{Digest, RelPath, VolumeIndex};

/// A volume on its locked drive.
pub struct OpenVolume {
    pub volume: VolumeIndex,
    pub workspace: Workspace,
    /// It had its map before this run. It is checked, and never written to.
    pub was_finished: bool,
    /// The files that an earlier run says it wrote.
    pub ours: HashSet<RelPath>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Missing,
    /// On the drive with this digest, which nothing vouches for yet.
    Found(Digest),
    /// On the drive, and part of an asset whose whole hash has passed.
    Good(Digest),
    Bad,
}

/// One chunk on one drive.
pub struct Slot {
    pub chunk: usize,
    pub drive: usize,
    pub standing: Standing,
}

pub struct Filling<'a> {
    engine: &'a Engine<'a>,
    pub origins: &'a [Origin<'a>],
    drives: &'a [OpenVolume],
    /// Per origin.
    pub slots: Vec<Vec<Slot>>,
    pub hashes: Vec<Option<Digest>>,
    /// A new PKL needs every hash, even of files whose drives have failed.
    needs_all_hashes: bool,
    pub source_faults: Vec<Finding>,
    /// What is wrong on drives that were finished.
    pub damage: Vec<Finding>,
}

impl<'a> Filling<'a> {
    pub fn run(
        engine: &'a Engine,
        origins: &'a [Origin],
        drives: &'a [OpenVolume],
        needs_all_hashes: bool,
    ) -> Self {
        let mut holders: HashMap<VolumeIndex, Vec<usize>> = HashMap::new();
        drives
            .iter()
            .enumerate()
            .for_each(|(at, drive)| holders.entry(drive.volume).or_default().push(at));
        let slots_of = |origin: &Origin| {
            let chunks =
                origin.asset.chunks.iter().enumerate().filter(|_| !origin.item.segments.is_empty());
            let places = chunks.flat_map(|(chunk, planned)| {
                holders.get(&planned.volume).into_iter().flatten().map(move |&drive| (chunk, drive))
            });
            places
                .map(|(chunk, drive)| Slot { chunk, drive, standing: Standing::Missing })
                .collect()
        };
        let (slots, hashes) = (origins.iter().map(slots_of).collect(), vec![None; origins.len()]);
        let mut filling = Self {
            engine,
            origins,
            drives,
            slots,
            hashes,
            needs_all_hashes,
            source_faults: Vec::new(),
            damage: Vec::new(),
        };
        filling.check_what_is_there();
        // The second pass replaces kept chunks that the first has shown to differ from the source.
        for _ in 0..2 {
            if filling.source_faults.is_empty() && !engine.control.is_cancelled() {
                filling.copy();
            }
        }
        filling
    }

    pub fn chunk(&self, origin: usize, slot: &Slot) -> &'a PlannedChunk {
        &self.origins[origin].asset.chunks[slot.chunk]
    }

    fn check_what_is_there(&mut self) {
        let is_mirror = self.drives.windows(2).any(|pair| pair[0].volume == pair[1].volume);
        let (mut groups, mut jobs) = (Vec::new(), Vec::new());
        for origin in 0..self.origins.len() {
            let mut present: Vec<(usize, usize, Segment)> = Vec::new();
            for at in 0..self.slots[origin].len() {
                let slot = &self.slots[origin][at];
                let (chunk, drive) = (self.chunk(origin, slot), &self.drives[slot.drive]);
                let (root, copy) =
                    (drive.workspace.root.clone(), if is_mirror { slot.drive } else { 0 });
                let file = chunk.path.under(&root);
                match file.symlink_metadata() {
                    Ok(found) if found.is_file() && found.len() == chunk.length => present.push((
                        copy,
                        at,
                        Segment { file, start: 0, length: chunk.length, root },
                    )),
                    Ok(_) => self.reject(
                        origin,
                        at,
                        Rule::SizeMismatch,
                        "does not have the planned size",
                    ),
                    Err(_) if drive.was_finished => {
                        self.reject(origin, at, Rule::FileMissing, "is missing")
                    }
                    Err(_) => {}
                }
            }
            present.sort_by_key(|(copy, ..)| *copy);
            for copy in present.chunk_by(|a, b| a.0 == b.0) {
                groups.push((origin, copy.iter().map(|(_, at, _)| *at).collect::<Vec<_>>()));
                jobs.push(Job::check(
                    self.origins[origin].asset.id,
                    copy.iter().map(|(.., segment)| segment.clone()).collect(),
                ));
            }
        }
        for ((origin, slots), result) in groups.into_iter().zip(self.engine.run(&jobs)) {
            match result {
                Ok(digests) => self.weigh_found(origin, &slots, &digests),
                Err(fault) => self.blame_drive(origin, &slots, fault),
            }
        }
    }

    fn weigh_found(&mut self, origin: usize, slots: &[usize], digests: &Digests) {
        let asset = self.origins[origin].asset;
        let is_proven = slots.len() == asset.chunks.len() && asset.hash == Some(digests.whole);
        for (&at, &digest) in slots.iter().zip(&digests.spans) {
            self.slots[origin][at].standing =
                if is_proven { Standing::Good(digest) } else { Standing::Found(digest) };
        }
        self.hashes[origin] = self.hashes[origin].or(asset.hash.filter(|_| is_proven));
    }

    /// A kept file could not be read. Its drive is given up, but not those of the other chunks.
    fn blame_drive(&mut self, origin: usize, slots: &[usize], fault: Option<Finding>) {
        let Some(fault) = fault else { return };
        for &at in slots {
            let slot = &self.slots[origin][at];
            let (workspace, chunk) = (&self.drives[slot.drive].workspace, self.chunk(origin, slot));
            let segment = Segment {
                file: chunk.path.under(&workspace.root),
                start: 0,
                length: chunk.length,
                root: workspace.root.clone(),
            };
            let alone = if slots.len() > 1 {
                self.engine.run(&[Job::check(self.origins[origin].asset.id, vec![segment])]).pop()
            } else {
                None
            };
            match alone {
                Some(Ok(digests)) => {
                    self.slots[origin][at].standing = Standing::Found(digests.whole)
                }
                _ => workspace.fail(fault.clone()),
            }
        }
    }

    /// Deals with a file that is not what it should be, without touching one that is not ours.
    fn reject(&mut self, origin: usize, at: usize, rule: Rule, fault: &str) {
        let slot = &self.slots[origin][at];
        let (path, OpenVolume { workspace, was_finished, ours, volume }) =
            (&self.chunk(origin, slot).path, &self.drives[slot.drive]);
        if *was_finished {
            let message = format!(
                "{} {fault}, on a volume that was finished; empty it and run the command again",
                path.under(&workspace.root).display()
            );
            self.damage.push(
                rule.says(message).of_asset(self.origins[origin].asset.id).at(path).on(*volume),
            );
        } else if ours.contains(path) {
            workspace.attempt(|| workspace.remove(path));
        } else {
            workspace.fail(occupied(&workspace.root, &format!("{path}, which we did not write")));
        }
        self.slots[origin][at].standing =
            if *was_finished { Standing::Bad } else { Standing::Missing };
    }

    fn job(&self, origin: usize) -> Option<Job<'a>> {
        let (Origin { asset, item, .. }, drives) = (&self.origins[origin], self.drives);
        let live = || {
            self.slots[origin]
                .iter()
                .filter(|slot| drives[slot.drive].workspace.failure().is_none())
        };
        let mut spans: Vec<Span> = asset
            .chunks
            .iter()
            .map(|chunk| Span { length: chunk.length, outputs: Vec::new() })
            .collect();
        for slot in live().filter(|slot| slot.standing == Standing::Missing) {
            let place = Place::File(asset.chunks[slot.chunk].path.clone());
            spans[slot.chunk]
                .outputs
                .push(Output { workspace: &drives[slot.drive].workspace, place });
        }
        let lacks_hash =
            self.needs_all_hashes && self.hashes[origin].is_none() && !item.segments.is_empty();
        let always_read =
            lacks_hash || live().any(|slot| matches!(slot.standing, Standing::Found(_)));
        let is_needed = always_read || spans.iter().any(|span| !span.outputs.is_empty());
        is_needed.then(|| Job {
            asset: asset.id,
            reads: item.segments.clone(),
            spans,
            expected: asset.hash.or(self.hashes[origin]),
            always_read,
        })
    }

    fn copy(&mut self) {
        let (origins, jobs): (Vec<usize>, Vec<Job>) =
            (0..self.origins.len()).filter_map(|origin| Some((origin, self.job(origin)?))).unzip();
        for ((origin, job), result) in origins.into_iter().zip(&jobs).zip(self.engine.run(&jobs)) {
            let item = self.origins[origin].item;
            match (result, job.expected) {
                (Err(fault), _) => self.source_faults.extend(fault),
                (Ok(digests), Some(expected)) if digests.whole != expected => {
                    self.source_faults.push(
                        hash_mismatch(item.shown(), item.id, digests.whole, expected)
                            .at(&item.name),
                    );
                }
                (Ok(digests), _) => self.accept(origin, &digests),
            }
        }
    }

    fn accept(&mut self, origin: usize, source: &Digests) {
        self.hashes[origin] = Some(source.whole);
        for at in 0..self.slots[origin].len() {
            let slot = &mut self.slots[origin][at];
            let digest = source.spans[slot.chunk];
            match slot.standing {
                Standing::Found(found) if found != digest => {
                    self.reject(origin, at, Rule::HashMismatch, "differs from the source")
                }
                Standing::Bad => {}
                _ => slot.standing = Standing::Good(digest),
            }
        }
    }
}
