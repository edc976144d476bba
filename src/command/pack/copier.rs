//! Brings every planned file onto its drive. What an earlier run left is taken on trust at first,
//! and proven once all has been written.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::account::Account;
use super::assets::SourceAsset;
use super::chunk_copy::{ChunkCopy, ChunkState};
use super::cut_passes;
use super::delivery::Delivery;
use super::targets::OpenVolume;
use crate::catalog::{AssetKind, Dcp};
use crate::check::{FileKey, Inside, PackageFile};
use crate::command::scan_tap::ScanTap;
use crate::command::source::Source;
use crate::command::track_ends::TrackEnds;
use crate::finding::{Finding, Rule, allow};
use crate::storage::{Segment, SinkFaults};
use crate::transfer::{Digests, Engine, Job, JobError, Span};
use crate::value::{AssetId, VolumeIndex};

/// One asset, and each of its chunks on each drive that gets it.
pub struct AssetCopy<'a> {
    pub source: &'a SourceAsset<'a>,
    /// What the asset and each of its chunks must hash to, once that is known.
    pub digests: Option<Digests>,
    pub copies: Vec<ChunkCopy<'a>>,
}

/// Copies and proves all assets of one pack.
pub struct Copier<'a> {
    engine: &'a Engine<'a>,
    volumes: &'a [OpenVolume],
    pub assets: Vec<AssetCopy<'a>>,
    /// The assets whose hashes a new PKL or CPL needs, even if their own drives have failed or are
    /// not written by this run.
    awaited: HashSet<AssetId>,
    mounts_copied_to: HashSet<u64>,
    pub source_faults: Vec<Finding>,
    is_broken_inside: bool,
    /// What is wrong on drives that were finished, and what was mended on others.
    pub damage: Vec<Finding>,
}

impl<'a> AssetCopy<'a> {
    fn new(source: &'a SourceAsset, holders: &HashMap<VolumeIndex, Vec<&'a OpenVolume>>) -> Self {
        let mut copies = Vec::new();
        // A PKL or CPL that is still to be made has no bytes to copy.
        if !source.item.segments.is_empty() {
            for (number, chunk) in source.planned.chunks.iter().enumerate() {
                for volume in holders.get(&chunk.volume).into_iter().flatten() {
                    let asset = source.planned.id;
                    let state = ChunkState::Missing;
                    copies.push(ChunkCopy { asset, number, chunk, volume, state });
                }
            }
        }
        Self { source, digests: None, copies }
    }

    /// `None` when its source need not be read.
    fn job(&self, is_awaited: bool, wants_read_back: bool) -> Option<Job<'a>> {
        let SourceAsset { planned, item, .. } = self.source;
        let mut spans = Vec::new();
        for chunk in &planned.chunks {
            spans.push(Span::new(chunk.length, Vec::new()));
        }
        let mut wants_digests = is_awaited && !item.segments.is_empty();
        for copy in self.copies.iter().filter(|copy| !copy.has_failed_drive()) {
            spans[copy.number].outputs.extend(copy.output(wants_read_back));
            wants_digests |= copy.state == ChunkState::Kept;
        }
        let known = self.digests.as_ref().map(|digests| digests.whole);
        let always_read = wants_digests && known.is_none();
        if !always_read && spans.iter().all(|span| span.outputs.is_empty()) {
            return None;
        }
        let reads = item.segments.clone();
        let expected = planned.hash.or(item.hash).or(known);
        Some(Job { asset: planned.id, reads, spans, expected, always_read, taps: Vec::new() })
    }
}

