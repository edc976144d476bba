//! Mastering: makes a package of loose files, or in `film/` of frames and sound, and leaves the
//! writing to `pack`.

mod compose;
mod film;
mod in_place;
mod inventory;
mod old_lists;
mod playlists;

use std::path::PathBuf;

use film::FilmInput;
pub use film::{FilmRequest, Position};
use in_place::in_place;

use crate::check::Checked;
use crate::command::destination::Destination;
use crate::command::outcome::Outcome;
use crate::command::pack::{PackInput, PackRequest, PlanChoice, pack};
use crate::command::signer::StoredSigner;
use crate::command::source::Source;
use crate::finding::{AllowedRule, Finding};
use crate::format::document::Signer;
use crate::plan::Layout;
use crate::transfer::{CopyOptions, Engine};
use inventory::Inventory;

/// How a DCP is mastered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MasterOptions {
    /// How files are copied.
    pub copy: CopyOptions,
    /// Rules whose errors count as warnings.
    pub allow: Vec<AllowedRule>,
    /// Signs each new PKL and CPL.
    pub signer: Option<StoredSigner>,
    /// Loose files are a version file: its CPL may use files that are not given.
    pub version_file: bool,
    /// Check and plan, and write nothing.
    pub dry_run: bool,
    /// Where to write a report that prints as packing slips and labels.
    pub report: Option<PathBuf>,
}

/// What a DCP is made of, and where it goes.
#[derive(Clone, Copy)]
pub enum Material<'a> {
    Film(&'a FilmRequest, &'a Destination),
    Files(&'a [PathBuf], &'a Destination),
    /// A folder that gets the documents it lacks.
    InPlace(&'a [PathBuf]),
}

impl<'a> Material<'a> {
    pub fn destination(self) -> Option<&'a Destination> {
        match self {
            Self::Film(_, destination) | Self::Files(_, destination) => Some(destination),
            Self::InPlace(_) => None,
        }
    }

    /// All that is read.
    pub fn inputs(self) -> Vec<PathBuf> {
        match self {
            Self::Film(film, _) => film.paths(),
            Self::Files(paths, _) | Self::InPlace(paths) => paths.to_vec(),
        }
    }
}

pub fn master(
    material: Material,
    layout: &Layout,
    options: &MasterOptions,
    engine: &Engine,
) -> Outcome {
    let inputs = material.inputs();
    let own_folder = inputs.first().map(Destination::folder).unwrap_or_default();
    let destination = material.destination().unwrap_or(&own_folder);
    let stored_signer = options.signer.as_ref();
    // A signer that is unfit is refused before hours of hashing.
    let signer_warnings =
        match stored_signer.map(|it| it.admit(destination, engine.storage)).transpose() {
            Ok(warnings) => warnings.unwrap_or_default(),
            Err(fault) => return Outcome::failed(fault),
        };
    let builds_on_original = matches!(material, Material::Film(film, _) if film.is_version_file());
    let mastering = Mastering {
        inputs: &inputs,
        layout,
        version_file: options.version_file || builds_on_original,
        allow: &options.allow,
        stored_signer,
        signer_warnings: &signer_warnings,
        passes: match material {
            Material::InPlace(_) => 1,
            _ if options.dry_run => 0,
            _ => destination.copies() * engine.options.passes(),
        },
        engine,
    };
    let write = |input: &dyn PackInput| {
        let request = PackRequest::new(input, PlanChoice::New(layout), destination);
        pack(PackRequest { dry_run: options.dry_run, ..request }, engine)
    };
    match material {
        Material::Files(..) => write(&mastering.source(Placing::Copied)),
        Material::Film(film, _) => match FilmInput::read(film, destination, &mastering) {
            Ok(film) => write(&film),
            Err(refusal) => *refusal,
        },
        Material::InPlace(_) => {
            let outcome = in_place(&mastering, options.dry_run);
            if stored_signer.is_some() { outcome.with_signer(signer_warnings) } else { outcome }
        }
    }
}

/// One run of `master`.
pub struct Mastering<'a> {
    pub inputs: &'a [PathBuf],
    pub layout: &'a Layout,
    /// CPLs may use files that are not given.
    pub version_file: bool,
    pub allow: &'a [AllowedRule],
    /// Signs a new PKL, and a new CPL.
    pub stored_signer: Option<&'a StoredSigner>,
    pub signer_warnings: &'a [Finding],
    /// How often each byte will count in the progress, once all files are identified.
    pub passes: u64,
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
    pub fn signer(&self) -> Option<&Signer> {
        self.stored_signer.map(|stored| &stored.signer)
    }

    /// The files as DCPs: one for each PKL that still holds, and a new one for the rest.
    pub fn source(&self, placing: Placing) -> Source {
        let mut findings = Vec::new();
        let mut inventory =
            inventory::take(self.inputs, placing, self.engine, self.passes, &mut findings);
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
        Source {
            paths: self.inputs.to_vec(),
            findings,
            compositions,
            signatures,
            packages: [package].into(),
            signer: self.stored_signer.cloned(),
            ..Source::of_dcps(dcps)
        }
        .allowing(self.allow)
    }
}
