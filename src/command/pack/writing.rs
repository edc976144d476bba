//! The part of a pack that changes its targets.

use std::collections::HashSet;

use super::filling::{Filling, OpenVolume};
use super::origin::Origin;
use super::sealing::{self, Sealer};
use super::seating::Seat;
use super::survey::{Job, State};
use crate::catalog::Dcp;
use crate::command::outcome::{Outcome, VolumeState};
use crate::finding::{Finding, Rule};
use crate::plan::{Blueprint, Contents};
use crate::transfer::{Engine, Workspace};

/// Makes and locks the targets that do not exist yet.
pub fn open_all(engine: &Engine, seats: Vec<Seat>) -> Result<Vec<OpenVolume>, Finding> {
    // What one volume's earlier run left can spoil another volume on the same file system.
    let resumed: HashSet<u64> =
        seats.iter().filter(|it| it.target.is_resumed()).map(|it| it.target.mount.id).collect();
    let mut drives = Vec::new();
    for Seat { volume, target } in seats {
        let workspace =
            target.workspace.map_or_else(|| Workspace::create(engine, &target.root), Ok)?;
        let was_finished = matches!(target.state, State::Mapped(_));
        let needs_proof = was_finished || resumed.contains(&target.mount.id);
        drives.push(OpenVolume { volume, workspace, was_finished, needs_proof });
    }
    Ok(drives)
}

/// Begins or takes up a volume's journal, and takes back any documents that it has been given.
pub fn start(
    engine: &Engine,
    workspace: &Workspace,
    job: &Job<&Blueprint>,
    contents: &Contents,
    dcps: &[Dcp],
) {
    let documents = sealing::document_names(contents, dcps);
    let mut copied = contents.sizes();
    copied.retain(|(name, _)| !documents.contains(name));
    workspace.attempt(|| {
        workspace.start(engine, job, &copied).and_then(|()| workspace.unseal(&documents))
    });
}

/// Copies, proves and seals, and puts the result of each volume in `outcome`.
pub fn write(
    engine: &Engine,
    origins: &[Origin],
    drives: &[OpenVolume],
    contents: &[Contents],
    dcps: &[Dcp],
    outcome: &mut Outcome,
) {
    // Starting one volume may have shown that the file system of another is damaged.
    for OpenVolume { workspace, .. } in drives.iter().filter(|drive| drive.needs_proof) {
        workspace.attempt(|| workspace.check_file_system(engine));
    }
    let filling = Filling::run(engine, origins, drives, dcps.iter().any(|dcp| dcp.draft.is_some()));
    let mut sealer = Sealer::new(filling, drives, dcps);
    let finished = sealer.seal_all(engine, contents);
    let planned = std::mem::take(&mut outcome.volumes);
    for (at, drive) in drives.iter().enumerate() {
        let OpenVolume { volume, workspace, was_finished, .. } = drive;
        let faults = match (finished[at], was_finished) {
            (true, _) => workspace.closing_findings(),
            (false, true) => Vec::from_iter(workspace.failure().cloned()),
            (false, false) => workspace.leave_unfinished(engine),
        };
        outcome.findings.extend(faults.into_iter().map(|fault| fault.on(*volume)));
        let sheet = sealer.sheet(at, planned[volume.position()].clone(), finished[at]);
        // The damage of a volume that was finished has findings of its own, and a rerun is no cure.
        let is_damaged = sheet.state == VolumeState::Damaged && workspace.failure().is_none();
        if !finished[at] && !is_damaged && sealer.filling.may_go_on() {
            let root = workspace.root.display();
            let message = format!("redo volume {volume} in {root}");
            outcome.findings.push(Rule::VolumeFailed.says(message).at(root).on(*volume));
        }
        outcome.volumes.push(sheet);
    }
    outcome.volumes.extend(
        planned.into_iter().filter(|sheet| drives.iter().all(|drive| drive.volume != sheet.index)),
    );
    outcome.volumes.sort_by_key(|sheet| sheet.index);
    outcome.findings.extend(sealer.filling.source_faults);
    outcome.findings.extend(sealer.filling.damage);
    outcome.read_back =
        Some(!engine.options.no_readback || drives.iter().all(|drive| drive.needs_proof));
}
