//! What a thread needs to run a job.

use std::collections::HashMap;
use std::path::Path;

use super::Engine;
use super::block::BlockPool;
use crate::storage::Device;

#[derive(Clone, Copy)]
pub struct Worker<'a> {
    pub engine: &'a Engine<'a>,
    pub pool: &'a BlockPool,
    /// By the root of each source.
    pub source_devices: &'a HashMap<&'a Path, Device>,
    /// Its files are many, and each is closed once it is written: one sync of the file system
    /// will do for them all.
    pub syncs_files_together: bool,
}

impl Worker<'_> {
    pub fn is_cancelled(&self) -> bool {
        self.engine.control.is_cancelled()
    }
}
