//! Puts Digital Cinema Packages on drives: [`plan`] the volumes, [`pack`] them, [`verify`] them,
//! and [`ingest`] them into one DCP again. [`master`] makes a DCP of frames and sound, a
//! [`Signer`] signs it, and a [`Destination`] may be the image of a cinema drive or the disk itself.
//! `examples/deliver.rs` does those three.
//!
//! No call panics or stops at the first fault. Each gives an [`Outcome`] with every [`Finding`].
//!
//! ```
//! use dcpspan::{Control, CopyOptions, Destination, IngestOptions, Layout, Profile, VerifyOptions};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let scratch = tempfile::tempdir()?;
//! # let [feature, drives, joined] = ["feature", "drives", "joined"].map(|name| scratch.path().join(name));
//! # xtask::sample::Sample::small().write(&feature)?;
//! let mut layout = Layout::default();
//! layout.profile = Profile::built_in("chunked")?;
//! let shelf = ["200kB".parse()?];
//! let source = dcpspan::open(&[&feature], &layout.profile);
//!
//! let planned = dcpspan::plan(&source, &layout, &shelf);
//! assert_eq!(planned.plan().map(|plan| plan.volumes().len()), Some(3));
//!
//! // A clone of `control` can cancel the run from another thread.
//! let control = Control::with_progress(|it| println!("{:?}: {} of {}", it.stage, it.done, it.total));
//! let destination = Destination::volumes(&drives, &shelf);
//! let packed = dcpspan::pack(&source, &layout, &destination, CopyOptions::default(), &control);
//! for finding in packed.findings() {
//!     println!("{}: {finding}. {}", finding.rule(), finding.remedy());
//! }
//! assert!(packed.is_ok());
//!
//! let verified = dcpspan::verify(&[&drives], &VerifyOptions::default(), &control);
//! assert!(verified.is_ok());
//! assert_eq!(verified.compositions()[0].state, dcpspan::Readiness::Complete);
//! assert!(dcpspan::ingest(&[&drives], &joined, &IngestOptions::default(), &control).is_ok());
//! # Ok(())
//! # }
//! ```

#![warn(missing_docs)]

mod catalog;
mod check;
mod cli;
mod command;
mod essence;
#[cfg(all(test, unix))]
mod fault_tests;
mod finding;
mod format;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod plan;
mod profile;
mod report;
mod storage;
#[cfg(test)]
mod test_support;
mod transfer;
mod value;

use std::path::{Path, PathBuf};

pub use check::{
    CompositionSummary, KdmSummary, Readiness, SignatureState, SignatureSummary, SignedKind,
    SignerFacts,
};
pub use cli::run_command_line;
pub use command::disks::DiskReport;
pub use command::film_summary::FilmSummary;
pub use command::ingest::IngestOptions;
pub use command::master::{FilmRequest, MasterOptions, Position};
pub use command::outcome::Outcome;
pub use command::destination::{Destination, MountedDrive};
pub use command::signer::StoredSigner as Signer;
pub use command::source::Source;
pub use command::verify::VerifyOptions;
pub use essence::{ChannelCount, ChannelOrder};
pub use finding::{AllowedRule, Finding, Severity, Status};
pub use format::certificate::Organization;
pub use format::document::new_playlist::ContentKind;
pub use format::drive::cinema::DriveLabel;
pub use plan::{Layout, Plan, PlannedVolume, RunningTime, VolumeSpec};
pub use profile::Profile;
pub use transfer::{Control, CopyOptions, Progress, Stage};
pub use value::{
    AssetId, FrameRate, InvalidValue, Language, PictureSize, Territory, Timestamp, Uri, UserText,
};

use command::master::Material;
use command::{ingest, pack, signer, verify};
use storage::Disk;
use transfer::Engine;

