//! Writes each chunk at its offset in the asset's one staged file, so that volumes can come in any
//! order and no second copy is needed.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use crate::catalog::{Asset, Chunk, VolumeSet};
use crate::check::{FileKey, Inside};
use crate::command::scan_tap::ScanTap;
use crate::command::track_ends::TrackEnds;
use crate::finding::{Finding, Rule, Severity, checksum_mismatch, hash_mismatch, words};
use crate::format::document::{AssetMap, MapAsset};
use crate::storage::journal::{JournalState, Record};
use crate::storage::{FolderSink, Place, Segment, SinkFaults, VolumeSink, work_folder};
use crate::transfer::{Digests, EarlierBytes, Engine, Job, JobError, Output, Span};
use crate::value::{AssetId, Digest, RelPath, VolumeIndex, total};

/// The assets that have all their chunks staged.
pub fn whole_assets(sink: &FolderSink, map: &AssetMap) -> HashMap<AssetId, Segment> {
    let state = sink.state();
    let whole = |asset: &MapAsset| {
        let chunks = asset.chunks.iter().filter(|chunk| chunk.length != Some(0)).count();
        let pieces = state.joined.get(&asset.id).filter(|pieces| pieces.len() >= chunks)?;
        let end = pieces
            .iter()
            .try_fold(0, |end, (&offset, (length, _))| (offset == end).then_some(end + length))?;
        let staged = work_folder::staged(asset.id);
        (sink.length_of(&staged) == Some(end)).then(|| (asset.id, sink.segment(&staged, 0, end)))
    };
    map.assets.iter().filter_map(whole).collect()
}

/// An empty chunk among others has no bytes to join.
fn chunks_of(asset: &Asset) -> impl Iterator<Item = &Chunk> {
    asset.chunks.iter().filter(|chunk| asset.size() == Some(0) || chunk.size() != Some(0))
}

/// A chunk that is in its asset's staged file, as the journal has it.
struct StagedChunk {
    offset: u64,
    length: u64,
    digest: Digest,
}

fn piece(state: &JournalState, asset: &Asset, chunk: &Chunk) -> Option<StagedChunk> {
    let offset = chunk.offset?;
    let (length, digest) = *state.joined.get(&asset.id)?.get(&offset)?;
    chunk.size().is_none_or(|size| size == length).then_some(StagedChunk { offset, length, digest })
}

/// Whether a chunk is at hand that has been joined before.
fn is_offered_again(asset: &Asset, state: &JournalState) -> bool {
    chunks_of(asset).any(|chunk| chunk.found().is_some() && piece(state, asset, chunk).is_some())
}

/// The chunks of one asset that are at hand and not joined yet.
struct ChunksToJoin<'s> {
    asset: &'s Asset,
    chunks: Vec<&'s Chunk>,
}

impl<'s> ChunksToJoin<'s> {
    fn of(asset: &'s Asset, state: &JournalState) -> Self {
        let is_due =
            |chunk: &&Chunk| chunk.found().is_some() && piece(state, asset, chunk).is_none();
        Self { asset, chunks: chunks_of(asset).filter(is_due).collect() }
    }

    fn is_whole(&self) -> bool {
        self.chunks.len() == chunks_of(self.asset).count()
    }

    fn listed_hash(&self) -> Option<Digest> {
        self.asset.listed_hash().filter(|_| self.is_whole())
    }

    /// Whether a hash in the PKL or in `SHA1SUMS` covers every byte.
    fn can_be_vouched_for(&self, set: &VolumeSet) -> bool {
        self.listed_hash().is_some() || self.chunks.iter().all(|it| set.sum_of(it).is_some())
    }

    fn is_vouched_for(&self, set: &VolumeSet, digests: &Digests) -> bool {
        let mut spans = self.chunks.iter().zip(&digests.spans);
        match self.listed_hash() {
            Some(hash) => hash == digests.whole,
            None => spans.all(|(chunk, digest)| set.sum_of(chunk) == Some(*digest)),
        }
    }
}

