//! Hashes what is at hand: against the PKL where the whole asset is, else against `SHA1SUMS`.

use std::collections::HashMap;

use crate::catalog::{Asset, AssetKind, Chunk, VolumeSet};
use crate::command::outcome::FileCheck;
use crate::finding::{Finding, Rule, Severity, checksum_mismatch, hash_mismatch};
use crate::transfer::{Digests, Engine, Job, Span};
use crate::value::{AssetId, Digest, counted, listed};

/// By set, asset and chunk.
pub type Checks = HashMap<(usize, AssetId, usize), FileCheck>;

/// The chunks of one asset that are read.
struct Hashing<'a> {
    set: usize,
    asset: &'a Asset,
    chunks: Vec<(usize, &'a Chunk, Option<Digest>)>,
    /// From the PKL, when the chunks are the whole asset.
    expected: Option<Digest>,
}

impl<'a> Hashing<'a> {
    /// A file of the wrong size has its finding, and hashing it would add nothing.
    fn of(at: usize, set: &VolumeSet, asset: &'a Asset) -> Self {
        let is_whole = asset.has_its_size() == Some(true);
        let is_sound = |chunk: &Chunk| {
            is_whole
                || (asset.chunks.len() > 1
                    && chunk.found().is_some()
                    && chunk.length.is_none_or(|it| Some(it) == chunk.size()))
        };
        let chunks = asset.chunks.iter().enumerate().filter(|(_, chunk)| is_sound(chunk));
        let chunks = chunks.map(|(position, chunk)| (position, chunk, set.sum_of(chunk))).collect();
        Self { set: at, asset, chunks, expected: asset.listed_hash().filter(|_| is_whole) }
    }

    fn job(&self) -> Job<'static> {
        let mut job = Job::check(
            self.asset.id,
            self.chunks.iter().filter_map(|(_, chunk, _)| chunk.found().cloned()).collect(),
        );
        if self.chunks.iter().all(|(.., sum)| sum.is_none()) {
            job.spans = vec![Span {
                length: job.spans.iter().map(|span| span.length).sum(),
                outputs: Vec::new(),
            }];
        }
        job
    }

    fn judge(&self, digests: &Digests, checks: &mut Checks) -> Vec<Finding> {
        let asset = self.asset;
        let is_vouched = self.expected == Some(digests.whole);
        let (mut findings, mut verdicts) = (Vec::new(), Vec::new());
        for (at, (_, chunk, sum)) in self.chunks.iter().enumerate() {
            let agrees = sum.zip(digests.spans.get(at)).map(|(sum, digest)| sum == *digest);
            if let Some(file) = chunk.found().filter(|_| {
                agrees == Some(false)
                    && (asset.chunks.len() > 1 || is_vouched || self.expected.is_none())
            }) {
                let finding = asset.blame_chunk(chunk, checksum_mismatch(file.path()));
                findings.push(if is_vouched {
                    finding.at_most(Severity::Warning)
                } else {
                    finding
                });
            }
            verdicts.push(agrees);
        }
        let culprit = verdicts.iter().position(|agrees| *agrees == Some(false));
        for ((position, ..), agrees) in self.chunks.iter().zip(verdicts) {
            let check = match (self.expected, agrees) {
                _ if is_vouched => FileCheck::PackingList,
                (Some(_), Some(true)) if culprit.is_some() => FileCheck::Checksums,
                (Some(_), _) | (None, Some(false)) => FileCheck::Failed,
                (None, Some(true)) => FileCheck::Checksums,
                (None, None) if asset.kind == AssetKind::PackingList => FileCheck::Read,
                (None, None) => FileCheck::NotChecked,
            };
            checks.insert((self.set, asset.id, *position), check);
        }
        if let Some(expected) = self.expected.filter(|_| !is_vouched) {
            let finding =
                asset.blame(hash_mismatch(asset.shown(), asset.id, digests.whole, expected));
            findings.insert(
                0,
                Finding {
                    volume: culprit.map(|at| self.chunks[at].1.volume).or(finding.volume),
                    ..finding
                },
            );
        }
        findings
    }
}

pub fn check(engine: &Engine, sets: &[VolumeSet], findings: &mut Vec<Finding>) -> Checks {
    let assets = sets
        .iter()
        .enumerate()
        .flat_map(|(at, set)| set.assets.iter().map(move |asset| (at, set, asset)));
    let hashings = assets
        .filter(|(_, set, asset)| !set.is_left_out(asset))
        .map(|(at, set, asset)| Hashing::of(at, set, asset));
    let hashings: Vec<Hashing> = hashings.filter(|hashing| !hashing.chunks.is_empty()).collect();
    let jobs: Vec<Job> = hashings.iter().map(Hashing::job).collect();
    let (mut checks, mut unchecked) = (Checks::new(), Vec::new());
    for (hashing, result) in hashings.iter().zip(engine.run(&jobs)) {
        let (set, asset) = (&sets[hashing.set], hashing.asset);
        let faults = match result {
            Ok(digests) => hashing.judge(&digests, &mut checks),
            Err(error) => Vec::from_iter(error.into_finding()),
        };
        for fault in faults.into_iter().filter_map(|fault| set.weigh(fault)) {
            findings.push(fault.in_set(&set.shared_roots()));
        }
        // An asset that is unlisted or has no Hash has been warned of already.
        let is_known =
            set.is_unlisted(asset) || (asset.listing.is_some() && asset.listed_hash().is_none());
        let lacks_check = |(position, ..): &&(usize, &Chunk, _)| {
            checks.get(&(hashing.set, asset.id, *position)) == Some(&FileCheck::NotChecked)
        };
        unchecked.extend(
            hashing
                .chunks
                .iter()
                .filter(lacks_check)
                .filter(|_| !is_known)
                .filter_map(|(_, chunk, _)| chunk.rel_path()),
        );
    }
    if !unchecked.is_empty() {
        let (count, names) = (counted(unchecked.len(), "file"), listed(&unchecked));
        findings.push(Rule::NotChecked.says(format!("{count} could not be checked, as neither a PKL nor SHA1SUMS at hand has a hash: {names}")));
    }
    findings.extend(sets.iter().flat_map(check_documents));
    checks
}

/// In a whole set, the other volumes and the assets themselves vouch for a map and an index.
fn check_documents(set: &VolumeSet) -> Vec<Finding> {
    let most = if set.missing_volumes().is_empty() { Severity::Warning } else { Severity::Error };
    let mut findings = Vec::new();
    for (index, volume) in &set.volumes {
        let altered = volume
            .documents
            .iter()
            .filter(|(name, digest)| volume.sums.get(name).is_some_and(|sum| sum != digest));
        findings.extend(altered.map(|(name, _)| {
            checksum_mismatch(&name.under(&volume.root)).at(name).on(*index).at_most(most)
        }));
    }
    findings
}
