//! Finishes the volumes whose every byte has passed, and tells how each one stands.

use std::collections::HashMap;

use super::filling::{Filling, OpenVolume, Standing};
use super::seating::holds;
use crate::catalog::Dcp;
use crate::document::checksums;
use crate::finding::{Finding, Rule};
use crate::outcome::{Check, VolumeSheet, VolumeState};
use crate::plan::Contents;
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
    filling: &'a Filling<'a>,
    /// New PKLs by id, with their hashes filled in.
    drafts: HashMap<AssetId, Vec<u8>>,
    /// Per drive, each copied file's standing and its origin.
    files: HashMap<(usize, &'a RelPath), (Standing, usize)>,
}

impl<'a> Sealer<'a> {
    pub fn new(filling: &'a Filling, dcps: &[Dcp]) -> Self {
        let hashes: HashMap<AssetId, Digest> = filling
            .origins
            .iter()
            .zip(&filling.hashes)
            .filter_map(|(origin, hash)| Some((origin.asset.id, (*hash)?)))
            .collect();
        let drafts =
            dcps.iter().filter_map(|dcp| Some((dcp.id, dcp.finished_list(&hashes)?))).collect();
        let slots = filling
            .slots
            .iter()
            .enumerate()
            .flat_map(|(origin, slots)| slots.iter().map(move |slot| (origin, slot)));
        let files = slots
            .map(|(origin, slot)| {
                ((slot.drive, &filling.chunk(origin, slot).path), (slot.standing, origin))
            })
            .collect();
        Self { filling, drafts, files }
    }

    /// All documents but the maps. `None` unless every file of the volume is good.
    fn documents(&self, at: usize, contents: &Contents) -> Option<Vec<NamedBytes>> {
        let (mut documents, mut sums) = (Vec::<NamedBytes>::new(), Vec::new());
        for (asset, chunk) in &contents.files {
            let digest = match (self.files.get(&(at, &chunk.path)), self.drafts.get(&asset.id)) {
                (Some((Standing::Good(digest), _)), _) => *digest,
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

    /// True when the volume is finished and sound. Faults go to the workspace or to `findings`.
    pub fn seal(
        &self,
        at: usize,
        drive: &OpenVolume,
        contents: &Contents,
        findings: &mut Vec<Finding>,
    ) -> bool {
        let (Some(documents), OpenVolume { workspace, was_finished, volume, .. }) =
            (self.documents(at, contents), drive)
        else {
            return false;
        };
        let root = &workspace.root;
        if *was_finished {
            let altered =
                documents.iter().filter(|document| !holds(root, document)).map(|(name, _)| {
                    Rule::ChecksumMismatch
                        .says(format!("{} is not as it was written", name.under(root).display()))
                        .at(name)
                        .on(*volume)
                });
            let before = findings.len();
            findings.extend(altered);
            return findings.len() == before && workspace.attempt(|| workspace.tidy()).is_some();
        }
        let seal = || {
            // Hours may have passed since the first file was read back.
            let copied = contents
                .files
                .iter()
                .map(|(_, chunk)| chunk)
                .filter(|chunk| self.files.contains_key(&(at, &chunk.path)));
            if let Some(gone) = copied.clone().find(|chunk| {
                !chunk.path.under(root).metadata().is_ok_and(|it| it.len() == chunk.length)
            }) {
                let message = format!(
                    "{} is gone, or has changed since it was written",
                    gone.path.under(root).display()
                );
                return Err(Rule::IoError.says(message).at(&gone.path));
            }
            workspace.seal(copied.map(|chunk| &chunk.path), &documents, &contents.maps)
        };
        workspace.attempt(seal).is_some()
    }

    pub fn sheet(
        &self,
        at: usize,
        drive: &OpenVolume,
        mut sheet: VolumeSheet,
        is_finished: bool,
    ) -> VolumeSheet {
        sheet.root = Some(drive.workspace.root.to_path_buf());
        sheet.state = match (is_finished, drive.was_finished) {
            (true, _) => VolumeState::Finished,
            (false, true) => VolumeState::Damaged,
            (false, false) => VolumeState::Unfinished,
        };
        for file in &mut sheet.files {
            file.checked = match self.files.get(&(at, &file.path)) {
                Some((Standing::Bad, _)) => Check::Failed,
                Some((Standing::Good(_), origin)) if is_finished => {
                    let item = self.filling.origins[*origin].item;
                    file.hash = self.filling.hashes[*origin];
                    if item.hash_is_listed { Check::PackingList } else { Check::Source }
                }
                None if is_finished => Check::Source,
                _ => Check::NotChecked,
            };
        }
        sheet
    }
}
