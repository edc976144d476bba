//! Hashes what is at hand: against the PKL where the whole asset is, else against `SHA1SUMS`.

use std::collections::HashMap;

use crate::catalog::{Asset, AssetKind, Chunk, VolumeSet};
use crate::check::{FileKey, Inside};
use crate::command::outcome::FileCheck;
use crate::command::scan_tap::ScanTap;
use crate::finding::{
    Amount, Finding, Rule, Severity, any_error, checksum_mismatch, hash_mismatch, words,
};
use crate::storage::Segment;
use crate::transfer::{Digests, Engine, Job, Span};
use crate::value::{AssetId, Digest, RelPath, listed};

/// How each file that was hashed stands.
pub type Checks = HashMap<ChunkKey, FileCheck>;

#[derive(PartialEq, Eq, Hash)]
pub struct ChunkKey {
    /// Its set's position among those given.
    pub set: usize,
    pub asset: AssetId,
    /// Which of the asset's chunks it is, from 0.
    pub number: usize,
}

/// What is read of one asset.
struct AssetRead<'a> {
    /// Its set's position among those given.
    set: usize,
    asset: &'a Asset,
    chunks: Vec<ChunkRead<'a>>,
    /// From the PKL, when the chunks are the whole asset.
    expected: Option<Digest>,
}

struct ChunkRead<'a> {
    /// Which of the asset's chunks it is, from 0.
    number: usize,
    chunk: &'a Chunk,
    file: &'a Segment,
    /// From `SHA1SUMS`.
    sum: Option<Digest>,
}

impl<'a> AssetRead<'a> {
    /// A file of the wrong size has its finding, and hashing it would add nothing.
    fn of(at: usize, set: &VolumeSet, asset: &'a Asset) -> Self {
        let is_whole = asset.has_its_size() == Some(true);
        let mut chunks = Vec::new();
        for (number, chunk) in asset.chunks.iter().enumerate() {
            let Some(file) = chunk.found() else { continue };
            let has_mapped_length = chunk.length.is_none_or(|length| length == file.length);
            if is_whole || (asset.chunks.len() > 1 && has_mapped_length) {
                chunks.push(ChunkRead { number, chunk, file, sum: set.sum_of(chunk) });
            }
        }
        Self { set: at, asset, chunks, expected: asset.listed_hash().filter(|_| is_whole) }
    }

    fn key(&self, number: usize) -> ChunkKey {
        ChunkKey { set: self.set, asset: self.asset.id, number }
    }

    fn job(&self) -> Job<'static> {
        let mut job =
            Job::check(self.asset.id, self.chunks.iter().map(|it| it.file.clone()).collect());
        // With no sums to compare, no chunk need be hashed on its own.
        if self.chunks.iter().all(|it| it.sum.is_none()) {
            job.spans = vec![Span::new(Segment::total_length(&job.reads), Vec::new())];
        }
        job
    }

    fn judge(&self, digests: &Digests, checks: &mut Checks) -> Vec<Finding> {
        let asset = self.asset;
        let is_vouched = self.expected == Some(digests.whole);
        let has_its_sum = |at: usize| Some(self.chunks[at].sum? == *digests.spans.get(at)?);
        let culprit = (0..self.chunks.len()).find(|&at| has_its_sum(at) == Some(false));
        let mut findings = Vec::new();
        if let Some(expected) = self.expected.filter(|_| !is_vouched) {
            let finding =
                asset.blame(hash_mismatch(asset.shown(), asset.id, digests.whole, expected));
            let volume = culprit.map(|at| self.chunks[at].chunk.volume).or(finding.volume);
            findings.push(finding.on(volume));
        }
        // Of an asset in one file that has just been blamed, a wrong sum is no news.
        let is_sum_news = asset.chunks.len() > 1 || findings.is_empty();
        for (at, ChunkRead { number, chunk, file, .. }) in self.chunks.iter().enumerate() {
            if has_its_sum(at) == Some(false) && is_sum_news {
                let most = if is_vouched { Severity::Warning } else { Severity::Error };
                findings
                    .push(asset.blame_chunk(chunk, checksum_mismatch(file.path())).at_most(most));
            }
            let check = match (self.expected, has_its_sum(at)) {
                _ if is_vouched => FileCheck::PackingList,
                (Some(_), Some(true)) if culprit.is_some() => FileCheck::Checksums,
                (Some(_), _) | (None, Some(false)) => FileCheck::Failed,
                (None, Some(true)) => FileCheck::Checksums,
                (None, None) if asset.kind == AssetKind::PackingList => FileCheck::Read,
                (None, None) => FileCheck::NotChecked,
            };
            checks.insert(self.key(*number), check);
        }
        findings
    }

    /// Its files that nothing gave a hash for. An asset that is unlisted or has no Hash has been
    /// warned of already.
    fn unchecked(&self, set: &VolumeSet, checks: &Checks) -> Vec<&'a RelPath> {
        let asset = self.asset;
        let mut files = Vec::new();
        if !set.is_unlisted(asset) && (asset.listing.is_none() || asset.listed_hash().is_some()) {
            for ChunkRead { number, chunk, .. } in &self.chunks {
                if checks.get(&self.key(*number)) == Some(&FileCheck::NotChecked) {
                    files.extend(chunk.rel_path());
                }
            }
        }
        files
    }
}

