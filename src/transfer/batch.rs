//! Small jobs, run many at a time. A drive takes about as long for a request of one block as for
//! one of a hundred, so the files of a batch are read side by side and written out together.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::block::BlockPool;
use super::output::{OpenOutput, OutputEvent, WrittenOutput, finish};
use super::stream::Worker;
use super::{Job, JobResult, locked};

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
    job.outputs().all(|(_, output)| output.sink.mount.device.syncs_in_bulk)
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

    /// Whether a batch of `count` jobs, which starts with its largest, takes one more.
    pub fn has_room(&self, largest: &Job, count: usize, next: &Job) -> bool {
        let most = if can_sync_together(largest) && can_sync_together(next) {
            BATCH_FILES
        } else {
            self.open_jobs
        };
        self.is_small(largest) && count < most && largest.length() * (count as u64) < BATCH_BYTES
    }

    pub fn run(&self, worker: &Worker, jobs: &[&Job], is_serial: bool) -> Vec<JobResult> {
        // Each thread holds a whole file, and all together may hold two of the largest size.
        let largest = jobs.iter().map(|job| job.length() as usize).max().unwrap_or(0);
        let affordable = (2 * self.small_bytes / largest.max(1)).min(BATCH_THREADS);
        let together =
            jobs.len() >= BULK_SYNC_FILES && jobs.iter().all(|job| can_sync_together(job));
        let worker = Worker { pool: &self.pool, syncs_files_together: together, ..*worker };
        run_all(&worker, jobs, if is_serial { 1 } else { affordable })
    }
}

fn run_all<'a>(worker: &'a Worker<'a>, jobs: &[&'a Job<'a>], threads: usize) -> Vec<JobResult> {
    let mut results = Vec::new();
    let mut by_target: BTreeMap<&Path, Vec<WrittenOutput>> = BTreeMap::new();
    for (result, ended) in map_on_threads(jobs, threads, |job| run_one(worker, job)) {
        results.push(result);
        for output in ended {
            by_target.entry(&output.sink().root).or_default().push(output);
        }
    }
    for ended in by_target.values() {
        finish(ended, threads);
    }
    results
}

fn run_one<'a>(worker: &'a Worker<'a>, job: &'a Job<'a>) -> (JobResult, Vec<WrittenOutput<'a>>) {
    if worker.engine.control.is_cancelled() {
        return (Err(None), Vec::new());
    }
    let mut blocks = Vec::new();
    worker.read(job, |block| {
        blocks.push(block);
        true
    });
    let (mut open, mut ended) = (Vec::<OpenOutput>::new(), Vec::new());
    let result = worker.hash(job, blocks.into_iter(), |sink, event| {
        let own = open.iter().position(|file| std::ptr::eq(file.sink(), sink));
        match (event, own) {
            (OutputEvent::Begin(output), _) => {
                open.extend(OpenOutput::begin(worker, job.asset, output))
            }
            (OutputEvent::Data(slice), Some(own)) => open[own].write(slice.bytes()),
            (OutputEvent::End(digest), Some(own)) => ended.push(open.swap_remove(own).end(digest)),
            _ => {}
        }
    });
    (result, ended)
}

/// Maps `items` in order. These threads mostly wait for a drive, so they are not rayon's.
pub fn map_on_threads<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(BTreeMap::new()));
    let take_turns = || {
        loop {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(at) else { return };
            let result = work(item);
            locked(&results).insert(at, result);
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(items.len()) {
            // A thread that the system refuses only makes the run slower.
            let _ = thread::Builder::new().spawn_scoped(scope, take_turns);
        }
        take_turns();
    });
    std::mem::take(&mut *locked(&results)).into_values().collect()
}
