//! Makes the library's call for each command.

use std::num::NonZeroU32;
use std::path::Path;
use std::{fs, io};

use serde::Serialize;
use serde_json::json;

use super::args::{
    Command, CredentialArgs, EstimateArgs, IngestArgs, InspectArgs, MasterArgs, PackArgs, PlanArgs,
    ProfileCommand, SignerCommand, VerifyArgs,
};
use super::resolve;
use crate::{
    Activity, ByteSize, Control, DiskReport, Finding, IngestOptions, InspectOptions, MasterOptions,
    Outcome, PackOptions, PlanOptions, Profile, SavedPlan, Signer, SignerReport, Source,
    VerifyOptions, printable,
};

/// What a command has for standard output.
pub enum Answer {
    Outcome(Outcome),
    Signer(Outcome, SignerReport),
    /// Text that is the whole point, so --quiet keeps it; and the same as JSON fields.
    Listing(Outcome, String, serde_json::Value),
}

impl Answer {
    fn listing(text: String, fields: impl Serialize) -> Self {
        Self::Listing(Outcome::default(), text, json!(fields))
    }

    pub fn outcome(&self) -> &Outcome {
        let (Self::Outcome(outcome) | Self::Signer(outcome, _) | Self::Listing(outcome, ..)) = self;
        outcome
    }

    pub fn to_json(&self) -> io::Result<String> {
        match self {
            Self::Outcome(outcome) => outcome.to_json(),
            Self::Signer(outcome, report) => outcome.to_json_with(report),
            Self::Listing(outcome, _, fields) => outcome.to_json_with(fields),
        }
    }

    /// What comes before the findings.
    pub fn opening_lines(&self, quiet: bool) -> Vec<String> {
        let keeping_tabs = |line: &str| Vec::from_iter(line.split('\t').map(printable)).join("\t");
        match self {
            Self::Listing(_, text, _) => text.lines().map(keeping_tabs).collect(),
            _ if quiet => Vec::new(),
            Self::Outcome(outcome) => outcome.opening_lines(),
            Self::Signer(_, report) => vec![report.to_string()],
        }
    }

    /// What comes after them.
    pub fn closing_lines(&self, quiet: bool) -> Vec<String> {
        if quiet { Vec::new() } else { self.outcome().closing_lines() }
    }
}

impl Command {
    /// Of a command that failed before it began, so that its JSON fields are there.
    pub fn activity(&self) -> Activity {
        match self {
            Self::Plan(_) => Activity::Plan,
            Self::Pack(_) | Self::Master(_) => Activity::Pack,
            Self::Verify(_) => Activity::Verify,
            Self::Ingest(_) => Activity::Ingest,
            Self::Inspect(_) => Activity::Inspect,
            _ => Activity::Other,
        }
    }

    pub fn run(&self, control: &Control, quiet: bool) -> Result<Answer, Finding> {
        Ok(match self {
            Self::Plan(args) => Answer::Outcome(args.run(control)?),
            Self::Pack(args) => Answer::Outcome(args.run(control, quiet)?),
            Self::Master(args) => Answer::Outcome(args.run(control, quiet)?),
            Self::Verify(args) => Answer::Outcome(args.run(control)?),
            Self::Ingest(args) => Answer::Outcome(args.run(control)?),
            Self::Inspect(args) => Answer::Outcome(args.run(control)?),
            Self::Signer(command) => command.run()?,
            Self::Profile(command) => command.run()?,
            Self::Drives => {
                let disks = crate::drives()?;
                Answer::listing(candidates(&disks), json!({ "drives": disks }))
            }
            Self::Rules => Answer::listing(crate::rules().to_string(), crate::rules()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                let name = env!("CARGO_PKG_NAME");
                clap_complete::generate(*shell, &mut super::command_line(), name, &mut script);
                document("script", &String::from_utf8_lossy(&script))
            }
            Self::Man { folder } => {
                write_man_pages(folder).map_err(|error| Finding::io("write to", folder, &error))?;
                Answer::Outcome(Outcome::default())
            }
        })
    }
}

fn document(field: &str, text: &str) -> Answer {
    Answer::listing(text.into(), json!({ field: text }))
}

fn write_man_pages(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    clap_mangen::generate_to(super::command_line(), folder)
}

/// The disks that can be written, and then a line for each of the others.
fn candidates(disks: &[DiskReport]) -> String {
    let mut lines =
        Vec::from_iter(disks.iter().filter(|it| it.erasable).map(|it| format!("{it}\n")));
    lines.push(match lines.len() {
        0 => "There is no disk that `pack --erase` could write.".into(),
        1 => "`pack --erase` could write 1 disk.".into(),
        count => format!("`pack --erase` could write {count} disks."),
    });
    for DiskReport { device, size, model, reasons, .. } in disks.iter().filter(|it| !it.erasable) {
        let model = model.as_ref().map(|model| format!(" {model}")).unwrap_or_default();
        let reasons = reasons.join(", and ");
        lines.push(printable(&format!("Not {device} ({}{model}): it {reasons}.", ByteSize(*size))));
    }
    lines.join("\n")
}

fn signed(source: Source, signer: Option<Signer>) -> Source {
    match signer {
        Some(signer) => source.signed_by(&signer),
        None => source,
    }
}

