//! Mastering: makes a package of loose files, or in `film/` of frames and sound, and leaves the
//! writing to `pack`.

mod compose;
mod film;
mod in_place;
mod inventory;
mod old_lists;
mod playlists;
mod request;

use std::path::PathBuf;

pub use film::{FilmRequest, Position};
use in_place::in_place;
pub use request::{MasterOptions, MasterRequest, Material, master};

use crate::check::Checked;
use crate::command::source::Source;
use crate::finding::{AllowedRule, Finding};
use crate::format::document::Signer;
use crate::plan::Layout;
use crate::transfer::Engine;
use inventory::Inventory;

/// What `master` was asked to do.
pub struct Mastering<'a> {
    pub inputs: &'a [PathBuf],
    pub layout: &'a Layout,
    /// CPLs may use files that are not given.
    pub version_file: bool,
    pub allow: &'a [AllowedRule],
    /// Signs a new PKL, and a new CPL.
    pub signer: Option<&'a Signer>,
    pub engine: &'a Engine<'a>,
}

/// What becomes of the files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placing {
    /// Track files leave their subfolders, and changed line ends are restored on the way.
    Copied,
    /// They stay where and as they are.
    InPlace,
}

impl Mastering<'_> {
    /// The files as DCPs: one for each PKL that still holds, and a new one for the rest.
    pub fn source(&self, placing: Placing) -> Source {
        let mut findings = Vec::new();
        let mut inventory = inventory::take(self.inputs, placing, self.engine, &mut findings);
        let stale = old_lists::sort_out(&mut inventory, &mut findings);
        playlists::adopt_hashes(&mut inventory.identified);
        old_lists::adopt_track_hashes(&stale, &mut inventory.identified);
        self.source_of(&inventory, findings)
    }

    fn source_of(&self, inventory: &Inventory, mut findings: Vec<Finding>) -> Source {
        let dcps = compose::dcps(self, inventory, &mut findings);
        let package = playlists::package(self, inventory, &dcps);
        let Checked { findings: faults, compositions, signatures } =
            playlists::check(self, inventory, &dcps, &package);
        findings.extend(faults);
        let (paths, packages) = (self.inputs.to_vec(), vec![package]);
        Source { paths, findings, compositions, signatures, packages, ..Source::of_dcps(dcps) }
            .allowing(self.allow)
    }
}
