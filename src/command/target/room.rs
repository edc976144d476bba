//! How much room a target has, and whether that is enough.

use std::path::Path;

use crate::finding::{Finding, Rule};
use crate::plan::{Drive, FileSystem};
use crate::storage::{Mount, Tree, absent_ancestors};
use crate::value::{ByteSize, limits};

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
    let message = format!("{root} does not say how much room it has, so the delivery may not fit");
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

    pub fn check(&self, drive: &Drive) -> Result<(), Finding> {
        let place = &drive.label;
        let finding = if self.bytes > drive.space.amount {
            let (free, missing) =
                (ByteSize(drive.space.amount), ByteSize(self.bytes - drive.space.amount).exact());
            Rule::TargetFull.says(format!(
                "{place} has {free} free, but {} are needed: {missing} are missing",
                ByteSize(self.bytes)
            ))
        } else if self.largest_file > drive.max_file {
            let (size, most) = (ByteSize(self.largest_file), ByteSize(drive.max_file));
            Rule::TargetUnusable.says(format!("{place} takes no file over {most}, but one has {size}; `pack --profile fat32` splits such files"))
        } else if let Some(free) = drive.inodes.filter(|&free| free < self.inodes) {
            Rule::TargetFull
                .says(format!("{place} has {free} free inodes, but {} are needed", self.inodes))
        } else {
            return Ok(());
        };
        Err(finding.at(place))
    }
}
