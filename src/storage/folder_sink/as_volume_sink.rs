//! What a resume asks of a folder.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::FolderSink;
use crate::finding::{Finding, Rule};
use crate::storage::{
    ByteSource, FileKind, Metadata, Mount, SinkFaults, VolumeSink, locked, work_folder,
};
use crate::value::RelPath;

impl VolumeSink for FolderSink {
    fn mount(&self) -> &Mount {
        &self.mount
    }

    fn is_resumed(&self) -> bool {
        self.is_resumed
    }

    fn begun_length(&self, file: &RelPath) -> u64 {
        self.length_of(&work_folder::part(file)).unwrap_or(0)
    }

    fn reopen(&self, file: &RelPath, length: u64) -> Result<(), Finding> {
        match self.find(file)? {
            Some(found) if found.kind == FileKind::File && found.length <= length => {
                self.rename(file, &work_folder::part(file))
            }
            _ => self.remove(file),
        }
    }

    fn find(&self, file: &RelPath) -> Result<Option<Metadata>, Finding> {
        self.tree().find(&file.under(&self.root))
    }

    fn has_placed(&self, name: &RelPath) -> bool {
        locked(&self.log).state.placed.contains(name)
    }

    fn source(&self, file: &RelPath) -> Arc<dyn ByteSource> {
        self.tree().file(&file.under(&self.root))
    }

    /// Where the file system may be to blame, no other volume on it is finished either.
    fn spoiled(&self, name: &RelPath) -> Finding {
        if !self.mount.can_lose_blocks {
            return self.readback_mismatch(name);
        }
        locked(&self.spoiled_mounts.0).insert(self.mount.id);
        let message = format!(
            "{} differs after other files were written: the file system has given its blocks to another, or the drive is failing",
            name.under(&self.root).display()
        );
        Rule::FileSystemDamaged.says(message).at(name)
    }

    fn sync_prepared(&self) -> Result<(), Finding> {
        self.prepared.get().map_or(Ok(()), |prepared| self.sync_everything(&prepared.folders))
    }

    fn closing_findings(&self) -> Vec<Finding> {
        let mut findings = Vec::from_iter(self.fsck_advice());
        if work_folder::exists(self.tree(), &self.root) == Ok(true) {
            let work = work_folder::path();
            let message = format!(
                "{} stays, as it holds something that we did not write",
                work.under(&self.root).display()
            );
            findings.push(Rule::FileStray.says(message).at(work));
        }
        findings
    }

    fn leave_unfinished(&self) -> Vec<Finding> {
        if self.failure().is_none() {
            self.attempt(|| {
                self.checkpoint().and_then(|()| self.sync_everything(&BTreeSet::new()))
            });
        } else {
            // It helps after a full disk. A drive that is gone has its finding already.
            let _ = self.folder.sync_file_system();
        }
        let mut findings = Vec::from_iter(self.failure().cloned());
        if !findings.iter().any(|fault| fault.rule == Rule::FileSystemDamaged) {
            let damage = self.check_file_system().err();
            findings.extend(damage.filter(|fault| fault.rule == Rule::FileSystemDamaged));
        }
        findings
    }
}
