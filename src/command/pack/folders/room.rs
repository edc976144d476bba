//! Whether the targets have room for what is still to be written to them.

use std::collections::BTreeMap;

use super::assignment::TargetAssignment;
use super::folder::TargetState;
use crate::command::destination::Destination;
use crate::command::target::{self, Demand, occupied};
use crate::finding::{Finding, Rule, Severity};
use crate::plan::{Contents, Drive, Meter};
use crate::storage::Storage;
use crate::storage::work_folder::{self, Footprint};

/// Refuses a name that is taken, a cap that is passed, or a file system that is too small.
pub fn check(
    storage: &dyn Storage,
    assignments: &[TargetAssignment],
    contents: &[Contents],
    destination: &Destination,
    dry_run: bool,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut demands: BTreeMap<u64, (Drive, Demand)> = BTreeMap::new();
    for assignment in assignments {
        let (contents, mount) = (&contents[assignment.volume.position()], &assignment.target.mount);
        let (drive, demand) = demands
            .entry(mount.id)
            .or_insert_with(|| (target::drive(&assignment.target.root, mount), Demand::default()));
        let added = check_cap(assignment, contents, destination)
            .and_then(|()| add_demand(storage, assignment, contents, drive, demand));
        findings.extend(added.err());
    }
    for (drive, demand) in demands.values() {
        match demand.check(drive) {
            // A dry run is often made far from the disk that will take the volumes.
            Err(full) if dry_run && full.rule == Rule::TargetFull => {
                findings.push(full.at_most(Severity::Warning));
            }
            other => findings.extend(other.err()),
        }
    }
    findings
}

fn check_cap(
    assignment: &TargetAssignment,
    contents: &Contents,
    destination: &Destination,
) -> Result<(), Finding> {
    let root = &assignment.target.root;
    let Some(cap) = destination.cap_of(root) else { return Ok(()) };
    let over = contents.cost(Meter::Length).saturating_sub(cap);
    if over == 0 {
        return Ok(());
    }
    let message = format!(
        "volume {} is larger than the size given for {}: {over} bytes are missing",
        assignment.volume,
        root.display()
    );
    Err(Rule::NoRoom.says(message).on(assignment.volume))
}

fn add_demand(
    storage: &dyn Storage,
    assignment: &TargetAssignment,
    contents: &Contents,
    drive: &Drive,
    demand: &mut Demand,
) -> Result<(), Finding> {
    let (root, meter) = (&assignment.target.root, drive.space.meter);
    let (present, absent): (Vec<_>, Vec<_>) =
        contents.sizes().into_iter().partition(|(path, _)| storage.is_taken(&path.under(root)));
    // What is in the work folder is used again or removed, so its room is as good as free.
    let work = Footprint::of_work(storage, root);
    match (&assignment.target.state, present.first()) {
        (TargetState::Mapped(_), _) => return Ok(()),
        (TargetState::Blank, Some((path, _))) => {
            return Err(occupied(root, &format!("{path}, which is in the way")));
        }
        (TargetState::Blank, None) => {
            demand.add_root(storage, root, drive);
            demand.bytes += contents.cost(meter).saturating_sub(work.bytes);
            demand.inodes += contents.cost(Meter::Inodes).saturating_sub(work.inodes);
        }
        (TargetState::Unfinished(_), _) => {
            // Some file systems do not say how many blocks a file has.
            let lengths = storage.length_below(&work_folder::path().under(root)).unwrap_or(0);
            let to_write: u64 = absent.iter().map(|(_, size)| meter.file(*size, 0)).sum();
            demand.bytes += to_write.saturating_sub(work.bytes.max(lengths));
        }
    }
    demand.largest_file = absent.iter().map(|(_, size)| *size).fold(demand.largest_file, u64::max);
    Ok(())
}
