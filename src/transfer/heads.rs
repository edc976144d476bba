//! Reads the heads of very many files. Each is a wait for the drive, so many are read at once
//! unless it has to seek.

use std::path::Path;

use super::Engine;
use super::threads::map_on_threads;
use crate::storage::{ALIGNMENT, mount_of};

const THREADS: usize = 16;
/// What one head counts for in the progress.
const HEAD_BYTES: u64 = 2 * ALIGNMENT as u64;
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
        self.progress.begin_heads(folder, files.len() as u64 * HEAD_BYTES);
        for batch in files.chunks(BATCH_FILES) {
            if self.control.is_cancelled() {
                return;
            }
            for result in map_on_threads(batch, threads.min(THREADS), &read) {
                take(result);
            }
            self.progress.advance_heads(folder, batch.len() as u64 * HEAD_BYTES);
        }
    }
}
