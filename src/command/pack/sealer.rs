//! Finishes the volumes whose every byte has passed, and tells how each one stands.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::account::Account;
use super::chunk_copy::{ChunkCopy, ChunkState};
use super::copier::{AssetCopy, Copier};
use super::delivery::Delivery;
use super::targets::OpenVolume;
use crate::command::outcome::{FileCheck, VolumeReport, VolumeState};
use crate::finding::{Finding, Rule, words};
use crate::format::document::checksums;
use crate::plan::Contents;
use crate::storage::{Sink, SinkFaults, seal};
use crate::value::{AssetId, Digest, NamedBytes, RelPath};

/// Where the copier keeps one copy.
#[derive(Clone, Copy)]
struct CopyId {
    asset: usize,
    copy: usize,
}

/// Writes each volume's documents, and has its map named once it is proven.
pub struct Sealer<'a> {
    copier: Copier<'a>,
    /// New PKLs and CPLs by id, with their hashes filled in.
    drafted: HashMap<AssetId, Vec<u8>>,
    /// The copied files of each drive, by its root and their paths.
    files: HashMap<&'a Path, HashMap<&'a RelPath, CopyId>>,
}

impl<'a> Sealer<'a> {
    pub fn new(mut copier: Copier<'a>, delivery: &Delivery) -> Self {
        let mut hashes: HashMap<AssetId, Digest> = HashMap::new();
        let mut files: HashMap<&Path, HashMap<_, _>> = HashMap::new();
        for (asset, AssetCopy { source, digests, copies }) in copier.assets.iter().enumerate() {
            if let Some(digests) = digests {
                hashes.insert(source.planned.id, digests.whole);
            }
            for (copy, &ChunkCopy { chunk, volume, .. }) in copies.iter().enumerate() {
                files
                    .entry(volume.sink.root())
                    .or_default()
                    .insert(&chunk.path, CopyId { asset, copy });
            }
        }
        let mut drafted = HashMap::new();
        for dcp in delivery.dcps() {
            match dcp.finished_drafts(&hashes) {
                Ok(documents) => drafted.extend(documents),
                Err(fault) => copier.source_faults.push(fault),
            }
        }
        Self { copier, drafted, files }
    }

    /// Proves and seals the volumes, and reports how each one stands.
    pub fn seal_and_report(
        mut self,
        volumes: &[OpenVolume],
        delivery: &Delivery,
        account: &mut Account,
    ) {
        let finished = self.seal_all(volumes, delivery, account);
        for volume in volumes {
            let OpenVolume { index, sink, was_finished, .. } = volume;
            let is_finished = finished.contains(sink.root());
            let faults = match (is_finished, was_finished) {
                (true, _) => sink.closing_findings(),
                (false, true) => Vec::from_iter(sink.failure().cloned()),
                (false, false) => sink.leave_unfinished(),
            };
            account.findings.extend(faults.into_iter().map(|fault| fault.on(*index)));
            let report =
                self.report(volume, account.planned[index.position()].clone(), is_finished);
            // The damage of a volume that was finished has findings of its own, and a rerun is no cure.
            let is_damaged = report.state == VolumeState::Damaged && sink.failure().is_none();
            if !is_finished && !is_damaged && self.copier.may_go_on() {
                let root = sink.root().display();
                let message = words!("redo volume {index} in {}", root);
                account.findings.push(Rule::VolumeFailed.says(message).at(root).on(*index));
            }
            account.written.push(report);
        }
        account.findings.extend(self.copier.source_faults);
        account.findings.extend(self.copier.damage);
    }

    /// Gives the roots of the volumes that are finished and sound. Faults go to the sinks and to
    /// the copier's `damage`.
    fn seal_all(
        &mut self,
        volumes: &[OpenVolume],
        delivery: &Delivery,
        account: &mut Account,
    ) -> Vec<Arc<Path>> {
        let mut prepared = Vec::new();
        for volume in volumes {
            if self.copier.may_go_on() && self.prepare(volume, delivery.contents(volume.index)) {
                prepared.push(volume);
            }
        }
        seal(|| {
            self.copier.prove(&mut account.inside);
            self.copier.check_inside(delivery.source, account);
            let proven = prepared
                .iter()
                .filter(|volume| self.copier.may_go_on() && self.is_all_good(volume));
            proven.map(|volume| &*volume.sink as &dyn Sink).collect()
        })
    }

    fn get(&self, id: CopyId) -> (&AssetCopy<'a>, &ChunkCopy<'a>) {
        let asset = &self.copier.assets[id.asset];
        (asset, &asset.copies[id.copy])
    }

