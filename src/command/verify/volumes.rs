//! How each volume and each of its files stands. A part of a title is shown under its own number.

use std::collections::{HashMap, HashSet};

use super::hashes::{Checks, ChunkKey};
use crate::catalog::VolumeSet;
use crate::check::parts::GivenParts;
use crate::command::outcome::{FileCheck, FileReport, PartReport, VolumeReport, VolumeState};
use crate::finding::{Finding, Rule};
use crate::plan::parts::annotation_in;
use crate::value::{AssetId, VolumeIndex};

/// Each title's parts come first, together and in order, with those that are missing.
pub fn reports(
    sets: &[VolumeSet],
    given: &GivenParts,
    checks: &Checks,
    findings: &[Finding],
) -> Vec<VolumeReport> {
    let mut parts = Vec::new();
    let mut volumes = Vec::new();
    for (at, set) in sets.iter().enumerate() {
        let part = part_of(set);
        for report in reports_of(at, set, checks, findings) {
            match &part {
                Some(part) if report.root.is_some() => parts.push(as_part(report, part.clone())),
                _ => volumes.push(report),
            }
        }
    }
    for title in given.titles() {
        let Some(seen) = parts.iter().find(|it| it.parts[0].title == *title) else { continue };
        let missing = VolumeReport {
            state: VolumeState::Missing,
            root: None,
            holder: None,
            used: 0,
            files: Vec::new(),
            ..seen.clone()
        };
        for part in given.missing(title) {
            parts.push(as_part(missing.clone(), PartReport { part, ..missing.parts[0].clone() }));
        }
    }
    parts.sort_by_cached_key(|report| (report.parts[0].title.clone(), report.index));
    parts.extend(volumes);
    parts
}

/// A part is volume 1 of its own map, so its findings get the part's number in place of that.
pub fn numbered_by_part(
    sets: &[VolumeSet],
    findings: impl Iterator<Item = Finding>,
) -> Vec<Finding> {
    let number_of =
        |set: &VolumeSet| Some((set.shared_roots().into_iter().next()?, set.part()?.part()));
    let numbers: HashMap<_, _> = sets.iter().filter_map(number_of).collect();
    let renumber = |finding: Finding| match finding.root.as_ref().and_then(|it| numbers.get(it)) {
        Some(&part) if finding.volume.is_some() => finding.on(part),
        _ => finding,
    };
    findings.map(renumber).collect()
}

fn part_of(set: &VolumeSet) -> Option<PartReport> {
    let mark = set.part()?;
    let is_recut = annotation_in(&set.map).is_some_and(|(division, _)| division.has_cuts());
    Some(PartReport { part: mark.part(), title: mark.title, is_recut })
}

fn as_part(report: VolumeReport, part: PartReport) -> VolumeReport {
    VolumeReport {
        index: part.part,
        of: part.title.parts,
        set: Some(part.title.set),
        titles: vec![part.title.name.clone()],
        parts: vec![part],
        is_part: true,
        ..report
    }
}

/// `at` is the set's position among those given.
fn reports_of(
    at: usize,
    set: &VolumeSet,
    checks: &Checks,
    findings: &[Finding],
) -> Vec<VolumeReport> {
    let mut reports = empty_reports(set);
    let faulty = faulty_assets(set, findings);
    for asset in set.travelling_assets() {
        for (number, chunk) in asset.chunks.iter().enumerate() {
            let Some(report) = reports.get_mut(chunk.volume.position()) else { continue };
            let is_faulty = faulty.contains(&(asset.id, None))
                || faulty.contains(&(asset.id, Some(chunk.volume)));
            let checked = match checks.get(&ChunkKey { set: at, asset: asset.id, number }) {
                _ if is_faulty && report.root.is_some() => FileCheck::Failed,
                Some(FileCheck::Failed) => FileCheck::Failed,
                _ if set.is_signed_list(asset.id) => FileCheck::Signature,
                hashed => hashed.copied().unwrap_or(FileCheck::NotChecked),
            };
            if checked == FileCheck::Failed {
                report.state = VolumeState::Damaged;
            }
            let length = chunk.size().unwrap_or(0);
            report.used = report.used.saturating_add(length);
            report.files.push(FileReport {
                asset: asset.id,
                path: chunk.rel_path().unwrap_or(&asset.name).clone(),
                offset: chunk.offset.unwrap_or(0),
                length,
                chunk: (number + 1, asset.chunks.len()),
                hash: asset.listed_hash(),
                checked,
            });
        }
    }
    reports
}

fn empty_reports(set: &VolumeSet) -> Vec<VolumeReport> {
    let title = set.title();
    let needs_joining = set.map.volume_count > VolumeIndex::FIRST
        || set.assets.iter().any(|asset| asset.chunks.len() > 1);
    let report = |index| {
        let volume = set.volumes.get(&index);
        let in_a_folder = volume.filter(|it| !needs_joining && it.position.depth > 0);
        VolumeReport {
            index,
            of: set.map.volume_count,
            set: Some(set.map.id),
            titles: vec![title.clone()],
            holder: in_a_folder.and_then(|it| Some(it.root.parent()?.to_owned())),
            needs_joining,
            state: if volume.is_some() { VolumeState::Examined } else { VolumeState::Missing },
            drive: String::new(),
            root: volume.map(|volume| volume.root.to_path_buf()),
            capacity: None,
            used: 0,
            files: Vec::new(),
            parts: Vec::new(),
            is_part: false,
        }
    };
    set.map.volume_count.and_below().map(report).collect()
}

/// An error of the reader or the track check fails a file too, though its hash may be right. What
/// a CPL says wrongly of a file does not, and nor does a signer who is not trusted.
fn faulty_assets(set: &VolumeSet, findings: &[Finding]) -> HashSet<(AssetId, Option<VolumeIndex>)> {
    let roots = set.shared_roots();
    let fails_its_file = |finding: &&Finding| {
        finding.is_error()
            && finding.composition.is_none()
            && !matches!(
                finding.rule,
                Rule::HashMismatch | Rule::ChecksumMismatch | Rule::SignerUntrusted
            )
            && finding.may_be_in_set(&roots)
    };
    findings.iter().filter(fails_its_file).filter_map(|it| Some((it.asset?, it.volume))).collect()
}