/// Reads and checks DCP folders, map files, or folders and ZIP files that hold DCPs or sets.
/// `profile` matters only where a map has a custom name or URL scheme.
pub fn open(sources: &[impl AsRef<Path>], profile: &Profile) -> Source {
    Source::open(&Disk, &owned(sources), &profile.rules)
}

/// Finds the fewest volumes from `shelf`, or sizes a single one if it is empty. It reads no
/// essence and writes nothing.
pub fn plan(source: &Source, layout: &Layout, shelf: &[VolumeSpec]) -> Outcome {
    let destination = Destination { shelf: shelf.to_vec(), ..Destination::default() };
    let control = Control::default();
command::plan::plan(source, layout, &destination, &Engine::new(&Disk, &control, CopyOptions::default()))
}

/// Writes the volumes. The same call again resumes a run that was cut short.
pub fn pack(
    source: &Source,
    layout: &Layout,
    destination: &Destination,
    copy: CopyOptions,
    control: &Control,
) -> Outcome {
let request = pack::PackRequest::new(source, pack::PlanChoice::New(layout), destination);
    pack::pack(request, &Engine::new(&Disk, control, copy))
}

/// Checks volumes, given in any order, and names every fault.
pub fn verify(roots: &[impl AsRef<Path>], options: &VerifyOptions, control: &Control) -> Outcome {
    let copy = CopyOptions { jobs: options.jobs, ..CopyOptions::default() };
    verify::verify(&owned(roots), options, &Engine::new(&Disk, control, copy))
}

/// Joins volumes into one DCP in `out`. They may come one call at a time: until the last, the
/// status is [`Status::Incomplete`].
pub fn ingest(
    roots: &[impl AsRef<Path>],
    out: impl AsRef<Path>,
    options: &IngestOptions,
    control: &Control,
) -> Outcome {
    ingest::ingest(&owned(roots), out.as_ref(), options, &Engine::new(&Disk, control, options.copy))
}

/// Makes a DCP of frames and sound, and writes it as [`pack`] would.
pub fn master(
    film: &FilmRequest,
    layout: &Layout,
    destination: &Destination,
    options: &MasterOptions,
    control: &Control,
) -> Outcome {
    master_from(Material::Film(film, destination), layout, options, control)
}

/// Likewise of loose track files, CPLs and subtitles, or folders or ZIP files of them.
pub fn master_files(
    inputs: &[impl AsRef<Path>],
    layout: &Layout,
    destination: &Destination,
    options: &MasterOptions,
    control: &Control,
) -> Outcome {
    master_from(Material::Files(&owned(inputs), destination), layout, options, control)
}

/// Adds the PKL, map and index that a folder lacks. It overwrites nothing.
pub fn master_in_place(
    folder: impl AsRef<Path>,
    layout: &Layout,
    options: &MasterOptions,
    control: &Control,
) -> Outcome {
    master_from(Material::InPlace(&owned(&[folder])), layout, options, control)
}

fn master_from(
    material: Material,
    layout: &Layout,
    options: &MasterOptions,
    control: &Control,
) -> Outcome {
    command::master::master(material, layout, options, &Engine::new(&Disk, control, options.copy))
}

/// This machine's disks, for [`Destination::erasing`]. Linux only, and only root can look into them.
pub fn drives() -> Result<Vec<DiskReport>, Finding> {
    command::disks::list(&Disk)
}

impl Signer {
    /// Writes a new `chain.pem` and `key.pem` into a folder. It replaces nothing.
    pub fn create(folder: impl AsRef<Path>, organization: &Organization) -> Result<Self, Finding> {
        signer::create(&Disk, folder.as_ref(), organization)
    }

    /// Reads a folder with a chain and its key in PEM, or one file with both.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Finding> {
        Self::read(&Disk, folder.as_ref())
    }

    /// What is wrong or unusual about it. With an error, every call that would sign refuses it.
    pub fn check(&self) -> Vec<Finding> {
        [self.findings(&Disk), self.departures()].concat()
    }
}

fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}
