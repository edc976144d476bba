//! The one place where anything but the hash sees a job's bytes.

use std::sync::{Arc, Mutex};

use super::block::{NextBlock, Slice};
use crate::finding::Finding;
use crate::storage::{ByteSource, Segment, locked};
use crate::value::AssetId;

/// Looks inside an asset while a job reads it. Whoever adds one to a job keeps a handle on it, and
/// asks it for its findings and measurements after the run.
pub trait Inspector: Send {
    /// The next bytes, which are at `offset` in the asset. They come in order, but with a gap
    /// wherever the job lacks a chunk or skips bytes, and a job that fails stops early.
    ///
    /// An error fails the job before these bytes are written. The engine prefixes the file's name.
    fn inspect(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Finding>;
}

/// An inspector, and where a job's reads lie in its asset.
#[derive(Clone)]
pub struct Tap {
    pub inspector: Arc<Mutex<dyn Inspector>>,
    /// One for each read. `None` hides that read from the inspector.
    pub offsets: Vec<Option<u64>>,
}

impl Tap {
    /// For `reads` that follow each other in the asset, from `offset` on.
    pub fn new(inspector: Arc<Mutex<dyn Inspector>>, reads: &[Segment], mut offset: u64) -> Self {
        let mut offsets = Vec::new();
        for read in reads {
            offsets.push(Some(offset));
            offset += read.length;
        }
        Self { inspector, offsets }
    }
}

/// All that look at one job, and how far they have come.
pub(super) struct Inspectors<'a> {
    asset: AssetId,
    reads: &'a [Segment],
    taps: Vec<Tap>,
    /// The position of the current read among the job's.
    read: usize,
    /// How many of its bytes have passed.
    passed: u64,
}

impl<'a> Inspectors<'a> {
    /// `None` when nothing looks at this job.
    pub fn of(asset: AssetId, reads: &'a [Segment], taps: &[Tap]) -> Option<Self> {
        let mut taps = taps.to_vec();
        for (read, segment) in reads.iter().enumerate() {
            if segment.awaits_its_end() {
                let mut offsets = vec![None; reads.len()];
                offsets[read] = Some(segment.start);
                taps.push(Tap { inspector: EndKeeper::of(segment), offsets });
            }
        }
        (!taps.is_empty()).then_some(Self { asset, reads, taps, read: 0, passed: 0 })
    }

    /// Shows them the job's next block, and hands it on. No block holds bytes of two reads.
    pub fn pass(&mut self, block: Slice<'a>) -> NextBlock<'a> {
        while self.passed == self.reads[self.read].length {
            self.read += 1;
            self.passed = 0;
        }
        for Tap { inspector, offsets } in &self.taps {
            if let Some(&Some(start)) = offsets.get(self.read)
                && let Err(fault) = locked(inspector).inspect(start + self.passed, block.bytes())
            {
                let file = self.reads[self.read].path().display();
                return Err(fault.said_of(file).of_asset(self.asset));
            }
        }
        self.passed += block.bytes().len() as u64;
        Ok(block)
    }
}

/// Keeps the end of a compressed file that a check waits for. Every job that passes one gets this.
struct EndKeeper {
    file: Arc<dyn ByteSource>,
    so_far: Vec<u8>,
}

impl EndKeeper {
    fn of(segment: &Segment) -> Arc<Mutex<Self>> {
        Arc::new(Mutex::new(Self { file: Arc::clone(&segment.source), so_far: Vec::new() }))
    }
}

impl Inspector for EndKeeper {
    fn inspect(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Finding> {
        if let Some(end) = self.file.kept_end() {
            end.collect(&mut self.so_far, offset, bytes);
        }
        Ok(())
    }
}
