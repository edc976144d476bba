//! How a caller watches and stops a run.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::finding::{Finding, drop_repeats};

/// What is being done to a drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Hashing what is on it.
    Check,
    /// Writing to it.
    Copy,
    /// Reading back what was written.
    ReadBack,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Check => "check",
            Self::Copy => "copy",
            Self::ReadBack => "read back",
        })
    }
}

/// How far a command has come: in one stage on one drive, on that drive, and in all.
///
/// No figure ever falls. A total grows only for work that could not be foreseen, such as mending
/// a damaged file. Work that turns out to be needless counts as done, so each count ends at its
/// total unless the command is cancelled or a drive fails.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The stage.
    pub stage: Stage,
    /// The volume's root.
    pub drive: &'a Path,
    /// Bytes done in this stage on this drive.
    pub done: u64,
    /// Bytes in all, in this stage on this drive.
    pub total: u64,
    /// Bytes done on this drive. A byte that is copied and read back counts twice.
    pub drive_done: u64,
    /// Bytes in all, over the stages of this drive.
    pub drive_total: u64,
    /// Bytes done by the whole command.
    pub command_done: u64,
    /// Bytes in all for the whole command. It is 0 while `master` still measures its frames.
    pub command_total: u64,
}

type Observer = Arc<dyn Fn(Progress<'_>) + Send + Sync>;
type StartObserver = Arc<dyn Fn(&[Finding]) + Send + Sync>;

/// Watches and stops a running command. Clones control the same run.
#[derive(Clone, Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    has_streamed: Arc<AtomicBool>,
    pub(super) observer: Option<Observer>,
    start_observer: Option<StartObserver>,
}

impl Control {
    /// Calls `observer` from the worker threads, one at a time, about once per block.
    pub fn with_progress(observer: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..Self::default() }
    }

    /// Calls `start_observer` with what is known when a copy starts, hours before its end.
    pub fn with_start_observer(
        self,
        start_observer: impl Fn(&[Finding]) + Send + Sync + 'static,
    ) -> Self {
        Self { start_observer: Some(Arc::new(start_observer)), ..self }
    }

    pub(crate) fn announce(&self, findings: &[Finding]) {
        if let Some(start_observer) = &self.start_observer {
            let mut findings = findings.to_vec();
            drop_repeats(&mut findings);
            start_observer(&findings);
        }
    }

    /// Stops the run at the next block. Running it again resumes it.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Setting this flag cancels the run. It is for a signal handler, which may do no more than that.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.cancelled)
    }

    pub(super) fn note_streaming(&self) {
        self.has_streamed.store(true, Ordering::Relaxed);
    }

    /// Whether hashing or copying has begun. From then on a command should be left to stop by
    /// itself, as it syncs what it has written.
    pub fn has_streamed(&self) -> bool {
        self.has_streamed.load(Ordering::Relaxed)
    }

    /// Whether [`cancel`](Self::cancel) was called, here or on a clone.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("cancelled", &self.cancelled).finish_non_exhaustive()
    }
}
