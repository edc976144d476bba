//! Signs that the file system under a target is itself damaged. None of them is sure to show, so
//! they only spare a doomed copy and name the cure. The proof before sealing is what is relied on.

use super::work_folder::Footprint;
use super::{Engine, Workspace, locked};
use crate::drive::Mount;
use crate::finding::{Finding, Rule};
use crate::value::{ByteSize, RelPath, counted};

/// The kernel works out the blocks in use from an estimate of its own overhead.
const COUNTING_SLACK: u64 = 1 << 20;

impl Workspace {
    /// Fails on errors that the kernel has recorded, and on files that it has lost count of.
    pub fn check_file_system(&self, engine: &Engine) -> Result<(), Finding> {
        let root = self.root.display();
        let mount = engine
            .storage
            .measure(&self.root)
            .map_err(|error| Finding::io("measure", &self.root, &error))?;
        // A whole drive is about to be shipped, and must be sound. Of a disk that serves other
        // work too, only errors since ours began are our concern.
        let tolerated = if mount.is_root { 0 } else { locked(&self.log).old_errors };
        let sign = if mount.errors > tolerated {
            format!("the kernel has recorded {} in it", counted(mount.errors as usize, "error"))
        } else if let Some(sign) = self.miscount(&mount) {
            sign
        } else {
            return Ok(());
        };
        let message = format!("the file system of {root} is damaged: {sign}");
        Err(Rule::FileSystemDamaged.says(message).at(root))
    }

    /// Blocks or inodes that our files have, but that the file system takes for free.
    fn miscount(&self, mount: &Mount) -> Option<String> {
        if !(self.is_resumed && mount.lacks_journal) {
            return None;
        }
        let state = self.state();
        let mut ours = Footprint::of_work(&self.root);
        ours.add_named(&self.root, state.placed.iter().chain(state.named.values()));
        let (bytes, inodes) = (mount.bytes?.used, mount.inodes?.used);
        if ours.bytes > bytes.saturating_add(COUNTING_SLACK) {
            let (counted, taken) = (ByteSize(bytes), ByteSize(ours.bytes));
            Some(format!("it counts {counted} as used, but our files alone take {taken}"))
        } else if ours.inodes > inodes {
            Some(format!("it counts {inodes} inodes as used, but we alone have {}", ours.inodes))
        } else {
            None
        }
    }

    /// The fault of a file that this run wrote or checked, and that differs after its last write.
    pub fn spoiled(&self, name: &RelPath) -> Finding {
        if !(self.is_resumed && self.mount.lacks_journal) {
            return self.readback_mismatch(name);
        }
        let message = format!(
            "{} differs after other files were written: the file system has given its blocks to another, or the drive is failing",
            name.under(&self.root).display()
        );
        Rule::FileSystemDamaged.says(message).at(name)
    }

    /// Leaves an unfinished target as safe to unplug as it can be made, and gives what went wrong.
    pub fn leave_unfinished(&self, engine: &Engine) -> Vec<Finding> {
        if self.failure().is_none() {
            self.attempt(|| self.checkpoint());
        } else {
            // It helps after a full disk. A drive that is gone has its finding already.
            let _ = self.folder.sync_file_system();
        }
        let mut findings = Vec::from_iter(self.failure().cloned());
        if !findings.iter().any(|fault| fault.rule == Rule::FileSystemDamaged) {
            let damage = self.check_file_system(engine).err();
            findings.extend(damage.filter(|fault| fault.rule == Rule::FileSystemDamaged));
        }
        findings
    }
}
