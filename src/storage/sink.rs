//! The one way to write a volume: a sink takes its files, and is sealed.
//!
//! The engine opens each output once and writes it from its start to its end, so a sink need not
//! let anything be written twice. Only a caller that resumes asks for more, and that caller knows
//! which kind of sink it has.

use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::{Device, FileReader, is_damage, work_folder};
use crate::finding::{Finding, Rule, words};
use crate::value::{AssetId, Digest, NamedBytes, RelPath};

/// Where in a sink an output goes.
#[derive(Clone)]
pub enum Place {
    /// A file of its own, which gets this name once it is whole and durable.
    File(RelPath),
    /// Part of an asset that is being joined, from this offset.
    Piece { asset: AssetId, offset: u64 },
}

impl Place {
    /// What its file is called in messages.
    pub fn name(&self) -> RelPath {
        match self {
            Self::File(name) => name.clone(),
            Self::Piece { asset, .. } => work_folder::staged(*asset),
        }
    }

    /// Where in that file it starts.
    pub fn offset(&self) -> u64 {
        match self {
            Self::File(_) => 0,
            Self::Piece { offset, .. } => *offset,
        }
    }
}

/// An output that is durable, and has passed its read-back if it had one.
pub struct Written<'a> {
    pub place: &'a Place,
    pub length: u64,
    pub digest: Digest,
}

/// Whether giving the maps their names can have harmed a file.
#[derive(PartialEq)]
pub enum MapNaming {
    Harmless,
    /// A folder took a new block for a name, on a file system that may have given it to a file too.
    TookABlock,
}

pub trait FileWriter: Send + Sync {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    /// Asks for these bytes to go to the drive now, or to leave the cache if they are there.
    /// A length of 0 reaches the end.
    fn start_write_back(&self, _offset: u64, _length: usize) {}
    /// Makes what was written durable, and drops it from the cache.
    fn sync(&self) -> io::Result<()>;
}

/// A volume that is being written. It is no volume to any reader until [`seal`] is through.
pub trait Sink: Sync {
    /// What messages call it. No two sinks of a run have the same.
    fn root(&self) -> &Arc<Path>;
    fn device(&self) -> Device;
    /// Holds the first fault, after which nothing more is done to this sink.
    fn failure_slot(&self) -> &OnceLock<Finding>;
    /// Whether it must get its outputs one at a time, in the order of the jobs.
    fn takes_outputs_in_order(&self) -> bool;
    /// Whether `sync_all_files` can take the place of `sync_file` for each file.
    fn can_sync_files_together(&self) -> bool {
        self.device().syncs_in_bulk
    }

    fn writer(&self, place: &Place) -> io::Result<Box<dyn FileWriter>>;
    /// Reads what was written, from the device where it can.
    fn reader(&self, place: &Place) -> io::Result<Box<dyn FileReader>>;
    fn sync_file(&self, file: &dyn FileWriter) -> io::Result<()> {
        file.sync()
    }
    /// Makes all files durable at once, while others may still be written.
    fn sync_all_files(&self) -> io::Result<()>;
    /// Makes outputs part of the volume. One that is never kept was abandoned.
    fn keep(&self, outputs: &[Written]) -> Result<(), Finding>;

    /// Writes all that the volume lacks, with the `maps` still hidden. `files` are those it has.
    fn prepare(
        &self,
        files: &[&RelPath],
        documents: Vec<NamedBytes>,
        maps: Vec<NamedBytes>,
    ) -> Result<(), Finding>;
    /// Reads back what `prepare` wrote.
    fn check_documents(&self) -> Result<(), Finding>;
    fn name_maps(&self) -> Result<MapNaming, Finding>;
    fn take_back_maps(&self) -> Result<(), Finding>;
    /// Makes the maps durable, and leaves no trace of the work.
    fn finish(&self) -> Result<(), Finding>;
}

/// How every sink deals with faults.
pub trait SinkFaults: Sink {
    fn failure(&self) -> Option<&Finding> {
        self.failure_slot().get()
    }

    fn fail(&self, fault: Finding) {
        self.failure_slot().get_or_init(|| fault);
    }

    /// Runs `step` unless the sink has failed, and keeps its fault.
    fn attempt<T>(&self, step: impl FnOnce() -> Result<T, Finding>) -> Option<T> {
        if self.failure().is_some() {
            return None;
        }
        match step() {
            Ok(value) => Some(value),
            Err(fault) => {
                self.fail(fault);
                None
            }
        }
    }

    /// Makes a finding of an error. `action` completes "cannot ...".
    fn fault(&self, action: &str, file: &RelPath) -> impl Fn(io::Error) -> Finding {
        move |error| {
            let fault = Finding::io(action, &file.under(self.root()), &error);
            if is_damage(&error) {
                Finding { rule: Rule::FileSystemDamaged, ..fault }
            } else {
                fault
            }
        }
    }

    fn readback_mismatch(&self, name: &RelPath) -> Finding {
        let file = name.under(self.root());
        let message = words!("{} reads back differently than it was written", file.display());
        Rule::ReadbackMismatch.says(message).at(name)
    }
}

impl<S: Sink + ?Sized> SinkFaults for S {}

/// Finishes the sinks that `prove` vouches for, and gives the roots of those that are finished
/// then. Each was prepared, or had its map before this run. `prove` may be called twice.
///
/// The proof comes after the last write because a file system that was cut off may give the blocks
/// of one file to another. Then any write can spoil a file that was right a moment ago.
pub fn seal<'s>(mut prove: impl FnMut() -> Vec<&'s dyn Sink>) -> Vec<Arc<Path>> {
    let mut proven = prove();
    if name_all_maps(&proven) == MapNaming::TookABlock {
        // The folder keeps the block, so the second naming takes none.
        for sink in &proven {
            if let Err(fault) = sink.take_back_maps() {
                sink.fail(fault);
            }
        }
        proven = prove();
        name_all_maps(&proven);
    }
    let mut finished = Vec::new();
    for sink in proven {
        if sink.attempt(|| sink.finish()).is_some() {
            finished.push(Arc::clone(sink.root()));
        }
    }
    finished
}

fn name_all_maps(sinks: &[&dyn Sink]) -> MapNaming {
    for sink in sinks {
        sink.attempt(|| sink.check_documents());
    }
    let mut naming = MapNaming::Harmless;
    for sink in sinks {
        if sink.attempt(|| sink.name_maps()) == Some(MapNaming::TookABlock) {
            naming = MapNaming::TookABlock;
        }
    }
    naming
}