    /// `None` for a file that is made and not copied.
    fn copy_at(
        &self,
        volume: &OpenVolume,
        path: &RelPath,
    ) -> Option<(&AssetCopy<'a>, &ChunkCopy<'a>)> {
        Some(self.get(*self.files.get(&**volume.sink.root())?.get(path)?))
    }

    fn is_all_good(&self, volume: &OpenVolume) -> bool {
        let mut ids = self.files.get(&**volume.sink.root()).into_iter().flat_map(HashMap::values);
        ids.all(|&id| self.get(id).1.state == ChunkState::Good)
    }

    /// All documents but the maps. `None` unless every file of the volume has its name.
    fn documents(&self, volume: &OpenVolume, contents: &Contents) -> Option<Vec<NamedBytes>> {
        let mut documents: Vec<NamedBytes> = Vec::new();
        let mut sums = Vec::new();
        for (planned, chunk) in &contents.files {
            let digest = match (self.copy_at(volume, &chunk.path), self.drafted.get(&planned.id)) {
                (Some((asset, copy)), _) if copy.has_its_name() => {
                    copy.digest_among(asset.digests.as_ref())?
                }
                (None, Some(bytes)) => {
                    documents.push((chunk.path.clone(), bytes.as_slice().into()));
                    Digest::of(bytes)
                }
                _ => return None,
            };
            sums.push((&chunk.path, digest));
        }
        if let Some(name) = &contents.checksums {
            sums.extend(contents.documents().map(|(name, bytes)| (name, Digest::of(bytes))));
            documents.push((name.clone(), checksums::to_bytes(sums).into()));
        }
        documents.extend(contents.indexes.iter().cloned());
        Some(documents)
    }

    /// Writes a volume's documents, or compares them if it was finished. True when they are right.
    fn prepare(&mut self, volume: &OpenVolume, contents: &Contents) -> bool {
        let Some(documents) = self.documents(volume, contents) else { return false };
        if volume.was_finished {
            let altered = altered_documents(volume, &documents);
            let are_right = altered.is_empty();
            self.copier.damage.extend(altered);
            return are_right;
        }
        let sink = &volume.sink;
        let write_documents = || {
            let mut copied = Vec::new();
            for (_, chunk) in
                contents.files.iter().filter(|(_, it)| self.copy_at(volume, &it.path).is_some())
            {
                // Hours may have passed since the first file was read back.
                if sink.length_of(&chunk.path) != Some(chunk.length) {
                    let file = chunk.path.under(sink.root());
                    let message =
                        words!("{} is gone, or has changed since it was written", file.display());
                    return Err(Rule::IoError.says(message).at(&chunk.path));
                }
                copied.push(&chunk.path);
            }
            sink.prepare(&copied, documents, contents.maps.clone())
        };
        sink.attempt(write_documents).is_some()
    }

    /// Fills in the report of a planned volume.
    fn report(
        &self,
        volume: &OpenVolume,
        mut report: VolumeReport,
        is_finished: bool,
    ) -> VolumeReport {
        let root = volume.sink.root();
        if is_finished {
            // By path and not by id, which DCPs in folders of their own may use for different files.
            return report.finished(root, FileCheck::Source, |file| {
                match self.copy_at(volume, &file.path) {
                    Some((asset, _)) => {
                        (Some(asset.source.item), asset.digests.as_ref().map(|it| it.whole))
                    }
                    None => {
                        let mut items = self.copier.assets.iter().map(|asset| asset.source.item);
                        (items.find(|item| item.id == file.asset), None)
                    }
                }
            });
        }
        let is_blamed = |it: &Finding| it.is_error() && it.volume == Some(volume.index);
        let is_faulty = volume.sink.failure().is_some() || self.copier.damage.iter().any(is_blamed);
        report.root = Some(root.to_path_buf());
        report.state = match volume.was_finished {
            true if is_faulty => VolumeState::Damaged,
            // The run stopped before this volume's turn.
            true => VolumeState::Examined,
            false => VolumeState::Unfinished,
        };
        for file in &mut report.files {
            if self.copy_at(volume, &file.path).is_some_and(|(_, it)| it.state == ChunkState::Bad) {
                file.checked = FileCheck::Failed;
            }
        }
        report
    }
}

fn altered_documents(volume: &OpenVolume, documents: &[NamedBytes]) -> Vec<Finding> {
    let sink = &volume.sink;
    let mut findings = Vec::new();
    for (name, _) in documents.iter().filter(|(name, bytes)| !sink.has_just(name, bytes)) {
        let message = words!("{} is not as it was written", name.under(sink.root()).display());
        findings.push(Rule::ChecksumMismatch.says(message).at(name).on(volume.index));
    }
    findings
}
