//! What the engine is asked to do for one asset, and what comes of it.

use super::inspector::Tap;
use crate::finding::Finding;
use crate::storage::{Place, Segment, Sink};
use crate::value::{AssetId, Digest};

/// A large file is synced this often, so that progress tells what is on the drive.
pub(super) const SYNC_INTERVAL_BYTES: u64 = 64 << 20;
/// No more than this of a file is ever unsynced: an interval that is being synced, one that waits,
/// one that is being written, and the blocks by which each overshoots.
const UNSYNCED_BYTES: u64 = 4 * SYNC_INTERVAL_BYTES;

/// One asset: where its bytes are read, and where they go.
pub struct Job<'a> {
    pub asset: AssetId,
    pub reads: Vec<Segment>,
    /// They cover the stream in order. Each is hashed on its own as well.
    pub spans: Vec<Span<'a>>,
    /// If the whole stream hashes to something else, the last span's outputs are not kept.
    pub expected: Option<Digest>,
    /// The digests matter even when no output is left to write to.
    pub always_read: bool,
    pub taps: Vec<Tap>,
}

/// A stretch of a job's stream, and the outputs that get a copy of it.
pub struct Span<'a> {
    pub length: u64,
    pub outputs: Vec<Output<'a>>,
    /// What its outputs get before it and after it, such as the header and the footer of a track
    /// file that is cut from a longer one. Both count in its own digest, and not in the stream's.
    /// Such a span is hashed for the stream too only if the job has an `expected` digest.
    pub wrapping: Option<[Segment; 2]>,
}

impl<'a> Span<'a> {
    pub fn new(length: u64, outputs: Vec<Output<'a>>) -> Self {
        Self { length, outputs, wrapping: None }
    }

    /// How many bytes each output gets.
    pub(super) fn output_length(&self) -> u64 {
        self.length + self.wrapping.as_ref().map_or(0, |ends| Segment::total_length(ends))
    }
}

/// A copy of one span in one sink.
pub struct Output<'a> {
    pub sink: &'a dyn Sink,
    pub place: Place,
    pub earlier_bytes: EarlierBytes,
    /// Whether what is written is read back at once.
    pub reads_back: bool,
}

/// How much of an output an earlier run has written.
#[derive(Clone, Copy, Default)]
pub struct EarlierBytes {
    /// So many bytes are neither read nor written. The caller has to prove them.
    pub assumed: u64,
    /// So many are there. Past the assumed ones, they are written only where they differ.
    pub present: u64,
}

impl EarlierBytes {
    /// Assumes what must have been synced, and compares the rest.
    pub fn assuming_synced(present: u64) -> Self {
        Self { assumed: present.saturating_sub(UNSYNCED_BYTES), present }
    }

    pub fn comparing_all(present: u64) -> Self {
        Self { assumed: 0, present }
    }
}

#[derive(Clone, Debug)]
pub struct Digests {
    pub whole: Digest,
    pub spans: Vec<Digest>,
}

#[derive(Clone)]
pub enum JobError {
    /// Its source could not be read.
    Failed(Finding),
    /// The run was cancelled, or all the job's sinks had failed. That is reported elsewhere.
    Abandoned,
}

impl JobError {
    pub fn into_finding(self) -> Option<Finding> {
        match self {
            Self::Failed(finding) => Some(finding),
            Self::Abandoned => None,
        }
    }
}

pub type JobResult = Result<Digests, JobError>;

impl Job<'_> {
    /// Hashes segments, each alone and all together.
    pub fn check(asset: AssetId, reads: Vec<Segment>) -> Self {
        let span = |segment: &Segment| Span::new(segment.length, Vec::new());
        let spans = reads.iter().map(span).collect();
        Self { asset, reads, spans, expected: None, always_read: true, taps: Vec::new() }
    }

    /// Whether it takes any bytes that an earlier run wrote on trust.
    pub fn assumes_any(&self) -> bool {
        self.outputs().any(|output| output.earlier_bytes.assumed > 0)
    }

    pub fn length(&self) -> u64 {
        Segment::total_length(&self.reads)
    }

    pub(super) fn outputs(&self) -> impl Iterator<Item = &Output<'_>> {
        self.spans.iter().flat_map(|span| &span.outputs)
    }

    /// Whether it only reads.
    pub(super) fn is_check(&self) -> bool {
        self.outputs().next().is_none()
    }
}
