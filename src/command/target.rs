//! What must be true of a folder before anything is written into it, and how much room it has.

use std::path::{Path, PathBuf};

use crate::finding::{Amount, Finding, Rule, Severity, Wording, words};
use crate::plan::{Contents, Drive, FileSystem};
use crate::storage::{
    Access, Entry, FileKind, Mount, Tree, absent_ancestors, mount_of, path_below, work_folder,
};
use crate::value::{ByteSize, WORK_FOLDER, counted, is_litter, limits, listed};

/// Refuses a target in one of the folders that are read.
pub fn keep_out(tree: &dyn Tree, target: &Path, sources: &[PathBuf]) -> Result<(), Finding> {
    let Some(source) = sources.iter().find(|source| path_below(tree, target, source).is_some())
    else {
        return Ok(());
    };
    let message = words!(
        "{} is inside the source {}, which is never written to",
        target.display(),
        source.display()
    );
    Err(Rule::TargetUnusable.says(message).at(target.display()))
}

/// What a folder holds beyond litter and our work folder. One that is not there holds nothing.
pub fn occupants(tree: &dyn Tree, root: &Path) -> Result<Vec<Entry>, Finding> {
    if tree.find(root)?.is_none() {
        return Ok(Vec::new());
    }
    if !tree.is_folder(root) {
        return Err(Finding::not_a_folder(root));
    }
    let is_ours = |entry: &Entry| entry.name == WORK_FOLDER && entry.kind == FileKind::Folder;
    Ok(tree
        .entries(root)?
        .into_iter()
        .filter(|entry| !is_litter(&entry.name) && !is_ours(entry))
        .collect())
}

/// Whether `root` has the maps and indexes of a volume, which is how a finished one is known.
pub fn has_documents(tree: &dyn Tree, root: &Path, volume: &Contents) -> bool {
    volume.documents().all(|(name, bytes)| tree.file(&name.under(root)).has_just(bytes))
}

pub fn occupied(root: &Path, by: impl Into<Wording>) -> Finding {
    Rule::TargetOccupied.says(words!("holds {}", by.into())).said_of(root.display())
}

pub fn other_files(others: &[Entry]) -> String {
    let names = listed(others.iter().take(3).map(|entry| &entry.name));
    format!("files that are not ours{}{names}", if others.len() > 3 { ", such as " } else { ": " })
}

/// Refuses a target that we could not write, or whose work folder another user has left.
pub fn check_writable(tree: &dyn Tree, root: &Path) -> Result<(), Finding> {
    for folder in [root.to_owned(), work_folder::path().under(root)] {
        let fault = match mount_of(tree, &folder)?.access {
            Access::Writable => continue,
            Access::ReadOnly => "is on a file system that is mounted read-only",
            Access::Denied => "is not yours to write: permission denied",
        };
        let shown = folder.display();
        return Err(Rule::TargetUnwritable.says(fault).said_of(shown));
    }
    Ok(())
}

/// Warns of recorded errors where the target is only a folder on the file system. Whether they
/// stop the job is for [`FolderSink::check_file_system`](crate::storage::FolderSink) to say.
pub fn old_damage(mount: &Mount) -> Option<Finding> {
    let point = mount.point.display();
    let errors = counted(mount.errors as usize, "error");
    let message = words!("the kernel has recorded {errors} in the file system at {}", point);
    (mount.errors > 0 && !mount.is_root)
        .then(|| Rule::FileSystemDamaged.says(message).at(point).at_most(Severity::Warning))
}

/// A target as the planner sees it. Room that is unknown sets no limit.
pub fn drive(root: &Path, mount: &Mount) -> Drive {
    let free = mount.bytes.map_or(limits::BYTES, |bytes| bytes.available);
    Drive {
        label: root.display().to_string(),
        inodes: mount.inodes.map(|inodes| inodes.available),
        pool: Some(mount.id),
        room_is_unknown: mount.bytes.is_none(),
        ..Drive::on(FileSystem::of_mount(&mount.kind), mount.block, free)
    }
}

pub fn unknown_room(root: &Path, mount: &Mount) -> Option<Finding> {
    let root = root.display();
    let message = words!("{} does not say how much room it has, so the delivery may not fit", root);
    mount.bytes.is_none().then(|| Rule::RoomUnknown.says(message).at(root))
}

/// What is still to be written to one file system.
#[derive(Default)]
pub struct Demand {
    pub bytes: u64,
    pub inodes: u64,
    pub largest_file: u64,
}

impl Demand {
    /// Adds the folders that have to be made for `root`. A rerun finds that room taken.
    pub fn add_root(&mut self, tree: &dyn Tree, root: &Path, drive: &Drive) {
        let absent = absent_ancestors(tree, root).map_or(0, |all| all.len() as u64);
        self.bytes = self.bytes.saturating_add(absent * drive.space.meter.folder(0));
        self.inodes += absent;
    }

    /// In a dry run too little room is a warning, as that is often made far from the real disk.
    pub fn check_in(&self, drive: &Drive, dry_run: bool) -> Option<Finding> {
        let fault = self.check(drive).err()?;
        let is_excused = dry_run && fault.rule == Rule::TargetFull;
        Some(if is_excused { fault.at_most(Severity::Warning) } else { fault })
    }

    pub fn check(&self, drive: &Drive) -> Result<(), Finding> {
        let place = &drive.label;
        let finding = if self.bytes > drive.space.amount {
            Rule::TargetFull.says(words!(
                "{} has {free} free, but {needed} are needed: {missing} are missing",
                place,
                free = ByteSize(drive.space.amount),
                needed = ByteSize(self.bytes),
                missing = Amount::exact(self.bytes - drive.space.amount)
            ))
        } else if self.largest_file > drive.max_file {
            Rule::TargetUnusable.says(words!("{} takes no file over {limit}, but one has {size}; `pack --profile fat32` splits such files", place, limit = ByteSize(drive.max_file), size = ByteSize(self.largest_file)))
        } else if let Some(free) = drive.inodes.filter(|&free| free < self.inodes) {
            Rule::TargetFull.says(words!(
                "{} has {free} free inodes, but {needed} are needed",
                place,
                free = free,
                needed = self.inodes
            ))
        } else {
            return Ok(());
        };
        Err(finding.at(place))
    }
}
