//! Finishes the volumes whose every byte has passed, and tells how each one stands.

use std::collections::HashMap;

use super::assigning::holds;
use super::copying::{ChunkCopy, ChunkState, Copier, OpenVolume};
use crate::catalog::Dcp;
use crate::command::outcome::{FileCheck, VolumeReport, VolumeState};
use crate::finding::{Finding, Rule};
use crate::format::document::checksums;
use crate::plan::Contents;
use crate::storage::{Sink, SinkFaults, seal};
use crate::value::{AssetId, Digest, NamedBytes, RelPath};

/// The files of a volume that are made and not copied, in the order in which they are placed.
pub fn document_names(contents: &Contents, dcps: &[Dcp]) -> Vec<RelPath> {
    let drafts = contents
        .files
        .iter()
        .filter(|(asset, _)| dcps.iter().any(|dcp| dcp.id == asset.id && dcp.draft.is_some()));
    let drafts = drafts.map(|(_, chunk)| chunk.path.clone());
    drafts
        .chain(contents.checksums.clone())
        .chain(contents.documents().map(|(name, _)| name.clone()))
        .collect()
}

pub struct Sealer<'a> {
    pub copier: Copier<'a>,
    drives: &'a [OpenVolume],
    /// New PKLs by id, with their hashes filled in.
    drafts: HashMap<AssetId, Vec<u8>>,
    /// Per drive, each copied file's origin and its slot there.
    files: Vec<HashMap<&'a RelPath, (usize, usize)>>,
}

impl<'a> Sealer<'a> {
    pub fn new(copier: Copier<'a>, drives: &'a [OpenVolume], dcps: &[Dcp]) -> Self {
        let mut hashes: HashMap<AssetId, Digest> = HashMap::new();
        let mut files = vec![HashMap::new(); drives.len()];
        for (origin, slots) in copier.slots.iter().enumerate() {
            if let Some(digests) = &copier.digests[origin] {
                hashes.insert(copier.origins[origin].asset.id, digests.whole);
            }
            for (at, slot) in slots.iter().enumerate() {
                files[slot.drive].insert(&copier.chunk(origin, slot).path, (origin, at));
            }
        }
        let drafts =
            dcps.iter().filter_map(|dcp| Some((dcp.id, dcp.finished_list(&hashes)?))).collect();
        Self { copier, drives, drafts, files }
    }

    /// Says for each drive whether its volume is finished and sound. Faults go to the workspaces
    /// and to the filling's `damage`.
    pub fn seal_all(&mut self, contents: &[Contents]) -> Vec<bool> {
        let drives = self.drives;
        let mut prepared = Vec::new();
        for (at, drive) in drives.iter().enumerate() {
            if self.copier.may_go_on() && self.prepare(at, &contents[drive.volume.position()]) {
                prepared.push(at);
            }
        }
        let finished = seal(|| {
            self.copier.prove();
            let is_proven = |at: &&usize| {
                self.copier.may_go_on() && self.states(**at).all(|it| it == ChunkState::Good)
            };
            prepared.iter().filter(is_proven).map(|&at| &drives[at].sink as &dyn Sink).collect()
        });
        drives.iter().map(|it| finished.contains(&it.sink.root)).collect()
    }

    fn slot(&self, drive: usize, path: &RelPath) -> Option<(usize, &ChunkCopy)> {
        let &(origin, at) = self.files[drive].get(path)?;
        Some((origin, &self.copier.slots[origin][at]))
    }

    fn states(&self, drive: usize) -> impl Iterator<Item = ChunkState> {
        self.files[drive].values().map(|&(origin, at)| self.copier.slots[origin][at].state)
    }

    /// All documents but the maps. `None` unless every file of the volume has its name.
    fn documents(&self, at: usize, contents: &Contents) -> Option<Vec<NamedBytes>> {
        let (mut documents, mut sums) = (Vec::<NamedBytes>::new(), Vec::new());
        for (asset, chunk) in &contents.files {
            let digest = match (self.slot(at, &chunk.path), self.drafts.get(&asset.id)) {
                (Some((origin, slot)), _)
                    if matches!(slot.state, ChunkState::Kept | ChunkState::Good) =>
                {
                    self.copier.digest(origin, slot)?
                }
                (None, Some(list)) => {
                    documents.push((chunk.path.clone(), list.as_slice().into()));
                    Digest::of(list)
                }
                _ => return None,
            };
            sums.push((&chunk.path, digest));
        }
        if let Some(name) = &contents.checksums {
            sums.extend(contents.documents().map(|(name, bytes)| (name, Digest::of(bytes))));
            documents.push((name.clone(), checksums::to_bytes(sums).into()));
        }
        Some(documents.into_iter().chain(contents.indexes.iter().cloned()).collect())
    }

    /// Writes a volume's documents, or compares them if it was finished. True when they are right.
    fn prepare(&mut self, at: usize, contents: &Contents) -> bool {
        let Some(documents) = self.documents(at, contents) else { return false };
        let OpenVolume { sink, was_finished, volume, .. } = &self.drives[at];
        let root = &sink.root;
        if *was_finished {
            let altered: Vec<_> =
                documents.iter().filter(|it| !holds(sink.tree(), root, it)).collect();
            for (name, _) in &altered {
                let message = format!("{} is not as it was written", name.under(root).display());
                self.copier.damage.push(Rule::ChecksumMismatch.says(message).at(name).on(*volume));
            }
            return altered.is_empty();
        }
        let chunks = contents.files.iter().map(|(_, chunk)| chunk);
        let copied: Vec<_> = chunks.filter(|it| self.files[at].contains_key(&it.path)).collect();
        let prepare = || {
            // Hours may have passed since the first file was read back.
            for chunk in &copied {
                if sink.length_of(&chunk.path) != Some(chunk.length) {
                    let message = format!(
                        "{} is gone, or has changed since it was written",
                        chunk.path.under(root).display()
                    );
                    return Err(Rule::IoError.says(message).at(&chunk.path));
                }
            }
            sink.prepare(
                &Vec::from_iter(copied.iter().map(|it| &it.path)),
                documents,
                contents.maps.clone(),
            )
        };
        sink.attempt(prepare).is_some()
    }

    pub fn report(&self, at: usize, mut report: VolumeReport, is_finished: bool) -> VolumeReport {
        let drive = &self.drives[at];
        let is_blamed = |it: &Finding| it.is_error() && it.volume == Some(drive.volume);
        let is_faulty = drive.sink.failure().is_some() || self.copier.damage.iter().any(is_blamed);
        report.root = Some(drive.sink.root.to_path_buf());
        report.state = match (is_finished, drive.was_finished) {
            (true, _) => VolumeState::Finished,
            (false, true) if is_faulty => VolumeState::Damaged,
            // The run stopped before this volume's turn.
            (false, true) => VolumeState::Examined,
            (false, false) => VolumeState::Unfinished,
        };
        for file in &mut report.files {
            file.checked = match self.slot(at, &file.path) {
                Some((_, slot)) if slot.state == ChunkState::Bad => FileCheck::Failed,
                _ if !is_finished => FileCheck::NotChecked,
                Some((origin, _)) => {
                    file.hash = self.copier.digests[origin].as_ref().map(|it| it.whole);
                    let is_listed = self.copier.origins[origin].item.hash_is_listed;
                    if is_listed { FileCheck::PackingList } else { FileCheck::Source }
                }
                None => FileCheck::Source,
            };
        }
        report
    }
}
