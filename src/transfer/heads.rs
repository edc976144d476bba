//! Reads the heads of very many files. Each is a wait for the drive, so many are read at once
//! unless it has to seek.

use std::path::Path;

use super::threads::map_on_threads;
use super::{Engine, Progress, Stage};
use crate::storage::{ALIGNMENT, mount_of};

const THREADS: usize = 16;
/// Progress is shown and a cancellation noticed after so many files.
const BATCH_FILES: usize = 512;

impl Engine<'_> {
    /// Hands `take` what `read` gives for each file in `folder`, in order. It stops early if the
    /// run is cancelled.
    pub fn read_heads<F: Sync, R: Send>(
        &self,
        folder: &Path,
        files: &[F],
        read: impl Fn(&F) -> R + Sync,
        mut take: impl FnMut(R),
    ) {
        let spins = mount_of(self.storage, folder).is_ok_and(|mount| mount.device.spins);
        let threads = self.options.jobs.map_or(if spins { 1 } else { THREADS }, usize::from);
        let show = |done: usize| {
            let [done, total] = [done, files.len()].map(|count| (count * 2 * ALIGNMENT) as u64);
            if let Some(observer) = &self.control.observer {
                observer(Progress { stage: Stage::Check, drive: folder, done, total });
            }
        };
        for (number, batch) in files.chunks(BATCH_FILES).enumerate() {
            if self.control.is_cancelled() {
                return;
            }
            show(number * BATCH_FILES);
            for result in map_on_threads(batch, threads.min(THREADS), &read) {
                take(result);
            }
        }
        show(files.len());
    }
}