impl<'a> Copier<'a> {
    /// Looks at what earlier runs have left on the drives.
    pub fn new(
        engine: &'a Engine,
        sources: &'a [SourceAsset],
        volumes: &'a [OpenVolume],
        delivery: &Delivery,
    ) -> Self {
        // A mirror has one volume on several drives.
        let mut holders: HashMap<VolumeIndex, Vec<&OpenVolume>> = HashMap::new();
        for volume in volumes {
            holders.entry(volume.index).or_default().push(volume);
        }
        let is_written =
            |it: &&SourceAsset| it.planned.chunks.iter().any(|it| holders.contains_key(&it.volume));
        let written: HashSet<AssetId> =
            sources.iter().filter(is_written).map(|it| it.planned.id).collect();
        let new_lists = delivery.dcps().filter(|dcp| written.contains(&dcp.id));
        let awaited: HashSet<AssetId> = new_lists.flat_map(Dcp::awaited_hashes).collect();
        let mut assets = Vec::new();
        let mut damage = Vec::new();
        for source in sources {
            let mut asset = AssetCopy::new(source, &holders);
            for copy in asset.copies.iter_mut().filter(|copy| copy.needs_proof()) {
                damage.extend(copy.look_on_drive());
                engine.progress.expect_check(copy.volume.sink.root(), copy.chunk.length);
            }
            // With a hash for this very file, the source of a kept one need not be read.
            let is_kept = asset.copies.iter().any(|copy| copy.state == ChunkState::Kept);
            if is_kept && source.planned.chunks.len() == 1 && !awaited.contains(&source.planned.id)
            {
                asset.digests =
                    source.planned.hash.map(|hash| Digests { whole: hash, spans: vec![hash] });
            }
            assets.push(asset);
        }
        Self {
            engine,
            volumes,
            assets,
            awaited,
            mounts_copied_to: HashSet::new(),
            source_faults: Vec::new(),
            is_broken_inside: false,
            damage,
        }
    }

    /// No volume of a damaged source may look ready to ship.
    pub fn may_go_on(&self) -> bool {
        self.source_faults.is_empty()
            && !self.is_broken_inside
            && !self.engine.control.is_cancelled()
    }

    /// Copies what is missing or is to be mended, and scans it on the way.
    pub fn copy(&mut self, inside: &mut Inside) {
        let wants_read_back = !self.engine.options.no_readback;
        let mut copied = Vec::new();
        let mut jobs = Vec::new();
        for asset in &mut self.assets {
            let is_awaited = self.awaited.contains(&asset.source.planned.id);
            if let Some(mut job) = asset.job(is_awaited, wants_read_back) {
                let tap = ScanTap::on(&mut job, FileKey::of_item(asset.source.item), inside);
                let states =
                    Vec::from_iter(asset.copies.iter().map(|copy| state_after(&job, copy)));
                let expected = job.expected;
                jobs.push((asset.source.item, job));
                copied.push((asset, expected, states, tap));
            } else if !asset.copies.is_empty() {
                TrackEnds::expect(self.engine, &asset.source.item.segments);
            }
        }
        let results = cut_passes::run(self.engine, jobs, inside);
        for ((asset, expected, states, tap), result) in copied.into_iter().zip(results) {
            let digests = match result {
                Ok(digests) => digests,
                Err(error) => {
                    self.source_faults.extend(error.into_finding());
                    continue;
                }
            };
            if let Err(fault) = asset.source.item.check_hash(digests.whole, expected) {
                self.source_faults.push(fault);
                continue;
            }
            if let Some(tap) = tap {
                tap.keep(inside);
            }
            asset.digests = Some(digests);
            for (copy, state) in asset.copies.iter_mut().zip(states) {
                if let Some(state) = state {
                    copy.state = state;
                    self.mounts_copied_to.insert(copy.volume.sink.mount().id);
                }
            }
        }
    }

    /// Finishes the check of the compressed track files that are on their way to a drive.
    pub fn check_track_ends(&mut self, source: &Source, account: &mut Account) {
        if !self.may_go_on() {
            return;
        }
        let is_copied = self.is_copied();
        let packages = &source.packages;
        account.track_ends = TrackEnds::check(self.engine, packages, packages, is_copied);
        for fault in allow(account.track_ends.faults.clone(), &source.allowed) {
            if fault.is_error() {
                self.source_faults.push(fault)
            } else {
                account.findings.push(fault)
            }
        }
    }