/// The track files are scanned on the way.
pub fn check(
    engine: &Engine,
    sets: &[VolumeSet],
    inside: &mut Inside,
    findings: &mut Vec<Finding>,
) -> Checks {
    let mut reads = Vec::new();
    for (at, set) in sets.iter().enumerate() {
        for asset in set.travelling_assets() {
            reads.push(AssetRead::of(at, set, asset));
        }
    }
    reads.retain(|read| !read.chunks.is_empty());
    let mut jobs = Vec::new();
    let mut taps = Vec::new();
    for read in &reads {
        let mut job = read.job();
        taps.push(ScanTap::on(&mut job, FileKey::of_asset(read.asset), inside));
        jobs.push(job);
    }
    let mut checks = Checks::new();
    let mut unchecked = Vec::new();
    for ((read, tap), result) in reads.iter().zip(taps).zip(engine.run(&jobs)) {
        let set = &sets[read.set];
        let faults = match result {
            Ok(digests) => read.judge(&digests, &mut checks),
            Err(error) => Vec::from_iter(error.into_finding()),
        };
        if any_error(&faults) {
            inside.forget(&FileKey::of_asset(read.asset));
        } else if let Some(tap) = tap {
            tap.keep(inside);
        }
        for fault in faults.into_iter().filter_map(|fault| set.weigh(fault)) {
            findings.push(fault.in_set(&set.shared_roots()));
        }
        unchecked.extend(read.unchecked(set, &checks));
    }
    if !unchecked.is_empty() {
        let count = Amount::counted(unchecked.len(), "file");
        let names = listed(&unchecked);
        let message = words!(
            "{unchecked} could not be checked, as neither a PKL nor SHA1SUMS at hand has a hash: {names}",
            unchecked = count
        );
        findings.push(Rule::NotChecked.says(message));
    }
    findings.extend(sets.iter().flat_map(check_documents));
    checks
}

/// In a whole set, the other volumes and the assets themselves vouch for a map and an index.
fn check_documents(set: &VolumeSet) -> Vec<Finding> {
    let most = if set.missing_volumes().is_empty() { Severity::Warning } else { Severity::Error };
    let mut findings = Vec::new();
    for (index, volume) in &set.volumes {
        for (name, digest) in &volume.documents {
            if volume.sums.get(name).is_some_and(|sum| sum != digest) {
                let fault = checksum_mismatch(&name.under(&volume.root));
                findings.push(fault.at(name).on(*index).at_most(most));
            }
        }
    }
    findings
}
