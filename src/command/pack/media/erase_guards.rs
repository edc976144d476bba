//! The guards of the one command that destroys: which disks are refused, what their owner is
//! shown, and that the disk that is opened is the one that was shown.

use std::io;
use std::path::{Path, PathBuf};

use super::placement::PlacedVolume;
use super::target::{MediumTarget, TargetKind, read_record};
use crate::command::disks::{Consent, DiskAction, DiskState, changed, fault, refusal};
use crate::command::pack::account::Account;
use crate::command::target::has_documents;
use crate::finding::{Finding, Remedy, Rule, words};
use crate::plan::{Contents, Plan, VolumeSpec};
use crate::storage::{
    DiskFacts, FileKind, MediumKind, Obstacle, OpenMedium, SourceTree, Storage, mount_of,
    path_below,
};
use crate::value::VolumeIndex;

/// Every disk that is refused has its finding.
pub fn examine(
    storage: &dyn Storage,
    nodes: &[PathBuf],
    sources: &[PathBuf],
) -> Result<Vec<MediumTarget>, Vec<Finding>> {
    let mut refusals = Vec::new();
    let mut targets: Vec<MediumTarget> = Vec::new();
    for node in nodes {
        let target = match examine_one(storage, node, sources) {
            Ok(target) => target,
            Err(fault) => {
                refusals.push(fault);
                continue;
            }
        };
        let is_same = |other: &&MediumTarget| {
            other.disk().zip(target.disk()).is_some_and(|(a, b)| a.facts.is_same_disk(&b.facts))
        };
        if let Some(first) = targets.iter().find(is_same) {
            let first = first.path.display();
            let second = node.display();
            refusals.push(Rule::Usage.says(format!("{first} and {second} are one disk")));
        }
        targets.push(target);
    }
    if refusals.is_empty() { Ok(targets) } else { Err(refusals) }
}

fn examine_one(
    storage: &dyn Storage,
    node: &Path,
    sources: &[PathBuf],
) -> Result<MediumTarget, Finding> {
    let mut facts = storage.disk(node).map_err(|error| not_a_disk(storage, node, &error))?;
    facts.obstacles.extend(source_on(storage, &facts, sources).map(Obstacle::Source));
    let unread = |error| fault("read", node, &error);
    let state = DiskState::examine(storage, facts, node).map_err(unread)?;
    if !state.facts.obstacles.is_empty() {
        return Err(refusal(node, &state.facts.obstacles));
    }
    let record = storage.drive(node).and_then(|drive| read_record(&drive)).map_err(unread)?;
    Ok(MediumTarget { path: node.to_owned(), kind: TargetKind::Disk(Box::new(state)), record })
}

fn not_a_disk(storage: &dyn Storage, node: &Path, error: &io::Error) -> Finding {
    let advice = match storage.examine(node).map(|found| found.kind) {
        _ if error.kind() == io::ErrorKind::Unsupported => return fault("examine", node, error),
        Ok(FileKind::Drive) => return fault("examine", node, error),
        Err(absence) => return absence,
        Ok(FileKind::Folder) => words!("is a folder, and no disk; --to writes to a mounted drive"),
        Ok(_) => words!("is no disk; --image writes to a file"),
    };
    Rule::EraseRefused.says(advice).said_of(node.display())
}

/// A source that is read from this disk, or from the file beneath it. A source on a file system of
/// the disk is refused anyway, as that is mounted; naming it says more.
fn source_on(storage: &dyn Storage, disk: &DiskFacts, sources: &[PathBuf]) -> Option<PathBuf> {
    let overlaps = disk.overlaps.iter().filter_map(|other| storage.disk(&other.node).ok());
    let files = Vec::from_iter(overlaps.chain([disk.clone()]).filter_map(|it| it.backing_file));
    let is_on_it = |path: &&PathBuf| {
        let device = path.ancestors().find_map(|above| storage.disk(above).ok());
        device.is_some_and(|device| device.is_same_disk(disk))
            || mount_of(storage, path).is_ok_and(|mount| mount.device.id == disk.disk_number)
            || files.iter().any(|file| {
                path_below(storage, file, path)
                    .or_else(|| path_below(storage, path, file))
                    .is_some()
            })
    };
    sources.iter().find(is_on_it).cloned()
}

/// Refuses each disk that would lose another volume of this set, as when the operator has not
/// swapped drives.
pub fn keep_other_volumes(
    storage: &dyn Storage,
    plan: &Plan,
    contents: &[Contents],
    placed: &[PlacedVolume],
) -> Vec<Finding> {
    let mut refusals = Vec::new();
    for PlacedVolume { target, job, .. } in placed {
        let held = target.volume_of(plan).or_else(|| mounted_volume(storage, target, contents));
        if let Some(held) = held.filter(|&held| held != job.volume) {
            let message = format!("holds volume {held} of this set, and would get {}", job.volume);
            let refusal = Rule::EraseRefused.says(message).with_remedy(Remedy::SwapDrives);
            refusals.push(refusal.said_of(target.path.display()));
        }
    }
    refusals
}

/// A volume that was written to the disk while it was mounted, and so has no record.
fn mounted_volume(
    storage: &dyn Storage,
    target: &MediumTarget,
    contents: &[Contents],
) -> Option<VolumeIndex> {
    let tree = SourceTree::new(storage);
    tree.open_given(&target.path, &[]).ok()?;
    contents.iter().position(|it| has_documents(&tree, &target.path, it)).map(VolumeIndex::at)
}

/// Reports what each disk is and holds, and what is to become of it.
pub fn report(
    storage: &dyn Storage,
    targets: &[MediumTarget],
    placed: &[PlacedVolume],
    plan: &Plan,
    account: &mut Account,
) {
    for target in targets {
        let Some(disk) = target.disk() else { continue };
        let mut report = disk.report(storage, &target.path);
        let own = placed.iter().find(|it| it.target.path == target.path);
        report.volume = own.map(|it| it.job.volume);
        report.action = Some(match own {
            Some(PlacedVolume { written: Some(_), .. }) => DiskAction::Resume,
            Some(_) => DiskAction::Erase,
            None => DiskAction::Leave,
        });
        if let Some((content, volume)) = report.content.as_mut().zip(target.volume_of(plan)) {
            *content += &format!("; written as volume {volume} of this delivery");
        }
        if own.is_some() {
            account.findings.extend(VolumeSpec::of_cinema_drive(disk.facts.size).warning());
        } else {
            let unused = Rule::DriveUnused.says("is not needed, and keeps what it holds");
            account.findings.push(unused.said_of(target.path.display()));
        }
        account.disks.push(report);
    }
}

pub fn ask(consent: Option<&dyn Consent>, account: &Account) -> Result<(), Finding> {
    let consent =
        consent.ok_or_else(|| Rule::EraseUnconfirmed.says("nobody has agreed to erase a disk"))?;
    consent.ask(&account.disks, &account.all_findings())
}

/// Claims a disk, and only then looks at it again: nothing can take it away unnoticed after that.
pub fn open(storage: &dyn Storage, node: &Path, shown: &DiskState) -> Result<OpenMedium, Finding> {
    let writer = storage.claim(&shown.facts, node).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => changed(node),
        _ => fault("write", node, &error),
    })?;
    let unread = |error| fault("read", node, &error);
    let now = storage.disk(node).and_then(|facts| DiskState::read(storage, facts, node));
    if now.map_err(unread)? != *shown {
        return Err(changed(node));
    }
    let raw = storage.drive(node).map_err(unread)?;
    let mount = mount_of(storage, node)?;
    Ok(OpenMedium { kind: MediumKind::Disk, writer, raw, mount })
}
