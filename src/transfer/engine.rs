//! What lasts for a whole command: its storage, its control, and what its runs have learnt.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::Control;
use super::progress::ProgressCounter;
use crate::check::Reach;
use crate::finding::{Finding, Rule};
use crate::storage::{FolderSink, SpoiledMounts, Storage, locked};
use crate::value::listed;

/// How files are copied.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CopyOptions {
    /// Do not read what was written back from the device. The source is checked all the same.
    pub no_readback: bool,
    /// Do not look inside the track files.
    pub hashes_only: bool,
    /// How many assets are streamed at once. By default one per spinning disk, more elsewhere.
    pub jobs: Option<NonZeroUsize>,
    /// A report is to be written.
    pub(crate) wants_thumbnails: bool,
}

impl CopyOptions {
    /// How far a command looks into the essence. A dry run and a quick check do not read it.
    pub(crate) fn reach(self, reads_essence: bool) -> Reach {
        match self {
            Self { hashes_only: true, .. } => Reach::Nothing,
            _ if !reads_essence => Reach::Headers,
            Self { wants_thumbnails: true, .. } => Reach::Thumbnails,
            _ => Reach::Essence,
        }
    }

    /// How often each byte of a copy counts in the progress.
    pub(crate) fn passes(self) -> u64 {
        if self.no_readback { 1 } else { 2 }
    }
}

/// Runs jobs. A command has one.
pub struct Engine<'a> {
    pub storage: &'a dyn Storage,
    pub control: &'a Control,
    pub options: CopyOptions,
    pub progress: ProgressCounter,
    /// Roots whose checks may have been answered by a cache.
    cached: Mutex<Vec<Arc<Path>>>,
    spoiled_mounts: SpoiledMounts,
}

impl<'a> Engine<'a> {
    pub fn new(storage: &'a dyn Storage, control: &'a Control, options: CopyOptions) -> Self {
        Self {
            storage,
            control,
            options,
            progress: ProgressCounter::new(control),
            cached: Mutex::default(),
            spoiled_mounts: SpoiledMounts::default(),
        }
    }

    /// Locks a target folder that exists, and writes nothing.
    pub fn lock_folder(&self, root: &Path) -> Result<FolderSink, Finding> {
        FolderSink::lock(self.storage, root, &self.spoiled_mounts)
    }

    pub fn lock_if_there(&self, root: &Path) -> Result<Option<FolderSink>, Finding> {
        if self.storage.is_folder(root) { self.lock_folder(root).map(Some) } else { Ok(None) }
    }

    /// Makes and locks a target folder.
    pub fn create_folder(&self, root: &Path) -> Result<FolderSink, Finding> {
        FolderSink::create(self.storage, root, &self.spoiled_mounts)
    }

    /// What the caller has to say at the end: any cache in the way, and an interruption.
    pub fn closing_findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        let cached = locked(&self.cached);
        if !cached.is_empty() {
            let roots = listed(cached.iter().map(|root| root.display()));
            let message = format!("this system cannot be sure to read {roots} past its caches");
            findings.push(Rule::CacheNotBypassed.says(message));
        }
        if self.control.is_cancelled() {
            findings.push(Finding::interrupted("before the end"));
        }
        findings
    }

    pub(super) fn note_cached(&self, root: &Arc<Path>) {
        let mut cached = locked(&self.cached);
        if !cached.contains(root) {
            cached.push(Arc::clone(root));
        }
    }
}
