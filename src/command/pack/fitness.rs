//! What is checked of each volume's target, whether the plan is new, saved or resumed.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::Destination;
use super::seating::Seat;
use super::survey::{Job, State};
use crate::command::target;
use crate::finding::{Finding, Rule};
use crate::plan::Contents;
use crate::storage::real_path;
use crate::transfer::Engine;
use crate::value::{RelPath, VolumeIndex};

/// Refuses a volume inside a source, and a source that lies beside the delivery under the name of
/// one of its folders.
pub fn keep_out_of(
    sources: &[PathBuf],
    seats: &[Seat],
    contents: &[Contents],
) -> Result<(), Finding> {
    for Seat { volume, target } in seats {
        target::keep_out(&target.root, sources)?;
        let files = contents[volume.position()].files.iter();
        let folders: BTreeSet<RelPath> =
            files.flat_map(|(_, chunk)| chunk.path.folders()).collect();
        for folder in folders.iter().map(|folder| folder.under(&target.root)) {
            if folder.exists() {
                target::keep_out(&folder, sources)?;
            }
        }
    }
    Ok(())
}

/// Errors refuse the run before anything is written.
pub fn check(engine: &Engine, seats: &[Seat], destination: &Destination) -> Vec<Finding> {
    let mut findings = check_drives_are_back(seats);
    for Seat { target, .. } in seats {
        let (root, mount) = (&target.root, &target.mount);
        if target.is_resumed() || !matches!(target.state, State::Mapped(_)) {
            findings.extend(target::check_writable(engine.storage, root).err());
            if destination.cap_of(root).is_none() {
                findings.extend(target::unknown_room(root, mount));
            }
        }
        findings.extend(target::old_damage(mount));
        if let Some(workspace) = &target.workspace {
            findings.extend(workspace.check_file_system(engine).err());
        }
        // Each `--to` has had this warning. A folder under `--out` gets it if it is a whole drive.
        if mount.is_root {
            findings.extend(super::destination::unexpected(root, mount));
        }
    }
    findings
}

fn is_on_drive(seat: &Seat) -> bool {
    seat.target.mount.point == real_path(&seat.target.root)
}

/// The volumes whose targets are mount points, once for each copy. Every journal lists them all.
pub fn volumes_on_drives(seats: &[Seat]) -> Vec<VolumeIndex> {
    seats.iter().filter(|seat| is_on_drive(seat)).map(|seat| seat.volume).collect()
}

/// A volume that another's journal knows to have been begun on a drive starts anew only on one.
fn check_drives_are_back(seats: &[Seat]) -> Vec<Finding> {
    let copies = |volumes: &[VolumeIndex], seat: &Seat| {
        volumes.iter().filter(|volume| **volume == seat.volume).count()
    };
    let now = volumes_on_drives(seats);
    let mut findings = Vec::new();
    for seat in seats {
        if !matches!(seat.target.state, State::Blank) || is_on_drive(seat) {
            continue;
        }
        let lacks_a_drive = seats.iter().any(|other| match &other.target.state {
            State::Unfinished(job) => {
                let Job::Pack { on_drives, .. } = &**job;
                copies(on_drives, seat) > copies(&now, seat)
            }
            _ => false,
        });
        if lacks_a_drive {
            let (volume, root) = (seat.volume, seat.target.root.display());
            let message =
                format!("volume {volume} was begun on a drive, but none is mounted at {root}");
            findings.push(Rule::DriveMissing.says(message).at(root).on(volume));
        }
    }
    findings
}
