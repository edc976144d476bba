//! Mastering: makes a package of loose files, and leaves the writing to `pack`.

mod compose;
mod in_place;
mod inventory;
mod playlists;

use std::path::PathBuf;

pub use in_place::in_place;

use crate::catalog::Source;
use crate::plan::Layout;
use crate::transfer::Engine;

pub struct Mastering<'a> {
    pub inputs: &'a [PathBuf],
    pub layout: &'a Layout,
    /// CPLs may use files that are not given.
    pub version_file: bool,
    pub engine: &'a Engine<'a>,
}

impl Mastering<'_> {
    /// The files as DCPs: one for each PKL that still matches, and a new one for the rest.
    /// `keep_folders` leaves track files in the subfolders where they were found.
    pub fn source(&self, keep_folders: bool) -> Source {
        let mut findings = Vec::new();
        let mut inventory = inventory::take(self.inputs, keep_folders, self.engine, &mut findings);
        let dcps = compose::dcps(self, &mut inventory, &mut findings);
        Source { paths: self.inputs.to_vec(), sets: Vec::new(), dcps, findings }
    }
}
