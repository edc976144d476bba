//! Writes each chunk at its offset in the asset's one staged file, so that volumes can come in any
//! order and no second copy is needed.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use crate::catalog::{Asset, Chunk, VolumeSet};
use crate::document::{AssetMap, MapAsset};
use crate::finding::{Finding, Rule, Severity};
use crate::outcome::{checksum_mismatch, hash_mismatch};
use crate::plan::Meter;
use crate::target::{self, Demand};
use crate::transfer::journal::{Record, State};
use crate::transfer::{Digests, Engine, Job, Output, Place, Segment, Span, Workspace};
use crate::value::{AssetId, Digest, VolumeIndex};

fn staged(workspace: &Workspace, asset: AssetId, start: u64, length: u64) -> Segment {
    Segment {
        file: Workspace::staged(asset).under(&workspace.root),
        start,
        length,
        root: workspace.root.clone(),
    }
}

fn staged_length(root: &Path, asset: AssetId) -> Option<u64> {
    Workspace::staged(asset)
        .under(root)
        .symlink_metadata()
        .ok()
        .filter(|it| it.is_file())
        .map(|it| it.len())
}

/// The assets that have all their chunks staged.
pub fn whole_assets(workspace: &Workspace, map: &AssetMap) -> HashMap<AssetId, Segment> {
    let state = workspace.state();
    let whole = |asset: &MapAsset| {
        let chunks = asset.chunks.iter().filter(|chunk| chunk.length != Some(0)).count();
        let pieces = state.joined.get(&asset.id).filter(|pieces| pieces.len() >= chunks)?;
        let end = pieces
            .iter()
            .try_fold(0, |end, (&offset, (length, _))| (offset == end).then_some(end + length))?;
        (staged_length(&workspace.root, asset.id) == Some(end))
            .then(|| (asset.id, staged(workspace, asset.id, 0, end)))
    };
    map.assets.iter().filter_map(whole).collect()
}

/// `only_at_hand`: it is not known yet which of the assets on other volumes are wanted.
pub fn check_room(out: &Path, wanted: &[&Asset], only_at_hand: bool) -> Result<(), Finding> {
    let (drive, _) = target::measure(out)?;
    let meter = drive.space.meter;
    // The new map and the journal take some hundred bytes per asset.
    let documents = 1024 * (4 + wanted.len() as u64);
    let mut demand = Demand {
        bytes: meter.working_room(documents),
        inodes: Meter::Inodes.working_room(0),
        largest_file: 0,
    };
    for asset in wanted
        .iter()
        .filter(|asset| !only_at_hand || asset.chunks.iter().any(|chunk| chunk.found().is_some()))
    {
        let size = asset.size().unwrap_or(0);
        let begun = staged_length(out, asset.id);
        let cost = begun.map_or_else(
            || meter.file(size, asset.name.as_str().len()),
            |length| size.saturating_sub(length),
        );
        demand.bytes = demand.bytes.saturating_add(cost);
        demand.inodes += u64::from(begun.is_none());
        demand.largest_file = demand.largest_file.max(size);
    }
    demand.check(&drive)
}

/// An empty chunk among others has no bytes to join.
fn chunks_of(asset: &Asset) -> impl Iterator<Item = &Chunk> {
    asset.chunks.iter().filter(|chunk| asset.size() == Some(0) || chunk.size() != Some(0))
}

fn piece(state: &State, asset: &Asset, chunk: &Chunk) -> Option<(u64, u64, Digest)> {
    let offset = chunk.offset?;
    let (length, digest) = *state.joined.get(&asset.id)?.get(&offset)?;
    chunk.size().is_none_or(|size| size == length).then_some((offset, length, digest))
}

pub struct Joining<'a> {
    engine: &'a Engine<'a>,
    pub workspace: &'a Workspace,
    /// The digest of each asset that this run has seen whole.
    pub hashes: HashMap<AssetId, Digest>,
}

impl<'a> Joining<'a> {
    pub fn new(engine: &'a Engine, workspace: &'a Workspace) -> Self {
        Self { engine, workspace, hashes: HashMap::new() }
    }

