//! Whether the targets have room for what is still to be written to them.

use std::collections::BTreeMap;

use super::Destination;
use super::seating::Seat;
use super::survey::State;
use crate::command::target::{self, Demand, occupied};
use crate::finding::{Finding, Rule, Severity};
use crate::plan::{Contents, Drive, Meter};
use crate::transfer::work_folder::{self, Footprint};

/// Refuses a name that is taken, a cap that is passed, or a file system that is too small.
pub fn check(
    seats: &[Seat],
    contents: &[Contents],
    destination: &Destination,
    dry_run: bool,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut demands: BTreeMap<u64, (Drive, Demand)> = BTreeMap::new();
    for seat in seats {
        let (contents, mount) = (&contents[seat.volume.position()], &seat.target.mount);
        let (drive, demand) = demands
            .entry(mount.id)
            .or_insert_with(|| (target::drive(&seat.target.root, mount), Demand::default()));
        let added = check_cap(seat, contents, destination)
            .and_then(|()| add_demand(seat, contents, drive, demand));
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

fn check_cap(seat: &Seat, contents: &Contents, destination: &Destination) -> Result<(), Finding> {
    let root = &seat.target.root;
    let Some(cap) = destination.cap_of(root) else { return Ok(()) };
    let over = contents.cost(Meter::Length).saturating_sub(cap);
    if over == 0 {
        return Ok(());
    }
    let message = format!(
        "volume {} is larger than the size given for {}: {over} bytes are missing",
        seat.volume,
        root.display()
    );
    Err(Rule::NoRoom.says(message).on(seat.volume))
}

fn add_demand(
    seat: &Seat,
    contents: &Contents,
    drive: &Drive,
    demand: &mut Demand,
) -> Result<(), Finding> {
    let (root, meter) = (&seat.target.root, drive.space.meter);
    let (present, absent): (Vec<_>, Vec<_>) = contents
        .sizes()
        .into_iter()
        .partition(|(path, _)| path.under(root).symlink_metadata().is_ok());
    // What is in the work folder is used again or removed, so its room is as good as free.
    let work = Footprint::of_work(root);
    match (&seat.target.state, present.first()) {
        (State::Mapped(_), _) => return Ok(()),
        (State::Blank, Some((path, _))) => {
            return Err(occupied(root, &format!("{path}, which is in the way")));
        }
        (State::Blank, None) => {
            demand.add_root(root, drive);
            demand.bytes += contents.cost(meter).saturating_sub(work.bytes);
            demand.inodes += contents.cost(Meter::Inodes).saturating_sub(work.inodes);
        }
        (State::Unfinished(_), _) => {
            // Some file systems do not say how many blocks a file has.
            let lengths = fs_extra::dir::get_size(work_folder::path().under(root)).unwrap_or(0);
            let to_write: u64 = absent.iter().map(|(_, size)| meter.file(*size, 0)).sum();
            demand.bytes += to_write.saturating_sub(work.bytes.max(lengths));
        }
    }
    demand.largest_file = absent.iter().map(|(_, size)| *size).fold(demand.largest_file, u64::max);
    Ok(())
}
