//! What the engine, the sealing and a resume ask of a folder.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::FolderSink;
use super::journal::Record;
use crate::finding::{Finding, Rule, words};
use crate::storage::{
    ByteSource, Device, FileKind, FileReader, FileWriter, MapNaming, Metadata, Mount, Place, Sink,
    SinkFaults, VolumeSink, Written, locked, work_folder,
};
use crate::value::{NamedBytes, RelPath};

/// The file in the work folder that an output grows in.
fn work_file(place: &Place) -> RelPath {
    match place {
        Place::File(name) => work_folder::part(name),
        Place::Piece { asset, .. } => work_folder::staged(*asset),
    }
}

impl Sink for FolderSink {
    fn root(&self) -> &Arc<Path> {
        &self.root
    }

    fn device(&self) -> Device {
        self.mount.device
    }

    fn failure_slot(&self) -> &OnceLock<Finding> {
        &self.failure
    }

    fn takes_outputs_in_order(&self) -> bool {
        false
    }

    fn writer(&self, place: &Place) -> io::Result<Box<dyn FileWriter>> {
        self.folder.writer(&work_file(place))
    }

    fn reader(&self, place: &Place) -> io::Result<Box<dyn FileReader>> {
        self.folder.reader(&work_file(place))
    }

    /// Where blocks can be lost, syncing a file alone is what loses them: its inode would reach
    /// the drive ahead of the bitmaps.
    fn sync_file(&self, file: &dyn FileWriter) -> io::Result<()> {
        if !self.mount.can_lose_blocks {
            return file.sync();
        }
        if !self.mount.device.syncs_in_bulk {
            // Only this reports a failed write here.
            file.sync()?;
        }
        self.sync_all_files()?;
        file.start_write_back(0, 0);
        Ok(())
    }

    fn sync_all_files(&self) -> io::Result<()> {
        if self.mount.can_lose_blocks {
            // Linux flushes the drive's cache before it writes the last bitmaps and inodes of
            // such a file system. Only the second call flushes those.
            self.folder.sync_file_system()?;
        }
        self.folder.sync_file_system()
    }

    fn keep(&self, outputs: &[Written]) -> Result<(), Finding> {
        let mut records = Vec::new();
        let mut renames = Vec::new();
        for &Written { place, length, digest } in outputs {
            match *place {
                Place::File(ref name) => {
                    records.push(Record::Placed(name.clone()));
                    renames.push((work_folder::part(name), name));
                }
                Place::Piece { asset, offset } => {
                    records.push(Record::Joined { asset, offset, length, digest })
                }
            }
        }
        self.record(records)?;
        // The kernel does one such rename at a time, and a thread that waits for it burns a core.
        let _turn = locked(&self.naming);
        for (part, name) in renames {
            self.rename(&part, name)?;
        }
        Ok(())
    }

    fn prepare(
        &self,
        files: &[&RelPath],
        documents: Vec<NamedBytes>,
        maps: Vec<NamedBytes>,
    ) -> Result<(), Finding> {
        self.write_documents(files, documents, maps)
    }

    fn check_documents(&self) -> Result<(), Finding> {
        self.prepared.get().map_or(Ok(()), |prepared| prepared.check_documents(self))
    }

    fn name_maps(&self) -> Result<MapNaming, Finding> {
        self.prepared.get().map_or(Ok(MapNaming::Harmless), |prepared| prepared.name_maps(self))
    }

    fn take_back_maps(&self) -> Result<(), Finding> {
        self.prepared.get().map_or(Ok(()), |prepared| prepared.take_back_maps(self))
    }

    fn finish(&self) -> Result<(), Finding> {
        self.close_work_folder()
    }
}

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
        let message = words!(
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
            let message = words!(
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
