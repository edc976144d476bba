//! What the calls that plan, pack and inspect can be told.

use std::path::PathBuf;

use crate::{CopyOptions, MountedDrive, Profile, VolumeSpec};

/// The drives to plan for, and what to do with the plan. With no drive, one volume is sized.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlanOptions {
    /// Drives that are only described.
    pub shelf: Vec<VolumeSpec>,
    /// Drives whose free space is measured.
    pub drives: Vec<MountedDrive>,
    /// Also work out what each of these kinds of drive would take. It is in the outcome's JSON and lines.
    pub compare: Vec<VolumeSpec>,
    /// Where to save the plan. Only an earlier plan is replaced.
    pub save: Option<PathBuf>,
    /// Where to write a report. Only an earlier report is replaced.
    pub report: Option<PathBuf>,
}

/// How a delivery is packed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// How files are copied.
    pub copy: CopyOptions,
    /// Check and plan, and write no volume.
    pub dry_run: bool,
    /// Where to write a report that prints as packing slips and labels.
    pub report: Option<PathBuf>,
}

/// How closely `inspect` looks.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InspectOptions {
    /// Walk over every essence packet of the track files.
    pub deep: bool,
    /// Finds a map with a custom name or URL scheme.
    pub profile: Profile,
}
