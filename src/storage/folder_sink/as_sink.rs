//! What the engine and the sealing ask of a folder.

use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::FolderSink;
use super::journal::Record;
use crate::finding::Finding;
use crate::storage::{
    Device, FileReader, FileWriter, MapNaming, Place, Sink, Written, locked, work_folder,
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
        let (mut records, mut renames) = (Vec::new(), Vec::new());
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
