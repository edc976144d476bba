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
//! let shelf = ["1200kB".parse()?];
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

mod api;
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
mod scan;
mod storage;
#[cfg(test)]
mod test_support;
mod transfer;
mod value;

pub use api::{
    InspectOptions, PackOptions, PlanOptions, drives, estimate, ingest, inspect, master,
    master_files, master_in_place, open, open_with, pack, pack_saved, pack_with, plan, plan_with,
    verify,
};
pub use check::{
    CompositionSummary, KdmSummary, PictureSummary, Readiness, SignatureState, SignatureSummary,
    SignedKind, SignerFacts, SoundSummary, SubtitleSummary,
};
pub use cli::run_command_line;
pub use command::destination::{Destination, MountedDrive};
pub use command::disks::DiskReport;
pub use command::film_summary::{FilmSummary, SoundInput};
pub use command::ingest::IngestOptions;
pub use command::master::{FilmRequest, MasterOptions, Position};
pub use command::outcome::{Activity, Outcome};
pub use command::signer::{SignerReport, StoredSigner as Signer};
pub use command::source::Source;
pub use command::typed_path::typed_path;
pub use command::verify::VerifyOptions;
pub use essence::{ChannelCount, ChannelOrder};
pub use finding::{AllowedRule, Figure, Finding, Severity, Status};
pub use format::certificate::Organization;
pub use format::document::new_playlist::ContentKind;
pub use format::drive::cinema::DriveLabel;
pub use plan::{Layout, Plan, PlannedVolume, RunningTime, SavedPlan, VolumeSpec};
pub use profile::Profile;
pub use report::catalogue::{RuleList, rules};
pub use report::printable;
pub use report::sections::FindingSection;
pub use report::text::FindingGroup;
pub use transfer::{Control, CopyOptions, Progress, Stage};
pub use value::{
    AssetId, ByteSize, FrameRate, InvalidValue, Language, PictureSize, Platform, Territory,
    Timestamp, Uri, UserText,
};
