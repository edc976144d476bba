//! What is checked of each volume's target, whether the plan is new, saved or resumed.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::assignment::TargetAssignment;
use super::folder::{PackJournal, TargetState};
use crate::command::destination::Destination;
use crate::command::target;
use crate::finding::{Finding, Rule};
use crate::plan::Contents;
use crate::storage::{Tree, real_path};
use crate::transfer::Engine;
use crate::value::{RelPath, VolumeIndex};

/// Refuses a volume inside a source, and a source that lies beside the delivery under the name of
/// one of its folders.
pub fn keep_out_of(
    tree: &dyn Tree,
    sources: &[PathBuf],
    assignments: &[TargetAssignment],
    contents: &[Contents],
) -> Result<(), Finding> {
    for TargetAssignment { volume, target } in assignments {
        target::keep_out(tree, &target.root, sources)?;
        let files = contents[volume.position()].files.iter();
        let folders: BTreeSet<RelPath> =
            files.flat_map(|(_, chunk)| chunk.path.folders()).collect();
        for folder in folders.iter().map(|folder| folder.under(&target.root)) {
            if tree.exists(&folder) {
                target::keep_out(tree, &folder, sources)?;
            }
        }
    }
    Ok(())
}

/// Errors refuse the run before anything is written.
pub fn check(
    engine: &Engine,
    assignments: &[TargetAssignment],
    destination: &Destination,
) -> Vec<Finding> {
    let mut findings = check_drives_are_back(engine.storage, assignments);
    for TargetAssignment { target, .. } in assignments {
        let (root, mount) = (&target.root, &target.mount);
        if target.is_resumed() || !matches!(target.state, TargetState::Mapped(_)) {
            findings.extend(target::check_writable(engine.storage, root).err());
            if destination.cap_of(root).is_none() {
                findings.extend(target::unknown_room(root, mount));
            }
        }
        findings.extend(target::old_damage(mount));
        if let Some(sink) = &target.sink {
            findings.extend(sink.check_file_system().err());
        }
        // Each `--to` has had this warning. A folder under `--out` gets it if it is a whole drive.
        if mount.is_root {
            findings.extend(crate::command::destination::unexpected(engine.storage, root, mount));
        }
    }
    findings
}

fn is_on_drive(tree: &dyn Tree, assignment: &TargetAssignment) -> bool {
    assignment.target.mount.point == real_path(tree, &assignment.target.root)
}

/// The volumes whose targets are mount points, once for each copy. Every journal lists them all.
pub fn volumes_on_drives(tree: &dyn Tree, assignments: &[TargetAssignment]) -> Vec<VolumeIndex> {
    assignments
        .iter()
        .filter(|assignment| is_on_drive(tree, assignment))
        .map(|assignment| assignment.volume)
        .collect()
}

/// A volume that another's journal knows to have been begun on a drive starts anew only on one.
fn check_drives_are_back(tree: &dyn Tree, assignments: &[TargetAssignment]) -> Vec<Finding> {
    let copies = |volumes: &[VolumeIndex], assignment: &TargetAssignment| {
        volumes.iter().filter(|volume| **volume == assignment.volume).count()
    };
    let now = volumes_on_drives(tree, assignments);
    let mut findings = Vec::new();
    for assignment in assignments {
        if !matches!(assignment.target.state, TargetState::Blank) || is_on_drive(tree, assignment) {
            continue;
        }
        let lacks_a_drive = assignments.iter().any(|other| match &other.target.state {
            TargetState::Unfinished(journal) => {
                let PackJournal::Pack { on_drives, .. } = &**journal;
                copies(on_drives, assignment) > copies(&now, assignment)
            }
            _ => false,
        });
        if lacks_a_drive {
            let (volume, root) = (assignment.volume, assignment.target.root.display());
            let message =
                format!("volume {volume} was begun on a drive, but none is mounted at {root}");
            findings.push(Rule::DriveMissing.says(message).at(root).on(volume));
        }
    }
    findings
}
