//! The library's calls. Each runs one command on this machine's disks. The command line has no other
//! way in.

mod files;
mod options;

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use options::{InspectOptions, PackOptions, PlanOptions};

use crate::command::cancellable_tree::read_unless_cancelled;
use crate::command::master::Material;
use crate::command::pack::{PackRequest, PlanChoice};
use crate::format::mxf::Depth;
use crate::plan::Estimate;
use crate::report::side_file::SideFile;
use crate::storage::{Disk, Given, SourceTree, real_path};
use crate::transfer::Engine;
use crate::value::VolumeIndex;
use crate::{
    Activity, Control, CopyOptions, Destination, DiskReport, FilmRequest, Finding, IngestOptions,
    Layout, MasterOptions, Outcome, Profile, RunningTime, SavedPlan, Source, VerifyOptions,
    VolumeSpec, command,
};

/// Reads and checks DCP folders, map files, or folders and ZIP files that hold DCPs or sets.
/// `profile` matters only where a map has a custom name or URL scheme.
pub fn open(sources: &[impl AsRef<Path>], profile: &Profile) -> Source {
    Source::open(&Disk, &owned(sources), &profile.rules)
}

/// Likewise, until `control` is cancelled. The source then has only the error `interrupted`.
pub fn open_with(sources: &[impl AsRef<Path>], profile: &Profile, control: &Control) -> Source {
    let paths = owned(sources);
    let opened =
        read_unless_cancelled(&Disk, control, |it| Source::open(it, &paths, &profile.rules));
    let findings = vec![Finding::interrupted("before the end")];
    opened.unwrap_or(Source { paths, findings, ..Source::of_dcps(Vec::new()) })
}

/// A stand-in for a film that is not encoded yet, to plan with. It has from 1 to 1,000 reels of equal
/// length, and sound at 48 kHz and 24 bits.
pub fn estimate(time: RunningTime, megabits_per_second: u32, channels: u32, reels: u32) -> Source {
    let reels = reels.clamp(1, 1000);
    let estimate = Estimate { running_time: time, megabits_per_second, channels, reels };
    Source { cutter: Arc::new(estimate), ..Source::of_dcps(vec![estimate.dcp()]) }
}

/// Finds the fewest volumes from `shelf`, or sizes a single one if it is empty. It reads no
/// essence and writes nothing.
pub fn plan(source: &Source, layout: &Layout, shelf: &[VolumeSpec]) -> Outcome {
    let options = PlanOptions { shelf: shelf.to_vec(), ..PlanOptions::default() };
    plan_with(source, layout, &options, &Control::default())
}

/// Likewise for mounted drives too, and with all else that `dcpspan plan` can do.
pub fn plan_with(
    source: &Source,
    layout: &Layout,
    options: &PlanOptions,
    control: &Control,
) -> Outcome {
    let drives = Destination {
        shelf: options.shelf.clone(),
        ..Destination::mounted(options.drives.clone())
    };
    let report = SideFile::report(&options.report);
    let save = SideFile::plan(&options.save);
    if let Err(fault) = SideFile::check_all(&[&save, &report], || source.folders(), &drives) {
        return Outcome::new(Activity::Plan, vec![fault]);
    }
    let engine = Engine::new(&Disk, control, CopyOptions::default());
    let mut outcome = command::plan::plan(source, layout, &drives, &options.compare, &engine);
    if let (Some(file), Some(plan)) = (save, &outcome.plan) {
        let sources = Vec::from_iter(source.paths.iter().map(|path| real_path(&Disk, path)));
        file.write(SavedPlan::to_json(&sources, plan).map_err(Into::into), &mut outcome);
    }
    reported(outcome, Activity::Plan, report)
}

/// Writes the volumes. The same call again resumes a run that was cut short.
pub fn pack(
    source: &Source,
    layout: &Layout,
    destination: &Destination,
    copy: CopyOptions,
    control: &Control,
) -> Outcome {
    pack_with(source, layout, destination, &PackOptions { copy, ..PackOptions::default() }, control)
}

/// Likewise as a dry run, or with a report.
pub fn pack_with(
    source: &Source,
    layout: &Layout,
    destination: &Destination,
    options: &PackOptions,
    control: &Control,
) -> Outcome {
    pack_by(PlanChoice::New(layout), source, destination, options, control)
}

/// Writes all volumes of a saved plan, or `only` the one of that number. Several volumes go in
/// numbered folders or images inside a [`Destination::folder`] or [`Destination::image`].
pub fn pack_saved(
    source: &Source,
    saved: &SavedPlan,
    only: Option<NonZeroU32>,
    destination: &Destination,
    options: &PackOptions,
    control: &Control,
) -> Outcome {
    let only = only.map(|number| VolumeIndex::at(number.get() as usize - 1));
    let mut destination = destination.clone();
    if only.is_none() && saved.plan.volumes.len() > 1 {
        destination = destination.numbered();
    }
    pack_by(PlanChoice::Saved(&saved.plan, only), source, &destination, options, control)
}

