//! From arguments as typed to the values that the commands take.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap_lex::OsStrExt;

use super::args::{CopyArgs, LayoutArgs, ShelfArgs, SignArg, TargetArgs};
use super::confirmation::Confirmation;
use crate::{
    ByteSize, Control, CopyOptions, Destination, Finding, InvalidValue, Layout, MountedDrive,
    Profile, Signer, Timestamp, typed_path,
};

pub fn profile(given: Option<&Path>) -> Result<Profile, Finding> {
    Ok(given.map(Profile::open).transpose()?.unwrap_or_default())
}

/// Lets `--allow A B` name two rules, while `--allow A FOLDER` still names one and a path.
pub fn spread_allowed_rules(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut spread: Vec<OsString> = Vec::new();
    for argument in arguments {
        let follows_a_rule = spread.len() > 1 && spread[spread.len() - 2] == "--allow";
        let is_rule = || crate::rules().names().any(|name| argument == name);
        if follows_a_rule && is_rule() && !Path::new(&argument).exists() {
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
            Finding::usage(format!(
                "SOURCE_DATE_EPOCH is {text:?}, not a number of seconds since 1970"
            ))
        })
    };
    std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()).map(parse).transpose()
}

impl LayoutArgs {
    pub fn resolve(&self) -> Result<Layout, Finding> {
        let mut layout = Layout::default();
        layout.profile = profile(self.profile.as_deref())?;
        layout.standalone = self.standalone;
        layout.parts = self.parts;
        layout.recut = self.recut;
        layout.issuer = self.issuer.clone();
        layout.annotation = self.annotation.clone();
        layout.id = self.id;
        layout.issue_date =
            self.issue_date.clone().map_or_else(source_date, |date| Ok(Some(date)))?;
        Ok(layout)
    }
}

impl SignArg {
    pub fn resolve(&self) -> Result<Option<Signer>, Finding> {
        self.sign.as_ref().map(Signer::open).transpose()
    }
}

impl CopyArgs {
    pub fn resolve(&self) -> CopyOptions {
        let mut options = CopyOptions::default();
        options.no_readback = self.no_readback;
        options.hashes_only = self.hashes_only;
        options.jobs = self.jobs;
        options
    }
}

/// `DIR[=SIZE]`. A folder whose own name has a `=` is taken whole.
fn mounted_drive(given: &OsString) -> Result<MountedDrive, Finding> {
    let mut parts: Vec<&OsStr> = given.split("=").collect();
    let misuse = |fault: InvalidValue| Finding::usage(format!("--to {}: {fault}", given.display()));
    match parts.pop().filter(|_| !parts.is_empty() && !Path::new(given).exists()) {
        Some(size) => {
            let ByteSize(cap) = size.to_string_lossy().parse().map_err(misuse)?;
            Ok(MountedDrive::new(
                typed_path(parts.join(OsStr::new("="))).map_err(misuse)?,
                Some(cap),
            ))
        }
        None => Ok(MountedDrive::new(typed_path(given.clone()).map_err(misuse)?, None)),
    }
}

impl ShelfArgs {
    pub fn drives(&self) -> Result<Vec<MountedDrive>, Finding> {
        self.to.iter().map(mounted_drive).collect()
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