    /// Takes what the volumes at hand have to give. What was taken from them before is checked.
    pub fn take(&mut self, set: &VolumeSet, wanted: &[&Asset], findings: &mut Vec<Finding>) {
        let state = self.workspace.state();
        let is_offered_again = |asset: &&Asset| {
            chunks_of(asset)
                .any(|chunk| chunk.found().is_some() && piece(&state, asset, chunk).is_some())
        };
        let faults =
            self.check_staged(&wanted.iter().copied().filter(is_offered_again).collect::<Vec<_>>());
        findings.extend(faults.into_iter().map(|fault| fault.at_most(Severity::Warning)));

        let state = self.workspace.state();
        let mut work: Vec<(&Asset, Vec<&Chunk>)> = Vec::new();
        for asset in wanted {
            let due: Vec<&Chunk> = chunks_of(asset)
                .filter(|chunk| chunk.found().is_some() && piece(&state, asset, chunk).is_none())
                .collect();
            if due.iter().any(|chunk| chunk.offset.is_none()) {
                let message = format!(
                    "the map gives neither Offset nor Length for the chunks of {}; give its volumes together",
                    asset.name
                );
                findings.push(asset.blame(Rule::ChunkGap.says(message)));
            } else if !due.is_empty() {
                work.push((asset, due));
            }
        }
        let jobs: Vec<Job> =
            work.iter().map(|(asset, chunks)| self.copy_job(asset, chunks)).collect();
        for ((asset, chunks), result) in work.iter().zip(self.engine.run(&jobs)) {
            match result {
                Ok(digests) => findings.extend(self.judge_copy(set, asset, chunks, &digests)),
                Err(fault) => findings.extend(fault),
            }
        }
    }

