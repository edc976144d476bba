//! Runs each command, and says what is to be shown of it.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use super::args::{
    Command, CredentialArgs, EstimateArgs, IngestArgs, InspectArgs, MasterArgs, PackArgs, PlanArgs,
    ProfileCommand, ReportArg, SignerCommand, VerifyArgs,
};
use super::resolve;
use super::side_file::{SideFile, SideFileKind};
use crate::command::plan::{ComparisonRow, compare, plan};

use crate::command::inspect::{Inspection, inspect};
use crate::command::master::{MasterOptions, Material, master};
use crate::command::outcome::Outcome;
use crate::command::pack::{self, PackRequest, PlanChoice};
use crate::Destination;
use crate::command::signer::SignerReport;
use crate::command::source::Source;
use crate::finding::{Finding, Rule};
use crate::format::mxf::Depth;
use crate::plan::{Estimate, SavedPlan};
use crate::profile::Profile;
use crate::report::{self, Activity, catalogue, html};
use crate::storage::{Disk, Given, SourceTree, real_path};
use crate::transfer::{Control, Engine};
use crate::value::{Timestamp, VolumeIndex};
use crate::{IngestOptions, Signer, VerifyOptions};

/// What goes to standard output.
pub enum Shown {
    Volumes(Activity),
    /// The rows, and whether `--parts` was given.
    Comparison(Vec<ComparisonRow>, bool),
    Inspection(Inspection),
    Signer(SignerReport),
    /// Lines, and the same as JSON fields.
    Text(Vec<String>, serde_json::Value),
}

impl Shown {
    pub fn nothing() -> Self {
        Self::Text(Vec::new(), serde_json::json!({}))
    }
}

type CommandResult = Result<(Outcome, Shown), Finding>;

impl Command {
    /// What to show of a command that failed before it began, so that its JSON fields are there.
    pub fn blank(&self) -> Shown {
        match self {
            Self::Plan(_) => Shown::Volumes(Activity::Plan),
            Self::Pack(_) | Self::Master(_) => Shown::Volumes(Activity::Pack),
            Self::Verify(_) | Self::Ingest(_) => Shown::Volumes(Activity::Verify),
            Self::Inspect(_) => Shown::Inspection(Inspection::default()),
            _ => Shown::nothing(),
        }
    }

    pub fn run(&self, control: &Control, quiet: bool) -> CommandResult {
        let shown = match self {
            Self::Plan(args) => return args.run(),
            Self::Pack(args) => return args.run(control, quiet),
            Self::Master(args) => return args.run(control, quiet),
            Self::Verify(args) => return args.run(control),
            Self::Ingest(args) => return args.run(control),
            Self::Inspect(args) => return args.run(),
            Self::Signer(command) => return command.run(),
            Self::Profile(command) => command.run()?,
            Self::Drives => {
                let disks = crate::drives()?;
                Shown::Text(
                    report::disks::candidates(&disks),
                    serde_json::json!({ "drives": disks }),
                )
            }
            Self::Rules => {
                Shown::Text(catalogue::markdown(), serde_json::json!(catalogue::rules()))
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(
                    *shell,
                    &mut super::command_line(),
                    env!("CARGO_PKG_NAME"),
                    &mut script,
                );
                document("script", &String::from_utf8_lossy(&script))
            }
            Self::Man { folder } => {
                let written = fs::create_dir_all(folder)
                    .and_then(|()| clap_mangen::generate_to(super::command_line(), folder));
                written
                    .map(|()| Shown::nothing())
                    .map_err(|error| Finding::io("write to", folder, &error))?
            }
        };
        Ok((Outcome::default(), shown))
    }
}

fn document(field: &str, text: &str) -> Shown {
    Shown::Text(text.lines().map(String::from).collect(), serde_json::json!({ field: text }))
}

