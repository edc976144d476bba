//! What the engine, the sealing and a resume ask of a drive.

use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::DriveSink;
use super::pass::{self, PROGRESS_BYTES};
use crate::finding::{Finding, Rule, words};
use crate::storage::{
    ByteSource, Caching, Device, FileKind, FileReader, FileWriter, MapNaming, Metadata, Mount,
    Place, Sink, SinkFaults, VolumeSink, Written, locked,
};
use crate::value::{NamedBytes, RelPath};

impl Sink for DriveSink {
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
        true
    }

    fn can_sync_files_together(&self) -> bool {
        true
    }

    fn writer(&self, place: &Place) -> io::Result<Box<dyn FileWriter>> {
        Ok(Box::new(self.writer_of(self.node(&place.name())?)))
    }

    fn reader(&self, place: &Place) -> io::Result<Box<dyn FileReader>> {
        self.source_of(&place.name()).open(Caching::Bypassed)
    }

    fn sync_all_files(&self) -> io::Result<()> {
        pass::sync(&self.pass, PROGRESS_BYTES)
    }

    fn keep(&self, outputs: &[Written]) -> Result<(), Finding> {
        for name in outputs.iter().map(|output| output.place.name()) {
            let node = self.node(&name).map_err(self.fault("name", &name))?;
            locked(&self.state).kept.insert(node);
        }
        Ok(())
    }

    fn prepare(
        &self,
        _: &[&RelPath],
        documents: Vec<NamedBytes>,
        maps: Vec<NamedBytes>,
    ) -> Result<(), Finding> {
        self.write_documents([documents, maps].concat())
    }

    fn check_documents(&self) -> Result<(), Finding> {
        self.check_structure()
    }

    fn name_maps(&self) -> Result<MapNaming, Finding> {
        self.write_seal().map(|()| MapNaming::Harmless)
    }

    fn take_back_maps(&self) -> Result<(), Finding> {
        self.break_seal()
    }

    fn finish(&self) -> Result<(), Finding> {
        if let Err(error) = self.medium.reread_table() {
            self.stale_table.get_or_init(|| error.to_string());
        }
        Ok(())
    }
}

impl VolumeSink for DriveSink {
    fn mount(&self) -> &Mount {
        &self.mount
    }

    fn is_resumed(&self) -> bool {
        self.earlier_progress.is_some()
    }

    fn find(&self, file: &RelPath) -> Result<Option<Metadata>, Finding> {
        let layout = &self.drive.layout;
        let node = self.node(file).map_err(self.fault("find", file))?;
        let length = layout.length(node);
        let state = locked(&self.state);
        let is_of_earlier_run = |written| layout.bytes_before(node, written) == length;
        let is_whole = state.kept.contains(&node)
            || (!state.reopened.contains(&node)
                && self.earlier_progress.is_some_and(is_of_earlier_run));
        Ok(is_whole.then_some(Metadata::public(FileKind::File, length)))
    }

    fn has_placed(&self, _: &RelPath) -> bool {
        true
    }

    /// The earlier run may have come further than it could tell the record.
    fn begun_length(&self, file: &RelPath) -> u64 {
        let layout = &self.drive.layout;
        match (layout.node(file), self.earlier_progress) {
            (Some(node), _) if locked(&self.state).reopened.contains(&node) => layout.length(node),
            (Some(node), Some(written)) => {
                layout.bytes_before(node, written.saturating_add(PROGRESS_BYTES))
            }
            _ => 0,
        }
    }

    fn reopen(&self, file: &RelPath, _: u64) -> Result<(), Finding> {
        let node = self.node(file).map_err(self.fault("find", file))?;
        locked(&self.pass).clear_signatures().map_err(self.drive_fault("write"))?;
        let mut state = locked(&self.state);
        state.kept.remove(&node);
        state.reopened.insert(node);
        Ok(())
    }

    fn source(&self, file: &RelPath) -> Arc<dyn ByteSource> {
        Arc::new(self.source_of(file))
    }

    fn spoiled(&self, file: &RelPath) -> Finding {
        self.readback_mismatch(file)
    }

    fn sync_prepared(&self) -> Result<(), Finding> {
        self.checkpoint().map_err(self.drive_fault("sync"))
    }

    fn closing_findings(&self) -> Vec<Finding> {
        let shown = self.root.display();
        let advice = |error| {
            let message =
                words!("the system has not read the new partition table of {}: {error}", shown);
            Rule::ReplugAdvised.says(message).at(&shown)
        };
        Vec::from_iter(self.stale_table.get().map(advice))
    }

    fn leave_unfinished(&self) -> Vec<Finding> {
        self.attempt(|| self.sync_prepared());
        Vec::from_iter(self.failure().cloned())
    }
}
