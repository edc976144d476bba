//! The drives that the planner may choose from.

use std::path::Path;

use crate::command::destination::{Destination, MountedDrive};
use crate::command::target;
use crate::finding::{Finding, Rule, words};
use crate::format::drive::cinema::MBR_LIMIT;
use crate::plan::{Drive, VolumeSpec};
use crate::storage::work_folder::{self, Footprint};
use crate::storage::{Mount, Tree, mount_of};

#[derive(Default)]
pub struct Offer {
    /// Of a mirror, only the smallest.
    pub drives: Vec<Drive>,
    /// What is unusual about them.
    pub warnings: Vec<Finding>,
    /// The labels of the mounted drives that have no cap and do not say how much room they have.
    pub of_unknown_room: Vec<String>,
}

impl Offer {
    /// Measures a destination's mounted drives, and adds those on its shelf.
    pub fn of(destination: &Destination, tree: &dyn Tree) -> Result<Self, Finding> {
        let mut offer = Self::default();
        for mounted in destination.mounted_drives() {
            offer.add_mounted(mounted, tree)?;
        }
        for (at, MountedDrive { root, .. }) in destination.mounted_drives().iter().enumerate() {
            // A run that was killed before its journal had a name left room that the next one clears.
            if !work_folder::has_journal(tree, root) {
                offer.add_room(offer.drives[at].pool, Footprint::of_work(tree, root));
            }
        }
        if destination.mirror {
            let max_file = offer.drives.iter().map(|it| it.max_file).min().unwrap_or(u64::MAX);
            let smallest = offer.drives.into_iter().min_by_key(Drive::capacity);
            offer.drives = Vec::from_iter(smallest.map(|drive| Drive { max_file, ..drive }));
        }
        offer.drives.extend(destination.shelf.iter().map(|spec| spec.drive()));
        offer.warnings.extend(destination.shelf.iter().filter_map(|spec| spec.warning()));
        Ok(offer)
    }

    /// Disks of these sizes, once they are formatted.
    pub fn of_disks(sizes: &[u64]) -> Self {
        let drives = sizes.iter().map(|&size| VolumeSpec::of_cinema_drive(size).drive());
        Self { drives: drives.collect(), ..Self::default() }
    }

    fn add_mounted(&mut self, mounted: &MountedDrive, tree: &dyn Tree) -> Result<(), Finding> {
        let root = &mounted.root;
        let mount = mount_of(tree, root)?;
        let mut drive = Drive { length_cap: mounted.cap, ..target::drive(root, &mount) };
        // Free space moves, and folders on one file system must start from one figure.
        if let Some(first) = self.drives.iter().find(|other| other.pool == drive.pool) {
            drive.space = first.space;
            drive.inodes = first.inodes;
        }
        self.warnings.extend(unexpected_drive(tree, root, &mount));
        if drive.room_is_unknown && mounted.cap.is_none() {
            self.warnings.extend(target::unknown_room(root, &mount));
            self.of_unknown_room.push(drive.label.clone());
        }
        self.drives.push(drive);
        Ok(())
    }

    fn add_room(&mut self, pool: Option<u64>, room: Footprint) {
        for drive in self.drives.iter_mut().filter(|drive| drive.pool == pool) {
            drive.space.amount = drive.space.amount.saturating_add(room.bytes);
            drive.inodes = drive.inodes.map(|free| free.saturating_add(room.inodes));
        }
    }
}

/// Warns of a mounted drive that is not as cinemas expect.
pub fn unexpected_drive(tree: &dyn Tree, root: &Path, mount: &Mount) -> Option<Finding> {
    let kind = if mount.kind.is_empty() { "of an unknown kind" } else { &mount.kind };
    let is_closed = tree.describe(root).is_ok_and(|folder| !folder.is_public);
    let oddities = [
        (!["ext2", "ext3"].contains(&kind), format!("its file system is {kind}, not ext2 or ext3")),
        (!mount.is_root, "it is not the root of a drive, or no drive is mounted there".into()),
        (mount.bytes.is_some_and(|bytes| bytes.total > MBR_LIMIT), "it is over 2 TiB".into()),
        (is_closed, "not everyone may open it".into()),
    ];
    let oddities: Vec<String> =
        oddities.into_iter().filter_map(|(is_odd, text)| is_odd.then_some(text)).collect();
    let message =
        words!("a cinema server may not read {}: {}", root.display(), oddities.join("; "));
    (!oddities.is_empty()).then(|| Rule::DriveUnexpected.says(message).at(root.display()))
}