impl ReportArg {
    fn file(&self) -> Option<SideFile<'_>> {
        self.report.as_deref().map(|path| SideFile { path, kind: SideFileKind::Report })
    }

    fn check(&self, read: &[PathBuf], destination: &Destination) -> Result<(), Finding> {
        self.file().map_or(Ok(()), |file| file.check(read, destination))
    }

    fn finish(&self, mut outcome: Outcome, activity: Activity) -> CommandResult {
        if let Some(file) = self.file() {
            let page = html::page(&outcome, activity, Timestamp::now()).map_err(io::Error::other);
            outcome.findings.extend(file.write(page).err());
        }
        Ok((outcome, Shown::Volumes(activity)))
    }
}

fn writing(dry_run: bool) -> Activity {
    if dry_run { Activity::Plan } else { Activity::Pack }
}

impl EstimateArgs {
    fn source(&self) -> Option<Source> {
        let estimate = Estimate {
            running_time: self.runtime?,
            megabits_per_second: self.bitrate,
            channels: self.channels,
            reels: self.reels,
        };
        Some(Source { cutter: Arc::new(estimate), ..Source::of_dcps(vec![estimate.dcp()]) })
    }
}

impl PlanArgs {
    fn run(&self) -> CommandResult {
        let (layout, destination) = (self.layout.resolve()?, self.shelf.resolve()?);
        let source =
            self.estimate.source().unwrap_or_else(|| crate::open(&self.sources, &layout.profile));
        let source = Source { signer: self.sign.resolve()?, ..source };
        let save = self.save.as_deref().map(|path| SideFile { path, kind: SideFileKind::Plan });
        self.report.check(&source.folders(), &destination)?;
        if let Some(save) = &save {
            save.check(&source.folders(), &destination)?;
            self.report.file().map_or(Ok(()), |report| save.check_apart_from(&report))?;
        }
        let control = Control::default();
let mut outcome = plan(&source, &layout, &destination, &Engine::new(&Disk, &control, Default::default()));
        if !self.compare.is_empty() && outcome.is_ok() {
            outcome.findings.extend(self.compare.iter().filter_map(|spec| spec.warning()));
            let rows = self.compare.iter().map(|&spec| compare(&source, &layout, spec, &control)).collect();
            return Ok((outcome, Shown::Comparison(rows, layout.parts)));
        }
        if let Some((file, plan)) = save.zip(outcome.plan.as_ref()) {
            let sources: Vec<PathBuf> =
                self.sources.iter().map(|source| real_path(&Disk, source)).collect();
            let json = SavedPlan::to_json(&sources, plan).map_err(io::Error::other);
            outcome.findings.extend(file.write(json).err());
        }
        self.report.finish(outcome, Activity::Plan)
    }
}

impl PackArgs {
    fn run(&self, control: &Control, quiet: bool) -> CommandResult {
        let mut destination = self.target.resolve(control, quiet)?;
        let only = self.only.and_then(|only| VolumeIndex::new(only.into()));
        if only.is_some() && self.target.shelf.to.len() + self.target.erase.len() > 1 && !destination.mirror {
            return Err(
                Rule::Usage.says("--only writes one volume: give one drive, or add --mirror")
            );
        }
        let signer = self.sign.resolve()?;
        let (saved, layout) =
            (self.plan.as_deref().map(resolve::saved_plan).transpose()?, self.layout.resolve()?);
        let (choice, source) = match &saved {
            Some(SavedPlan { sources, plan }) => {
if only.is_none() && plan.volumes.len() > 1 { destination = destination.numbered(); }
                let sources = if self.sources.is_empty() { sources } else { &self.sources };
                (PlanChoice::Saved(plan, only), crate::open(sources, &plan.profile))
            }
            None => (PlanChoice::New(&layout), crate::open(&self.sources, &layout.profile)),
        };
        let source = Source { signer, ..source.allowing(&self.allow.rules) };
        self.report.check(&source.folders(), &destination)?;
let request = PackRequest { dry_run: self.target.dry_run, ..PackRequest::new(&source, choice, &destination) };
        let outcome = pack::pack(request, &Engine::new(&Disk, control, self.copy.resolve()));
        self.report.finish(outcome, writing(request.dry_run))
    }
}

