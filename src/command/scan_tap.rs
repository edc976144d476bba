//! Has a job scan a track file beside its hash.

use std::sync::{Arc, Mutex};

use crate::check::{FileKey, Inside};
use crate::finding::Finding;
use crate::scan::TrackScanner;
use crate::storage::locked;
use crate::transfer::{Inspector, Job, Tap};

/// A scan that is under way.
pub struct ScanTap {
    file: FileKey,
    scanner: Arc<Mutex<TrackScanner>>,
}

impl ScanTap {
    /// For a job that reads all of the file, or of a copy of it. `None` if no scan is awaited.
    pub fn on(job: &mut Job, file: FileKey, inside: &Inside) -> Option<Self> {
        let scanner = Arc::new(Mutex::new(inside.scanner(&file)?));
        job.taps.push(Tap::new(scanner.clone(), &job.reads, 0));
        Some(Self { file, scanner })
    }

    /// For a job whose bytes have turned out to be the right ones.
    pub fn keep(self, inside: &mut Inside) {
        if let Some(scan) = locked(&self.scanner).take_scan() {
            inside.keep(&self.file, scan);
        }
    }
}

/// It never fails a job. The copy goes on, so that `--allow` can finish it without copying again.
impl Inspector for TrackScanner {
    fn inspect(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Finding> {
        self.feed(offset, bytes);
        Ok(())
    }
}
