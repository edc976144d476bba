//! What `pack` asks of a sink beyond the engine's needs: what an earlier run left, and how to mend it.

use std::sync::Arc;

use super::{ByteSource, FileKind, Metadata, Mount, Segment, Sink, SinkFaults};
use crate::finding::Finding;
use crate::value::RelPath;

pub trait VolumeSink: Sink {
    /// As it was when the sink was opened.
    fn mount(&self) -> &Mount;
    /// An earlier run has been at work here.
    fn is_resumed(&self) -> bool;
    /// What is under this name, if anything. Nothing in it is proven.
    fn find(&self, file: &RelPath) -> Result<Option<Metadata>, Finding>;
    /// Whether it was we who wrote the file of this name.
    fn has_placed(&self, file: &RelPath) -> bool;
    /// How much may have been written of a file that has no name yet.
    fn begun_length(&self, file: &RelPath) -> u64;
    /// Takes a file's name back, so that it can be mended and come to have this length.
    fn reopen(&self, file: &RelPath, length: u64) -> Result<(), Finding>;
    /// The bytes of one of its files.
    fn source(&self, file: &RelPath) -> Arc<dyn ByteSource>;
    /// The fault of a file that differs after this run's last write.
    fn spoiled(&self, file: &RelPath) -> Finding;
    /// Makes the whole volume durable. It has to follow any write after `prepare`.
    fn sync_prepared(&self) -> Result<(), Finding>;
    /// What is to be said of a volume once it is finished.
    fn closing_findings(&self) -> Vec<Finding>;
    /// Leaves an unfinished target as safe to unplug as it can be made, and gives what went wrong.
    fn leave_unfinished(&self) -> Vec<Finding>;

    /// A run of bytes in one of its files, for a job to read.
    fn segment(&self, file: &RelPath, start: u64, length: u64) -> Segment {
        Segment { source: self.source(file), start, length, root: Arc::clone(self.root()) }
    }

    /// Whether a file can be read, and has these bytes and no more.
    fn has_just(&self, file: &RelPath, bytes: &[u8]) -> bool {
        self.source(file).has_just(bytes)
    }

    /// The length of a regular file, if it is there. A failed stat is a fault of the sink.
    fn length_of(&self, file: &RelPath) -> Option<u64> {
        match self.find(file) {
            Ok(found) => found.filter(|it| it.kind == FileKind::File).map(|it| it.length),
            Err(fault) => {
                self.fail(fault);
                None
            }
        }
    }
}
