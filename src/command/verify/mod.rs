//! Verifying: read the sets, hold them against the standard and the profile, and hash every byte.

mod credentials;
mod drives;
mod hashes;
mod hygiene;
mod profile;
mod volumes;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::catalog::{Links, Reader, VolumeSet};
use crate::check::parts::GivenParts;
use crate::check::{self, Credentials, Fate, Inside, Package, Reach};
use crate::command::outcome::Outcome;
use crate::command::track_ends::TrackEnds;
use crate::finding::{AllowedRule, Finding, Rule, Severity, allow, words};
use crate::format::mxf::Depth;
use crate::profile::{Profile, Rules};
use crate::storage::SourceTree;
use crate::transfer::Engine;
use crate::value::Timestamp;

/// What `verify` checks, and how strictly.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// Hash nothing.
    pub quick: bool,
    /// Do not look inside the track files.
    pub hashes_only: bool,
    /// Departures from Bv2.1 (RDD 52) are errors.
    pub bv21: bool,
    /// Fail on warnings too.
    pub strict: bool,
    /// Missing volumes and parts are no fault.
    pub partial: bool,
    /// Finds a map with a custom name, and makes a breach of the profile an error. Without one,
    /// departures from Annex A are warnings.
    pub profile: Option<Profile>,
    /// How many files are hashed at once. By default one per core, but one per spinning disk.
    pub jobs: Option<NonZeroUsize>,
    /// Rules whose errors count as warnings.
    pub allow: Vec<AllowedRule>,
    /// KDMs, or folders or ZIP files of them. With any, each encrypted composition needs a usable one.
    pub kdms: Vec<PathBuf>,
    /// When the KDMs must be open. By default the present.
    pub at: Option<Timestamp>,
    /// Files of root certificates. With any, each PKL must be signed under one of them.
    pub trust: Vec<PathBuf>,
    /// Where to write a report. Only an earlier report is replaced.
    pub report: Option<PathBuf>,
    /// Where to write a row of CSV for each composition. Only an earlier sheet is replaced.
    pub sheet: Option<PathBuf>,
}

impl VerifyOptions {
    fn reach(&self, engine: &Engine) -> Reach {
        if self.hashes_only { Reach::Nothing } else { engine.options.reach(!self.quick) }
    }

    fn weigh(&self, mut findings: Vec<Finding>) -> Vec<Finding> {
        if self.bv21 {
            findings = findings.into_iter().map(Finding::held_to_bv21).collect();
        }
        allow(findings, &self.allow)
    }
}

pub fn verify(roots: &[PathBuf], options: &VerifyOptions, engine: &Engine) -> Outcome {
    Outcome::of(|outcome| {
        outcome.strict = options.strict;
        let tree = &SourceTree::new(engine.storage);
        let mut findings = Vec::new();
        let credentials = credentials::read(tree, roots, options, &mut findings)?;
        let sets = read_sets(tree, roots, options, &credentials, &mut findings);
        let packages = Package::of_sets(&sets, Depth::HeadAndTail);
        let mut checked = check::all(&packages, &credentials);
        findings.extend(checked.findings);
        let parts = GivenParts::of(&packages);
        findings.extend(check_layout(tree, &sets, &parts, options));
        let mut findings = options.weigh(findings);

        let mut inside = Inside::read(&packages, &packages, options.reach(engine));
        let mut checks = hashes::Checks::new();
        let mut ends = TrackEnds::default();
        if options.quick {
            let message = words!("--quick: sizes and structure were checked, but no hash");
            findings.push(Rule::HashesSkipped.says(message));
        } else {
            checks = hashes::check(engine, &sets, &mut inside, &mut findings);
            // The hashing has passed the end of every readable file, so none is read again.
            ends = TrackEnds::check(engine, &packages, &packages, |file| !file.awaits_its_end());
            findings.extend(options.weigh(ends.faults.clone()));
        }
        findings.extend(options.weigh(inside.judge(
            &packages,
            &packages,
            &mut checked.compositions,
        )));
        findings.extend(engine.closing_findings());

        outcome.volumes = volumes::reports(&sets, &parts, &checks, &findings);
        let current = findings.into_iter().filter(|finding| !ends.outdates(finding));
        outcome.findings = volumes::numbered_by_part(&sets, current);
        outcome.missing.volumes.extend(sets.iter().flat_map(VolumeSet::missing_volumes));
        outcome.missing.parts.extend(parts.titles().flat_map(|title| parts.missing(title)));
        outcome.compositions = checked.compositions;
        outcome.signatures = checked.signatures;
        outcome.kdms_at = credentials.kdms.map(|kdms| kdms.at);
        Ok(())
    })
}

/// Also names what is in no map, and what is wrong with the drives.
fn read_sets(
    tree: &SourceTree,
    roots: &[PathBuf],
    options: &VerifyOptions,
    credentials: &Credentials,
    findings: &mut Vec<Finding>,
) -> Vec<VolumeSet> {
    let rules = &options.profile.as_ref().map_or_else(Rules::default, |it| it.rules.clone());
    let (sets, strays) = Reader { tree, rules, links: Links::Follow }.open(roots, findings);
    let leftovers = check::leftovers(tree, &strays, &sets, Fate::NotChecked, findings);
    findings.extend(credentials::without_checked_kdms(tree, credentials, leftovers));
    findings.extend(tree.open_drives().iter().flat_map(drives::check));
    sets
}

/// Whether the files lie where a server and the profile want them, and which volumes are missing.
fn check_layout(
    tree: &SourceTree,
    sets: &[VolumeSet],
    parts: &GivenParts,
    options: &VerifyOptions,
) -> Vec<Finding> {
    let most = if options.partial { Severity::Note } else { Severity::Error };
    let mut findings = Vec::new();
    for set in sets {
        let mut own = hygiene::check(set, tree);
        own.extend(profile::check(set, options.profile.as_ref()));
        findings.extend(own.into_iter().map(|finding| finding.in_set(&set.shared_roots())));
        let missing = VolumeSet::name_missing(&set.map, &set.missing_volumes());
        findings.extend(missing.map(|finding| finding.at_most(most)));
    }
    findings.extend(parts.mixed());
    findings.extend(parts.name_missing().into_iter().map(|finding| finding.at_most(most)));
    findings
}