impl MasterArgs {
    fn run(&self, control: &Control, quiet: bool) -> CommandResult {
        let (layout, destination, dry_run) =
            (self.layout.resolve()?, self.target.resolve(control, quiet)?, self.target.dry_run);
        let film = self.essence.request(&self.playlist);
        let material = match &film {
            Some(film) => Material::Film(film, &destination),
            None if self.in_place => Material::InPlace(&self.inputs),
            None => Material::Files(&self.inputs, &destination),
        };
        self.report.check(&material.inputs(), &destination)?;
        let options = MasterOptions {
            copy: self.copy.resolve(),
            allow: self.allow.rules.clone(),
            signer: self.sign.resolve()?,
            version_file: self.vf,
            dry_run,
        };
        let outcome = master(material, &layout, &options, &Engine::new(&Disk, control, options.copy));
        self.report.finish(outcome, writing(dry_run))
    }
}

impl VerifyArgs {
    fn run(&self, control: &Control) -> CommandResult {
        let Self { quick, strict, partial, jobs, .. } = *self;
        let profile =
            self.profile.as_deref().map(|given| resolve::profile(Some(given))).transpose()?;
        // A map file stands for its folder, and an archive for itself.
        let folder_of = |root: &PathBuf| match SourceTree::new(&Disk).open_given(root, &[]) {
            Ok(Given::File) => real_path(&Disk, &root.with_file_name(".")),
            _ => root.clone(),
        };
        if let Some(report) = self.report.file() {
            report.check(
                &Vec::from_iter(self.roots.iter().map(folder_of)),
                &Destination::default(),
            )?;
        }
        let CredentialArgs { kdms, at, trust } = self.credentials.clone();
        let allow = self.allow.rules.clone();
        let options =
            VerifyOptions { quick, strict, partial, profile, jobs, allow, kdms, at, trust };
        self.report.finish(crate::verify(&self.roots, &options, control), Activity::Verify)
    }
}

impl IngestArgs {
    fn run(&self, control: &Control) -> CommandResult {
        let options = IngestOptions {
            select: self.select.clone(),
            profile: resolve::profile(self.reading.profile.as_deref())?,
            copy: self.copy.resolve(),
            allow: self.allow.rules.clone(),
            signer: self.sign.resolve()?,
        };
        let outcome = crate::ingest(&self.roots, &self.out, &options, control);
        Ok((outcome, Shown::Volumes(Activity::Ingest)))
    }
}

impl InspectArgs {
    fn run(&self) -> CommandResult {
        let depth = if self.deep { Depth::Deep } else { Depth::HeadAndTail };
        let mut inspection = inspect(
            &Disk,
            &self.paths,
            &resolve::profile(self.reading.profile.as_deref())?.rules,
            depth,
        );
        Ok((
            Outcome { findings: std::mem::take(&mut inspection.findings), ..Outcome::default() },
            Shown::Inspection(inspection),
        ))
    }
}

impl SignerCommand {
    fn run(&self) -> CommandResult {
        let signer = match self {
            Self::New { folder, organization } => Signer::create(folder, organization)?,
            Self::Show { folder } => Signer::open(folder)?,
        };
        let findings = signer.check();
        Ok((Outcome { findings, ..Outcome::default() }, Shown::Signer(signer.report())))
    }
}

impl ProfileCommand {
    fn run(&self) -> Result<Shown, Finding> {
        if let Self::Show { profile } = self {
            return Ok(document("toml", &resolve::profile(Some(profile))?.to_string()));
        }
        let profiles: Vec<Profile> =
            Profile::built_in_names().map(Profile::built_in).collect::<Result<_, _>>()?;
        let fields: Vec<_> = profiles
            .iter()
            .map(|it| serde_json::json!({ "name": it.name, "description": it.description }))
            .collect();
        Ok(Shown::Text(
            profiles.iter().map(|it| format!("{:<14}{}", it.name, it.description)).collect(),
            serde_json::json!({ "profiles": fields }),
        ))
    }
}
