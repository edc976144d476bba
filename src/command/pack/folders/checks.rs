//! What is checked of each volume's folder before anything is written, whether the plan is new,
//! saved or resumed.

use std::collections::{BTreeMap, BTreeSet};

use super::assignment::Assignment;
use super::folder::FolderState;
use crate::command::destination::Destination;
use crate::command::pack::delivery::Delivery;
use crate::command::pack::offer::unexpected_drive;
use crate::command::pack::request::PackRequest;
use crate::command::target::{self, Demand, occupied};
use crate::finding::{Amount, Finding, Rule, words};
use crate::plan::{Contents, Drive, Meter};
use crate::storage::work_folder::{self, Footprint};
use crate::storage::{Storage, Tree, real_path};
use crate::value::{RelPath, VolumeIndex};

/// Refuses a volume inside a source, and a source that lies beside the delivery under the name of
/// one of its subfolders.
pub fn keep_out_of_sources(
    tree: &dyn Tree,
    assignments: &[Assignment],
    delivery: &Delivery,
) -> Result<(), Finding> {
    let sources = delivery.source.folders();
    for Assignment { volume, folder } in assignments {
        target::keep_out(tree, &folder.root, &sources)?;
        let files = delivery.contents(*volume).files.iter();
        let subfolders: BTreeSet<RelPath> = files.flat_map(|(_, it)| it.path.folders()).collect();
        for subfolder in subfolders.iter().map(|it| it.under(&folder.root)) {
            if tree.exists(&subfolder) {
                target::keep_out(tree, &subfolder, &sources)?;
            }
        }
    }
    Ok(())
}

/// Whether the drives are there, sound and writable.
pub fn drives(tree: &dyn Tree, assignments: &[Assignment], to: &Destination) -> Vec<Finding> {
    // Drives that were named as such got their warnings when they were measured.
    let needs_warnings = to.mounted_drives().is_empty();
    let mut findings = check_drives_are_back(tree, assignments);
    for Assignment { folder, .. } in assignments {
        if folder.is_resumed() || !folder.is_mapped() {
            findings.extend(target::check_writable(tree, &folder.root).err());
            if needs_warnings {
                findings.extend(target::unknown_room(&folder.root, &folder.mount));
            }
        }
        findings.extend(target::old_damage(&folder.mount));
        if let Some(sink) = &folder.sink {
            findings.extend(sink.check_file_system().err());
        }
        if needs_warnings && folder.mount.is_root {
            findings.extend(unexpected_drive(tree, &folder.root, &folder.mount));
        }
    }
    findings
}

fn is_on_drive(tree: &dyn Tree, assignment: &Assignment) -> bool {
    assignment.folder.mount.point == real_path(tree, &assignment.folder.root)
}

/// The volumes whose targets are mount points, once for each copy. Every journal lists them all.
pub fn volumes_on_drives(tree: &dyn Tree, assignments: &[Assignment]) -> Vec<VolumeIndex> {
    assignments
        .iter()
        .filter(|assignment| is_on_drive(tree, assignment))
        .map(|assignment| assignment.volume)
        .collect()
}

/// A volume that another's journal knows to have been begun on a drive starts anew only on one.
fn check_drives_are_back(tree: &dyn Tree, assignments: &[Assignment]) -> Vec<Finding> {
    let copies = |volumes: &[VolumeIndex], assignment: &Assignment| {
        volumes.iter().filter(|volume| **volume == assignment.volume).count()
    };
    let now = volumes_on_drives(tree, assignments);
    let mut findings = Vec::new();
    for assignment in assignments {
        if !assignment.folder.is_blank() || is_on_drive(tree, assignment) {
            continue;
        }
        let mut journals = assignments.iter().filter_map(|other| other.folder.journal());
        if journals.any(|it| copies(&it.on_drives, assignment) > copies(&now, assignment)) {
            let volume = assignment.volume;
            let root = assignment.folder.root.display();
            let message =
                words!("volume {volume} was begun on a drive, but none is mounted at {}", root);
            findings.push(Rule::DriveMissing.says(message).at(root).on(volume));
        }
    }
    findings
}

/// Refuses a name that is taken, a cap that is passed, or a file system that is too small.
pub fn room(
    storage: &dyn Storage,
    assignments: &[Assignment],
    delivery: &Delivery,
    request: PackRequest,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut demands: BTreeMap<u64, (Drive, Demand)> = BTreeMap::new();
    for assignment in assignments {
        let contents = delivery.contents(assignment.volume);
        let folder = &assignment.folder;
        let (drive, demand) = demands
            .entry(folder.mount.id)
            .or_insert_with(|| (target::drive(&folder.root, &folder.mount), Demand::default()));
        let added = check_cap(assignment, contents, request.destination)
            .and_then(|()| add_demand(storage, assignment, contents, drive, demand));
        findings.extend(added.err());
    }
    for (drive, demand) in demands.values() {
        findings.extend(demand.check_in(drive, request.dry_run));
    }
    findings
}

fn check_cap(
    assignment: &Assignment,
    contents: &Contents,
    destination: &Destination,
) -> Result<(), Finding> {
    let root = &assignment.folder.root;
    let Some(cap) = destination.cap_of(root) else { return Ok(()) };
    let over = contents.cost(Meter::Length).saturating_sub(cap);
    if over == 0 {
        return Ok(());
    }
    let message = words!(
        "volume {} is larger than the size given for {}: {missing} bytes are missing",
        assignment.volume,
        root.display(),
        missing = Amount::bytes(over)
    );
    Err(Rule::NoRoom.says(message).on(assignment.volume))
}

fn add_demand(
    storage: &dyn Storage,
    assignment: &Assignment,
    contents: &Contents,
    drive: &Drive,
    demand: &mut Demand,
) -> Result<(), Finding> {
    let root = &assignment.folder.root;
    let meter = drive.space.meter;
    let (present, absent): (Vec<_>, Vec<_>) =
        contents.sizes().into_iter().partition(|(path, _)| storage.is_taken(&path.under(root)));
    // What is in the work folder is used again or removed, so its room is as good as free.
    let work = Footprint::of_work(storage, root);
    match (&assignment.folder.state, present.first()) {
        (FolderState::Mapped(_), _) => return Ok(()),
        (FolderState::Blank, Some((path, _))) => {
            return Err(occupied(root, format!("{path}, which is in the way")));
        }
        (FolderState::Blank, None) => {
            demand.add_root(storage, root, drive);
            demand.bytes += contents.cost(meter).saturating_sub(work.bytes);
            demand.inodes += contents.cost(Meter::Inodes).saturating_sub(work.inodes);
        }
        (FolderState::Unfinished(_), _) => {
            // Some file systems do not say how many blocks a file has.
            let lengths = storage.length_below(&work_folder::path().under(root)).unwrap_or(0);
            let to_write: u64 = absent.iter().map(|(_, size)| meter.file(*size, 0)).sum();
            demand.bytes += to_write.saturating_sub(work.bytes.max(lengths));
        }
    }
    demand.largest_file = absent.iter().map(|(_, size)| *size).fold(demand.largest_file, u64::max);
    Ok(())
}
