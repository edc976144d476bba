//! The part of a pack that changes its targets.

use std::collections::HashSet;

use super::chunk_copy::OpenVolume;
use super::folders::assignment::TargetAssignment;
use super::folders::folder::{PackJournal, TargetState};
use super::sealer::{self, Sealer};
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
) -> Result<Vec<OpenVolume<FolderSink>>, Finding> {
    // What one volume's earlier run left can spoil another volume on the same file system.
    let resumed = assignments.iter().filter(|it| it.target.is_resumed());
    let resumed_mounts: HashSet<u64> = resumed.map(|it| it.target.mount.id).collect();
    let mut volumes = Vec::new();
    for TargetAssignment { volume, target } in assignments {
        let sink = match target.sink {
            Some(sink) => sink,
            None => engine.create_folder(&target.root)?,
        };
        let was_finished = matches!(target.state, TargetState::Mapped(_));
        let needs_proof = was_finished || resumed_mounts.contains(&target.mount.id);
        volumes.push(OpenVolume { index: volume, sink, was_finished, needs_proof });
    }
    Ok(volumes)
}

/// Begins or takes up a volume's journal, and takes back any documents that it has been given.
pub fn start(sink: &FolderSink, journal: &PackJournal, contents: &Contents, dcps: &[Dcp]) {
    let documents = sealer::document_names(contents, dcps);
    let mut copied = contents.sizes();
    copied.retain(|(name, _)| !documents.contains(name));
    sink.attempt(|| sink.start(journal, &copied));
    sink.attempt(|| sink.unseal(&documents));
}

/// Proves and seals the volumes, and puts the result of each in `outcome`.
pub fn seal_and_report(
    mut sealer: Sealer,
    volumes: &[OpenVolume],
    contents: &[Contents],
    outcome: &mut Outcome,
) {
    let finished = sealer.seal_all(volumes, contents);
    let mut planned = std::mem::take(&mut outcome.volumes);
    for volume in volumes {
        let OpenVolume { index, sink, was_finished, .. } = volume;
        let is_finished = finished.contains(sink.root());
        let faults = match (is_finished, was_finished) {
            (true, _) => sink.closing_findings(),
            (false, true) => Vec::from_iter(sink.failure().cloned()),
            (false, false) => sink.leave_unfinished(),
        };
        outcome.findings.extend(faults.into_iter().map(|fault| fault.on(*index)));
        let report = sealer.report(volume, planned[index.position()].clone(), is_finished);
        // The damage of a volume that was finished has findings of its own, and a rerun is no cure.
        let is_damaged = report.state == VolumeState::Damaged && sink.failure().is_none();
        if !is_finished && !is_damaged && sealer.copier.may_go_on() {
            let root = sink.root().display();
            let message = format!("redo volume {index} in {root}");
            outcome.findings.push(Rule::VolumeFailed.says(message).at(root).on(*index));
        }
        outcome.volumes.push(report);
    }
    planned.retain(|report| volumes.iter().all(|volume| volume.index != report.index));
    outcome.volumes.extend(planned);
    outcome.volumes.sort_by_key(|report| report.index);
    outcome.findings.extend(sealer.copier.source_faults);
    outcome.findings.extend(sealer.copier.damage);
}