    /// Tells whether a track file of the source is on its way to a drive, whole or in pieces.
    fn is_copied(&self) -> impl Fn(&PackageFile) -> bool + use<'a> {
        let mut copied: HashSet<&Path> = HashSet::new();
        for AssetCopy { source, copies, .. } in &self.assets {
            if source.item.kind == AssetKind::TrackFile
                && !copies.iter().all(ChunkCopy::has_failed_drive)
            {
                copied.extend(source.item.segments.iter().map(Segment::path));
            }
        }
        move |file| file.segments.iter().any(|it| copied.contains(it.path()))
    }

    /// Judges what the scans have seen. A file that no job has read whole is read now, or a second
    /// try would pass what the first one refused.
    pub fn check_inside(&mut self, source: &Source, account: &mut Account) {
        if !self.may_go_on() {
            return;
        }
        let is_copied = self.is_copied();
        let files = source.packages.iter().flat_map(|package| package.files.values());
        let mut jobs = Vec::new();
        let mut taps = Vec::new();
        for file in files.filter(|file| is_copied(file)) {
            let mut job = Job::check(file.id, file.segments.clone());
            if let Some(tap) = ScanTap::on(&mut job, FileKey::of(file), &account.inside) {
                jobs.push(job);
                taps.push(tap);
            }
        }
        for (tap, result) in taps.into_iter().zip(self.engine.run(&jobs)) {
            match result {
                Ok(_) => tap.keep(&mut account.inside),
                Err(error) => self.source_faults.extend(error.into_finding()),
            }
        }
        account.judge_inside(source);
        self.is_broken_inside = account.is_broken_inside();
    }

    /// Reads what needs proof, and mends once what an earlier run left damaged. As mending is
    /// writing, all is read again after it.
    pub fn prove(&mut self, inside: &mut Inside) {
        self.read_and_judge(inside);
        let mut copies = self.assets.iter().flat_map(|asset| &asset.copies);
        if copies.any(|copy| copy.state == ChunkState::ToMend) && self.may_go_on() {
            self.copy(inside);
            for OpenVolume { sink, .. } in self.volumes {
                sink.attempt(|| sink.sync_prepared());
            }
            self.read_and_judge(inside);
        }
    }

    fn read_and_judge(&mut self, inside: &mut Inside) {
        if !self.may_go_on() {
            return;
        }
        let mut read = Vec::new();
        let mut jobs = Vec::new();
        for AssetCopy { source, digests, copies } in &mut self.assets {
            // A file that an earlier run copied is scanned here, so that its source need not be read.
            let mut unscanned =
                (source.planned.chunks.len() == 1).then(|| FileKey::of_item(source.item));
            for copy in copies.iter_mut().filter(|copy| copy.needs_proof() && copy.has_its_name()) {
                let segment = copy.volume.sink.segment(&copy.chunk.path, 0, copy.chunk.length);
                let mut job = Job::check(copy.asset, vec![segment]);
                let tap = unscanned.take().and_then(|file| ScanTap::on(&mut job, file, inside));
                jobs.push(job);
                let expected = copy.digest_among(digests.as_ref());
                read.push((copy, expected, tap));
            }
        }
        for ((copy, expected, tap), result) in read.into_iter().zip(self.engine.run(&jobs)) {
            let sink = &copy.volume.sink;
            match result {
                Ok(found) if Some(found.whole) == expected => {
                    copy.state = ChunkState::Good;
                    if let Some(tap) = tap {
                        tap.keep(inside);
                    }
                }
                Ok(_)
                    if copy.state == ChunkState::Good
                        || may_share_blocks(copy, &self.mounts_copied_to) =>
                {
                    sink.fail(sink.spoiled(&copy.chunk.path));
                }
                Ok(_) => {
                    self.damage.extend(copy.reject(Rule::HashMismatch, "differs from the source"))
                }
                Err(JobError::Failed(fault)) => sink.fail(fault),
                Err(JobError::Abandoned) => {}
            }
        }
    }
}

/// What a job makes of a copy if it goes well. `None` if it does not write to it.
fn state_after(job: &Job, copy: &ChunkCopy) -> Option<ChunkState> {
    let outputs = &job.spans[copy.number].outputs;
    let output = outputs.iter().find(|output| output.sink.root() == copy.volume.sink.root())?;
    Some(if output.earlier_bytes.assumed > 0 { ChunkState::Kept } else { ChunkState::Good })
}

/// Whether what differs in a kept file may be a block of one that this run has copied. Mending
/// would then spoil that other file, and unseen if the block is one that the kernel caches.
fn may_share_blocks(copy: &ChunkCopy, mounts_copied_to: &HashSet<u64>) -> bool {
    let OpenVolume { sink, was_finished, .. } = copy.volume;
    sink.mount().can_lose_blocks
        && mounts_copied_to.contains(&sink.mount().id)
        && (*was_finished || sink.has_placed(&copy.chunk.path))
}
