//! Decides which jobs run at once: every drive is kept busy, and no spinning disk serves two.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use super::batch::Batching;
use super::block::BlockPool;
use super::control::ProgressCounter;
use super::stream::Worker;
use super::{Engine, Job, JobResult, locked};
use crate::storage::{self, Device};

/// What all buffers may take together. More workers get smaller blocks.
const BUFFER_BYTES: usize = 36 << 20;
/// In the hands of reader and hasher and between them; a writer adds its queue and read-back.
const BLOCKS_PER_WORKER: usize = 4;
const BLOCKS_FOR_WRITING: usize = 4;
const BLOCK_BYTES: std::ops::RangeInclusive<usize> = 64 << 10..=storage::HUGE_PAGE;
const MOST_WORKERS: usize = 32;
const STREAMS_PER_TARGET: usize = 2;

/// A device, and how many streams it may serve.
type StreamLimit = (u64, usize);

#[derive(Default)]
struct Schedule {
    /// Batches of jobs, by the devices that they need.
    queues: BTreeMap<Vec<StreamLimit>, VecDeque<Vec<usize>>>,
    streams: HashMap<u64, usize>,
}

impl Schedule {
    /// The next batch for the devices that are least busy, if any has a stream to spare.
    fn claim(&mut self) -> Option<(Vec<StreamLimit>, Vec<usize>)> {
        let load = |device: &u64| self.streams.get(device).copied().unwrap_or(0);
        let ready = self
            .queues
            .keys()
            .filter(|needs| needs.iter().all(|(device, most)| load(device) < *most));
        let needs = ready
            .min_by_key(|needs| needs.iter().map(|(device, _)| load(device)).sum::<usize>())?
            .clone();
        let batch = self.queues.get_mut(&needs)?.pop_front()?;
        self.queues.retain(|_, queue| !queue.is_empty());
        needs.iter().for_each(|(device, _)| *self.streams.entry(*device).or_default() += 1);
        Some((needs, batch))
    }

    fn release(&mut self, needs: &[StreamLimit]) {
        needs.iter().for_each(|(device, _)| *self.streams.entry(*device).or_insert(1) -= 1);
    }
}

fn needs(
    reads: impl Iterator<Item = Device>,
    writes: impl Iterator<Item = Device>,
    overridden: bool,
) -> Vec<StreamLimit> {
    let need = |device: Device, solid: usize| match (overridden, device.spins) {
        (true, _) => (device.id, usize::MAX),
        (false, true) => (device.id, 1),
        (false, false) => (device.id, solid),
    };
    let mut needs: Vec<StreamLimit> = reads
        .map(|it| need(it, usize::MAX))
        .chain(writes.map(|it| need(it, STREAMS_PER_TARGET)))
        .collect();
    needs.sort_unstable();
    needs.dedup_by_key(|(device, _)| *device);
    needs
}

