//! The one engine. A job streams an asset from N source segments to M outputs, hashing as it
//! goes: packing is 1 to M, ingest N to 1, re-spanning N to M, and verifying N to 0.

mod batch;
mod block;
mod control;
mod health;
pub mod journal;
mod output;
mod schedule;
mod sealing;
mod sink;
mod stream;

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use control::{Control, Progress, Stage};
pub use sealing::seal;
pub use sink::FolderSink;

use crate::finding::{Finding, Rule};
use crate::storage::{Segment, Storage};
use crate::value::{AssetId, Digest, RelPath, listed};
use control::ProgressCounter;

/// How files are copied.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CopyOptions {
    /// Do not read what was written back from the device. The source is checked all the same.
    pub no_readback: bool,
    /// How many assets are streamed at once. By default one per spinning disk, more elsewhere.
    pub jobs: Option<NonZeroUsize>,
}

pub struct Job<'a> {
    pub asset: AssetId,
    pub reads: Vec<Segment>,
    /// They cover the stream in order. Each is hashed on its own as well.
    pub spans: Vec<Span<'a>>,
    /// If the whole stream hashes to something else, the last span's outputs are not kept.
    pub expected: Option<Digest>,
    /// The digests matter even when no output is left to write to.
    pub always_read: bool,
}

pub struct Span<'a> {
    pub length: u64,
    pub outputs: Vec<Output<'a>>,
}

pub struct Output<'a> {
    pub sink: &'a FolderSink,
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
        Self { assumed: present.saturating_sub(output::UNSYNCED_BYTES), present }
    }

    pub fn comparing_all(present: u64) -> Self {
        Self { assumed: 0, present }
    }
}

#[derive(Clone)]
pub enum Place {
    /// A file of its own, which gets this name once it is whole and durable.
    File(RelPath),
    /// Part of an asset that is being joined in the work folder, from this offset.
    Piece(u64),
}

#[derive(Clone, Debug)]
pub struct Digests {
    pub whole: Digest,
    pub spans: Vec<Digest>,
}

/// `Err(None)`: the job was cancelled, or all its drives had failed. That is reported elsewhere.
pub type JobResult = Result<Digests, Option<Finding>>;

impl Job<'_> {
    /// Hashes segments, each alone and all together.
    pub fn check(asset: AssetId, reads: Vec<Segment>) -> Self {
        let spans = reads
            .iter()
            .map(|segment| Span { length: segment.length, outputs: Vec::new() })
            .collect();
        Self { asset, reads, spans, expected: None, always_read: true }
    }

    /// Whether it takes any bytes that an earlier run wrote on trust.
    pub fn assumes_any(&self) -> bool {
        self.outputs().any(|(_, output)| output.earlier_bytes.assumed > 0)
    }

    fn length(&self) -> u64 {
        Segment::total_length(&self.reads)
    }

    fn outputs(&self) -> impl Iterator<Item = (u64, &Output<'_>)> {
        self.spans.iter().flat_map(|span| span.outputs.iter().map(|output| (span.length, output)))
    }
}

pub struct Engine<'a> {
    pub storage: &'a dyn Storage,
    pub control: &'a Control,
    pub options: CopyOptions,
    /// Roots whose checks may have been answered by a cache.
    cached: Mutex<Vec<Arc<Path>>>,
    /// The file systems on which a file was spoiled during this run.
    spoiled_mounts: Mutex<HashSet<u64>>,
}

impl<'a> Engine<'a> {
    pub fn new(storage: &'a dyn Storage, control: &'a Control, options: CopyOptions) -> Self {
        Self {
            storage,
            control,
            options,
            cached: Mutex::default(),
            spoiled_mounts: Mutex::default(),
        }
    }

    /// Gives one result per job. A fault of a target is kept by its [`FolderSink`].
    pub fn run(&self, jobs: &[Job]) -> Vec<JobResult> {
        schedule::run(self, jobs, &ProgressCounter::new(self, jobs))
    }

    /// What the caller has to say at the end: an interruption, and any cache in the way.
    pub fn closing_findings(&self) -> Vec<Finding> {
        let cached = locked(&self.cached);
        let note = (!cached.is_empty()).then(|| {
            let roots = listed(cached.iter().map(|root| root.display()));
            Rule::CacheNotBypassed
                .says(format!("this system cannot be sure to read {roots} past its caches"))
        });
        let interruption = self
            .control
            .is_cancelled()
            .then(|| Rule::Interrupted.says("interrupted before the end"));
        note.into_iter().chain(interruption).collect()
    }

    fn note_cached(&self, root: &Arc<Path>) {
        let mut cached = locked(&self.cached);
        if !cached.contains(root) {
            cached.push(Arc::clone(root));
        }
    }
}

/// The data behind our locks stays valid even if a holder panicked.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