fn pack_by(
    choice: PlanChoice,
    source: &Source,
    destination: &Destination,
    options: &PackOptions,
    control: &Control,
) -> Outcome {
    let report = SideFile::report(&options.report);
    if let Err(fault) = SideFile::check_all(&[&report], || source.folders(), destination) {
        return Outcome::new(Activity::Pack, vec![fault]);
    }
    let request =
        PackRequest { dry_run: options.dry_run, ..PackRequest::new(source, choice, destination) };
    let copy = CopyOptions { wants_thumbnails: report.is_some(), ..options.copy };
    let outcome = command::pack::pack(request, &Engine::new(&Disk, control, copy));
    reported(outcome, if options.dry_run { Activity::Plan } else { Activity::Pack }, report)
}

/// Checks volumes, given in any order, and names every fault.
pub fn verify(roots: &[impl AsRef<Path>], options: &VerifyOptions, control: &Control) -> Outcome {
    let roots = owned(roots);
    let report = SideFile::report(&options.report);
    let sheet = SideFile::sheet(&options.sheet);
    // A map file stands for its folder, and an archive for itself.
    let folder_of = |root: &PathBuf| match SourceTree::new(&Disk).open_given(root, &[]) {
        Ok(Given::File) => real_path(&Disk, &root.with_file_name(".")),
        _ => root.clone(),
    };
    let read = || roots.iter().map(folder_of).collect();
    if let Err(fault) = SideFile::check_all(&[&report, &sheet], read, &Destination::default()) {
        return Outcome::new(Activity::Verify, vec![fault]);
    }
    let copy = CopyOptions {
        jobs: options.jobs,
        wants_thumbnails: report.is_some(),
        ..CopyOptions::default()
    };
    let outcome = command::verify::verify(&roots, options, &Engine::new(&Disk, control, copy));
    let mut outcome = reported(outcome, Activity::Verify, report);
    if let Some(file) = sheet {
        file.write(outcome.to_csv(), &mut outcome);
    }
    outcome
}

/// Joins volumes into one DCP in `out`. They may come one call at a time: until the last, the
/// status is [`Status::Incomplete`](crate::Status::Incomplete).
pub fn ingest(
    roots: &[impl AsRef<Path>],
    out: impl AsRef<Path>,
    options: &IngestOptions,
    control: &Control,
) -> Outcome {
    let engine = Engine::new(&Disk, control, options.copy);
    let outcome = command::ingest::ingest(&owned(roots), out.as_ref(), options, &engine);
    Outcome { activity: Activity::Ingest, ..outcome }
}

/// Says what track files, documents, DCPs or volumes are. It hashes no essence. What it finds is in
/// the outcome's JSON and lines.
pub fn inspect(paths: &[impl AsRef<Path>], options: &InspectOptions, control: &Control) -> Outcome {
    let depth = if options.deep { Depth::Deep } else { Depth::HeadAndTail };
    let rules = &options.profile.rules;
    let paths = owned(paths);
    match read_unless_cancelled(&Disk, control, |it| {
        command::inspect::inspect(it, &paths, rules, depth)
    }) {
        Some(mut inspection) => {
            let findings = std::mem::take(&mut inspection.findings);
            let compositions = std::mem::take(&mut inspection.compositions);
            Outcome { inspection, compositions, ..Outcome::new(Activity::Inspect, findings) }
        }
        None => Outcome::new(Activity::Inspect, vec![Finding::interrupted("before the end")]),
    }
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
    let report = SideFile::report(&options.report);
    let nowhere = Destination::default();
    let destination = material.destination().unwrap_or(&nowhere);
    if let Err(fault) = SideFile::check_all(&[&report], || material.inputs(), destination) {
        return Outcome::new(Activity::Pack, vec![fault]);
    }
    let copy = CopyOptions { wants_thumbnails: report.is_some(), ..options.copy };
    let engine = Engine::new(&Disk, control, copy);
    let outcome = command::master::master(material, layout, options, &engine);
    reported(outcome, if options.dry_run { Activity::Plan } else { Activity::Pack }, report)
}

/// This machine's disks, for [`Destination::erasing`]. Linux only, and only root can look into them.
pub fn drives() -> Result<Vec<DiskReport>, Finding> {
    command::disks::list(&Disk)
}

/// Names an outcome's command, and writes any report of it.
fn reported(outcome: Outcome, activity: Activity, report: Option<SideFile>) -> Outcome {
    let mut outcome = Outcome { activity, ..outcome };
    if let Some(file) = report {
        file.write(outcome.to_html(), &mut outcome);
    }
    outcome
}

fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}
