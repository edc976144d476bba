//! Small jobs, run many at a time. A drive takes about as long for a request of one block as for
//! one of a hundred, so the files of a batch are read side by side and written out together.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use super::block::BlockPool;
use super::inspector::Inspectors;
use super::output::{self, OpenOutput, WrittenOutput};
use super::stream::{self, OutputEvent};
use super::threads::map_on_threads;
use super::worker::Worker;
use super::{Job, JobError, JobResult};

/// A batch of small files is synced together, and is what a kill can cost.
const BATCH_FILES: usize = 512;
const BATCH_BYTES: u64 = 64 << 20;
/// From this many files on, one sync of the file system is cheaper than one of each.
const BULK_SYNC_FILES: usize = 16;
/// Files that are synced one by one stay open until then. macOS allows a process 256.
const OPEN_FILES: usize = 128;
/// How many files of a batch are read at once from a disk that does not have to seek.
const BATCH_THREADS: usize = 8;
const BATCH_BLOCK_BYTES: usize = 256 << 10;

/// How the small jobs of one run are grouped and run.
pub struct Batching {
    /// No small job is longer.
    small_bytes: usize,
    /// How many jobs a batch may have when their files have to stay open.
    open_jobs: usize,
    pool: BlockPool,
}

fn can_sync_together(job: &Job) -> bool {
    job.outputs().all(|output| output.sink.can_sync_files_together())
}

impl Batching {
    /// `streams` is the most outputs that the run writes at once.
    pub fn new(small_bytes: usize, streams: usize) -> Self {
        let pool = BlockPool::new(small_bytes.min(BATCH_BLOCK_BYTES));
        Self { small_bytes, open_jobs: OPEN_FILES / streams, pool }
    }

    pub fn is_small(&self, job: &Job) -> bool {
        job.length() <= self.small_bytes as u64
    }

    /// Whether a batch of `count` jobs, which starts with `first`, takes one more.
    pub fn has_room(&self, first: &Job, count: usize, next: &Job) -> bool {
        let stays_open = !can_sync_together(first) || !can_sync_together(next);
        let most = if stays_open { self.open_jobs } else { BATCH_FILES };
        let bytes = first.length().max(next.length()) * count as u64;
        self.is_small(first) && self.is_small(next) && count < most && bytes < BATCH_BYTES
    }

    pub fn run(&self, worker: &Worker, jobs: &[&Job], one_at_a_time: bool) -> Vec<JobResult> {
        // Each thread holds a whole file, and all together may hold two of the largest size.
        let largest = jobs.iter().map(|job| job.length() as usize).max().unwrap_or(0);
        let affordable = (2 * self.small_bytes / largest.max(1)).min(BATCH_THREADS);
        let syncs_files_together =
            jobs.len() >= BULK_SYNC_FILES && jobs.iter().all(|job| can_sync_together(job));
        let worker = Worker { pool: &self.pool, syncs_files_together, ..*worker };
        run_all(&worker, jobs, if one_at_a_time { 1 } else { affordable })
    }
}

fn run_all<'a>(worker: &'a Worker<'a>, jobs: &[&'a Job<'a>], threads: usize) -> Vec<JobResult> {
    let mut results = Vec::new();
    let mut by_sink: BTreeMap<&Path, Vec<WrittenOutput>> = BTreeMap::new();
    for (result, outputs) in map_on_threads(jobs, threads, |job| run_one(worker, job)) {
        results.push(result);
        for output in outputs {
            by_sink.entry(output.sink().root()).or_default().push(output);
        }
    }
    for outputs in by_sink.values() {
        output::finish(outputs, threads);
    }
    results
}

fn run_one<'a>(worker: &'a Worker<'a>, job: &'a Job<'a>) -> (JobResult, Vec<WrittenOutput<'a>>) {
    if worker.is_cancelled() {
        return (Err(JobError::Abandoned), Vec::new());
    }
    let mut blocks = Vec::new();
    stream::read(worker, job, |block| {
        blocks.push(block);
        ControlFlow::Continue(())
    });
    let mut inspectors = Inspectors::of(job.asset, &job.reads, &job.taps);
    let blocks = blocks.into_iter().map(|block| match &mut inspectors {
        Some(inspectors) => inspectors.pass(block?),
        None => block,
    });
    let mut open: Vec<OpenOutput> = Vec::new();
    let mut written = Vec::new();
    let result = stream::hash_and_distribute(worker, job, blocks, |sink, event| {
        let own = open.iter().position(|output| output.sink().root() == sink.root());
        match (event, own) {
            (OutputEvent::Begin(output), _) => {
                open.extend(OpenOutput::begin(worker, job.asset, output))
            }
            (OutputEvent::Data(slice), Some(own)) => open[own].write(slice.bytes()),
            (OutputEvent::End(digest), Some(own)) => {
                written.push(open.swap_remove(own).end(digest))
            }
            // The sink has failed.
            (_, None) => {}
        }
    });
    (result, written)
}
