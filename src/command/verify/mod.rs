//! Verifying: read the sets, hold them against the standard and the profile, and hash every byte.

mod credentials;
mod drives;
mod hashes;
mod hygiene;
mod parts;
mod profile;

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::catalog::{Links, Reader, VolumeSet};
use crate::check::parts::GivenParts;
use crate::check::{self, Fate, Package, PackageFile};
use crate::command::outcome::{FileCheck, FileReport, Outcome, VolumeReport, VolumeState};
use crate::command::track_ends;
use crate::finding::{AllowedRule, Finding, Rule, Severity, allow};
use crate::format::mxf::Depth;
use crate::profile::{Profile, Rules};
use crate::storage::SourceTree;
use crate::transfer::Engine;
use crate::value::{Timestamp, VolumeIndex};

/// What `verify` checks, and how strictly.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// Hash nothing.
    pub quick: bool,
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
}

pub fn verify(roots: &[PathBuf], options: &VerifyOptions, engine: &Engine) -> Outcome {
    Outcome::of(|outcome| {
        outcome.strict = options.strict;
        let findings = &mut outcome.findings;
        let rules =
            options.profile.as_ref().map_or_else(Rules::default, |profile| profile.rules.clone());
        let tree = &SourceTree::new(engine.storage);
        let credentials = credentials::read(tree, roots, options, findings)?;
        let (sets, strays) =
            Reader { tree, rules: &rules, links: Links::Follow }.open(roots, findings);
        let leftovers = check::leftovers(tree, &strays, &sets, Fate::NotChecked, findings);
        findings.extend(leftovers);
        if let Some(kdms) = &credentials.kdms {
            credentials::drop_outdated_notes(tree, kdms, findings);
        }
        findings.extend(tree.open_drives().iter().flat_map(drives::check));
        let packages = Package::of_sets(&sets, Depth::HeadAndTail);
        let checked = check::all(&packages, &credentials);
        findings.extend(checked.findings);
        (outcome.compositions, outcome.signatures) = (checked.compositions, checked.signatures);
        outcome.kdms_at = credentials.kdms.map(|kdms| kdms.at);
        let most = if options.partial { Severity::Note } else { Severity::Error };
        for set in &sets {
            let mut own = hygiene::check(set, tree);
            own.extend(profile::check(set, &rules, options.profile.is_some()));
            findings.extend(own.into_iter().map(|finding| finding.in_set(&set.shared_roots())));
            let missing = set.missing_volumes();
            findings.extend(
                VolumeSet::name_missing(&set.map, &missing).map(|finding| finding.at_most(most)),
            );
            outcome.missing.volumes.extend(missing);
        }

        let given_parts = GivenParts::of(&packages);
        findings.extend(given_parts.mixed());
        findings
            .extend(given_parts.name_missing().into_iter().map(|finding| finding.at_most(most)));
        outcome.missing.parts.extend(given_parts.titles().flat_map(|it| given_parts.missing(it)));
        *findings = allow(std::mem::take(findings), &options.allow);
        let checks = if options.quick {
            findings.push(
                Rule::HashesSkipped.says("--quick: sizes and structure were checked, but no hash"),
            );
            hashes::Checks::new()
        } else {
            let checks = hashes::check(engine, &sets, findings);
            // The hashing has passed the end of every readable file, so none is read again.
            let is_at_hand = |file: &PackageFile| !file.awaits_its_end();
            let faults = track_ends::check(engine, &packages, &packages, is_at_hand, findings);
            findings.extend(allow(faults, &options.allow));
            checks
        };
        findings.extend(engine.closing_findings());
        outcome.volumes = sets
            .iter()
            .enumerate()
            .flat_map(|(at, set)| reports(at, set, &checks, findings))
            .collect();
        parts::show(&sets, &given_parts, outcome);
        Ok(())
    })
}

fn reports(
    at: usize,
    set: &VolumeSet,
    checks: &hashes::Checks,
    findings: &[Finding],
) -> Vec<VolumeReport> {
    let title = set.title();
    let needs_joining = set.map.volume_count > VolumeIndex::FIRST
        || set.assets.iter().any(|asset| asset.chunks.len() > 1);
    let report = |index| VolumeReport {
        index,
        of: set.map.volume_count,
        set: Some(set.map.id),
        titles: vec![title.clone()],
        holder: set
            .volumes
            .get(&index)
            .filter(|it| !needs_joining && it.position.depth > 0)
            .and_then(|it| Some(it.root.parent()?.to_owned())),
        needs_joining,
        state: if set.volumes.contains_key(&index) {
            VolumeState::Examined
        } else {
            VolumeState::Missing
        },
        drive: String::new(),
        root: set.volumes.get(&index).map(|volume| volume.root.to_path_buf()),
        capacity: None,
        used: 0,
        files: Vec::new(),
        parts: Vec::new(),
        is_part: false,
    };
    let mut reports: Vec<VolumeReport> = set.map.volume_count.and_below().map(report).collect();
    // A finding of the reader or the track check fails a file too, though its hash may be right.
    // What a CPL says wrongly of a file does not, and nor does a signer who is not trusted.
    let is_structural = |finding: &&Finding| {
        finding.is_error()
            && finding.composition.is_none()
            && !matches!(
                finding.rule,
                Rule::HashMismatch | Rule::ChecksumMismatch | Rule::SignerUntrusted
            )
    };
    let roots = set.shared_roots();
    let faulty: HashSet<_> = findings
        .iter()
        .filter(is_structural)
        .filter(|finding| finding.may_be_in_set(&roots))
        .filter_map(|it| Some((it.asset?, it.volume)))
        .collect();
    for asset in set.assets.iter().filter(|asset| !set.is_left_out(asset)) {
        for (position, chunk) in asset.chunks.iter().enumerate() {
            let Some(report) = reports.get_mut(chunk.volume.position()) else { continue };
            let is_faulty = [None, Some(chunk.volume)]
                .iter()
                .any(|volume| faulty.contains(&(asset.id, *volume)))
                && report.root.is_some();
            let checked = match checks.get(&(at, asset.id, position)).copied() {
                _ if is_faulty => FileCheck::Failed,
                Some(FileCheck::Failed) => FileCheck::Failed,
                _ if set.is_signed_list(asset.id) => FileCheck::Signature,
                hashed => hashed.unwrap_or(FileCheck::NotChecked),
            };
            let (path, length) =
                (chunk.rel_path().unwrap_or(&asset.name).clone(), chunk.size().unwrap_or(0));
            let (offset, hash) = (chunk.offset.unwrap_or(0), asset.listed_hash());
            report.used = report.used.saturating_add(length);
            report.state =
                if checked == FileCheck::Failed { VolumeState::Damaged } else { report.state };
            report.files.push(FileReport {
                asset: asset.id,
                path,
                offset,
                length,
                chunk: (position + 1, asset.chunks.len()),
                hash,
                checked,
            });
        }
    }
    reports
}