/// What is done with the start of a chunk that an earlier run has staged.
#[derive(Clone, Copy, PartialEq)]
enum StagedStart {
    /// It is hashed where it is, which spares the volume, as a rule the slower drive.
    HashStaged,
    /// It is read from the volume again, and written where it differs.
    Compare,
}

/// Which assets are read again once all is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Proof {
    /// Even those that this run has written and read back, as it resumes an earlier one.
    OfAll,
    /// Those that this run has not seen whole.
    OfUnseen,
}

/// Joins the assets of one set in its target's work folder.
pub struct Joiner<'a> {
    engine: &'a Engine<'a>,
    pub sink: Rc<FolderSink>,
    pub proof: Proof,
    /// The digest of each asset that this run has seen whole.
    pub hashes: HashMap<AssetId, Digest>,
    /// The assets that have left the work folder for their names.
    pub names: HashMap<AssetId, RelPath>,
    /// Each track file is scanned by the first job that reads it whole.
    pub inside: Inside,
}

impl<'a> Joiner<'a> {
    pub fn new(engine: &'a Engine, sink: FolderSink, proof: Proof, inside: Inside) -> Self {
        Self {
            engine,
            sink: Rc::new(sink),
            proof,
            hashes: HashMap::new(),
            names: HashMap::new(),
            inside,
        }
    }

    /// Takes what the volumes at hand have to give. What was taken from them before is checked.
    pub fn take(&mut self, set: &VolumeSet, wanted: &[&Asset], findings: &mut Vec<Finding>) {
        if self.proof == Proof::OfAll {
            self.expect_resumed_work(set, wanted);
        }
        let state = self.sink.state();
        let again = wanted.iter().copied().filter(|asset| is_offered_again(asset, &state));
        let faults = self.check_staged(&Vec::from_iter(again));
        findings.extend(faults.into_iter().map(|fault| fault.at_most(Severity::Warning)));

        let state = self.sink.state();
        let mut work = Vec::new();
        for asset in wanted {
            let due = ChunksToJoin::of(asset, &state);
            if due.chunks.iter().any(|chunk| chunk.offset.is_none()) {
                let message = words!(
                    "the map gives neither Offset nor Length for the chunks of {}; give its volumes together",
                    asset.name
                );
                findings.push(asset.blame(Rule::ChunkGap.says(message)));
            } else if !due.chunks.is_empty() {
                work.push(due);
            }
        }
        let doubtful = self.copy(set, work, StagedStart::HashStaged, findings);
        self.copy(set, doubtful, StagedStart::Compare, findings);
    }

    /// A resumed ingest takes several runs: it checks what is offered again, copies, and proves.
    fn expect_resumed_work(&self, set: &VolumeSet, wanted: &[&Asset]) {
        let progress = &self.engine.progress;
        let state = self.sink.state();
        let will_be_whole = self.missing_volumes(set, wanted).is_empty();
        for asset in wanted {
            let pieces = chunks_of(asset).filter_map(|chunk| piece(&state, asset, chunk));
            let staged = total(pieces.map(|piece| piece.length));
            if is_offered_again(asset, &state) {
                progress.expect_check(&self.sink.root, staged);
            }
            let due = ChunksToJoin::of(asset, &state);
            let job = self.copy_job(set, &due, StagedStart::HashStaged);
            if will_be_whole {
                progress.expect_check(&self.sink.root, staged.saturating_add(job.length()));
            }
            if due.chunks.is_empty() {
                TrackEnds::expect(self.engine, &asset.segments().unwrap_or_default());
            }
            progress.expect_run(&[job]);
        }
    }

