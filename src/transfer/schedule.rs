//! Decides which batches of jobs run at once: every drive is kept busy, no spinning disk serves
//! two, and a sink that takes its outputs in order gets them so.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use crate::storage::Device;

pub const STREAMS_PER_TARGET: usize = 2;

/// A device that a batch uses, and how many streams it may serve at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct StreamLimit {
    device: u64,
    pub most: usize,
}

/// The limit of each device once. `jobs_are_given` lifts them all, as `--jobs` asks.
pub fn stream_limits(
    sources: &[Device],
    targets: &[Device],
    jobs_are_given: bool,
) -> Vec<StreamLimit> {
    let mut limits = Vec::new();
    for (devices, without_seeking) in [(sources, usize::MAX), (targets, STREAMS_PER_TARGET)] {
        for device in devices {
            let most = match (jobs_are_given, device.spins) {
                (true, _) => usize::MAX,
                (false, true) => 1,
                (false, false) => without_seeking,
            };
            limits.push(StreamLimit { device: device.id, most });
        }
    }
    limits.sort_unstable();
    limits.dedup_by_key(|limit| limit.device);
    limits
}

/// One large job, or several small ones.
pub struct Batch {
    /// By their positions in the run.
    pub jobs: Vec<usize>,
    pub limits: Vec<StreamLimit>,
    /// The jobs that must be over before it starts.
    pub after: Vec<usize>,
}

#[derive(Default)]
pub struct Schedule {
    /// The batches that wait, by the devices that they need.
    queues: BTreeMap<Vec<StreamLimit>, VecDeque<Batch>>,
    /// How many streams each device serves now.
    streams: HashMap<u64, usize>,
    jobs_over: HashSet<usize>,
}

impl Schedule {
    pub fn add(&mut self, batch: Batch) {
        self.queues.entry(batch.limits.clone()).or_default().push_back(batch);
    }

    /// The batch that was last added for these devices.
    pub fn last_mut(&mut self, limits: &[StreamLimit]) -> Option<&mut Batch> {
        self.queues.get_mut(limits)?.back_mut()
    }

    pub fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }

    fn load(&self, limit: &StreamLimit) -> usize {
        self.streams.get(&limit.device).copied().unwrap_or(0)
    }

    fn can_start(&self, batch: &Batch) -> bool {
        batch.limits.iter().all(|limit| self.load(limit) < limit.most)
            && batch.after.iter().all(|job| self.jobs_over.contains(job))
    }

    /// The next batch for the devices that are least busy, if any can start now.
    pub fn claim(&mut self) -> Option<Batch> {
        let next_in_line = self.queues.values().filter_map(VecDeque::front);
        let least_busy = next_in_line
            .filter(|batch| self.can_start(batch))
            .min_by_key(|batch| batch.limits.iter().map(|limit| self.load(limit)).sum::<usize>())?;
        let limits = least_busy.limits.clone();
        let batch = self.queues.get_mut(&limits)?.pop_front()?;
        self.queues.retain(|_, queue| !queue.is_empty());
        for limit in &batch.limits {
            *self.streams.entry(limit.device).or_default() += 1;
        }
        Some(batch)
    }

    pub fn release(&mut self, batch: &Batch) {
        for limit in &batch.limits {
            *self.streams.entry(limit.device).or_insert(1) -= 1;
        }
        // Only a batch's last job is ever waited for.
        self.jobs_over.extend(batch.jobs.last());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn device(id: u64, spins: bool) -> Device {
        Device { id, spins, ..Device::default() }
    }

    /// The targets of the batches that can run together, when three wait for each.
    fn running(source: Device, targets: &[Device], jobs_are_given: bool) -> Vec<usize> {
        let mut schedule = Schedule::default();
        for target in targets.repeat(3) {
            let limits = stream_limits(&[source], &[target], jobs_are_given);
            schedule.add(Batch { jobs: vec![target.id as usize], limits, after: Vec::new() });
        }
        std::iter::from_fn(|| schedule.claim()).map(|batch| batch.jobs[0]).collect()
    }

    #[test]
    fn drives_work_side_by_side_and_a_spinning_disk_serves_one_stream() {
        let solid = device(0, false);
        let spinning = device(0, true);
        assert_eq!(running(solid, &[device(1, true), device(2, true)], false), [1, 2]);
        assert_eq!(running(solid, &[device(1, false), device(2, true)], false), [1, 2, 1]);
        assert_eq!(running(spinning, &[device(1, false), device(2, false)], false), [1]);
        assert_eq!(running(spinning, &[device(1, true)], true), [1, 1, 1]);
    }
}
