//! Which disk gets which volume.

use std::cmp::Reverse;

use super::target::{MediumAssignment, MediumTarget};
use crate::command::pack::request::PackRequest;
use crate::finding::{Finding, Rule, words};
use crate::plan::{Contents, Plan};
use crate::value::VolumeIndex;

/// The volumes that this run writes, if there is a disk for each.
pub fn wanted_volumes(
    request: PackRequest,
    plan: &Plan,
    disks: &[MediumTarget],
) -> Result<Vec<VolumeIndex>, Finding> {
    let wanted = request.wanted_volumes(plan)?;
    if disks.len() < wanted.len() {
        let count = wanted.len();
        let message = words!(
            "the plan has {volumes} volumes: give a disk for each, or add --only",
            volumes = count
        );
        return Err(Rule::Usage.says(message));
    }
    Ok(wanted)
}

/// Volumes that were begun keep their disks. Of the others the largest chooses first, and takes the
/// disk that was meant for it if it can.
pub fn assign(
    request: PackRequest,
    plan: &Plan,
    contents: &[Contents],
    disks: &[MediumTarget],
) -> Result<Vec<MediumAssignment>, Finding> {
    let wanted = wanted_volumes(request, plan, disks)?;
    let assignment = |volume, at: usize| MediumAssignment { volume, target: disks[at].clone() };
    let mut assignments = Vec::new();
    if request.destination.mirror {
        for volume in wanted {
            assignments.extend((0..disks.len()).map(|at| assignment(volume, at)));
        }
        return Ok(assignments);
    }
    let mut waiting = wanted;
    let mut free = Vec::new();
    for (at, disk) in disks.iter().enumerate() {
        match disk.volume_of(plan).filter(|volume| waiting.contains(volume)) {
            Some(volume) => {
                waiting.retain(|&other| other != volume);
                assignments.push(assignment(volume, at));
            }
            None => free.push(at),
        }
    }
    let planned = |volume: VolumeIndex| &plan.volumes[volume.position()];
    waiting.sort_by_key(|&volume| Reverse(planned(volume).used));
    for volume in waiting {
        // A saved plan was made for no disk in particular.
        let is_saved = request.choice.layout().is_none();
        let meant = if is_saved { volume.position() } else { planned(volume).slot };
        let contents = &contents[volume.position()];
        free.sort_by_cached_key(|&at| (!disks[at].takes(contents), at != meant, at));
        assignments.push(assignment(volume, free.remove(0)));
    }
    assignments.sort_by_key(|assignment| assignment.volume);
    Ok(assignments)
}