    fn copy_job(&self, asset: &Asset, chunks: &[&Chunk]) -> Job<'a> {
        let span = |chunk: &&Chunk| {
            let place = Place::Piece(chunk.offset.unwrap_or(0));
            Span {
                length: chunk.size().unwrap_or(0),
                outputs: vec![Output { workspace: self.workspace, place }],
            }
        };
        Job {
            asset: asset.id,
            reads: chunks.iter().filter_map(|chunk| chunk.found().cloned()).collect(),
            spans: chunks.iter().map(span).collect(),
            expected: asset.listed_hash().filter(|_| chunks.len() == chunks_of(asset).count()),
            always_read: false,
        }
    }

    fn judge_copy(
        &mut self,
        set: &VolumeSet,
        asset: &Asset,
        chunks: &[&Chunk],
        digests: &Digests,
    ) -> Vec<Finding> {
        let is_whole = chunks.len() == chunks_of(asset).count();
        let expected = asset.listed_hash().filter(|_| is_whole);
        let mut findings = Vec::new();
        if expected != Some(digests.whole) {
            for (chunk, digest) in chunks.iter().zip(&digests.spans) {
                if let Some(found) =
                    chunk.found().filter(|_| set.sum_of(chunk).is_some_and(|sum| sum != *digest))
                {
                    self.forget(asset, chunk.offset);
                    findings.push(asset.blame_chunk(chunk, checksum_mismatch(&found.file)));
                }
            }
        }
        match expected {
            Some(expected) if expected != digests.whole => {
                // With a culprit named, the other chunks are worth keeping.
                if findings.is_empty() {
                    self.forget_all(asset);
                }
                findings.retain(|_| chunks.len() > 1);
                findings.insert(
                    0,
                    asset.blame(hash_mismatch(asset.shown(), asset.id, digests.whole, expected)),
                );
            }
            _ if is_whole && findings.is_empty() => self.hashes.extend([(asset.id, digests.whole)]),
            _ => {}
        }
        findings
    }

    /// Reads every asset that this run has not seen whole, now that all its pieces are there.
    pub fn prove(&mut self, wanted: &[&Asset], findings: &mut Vec<Finding>) {
        let unseen: Vec<&Asset> =
            wanted.iter().copied().filter(|asset| !self.hashes.contains_key(&asset.id)).collect();
        findings.extend(self.check_staged(&unseen));
        // A PKL that came in pieces was not known when these were copied.
        let seen: Vec<_> = wanted
            .iter()
            .filter_map(|asset| Some((*asset, *self.hashes.get(&asset.id)?)))
            .collect();
        findings
            .extend(seen.into_iter().filter_map(|(asset, digest)| self.judge_whole(asset, digest)));
    }

    /// Reads staged pieces again, and forgets those that are not as they were recorded.
    fn check_staged(&mut self, assets: &[&Asset]) -> Vec<Finding> {
        let state = self.workspace.state();
        let pieces = |asset: &Asset| -> Vec<_> {
            chunks_of(asset).filter_map(|chunk| piece(&state, asset, chunk)).collect()
        };
        let job = |asset: &&Asset| {
            Job::check(
                asset.id,
                pieces(asset)
                    .iter()
                    .map(|&(start, length, _)| staged(self.workspace, asset.id, start, length))
                    .collect(),
            )
        };
        let results = self.engine.run(&assets.iter().map(job).collect::<Vec<_>>());
        let mut findings = Vec::new();
        for (asset, result) in
            assets.iter().zip(results).filter(|(_, result)| !matches!(result, Err(None)))
        {
            let (pieces, read) = (pieces(asset), result.ok());
            let differs =
                |at: usize| read.as_ref().is_none_or(|read| read.spans[at] != pieces[at].2);
            let bad: Vec<u64> =
                (0..pieces.len()).filter(|&at| differs(at)).map(|at| pieces[at].0).collect();
            bad.iter().for_each(|&offset| self.forget(asset, Some(offset)));
            if !bad.is_empty() {
                let message = format!(
                    "{} has changed in {} since it was taken, and has to be taken again",
                    asset.name,
                    self.workspace.root.display()
                );
                findings.push(asset.blame(Rule::ReadbackMismatch.says(message)));
            } else if let Some(read) = read.filter(|_| pieces.len() == chunks_of(asset).count()) {
                findings.extend(self.judge_whole(asset, read.whole));
            }
        }
        findings
    }

    fn judge_whole(&mut self, asset: &Asset, digest: Digest) -> Option<Finding> {
        self.hashes.insert(asset.id, digest);
        let fault = match asset.listed_hash() {
            Some(expected) if expected != digest => {
                hash_mismatch(&asset.name, asset.id, digest, expected)
            }
            _ if asset.size().is_some_and(|size| {
                staged_length(&self.workspace.root, asset.id) != Some(size)
            }) =>
            {
                Rule::SizeMismatch
                    .says(format!("{} does not have its listed size once it is joined", asset.name))
            }
            _ => return None,
        };
        self.forget_all(asset);
        Some(asset.blame(fault))
    }

    fn forget(&self, asset: &Asset, offset: Option<u64>) {
        self.workspace.attempt(|| {
            offset.map_or(Ok(()), |offset| {
                self.workspace.record(Record::Dropped { asset: asset.id, offset })
            })
        });
    }

    fn forget_all(&mut self, asset: &Asset) {
        self.hashes.remove(&asset.id);
        asset.chunks.iter().for_each(|chunk| self.forget(asset, chunk.offset));
        self.workspace.attempt(|| self.workspace.remove(&Workspace::staged(asset.id)));
    }

    /// The volumes, not at hand, that hold something still wanted.
    pub fn missing_volumes(&self, set: &VolumeSet, wanted: &[&Asset]) -> Vec<VolumeIndex> {
        let state = self.workspace.state();
        let open = wanted.iter().flat_map(|asset| {
            chunks_of(asset).filter(|chunk| piece(&state, asset, chunk).is_none())
        });
        let volumes: BTreeSet<VolumeIndex> = open
            .map(|chunk| chunk.volume)
            .filter(|volume| !set.volumes.contains_key(volume))
            .collect();
        volumes.into_iter().collect()
    }
}
