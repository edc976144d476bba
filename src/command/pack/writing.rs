//! The part of a pack that changes its targets.

use std::collections::HashSet;

use super::assigning::TargetAssignment;
use super::copying::{Copier, OpenVolume};
use super::examining::{PackJournal, TargetState};
use super::origin::SourceAsset;
use super::sealing::{self, Sealer};
use crate::catalog::Dcp;
use crate::command::outcome::{Outcome, VolumeState};
use crate::finding::{Finding, Rule};
use crate::plan::Contents;
use crate::storage::{FolderSink, SinkFaults};
use crate::transfer::Engine;

/// Makes and locks the targets that do not exist yet.
pub fn open_all(
    engine: &Engine,
    assignments: Vec<TargetAssignment>,
) -> Result<Vec<OpenVolume>, Finding> {
    // What one volume's earlier run left can spoil another volume on the same file system.
    let resumed: HashSet<u64> = assignments
        .iter()
        .filter(|it| it.target.is_resumed())
        .map(|it| it.target.mount.id)
        .collect();
    let mut drives = Vec::new();
    for TargetAssignment { volume, target } in assignments {
        let sink = target.sink.map_or_else(|| engine.create_folder(&target.root), Ok)?;
        let was_finished = matches!(target.state, TargetState::Mapped(_));
        let needs_proof = was_finished || resumed.contains(&target.mount.id);
        drives.push(OpenVolume { volume, sink, was_finished, needs_proof });
    }
    Ok(drives)
}

/// Begins or takes up a volume's journal, and takes back any documents that it has been given.
pub fn start(sink: &FolderSink, job: &PackJournal, contents: &Contents, dcps: &[Dcp]) {
    let documents = sealing::document_names(contents, dcps);
    let mut copied = contents.sizes();
    copied.retain(|(name, _)| !documents.contains(name));
    sink.attempt(|| sink.start(job, &copied).and_then(|()| sink.unseal(&documents)));
}

/// Copies, proves and seals, and puts the result of each volume in `outcome`.
pub fn write(
    engine: &Engine,
    origins: &[SourceAsset],
    drives: &[OpenVolume],
    contents: &[Contents],
    dcps: &[Dcp],
    outcome: &mut Outcome,
) {
    // Starting one volume may have shown that the file system of another is damaged.
    for OpenVolume { sink, .. } in drives.iter().filter(|drive| drive.needs_proof) {
        sink.attempt(|| sink.check_file_system());
    }
    let copier = Copier::run(engine, origins, drives, dcps.iter().any(|dcp| dcp.draft.is_some()));
    let mut sealer = Sealer::new(copier, drives, dcps);
    let finished = sealer.seal_all(contents);
    let planned = std::mem::take(&mut outcome.volumes);
    for (at, drive) in drives.iter().enumerate() {
        let OpenVolume { volume, sink, was_finished, .. } = drive;
        let faults = match (finished[at], was_finished) {
            (true, _) => sink.closing_findings(),
            (false, true) => Vec::from_iter(sink.failure().cloned()),
            (false, false) => sink.leave_unfinished(),
        };
        outcome.findings.extend(faults.into_iter().map(|fault| fault.on(*volume)));
        let report = sealer.report(at, planned[volume.position()].clone(), finished[at]);
        // The damage of a volume that was finished has findings of its own, and a rerun is no cure.
        let is_damaged = report.state == VolumeState::Damaged && sink.failure().is_none();
        if !finished[at] && !is_damaged && sealer.copier.may_go_on() {
            let root = sink.root.display();
            let message = format!("redo volume {volume} in {root}");
            outcome.findings.push(Rule::VolumeFailed.says(message).at(root).on(*volume));
        }
        outcome.volumes.push(report);
    }
    outcome.volumes.extend(
        planned
            .into_iter()
            .filter(|report| drives.iter().all(|drive| drive.volume != report.index)),
    );
    outcome.volumes.sort_by_key(|report| report.index);
    outcome.findings.extend(sealer.copier.source_faults);
    outcome.findings.extend(sealer.copier.damage);
    outcome.read_back =
        Some(!engine.options.no_readback || drives.iter().all(|drive| drive.needs_proof));
}