impl PlanArgs {
    fn run(&self, control: &Control) -> Result<Outcome, Finding> {
        let layout = self.layout.resolve()?;
        let mut options = PlanOptions::default();
        options.shelf = self.shelf.volumes.clone();
        options.drives = self.shelf.drives()?;
        options.compare = self.compare.clone();
        options.save = self.save.clone();
        options.report = self.report.report.clone();
        let signer = self.sign.resolve()?;
        let EstimateArgs { runtime, bitrate, channels, reels, .. } = self.estimate;
        let source = match runtime {
            Some(time) => crate::estimate(time, bitrate, channels, reels),
            None => crate::open_with(&self.sources, &layout.profile, control),
        };
        Ok(crate::plan_with(&signed(source, signer), &layout, &options, control))
    }
}

impl PackArgs {
    fn run(&self, control: &Control, quiet: bool) -> Result<Outcome, Finding> {
        let destination = self.target.resolve(control, quiet)?;
        let only = self.only.and_then(NonZeroU32::new);
        let drives = self.target.shelf.to.len() + self.target.erase.len();
        if only.is_some() && drives > 1 && !self.target.mirror {
            return Err(Finding::usage(
                "--only writes one volume: give one drive, or add --mirror",
            ));
        }
        let signer = self.sign.resolve()?;
        let saved = self.plan.as_ref().map(SavedPlan::open).transpose()?;
        let layout = self.layout.resolve()?;
        let mut options = PackOptions::default();
        options.copy = self.copy.resolve();
        options.dry_run = self.target.dry_run;
        options.report = self.report.report.clone();
        let paths = match &saved {
            Some(saved) if self.sources.is_empty() => saved.sources(),
            _ => &self.sources,
        };
        let profile = saved.as_ref().map_or(&layout.profile, SavedPlan::profile);
        let source = crate::open_with(paths, profile, control).allowing(&self.allow.rules);
        let source = signed(source, signer);
        Ok(match &saved {
            Some(saved) => crate::pack_saved(&source, saved, only, &destination, &options, control),
            None => crate::pack_with(&source, &layout, &destination, &options, control),
        })
    }
}

impl MasterArgs {
    fn run(&self, control: &Control, quiet: bool) -> Result<Outcome, Finding> {
        let layout = self.layout.resolve()?;
        let destination = self.target.resolve(control, quiet)?;
        let mut options = MasterOptions::default();
        options.copy = self.copy.resolve();
        options.allow = self.allow.rules.clone();
        options.signer = self.sign.resolve()?;
        options.version_file = self.vf;
        options.dry_run = self.target.dry_run;
        options.report = self.report.report.clone();
        Ok(match (self.essence.request(&self.playlist), &self.inputs[..]) {
            (Some(film), _) => crate::master(&film, &layout, &destination, &options, control),
            (None, [folder]) if self.in_place => {
                crate::master_in_place(folder, &layout, &options, control)
            }
            (None, _) if self.in_place => {
                return Err(Finding::usage("--in-place takes one folder"));
            }
            (None, inputs) => crate::master_files(inputs, &layout, &destination, &options, control),
        })
    }
}

impl VerifyArgs {
    fn run(&self, control: &Control) -> Result<Outcome, Finding> {
        let CredentialArgs { kdms, at, trust } = self.credentials.clone();
        let mut options = VerifyOptions::default();
        options.quick = self.quick;
        options.hashes_only = self.hashes_only;
        options.bv21 = self.bv21;
        options.strict = self.strict;
        options.partial = self.partial;
        options.profile = self.profile.as_ref().map(Profile::open).transpose()?;
        options.jobs = self.jobs;
        options.allow = self.allow.rules.clone();
        options.kdms = kdms;
        options.at = at;
        options.trust = trust;
        options.report = self.report.report.clone();
        options.sheet = self.sheet.clone();
        Ok(crate::verify(&self.roots, &options, control))
    }
}

impl IngestArgs {
    fn run(&self, control: &Control) -> Result<Outcome, Finding> {
        let mut options = IngestOptions::default();
        options.select = self.select.clone();
        options.profile = resolve::profile(self.reading.profile.as_deref())?;
        options.copy = self.copy.resolve();
        options.allow = self.allow.rules.clone();
        options.signer = self.sign.resolve()?;
        Ok(crate::ingest(&self.roots, &self.out, &options, control))
    }
}

impl InspectArgs {
    fn run(&self, control: &Control) -> Result<Outcome, Finding> {
        let mut options = InspectOptions::default();
        options.deep = self.deep;
        options.profile = resolve::profile(self.reading.profile.as_deref())?;
        Ok(crate::inspect(&self.paths, &options, control))
    }
}

impl SignerCommand {
    fn run(&self) -> Result<Answer, Finding> {
        let signer = match self {
            Self::New { folder, organization } => Signer::create(folder, organization)?,
            Self::Show { folder } => Signer::open(folder)?,
        };
        Ok(Answer::Signer(Outcome::new(Activity::Other, signer.check()), signer.report()))
    }
}

impl ProfileCommand {
    fn run(&self) -> Result<Answer, Finding> {
        if let Self::Show { profile } = self {
            return Ok(document("toml", &Profile::open(profile)?.to_string()));
        }
        let mut text = String::new();
        let mut fields = Vec::new();
        for profile in Profile::all_built_in()? {
            text += &format!("{:<14}{}\n", profile.name(), profile.description());
            fields.push(json!({ "name": profile.name(), "description": profile.description() }));
        }
        Ok(Answer::listing(text, json!({ "profiles": fields })))
    }
}
