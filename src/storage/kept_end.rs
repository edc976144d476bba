//! The end of a file that can be read only from its start on, such as a deflated one.
//!
//! A track file's footer and index are at its end. Getting there takes as long as copying the
//! file, so whichever job passes the end first keeps it for the checks.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::value::limits;

/// The memory that the files of one source may still take for their ends.
#[derive(Clone)]
pub struct EndAllowance(Arc<AtomicU64>);

impl Default for EndAllowance {
    fn default() -> Self {
        Self(Arc::new(limits::KEPT_END_BYTES.into()))
    }
}

pub struct KeptEnd {
    file_length: u64,
    allowance: EndAllowance,
    start: OnceLock<u64>,
    bytes: OnceLock<Vec<u8>>,
}

impl KeptEnd {
    pub(super) fn new(file_length: u64, allowance: EndAllowance) -> Self {
        Self { file_length, allowance, start: OnceLock::new(), bytes: OnceLock::new() }
    }

    /// Asks for the bytes from `start` on. Past the allowance none are kept, and whoever reads
    /// them has the file inflated once more.
    pub fn ask_from(&self, start: u64) {
        self.start.get_or_init(|| {
            let wanted = self.file_length.saturating_sub(start);
            let take = |left: u64| left.checked_sub(wanted);
            match self.allowance.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take) {
                Ok(_) => self.file_length - wanted,
                Err(_) => self.file_length,
            }
        });
    }

    /// Where the end starts, if it was asked for and no read has passed it yet.
    pub fn awaited_from(&self) -> Option<u64> {
        self.start.get().copied().filter(|_| self.bytes.get().is_none())
    }

    /// What is kept of the file from `offset` on.
    pub(super) fn bytes_from(&self, offset: u64) -> Option<&[u8]> {
        self.bytes.get()?.get(offset.checked_sub(*self.start.get()?)? as usize..)
    }

    /// Adds to `so_far` what a read at `offset` has of the end, and keeps it once it is whole.
    pub fn collect(&self, so_far: &mut Vec<u8>, offset: u64, read: &[u8]) {
        let Some(start) = self.awaited_from() else { return };
        let Some(known) = (start + so_far.len() as u64).checked_sub(offset) else { return };
        let Some(new) = read.get(known as usize..) else { return };
        so_far.reserve_exact((self.file_length - start) as usize - so_far.len());
        so_far.extend(new);
        if start + so_far.len() as u64 == self.file_length {
            self.bytes.get_or_init(|| std::mem::take(so_far));
        }
    }
}
