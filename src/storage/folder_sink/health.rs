//! Signs that the file system under a target is itself damaged. They are looked for before a
//! rerun writes, as even its proof reads through the kernel's cached idea of where each block is.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, Mutex};

use super::FolderSink;
use crate::finding::{Finding, Rule, words};
use crate::storage::work_folder::{self, Footprint, WorkFileKind};
use crate::storage::{Mount, SinkFaults, locked};
use crate::value::{ByteSize, counted};

/// The kernel works out the blocks in use from an estimate of its own overhead.
const COUNTING_SLACK: u64 = 1 << 20;
/// How much of a file in flight is written again where blocks can be lost.
const DOUBTFUL_BYTES: u64 = 32 << 20;

/// The file systems on which a file was spoiled during this command. Clones share the one list.
#[derive(Clone, Default)]
pub struct SpoiledMounts(pub(super) Arc<Mutex<HashSet<u64>>>);

impl FolderSink {
    /// Cuts the end off each file that was in flight. If any blocks were lost, the newest were, and
    /// the kernel records an error when it is asked to free a block that it takes for free.
    pub(super) fn drop_newest_blocks(&self) -> Result<(), Finding> {
        let mut joined_ends = HashMap::new();
        for (asset, pieces) in self.state().joined {
            let end = pieces.iter().map(|(offset, (length, _))| offset + length).max();
            joined_ends.insert(work_folder::staged(asset), end.unwrap_or(0));
        }
        for file in self.work_files()? {
            let length = file.metadata.length;
            let joined = joined_ends.get(&file.path);
            let kept = length.saturating_sub(DOUBTFUL_BYTES).max(joined.copied().unwrap_or(0));
            if matches!(file.kind, WorkFileKind::Part | WorkFileKind::Staged) && kept < length {
                let cut = self.folder.truncate(&file.path, kept);
                cut.map_err(self.fault("shorten", &file.path))?;
            }
        }
        self.sync_everything(&BTreeSet::new())?;
        self.check_file_system()
    }

    /// Fails on errors that the kernel has recorded, and on files that it has lost count of.
    pub fn check_file_system(&self) -> Result<(), Finding> {
        let root = self.root.display();
        let mount = self
            .tree()
            .measure(&self.root)
            .map_err(|error| Finding::io("measure", &self.root, &error))?;
        // A whole drive is about to be shipped, and must be sound. Of a disk that serves other
        // work too, only errors since ours began are our concern.
        let tolerated = if mount.is_root { 0 } else { locked(&self.log).old_errors };
        let sign = if mount.errors > tolerated {
            format!("the kernel has recorded {} in it", counted(mount.errors as usize, "error"))
        } else if locked(&self.spoiled_mounts.0).contains(&self.mount.id) {
            "a file on it has been spoiled by the writing of another".into()
        } else if let Some(sign) = self.miscount(&mount) {
            sign
        } else {
            return Ok(());
        };
        let message = words!("the file system of {} is damaged: {sign}", root);
        Err(Rule::FileSystemDamaged.says(message).at(root))
    }

    /// Blocks or inodes that our files have, but that the file system takes for free.
    fn miscount(&self, mount: &Mount) -> Option<String> {
        if !(self.is_resumed && mount.can_lose_blocks) {
            return None;
        }
        let state = self.state();
        let mut ours = Footprint::of_work(self.tree(), &self.root);
        ours.add_named(self.tree(), &self.root, state.placed.iter().chain(state.named.values()));
        let bytes = mount.bytes?.used;
        let inodes = mount.inodes?.used;
        if ours.bytes > bytes.saturating_add(COUNTING_SLACK) {
            let counted = ByteSize(bytes);
            let taken = ByteSize(ours.bytes);
            Some(format!("it counts {counted} as used, but our files alone take {taken}"))
        } else if ours.inodes > inodes {
            Some(format!("it counts {inodes} inodes as used, but we alone have {}", ours.inodes))
        } else {
            None
        }
    }

    /// Lost bitmaps that have done no harm yet cannot be seen from a mounted file system.
    pub(super) fn fsck_advice(&self) -> Option<Finding> {
        let point = &self.mount.point;
        let message = words!(
            "the file system at {} has no journal; if it was cut off during the earlier run and not repaired since, have it repaired before it is shipped or written to again",
            point.display()
        );
        let is_advised = self.is_resumed && self.mount.can_lose_blocks;
        is_advised.then(|| Rule::FsckAdvised.says(message).at(point.display()))
    }
}