pub fn run(engine: &Engine, jobs: &[Job], progress: &ProgressCounter) -> Vec<JobResult> {
    let mut devices: HashMap<&Path, Device> = HashMap::new();
    for segment in jobs.iter().flat_map(|job| &job.reads) {
        // A source that cannot be measured is an unknown device; reading it will tell more.
        devices.entry(&segment.root).or_insert_with(|| {
            engine.storage.measure(&segment.root).map(|mount| mount.device).unwrap_or_default()
        });
    }
    let targets: Vec<Device> =
        jobs.iter().flat_map(Job::outputs).map(|(_, output)| output.sink.mount.device).collect();
    let workers = engine.options.jobs.map_or_else(
        || default_workers(devices.values().copied().collect(), targets),
        NonZeroUsize::get,
    );
    let workers = workers.min(MOST_WORKERS).min(jobs.len()).max(1);
    let widest =
        jobs.iter().flat_map(|job| &job.spans).map(|span| span.outputs.len()).max().unwrap_or(0);
    let for_writing = if widest == 0 { 0 } else { BLOCKS_FOR_WRITING + widest };
    let block_size = BUFFER_BYTES / (workers * (BLOCKS_PER_WORKER + for_writing));
    let pool = BlockPool::new(block_size.clamp(*BLOCK_BYTES.start(), *BLOCK_BYTES.end()));

    let batching = Batching::new(pool.block_size, workers * widest.max(1));

    // Largest first, so that the workers end together.
    let mut order: Vec<usize> = (0..jobs.len()).collect();
    order.sort_by_key(|&job| std::cmp::Reverse(jobs[job].length()));
    let mut schedule = Schedule::default();
    for at in order {
        let job = &jobs[at];
        let reads = job.reads.iter().filter_map(|segment| devices.get(&*segment.root).copied());
        let writes = job.outputs().map(|(_, output)| output.sink.mount.device);
        let queue =
            schedule.queues.entry(needs(reads, writes, engine.options.jobs.is_some())).or_default();
        match queue.back_mut() {
            Some(batch) if batching.has_room(&jobs[batch[0]], batch.len(), job) => batch.push(at),
            _ => queue.push_back(vec![at]),
        }
    }

    let worker =
        Worker { engine, progress, pool: &pool, devices: &devices, syncs_files_together: false };
    let run_batch = |needs: &[StreamLimit], batch: &[usize]| {
        let batch: Vec<&Job> = batch.iter().map(|&job| &jobs[job]).collect();
        if !batching.is_small(batch[0]) {
            return vec![worker.run_large(batch[0])];
        }
        // A spinning disk is the one kind that serves a single stream.
        let is_serial = engine.options.jobs.is_some() || needs.iter().any(|(_, most)| *most == 1);
        batching.run(&worker, &batch, is_serial)
    };
    let (schedule, released) = (Mutex::new(schedule), Condvar::new());
    let results = Mutex::new(vec![Err(None); jobs.len()]);
    let work = || {
        let mut held = locked(&schedule);
        while !held.queues.is_empty() && !engine.control.is_cancelled() {
            let Some((needs, batch)) = held.claim() else {
                held = released.wait(held).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(held);
            let done = run_batch(&needs, &batch);
            batch.into_iter().zip(done).for_each(|(job, result)| locked(&results)[job] = result);
            held = locked(&schedule);
            held.release(&needs);
            released.notify_all();
        }
    };
    thread::scope(|scope| {
        for _ in 1..workers {
            // A thread that the system refuses only makes the run slower.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner)
}

fn default_workers(sources: Vec<Device>, targets: Vec<Device>) -> usize {
    let distinct = |mut devices: Vec<Device>| {
        devices.sort_unstable();
        devices.dedup_by_key(|device| device.id);
        devices.len()
    };
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    if targets.is_empty() {
        cores.max(distinct(sources))
    } else {
        distinct(targets) * STREAMS_PER_TARGET
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn device(id: u64, spins: bool) -> Device {
        Device { id, spins, ..Device::default() }
    }

    /// The targets of the batches that can run together, when three wait for each.
    fn running(source: Device, targets: &[Device], overridden: bool) -> Vec<u64> {
        let mut schedule = Schedule::default();
        for target in targets {
            let needs = needs([source].into_iter(), [*target].into_iter(), overridden);
            schedule.queues.entry(needs).or_default().extend(vec![vec![target.id as usize]; 3]);
        }
        std::iter::from_fn(|| schedule.claim()).map(|(_, batch)| batch[0] as u64).collect()
    }

    #[test]
    fn drives_work_side_by_side_and_a_spinning_disk_serves_one_stream() {
        let (solid, spinning) = (device(0, false), device(0, true));
        assert_eq!(running(solid, &[device(1, true), device(2, true)], false), [1, 2]);
        assert_eq!(running(solid, &[device(1, false), device(2, true)], false), [1, 2, 1]);
        assert_eq!(running(spinning, &[device(1, false), device(2, false)], false), [1]);
        assert_eq!(running(spinning, &[device(1, true)], true), [1, 1, 1]);
    }
}
