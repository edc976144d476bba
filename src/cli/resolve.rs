//! From arguments as typed to the values that the commands take.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap_lex::OsStrExt;

use super::args::{CopyArgs, LayoutArgs, ShelfArgs, SignArg, TargetArgs};
use super::platform::typed_path;
use crate::Signer;
use crate::{Control, Destination, MountedDrive};
use super::confirmation::Confirmation;
use crate::finding::{Finding, Rule};
use crate::plan::{Layout, SavedPlan};
use crate::profile::Profile;
use crate::storage::{Disk, Tree};
use crate::transfer::CopyOptions;
use crate::value::{ByteSize, Timestamp, limits};

fn read(file: &Path, rule: Rule) -> Result<Vec<u8>, Finding> {
    Disk.read_start(file, 2 * limits::DOCUMENT_BYTES)
        .map_err(|error| rule.says(format!("cannot be read: {error}")).in_file(file.display()))
}

/// A built-in name wins over a file of that name, which `./name` still reaches.
pub fn profile(given: Option<&Path>) -> Result<Profile, Finding> {
    let Some(given) = given else { return Ok(Profile::default()) };
    match Profile::built_in(&given.to_string_lossy()) {
        Err(_) if given.exists() || given.extension().is_some() => {
            Profile::from_bytes(read(given, Rule::ProfileInvalid)?)
                .map_err(|fault| fault.in_file(given.display()))
        }
        built_in => built_in,
    }
}

pub fn saved_plan(file: &Path) -> Result<SavedPlan, Finding> {
    SavedPlan::parse(read(file, Rule::PlanInvalid)?).map_err(|fault| fault.in_file(file.display()))
}

/// Lets `--allow A B` name two rules, while `--allow A FOLDER` still names one and a path.
pub fn spread_allowed_rules(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut spread: Vec<OsString> = Vec::new();
    for argument in arguments {
        let follows_a_rule = spread.len() > 1 && spread[spread.len() - 2] == "--allow";
        let is_rule = argument.to_str().and_then(Rule::named).is_some();
        if follows_a_rule && is_rule && !Path::new(&argument).exists() {
            spread.push("--allow".into());
        }
        spread.push(argument);
    }
    spread
}

fn source_date() -> Result<Option<Timestamp>, Finding> {
    let parse = |text: OsString| {
        let date = text
            .to_str()
            .and_then(|text| text.trim().parse().ok())
            .and_then(Timestamp::from_unix_seconds);
        date.ok_or_else(|| {
            Rule::Usage
                .says(format!("SOURCE_DATE_EPOCH is {text:?}, not a number of seconds since 1970"))
        })
    };
    std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()).map(parse).transpose()
}

impl LayoutArgs {
    pub fn resolve(&self) -> Result<Layout, Finding> {
        Ok(Layout {
            profile: profile(self.profile.as_deref())?,
            standalone: self.standalone,
            parts: self.parts,
            recut: self.recut,
            issuer: self.issuer.clone(),
            annotation: self.annotation.clone(),
            id: self.id,
            issue_date: self.issue_date.clone().map_or_else(source_date, |date| Ok(Some(date)))?,
        })
    }
}

impl SignArg {
    pub fn resolve(&self) -> Result<Option<Signer>, Finding> {
        self.sign.as_ref().map(Signer::open).transpose()
    }
}

impl CopyArgs {
    pub fn resolve(&self) -> CopyOptions {
        CopyOptions { no_readback: self.no_readback, jobs: self.jobs }
    }
}

/// `DIR[=SIZE]`. A folder whose own name has a `=` is taken whole.
fn mounted_drive(given: &OsString) -> Result<MountedDrive, Finding> {
    let mut parts: Vec<&OsStr> = given.split("=").collect();
    let misuse = |fault: String| Rule::Usage.says(format!("--to {}: {fault}", given.display()));
    match parts.pop().filter(|_| !parts.is_empty() && !Path::new(given).exists()) {
        Some(size) => {
            let ByteSize(cap) =
                size.to_string_lossy().parse().map_err(|fault| misuse(format!("{fault}")))?;
            Ok(MountedDrive::new(typed_path(parts.join(OsStr::new("="))).map_err(misuse)?, Some(cap)))
        }
        None => Ok(MountedDrive::new(typed_path(given.clone()).map_err(misuse)?, None)),
    }
}

impl ShelfArgs {
    pub fn drives(&self) -> Result<Vec<MountedDrive>, Finding> {
        self.to.iter().map(mounted_drive).collect()
    }

    pub fn resolve(&self) -> Result<Destination, Finding> {
        Ok(Destination { shelf: self.volumes.clone(), ..Destination::mounted(self.drives()?) })
    }
}

impl TargetArgs {
    pub fn resolve(&self, control: &Control, quiet: bool) -> Result<Destination, Finding> {
        let shelf = &self.shelf.volumes;
        let mut destination = match (&self.out, &self.image) {
            (Some(out), _) if shelf.is_empty() => Destination::folder(out),
            (Some(out), _) => Destination::volumes(out, shelf),
            (_, Some(image)) if shelf.is_empty() => Destination::image(image),
            (_, Some(image)) => Destination::images(image, shelf)?,
            _ if self.erase.is_empty() => Destination::mounted(self.shelf.drives()?),
            _ => {
                let confirmation = Confirmation { yes: self.yes, quiet, control: control.clone() };
                let ask = move |disks: &[_], findings: &[_]| confirmation.ask(disks, findings);
                Destination::erasing_if(&self.erase, ask)
            }
        };
        if self.mirror {
            destination = destination.mirrored();
        }
        if self.allow_other_files {
            destination = destination.beside_other_files();
        }
        if let Some(label) = &self.label {
            destination = destination.labelled(label.clone());
        }
        Ok(destination)
    }
}