    /// Gives back those that failed their hash with a staged start, which may be what is at fault.
    fn copy<'s>(
        &mut self,
        set: &VolumeSet,
        work: Vec<ChunksToJoin<'s>>,
        start: StagedStart,
        findings: &mut Vec<Finding>,
    ) -> Vec<ChunksToJoin<'s>> {
        let mut jobs = Vec::new();
        let mut taps = Vec::new();
        for due in &work {
            let mut job = self.copy_job(set, due, start);
            let file = due.is_whole().then(|| FileKey::of_asset(due.asset));
            taps.push(file.and_then(|file| ScanTap::on(&mut job, file, &self.inside)));
            jobs.push(job);
        }
        let results = self.engine.run(&jobs);
        let assumed: Vec<bool> = jobs.iter().map(Job::assumes_any).collect();
        let mut doubtful = Vec::new();
        for (((due, tap), result), has_assumed) in
            work.into_iter().zip(taps).zip(results).zip(assumed)
        {
            match result {
                Ok(digests) if has_assumed && !due.is_vouched_for(set, &digests) => {
                    for chunk in &due.chunks {
                        self.forget(due.asset, chunk.offset);
                    }
                    doubtful.push(due);
                }
                Ok(digests) => {
                    findings.extend(self.judge_copy(set, &due, &digests));
                    self.keep_scan(due.asset, tap);
                }
                Err(error) => findings.extend(error.into_finding()),
            }
        }
        doubtful
    }

    fn copy_job(&self, set: &VolumeSet, due: &ChunksToJoin, start: StagedStart) -> Job<'_> {
        let start = if due.can_be_vouched_for(set) { start } else { StagedStart::Compare };
        let sink = &*self.sink;
        let staged = work_folder::staged(due.asset.id);
        let staged_end = if sink.is_resumed { sink.length_of(&staged) } else { None };
        let mut reads = Vec::new();
        let mut spans = Vec::new();
        for chunk in &due.chunks {
            let Some(source) = chunk.found() else { continue };
            let offset = chunk.offset.unwrap_or(0);
            let length = source.length;
            let reach = staged_end.unwrap_or(0).saturating_sub(offset);
            // Where a later chunk was joined, the file's end does not tell how far this one got.
            let earlier_bytes = if start == StagedStart::HashStaged && reach <= length {
                EarlierBytes::assuming_synced(reach)
            } else {
                EarlierBytes::comparing_all(reach.min(length))
            };
            if earlier_bytes.assumed > 0 {
                reads.push(sink.segment(&staged, offset, earlier_bytes.assumed));
            }
            let start = source.start + earlier_bytes.assumed;
            let rest = length - earlier_bytes.assumed;
            reads.push(Segment { start, length: rest, ..source.clone() });
            let reads_back = !self.engine.options.no_readback;
            let place = Place::Piece { asset: due.asset.id, offset };
            let output = Output { sink, place, earlier_bytes, reads_back };
            spans.push(Span::new(length, vec![output]));
        }
        Job {
            asset: due.asset.id,
            reads,
            spans,
            expected: due.listed_hash(),
            always_read: false,
            taps: Vec::new(),
        }
    }

    fn judge_copy(
        &mut self,
        set: &VolumeSet,
        due: &ChunksToJoin,
        digests: &Digests,
    ) -> Vec<Finding> {
        let ChunksToJoin { asset, chunks } = due;
        let expected = due.listed_hash();
        let mut findings = Vec::new();
        if expected != Some(digests.whole) {
            for (chunk, digest) in chunks.iter().zip(&digests.spans) {
                if let Some(found) =
                    chunk.found().filter(|_| set.sum_of(chunk).is_some_and(|sum| sum != *digest))
                {
                    self.forget(asset, chunk.offset);
                    findings.push(asset.blame_chunk(chunk, checksum_mismatch(found.path())));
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
            _ if due.is_whole() && findings.is_empty() => {
                self.hashes.insert(asset.id, digests.whole);
            }
            _ => {}
        }
        findings
    }

    /// Only of an asset that has passed its hash.
    fn keep_scan(&mut self, asset: &Asset, tap: Option<ScanTap>) {
        if let Some(tap) = tap.filter(|_| self.hashes.contains_key(&asset.id)) {
            tap.keep(&mut self.inside);
        }
    }

    /// Judges every asset, now that all is written.
    pub fn prove(&mut self, wanted: &[&Asset]) -> Vec<Finding> {
        let read_all = self.proof == Proof::OfAll;
        let is_unseen = |asset: &Asset| {
            !self.hashes.contains_key(&asset.id) || self.inside.awaits(&FileKey::of_asset(asset))
        };
        let (unread, seen): (Vec<&Asset>, Vec<&Asset>) =
            wanted.iter().partition(|asset| read_all || is_unseen(asset));
        let mut findings = self.check_staged(&unread);
        // A PKL that came in pieces was not known when these were copied.
        for asset in seen {
            if let Some(&digest) = self.hashes.get(&asset.id) {
                findings.extend(self.judge_whole(asset, digest));
            }
        }
        findings
    }

    fn file_of(&self, asset: &Asset) -> RelPath {
        self.names.get(&asset.id).cloned().unwrap_or_else(|| work_folder::staged(asset.id))
    }

    /// Reads staged pieces again, and forgets those that are not as they were recorded.
    fn check_staged(&mut self, assets: &[&Asset]) -> Vec<Finding> {
        let state = self.sink.state();
        let mut staged = Vec::new();
        let mut jobs = Vec::new();
        for asset in assets {
            let pieces: Vec<StagedChunk> =
                chunks_of(asset).filter_map(|chunk| piece(&state, asset, chunk)).collect();
            let file = self.file_of(asset);
            let reads =
                pieces.iter().map(|piece| self.sink.segment(&file, piece.offset, piece.length));
            let mut job = Job::check(asset.id, reads.collect());
            let tap = ScanTap::on(&mut job, FileKey::of_asset(asset), &self.inside);
            jobs.push(job);
            staged.push((asset, pieces, tap));
        }
        let mut findings = Vec::new();
        for ((asset, pieces, tap), result) in staged.into_iter().zip(self.engine.run(&jobs)) {
            let read = match result {
                Ok(read) => Some(read),
                Err(JobError::Failed(_)) => None,
                Err(JobError::Abandoned) => continue,
            };
            let mut has_changed = false;
            for (at, piece) in pieces.iter().enumerate() {
                if read.as_ref().is_none_or(|read| read.spans[at] != piece.digest) {
                    self.forget(asset, Some(piece.offset));
                    has_changed = true;
                }
            }
            if has_changed {
                findings.push(asset.blame(self.changed(asset)));
                self.hashes.remove(&asset.id);
            } else if let Some(read) = read
                && pieces.len() == chunks_of(asset).count()
            {
                findings.extend(self.judge_whole(asset, read.whole));
                self.keep_scan(asset, tap);
            }
        }
        findings
    }

    fn changed(&self, asset: &Asset) -> Finding {
        if self.hashes.contains_key(&asset.id) {
            return self.sink.spoiled(&asset.name);
        }
        Rule::ReadbackMismatch.says(words!(
            "{} has changed in {} since it was taken, and has to be taken again",
            asset.name,
            self.sink.root.display()
        ))
    }

    fn judge_whole(&mut self, asset: &Asset, digest: Digest) -> Option<Finding> {
        self.hashes.insert(asset.id, digest);
        let length = match self.sink.find(&self.file_of(asset)) {
            Ok(found) => found.map(|file| file.length),
            Err(fault) => return Some(fault),
        };
        let fault = match asset.listed_hash() {
            Some(expected) if expected != digest => {
                hash_mismatch(&asset.name, asset.id, digest, expected)
            }
            _ if asset.size().is_some_and(|size| length != Some(size)) => Rule::SizeMismatch
                .says(words!("{} does not have its listed size once it is joined", asset.name)),
            _ => return None,
        };
        self.forget_all(asset);
        Some(asset.blame(fault))
    }

    fn forget(&self, asset: &Asset, offset: Option<u64>) {
        let record = offset.map(|offset| Record::Dropped { asset: asset.id, offset });
        self.sink.attempt(|| self.sink.record(record));
    }

    fn forget_all(&mut self, asset: &Asset) {
        self.hashes.remove(&asset.id);
        for chunk in &asset.chunks {
            self.forget(asset, chunk.offset);
        }
        self.sink.attempt(|| self.sink.remove(&self.file_of(asset)));
    }

    /// The volumes, not at hand, that hold something still wanted.
    pub fn missing_volumes(&self, set: &VolumeSet, wanted: &[&Asset]) -> Vec<VolumeIndex> {
        let state = self.sink.state();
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
