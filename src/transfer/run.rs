//! One run of the engine: sizes its workers and buffers, batches the jobs, and works them off.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use super::batch::Batching;
use super::block::BlockPool;
use super::schedule::{Batch, STREAMS_PER_TARGET, Schedule, stream_limits};
use super::threads::run_on_threads;
use super::worker::Worker;
use super::{Engine, Job, JobError, JobResult, large};
use crate::storage::{Device, HUGE_PAGE, locked, mount_of};

/// What all buffers may take together. More workers get smaller blocks.
const BUFFER_BYTES: usize = 36 << 20;
/// In the hands of reader and hasher and between them; a writer adds its queue and read-back.
const BLOCKS_PER_WORKER: usize = 4;
const BLOCKS_FOR_WRITING: usize = 4;
const BLOCK_BYTES: RangeInclusive<usize> = 64 << 10..=HUGE_PAGE;
const MOST_WORKERS: usize = 32;

type SourceDevices<'a> = HashMap<&'a Path, Device>;

impl Engine<'_> {
    /// Gives one result per job. A fault of a target is kept by its sink.
    pub fn run(&self, jobs: &[Job]) -> Vec<JobResult> {
        self.control.note_streaming();
        self.progress.begin_run(jobs);
        let source_devices = self.source_devices(jobs);
        let workers = self.worker_count(jobs, &source_devices);
        let spans = jobs.iter().flat_map(|job| &job.spans);
        let most_outputs = spans.map(|span| span.outputs.len()).max().unwrap_or(0);
        let pool = BlockPool::new(block_size(workers, most_outputs));
        let batching = Batching::new(pool.block_size, workers * most_outputs.max(1));
        let schedule = self.schedule(jobs, &source_devices, &batching);
        let worker = Worker {
            engine: self,
            pool: &pool,
            source_devices: &source_devices,
            syncs_files_together: false,
        };
        let results = Mutex::new(vec![Err(JobError::Abandoned); jobs.len()]);
        self.work_off(schedule, workers, |batch| {
            for (&job, result) in batch.jobs.iter().zip(run_batch(&worker, &batching, jobs, batch))
            {
                locked(&results)[job] = result;
            }
        });
        self.progress.end_run(jobs);
        results.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn source_devices<'j>(&self, jobs: &'j [Job]) -> SourceDevices<'j> {
        let mut devices = SourceDevices::new();
        for segment in jobs.iter().flat_map(|job| &job.reads) {
            // A source that cannot be measured is an unknown device; reading it will tell more.
            devices.entry(&segment.root).or_insert_with(|| {
                mount_of(self.storage, &segment.root).map(|mount| mount.device).unwrap_or_default()
            });
        }
        devices
    }

    fn worker_count(&self, jobs: &[Job], sources: &SourceDevices) -> usize {
        let outputs = jobs.iter().flat_map(Job::outputs);
        let targets: HashSet<u64> = outputs.map(|output| output.sink.device().id).collect();
        let sources: HashSet<u64> = sources.values().map(|device| device.id).collect();
        let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let wanted = match self.options.jobs {
            Some(given) => given.get(),
            None if targets.is_empty() => cores.max(sources.len()),
            None => targets.len() * STREAMS_PER_TARGET,
        };
        wanted.min(MOST_WORKERS).min(jobs.len()).max(1)
    }

    fn schedule(&self, jobs: &[Job], sources: &SourceDevices, batching: &Batching) -> Schedule {
        let keeps_order = jobs.iter().any(must_keep_order);
        let mut order: Vec<usize> = (0..jobs.len()).collect();
        if !keeps_order {
            // Largest first, so that the workers end together.
            order.sort_by_key(|&job| Reverse(jobs[job].length()));
        }
        let mut schedule = Schedule::default();
        let mut last_job_of_sink: HashMap<&Path, usize> = HashMap::new();
        for at in order {
            let job = &jobs[at];
            let roots = job.reads.iter().map(|segment| &*segment.root);
            let read: Vec<Device> = roots.filter_map(|root| sources.get(root).copied()).collect();
            let written: Vec<Device> = job.outputs().map(|output| output.sink.device()).collect();
            let limits = stream_limits(&read, &written, self.options.jobs.is_some());
            let mut after = Vec::new();
            for output in job.outputs().filter(|output| output.sink.takes_outputs_in_order()) {
                after.extend(
                    last_job_of_sink.insert(output.sink.root(), at).filter(|&last| last != at),
                );
            }
            let can_join = |batch: &&mut Batch| {
                let first = &jobs[batch.jobs[0]];
                let is_next =
                    || batch.jobs.last() == Some(&(at - 1)) && have_same_sinks(first, job);
                batching.has_room(first, batch.jobs.len(), job) && (!keeps_order || is_next())
            };
            match schedule.last_mut(&limits).filter(can_join) {
                Some(batch) => batch.jobs.push(at),
                None => schedule.add(Batch { jobs: vec![at], limits, after }),
            }
        }
        schedule
    }

    fn work_off(&self, schedule: Schedule, workers: usize, run: impl Fn(&Batch) + Sync) {
        let shared = Mutex::new(schedule);
        let released = Condvar::new();
        run_on_threads(workers, || {
            let mut schedule = locked(&shared);
            while !schedule.is_empty() && !self.control.is_cancelled() {
                let Some(batch) = schedule.claim() else {
                    schedule = released.wait(schedule).unwrap_or_else(PoisonError::into_inner);
                    continue;
                };
                drop(schedule);
                run(&batch);
                schedule = locked(&shared);
                schedule.release(&batch);
                released.notify_all();
            }
        });
    }
}

fn block_size(workers: usize, most_outputs: usize) -> usize {
    let for_writing = if most_outputs == 0 { 0 } else { BLOCKS_FOR_WRITING + most_outputs };
    let affordable = BUFFER_BYTES / (workers * (BLOCKS_PER_WORKER + for_writing));
    affordable.clamp(*BLOCK_BYTES.start(), *BLOCK_BYTES.end())
}

fn must_keep_order(job: &Job) -> bool {
    job.outputs().any(|output| output.sink.takes_outputs_in_order())
}

fn have_same_sinks(first: &Job, second: &Job) -> bool {
    first
        .outputs()
        .map(|output| output.sink.root())
        .eq(second.outputs().map(|output| output.sink.root()))
}

fn run_batch(worker: &Worker, batching: &Batching, all: &[Job], batch: &Batch) -> Vec<JobResult> {
    let jobs: Vec<&Job> = batch.jobs.iter().map(|&job| &all[job]).collect();
    if !batching.is_small(jobs[0]) {
        return vec![large::run(worker, jobs[0])];
    }
    // A spinning disk is the one kind that serves a single stream.
    let has_spinning_disk = batch.limits.iter().any(|limit| limit.most == 1);
    let one_at_a_time =
        worker.engine.options.jobs.is_some() || has_spinning_disk || must_keep_order(jobs[0]);
    batching.run(worker, &jobs, one_at_a_time)
}
