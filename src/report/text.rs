//! Plain text for an operator, 80 columns wide where names allow.

use std::collections::BTreeMap;

use super::{Activity, NOT_DECODED, checks, printable, readiness, signatures, title_of, verdict};
use crate::command::compare::{ComparisonRow, DrivesNeeded};
use crate::command::outcome::{Outcome, VolumeReport};
use crate::finding::{Finding, Severity};
use crate::value::{ByteSize, counted};

const BAR_WIDTH: usize = 30;
/// Beyond this, files are summed up by folder. `--json` always has them all.
const FILES_SHOWN: usize = 150;
const WARNINGS_SHOWN_PER_RULE: usize = 25;

pub fn outcome(outcome: &Outcome, activity: Activity) -> Vec<String> {
    let mut lines = Vec::new();
    let mut heading = None;
    for volume in &outcome.volumes {
        if heading != Some((volume.set, &volume.title)) {
            heading = Some((volume.set, &volume.title));
            if !lines.is_empty() {
                lines.push(String::new());
            }
            lines.extend([volume.title.clone(), format!("Set {}", volume.set.bare())]);
        }
        let place = volume
            .root
            .as_ref()
            .map_or_else(|| volume.drive.clone(), |root| root.display().to_string());
        let name = format!("{}{}{place}", volume.name(), if place.is_empty() { "" } else { ": " });
        if activity == Activity::Plan {
            lines.extend([String::new(), name, fill(volume)]);
            lines.extend(files(volume));
        } else {
            lines.push(format!(
                "  {name}: {}, {}, {}",
                volume.state.words(),
                counted(volume.files.len(), "file"),
                ByteSize(volume.used)
            ));
        }
    }
    if lines.is_empty() && outcome.compositions.is_empty() {
        if !outcome.missing_volumes.is_empty() {
            lines.push(verdict(outcome, activity));
        }
        return lines;
    }
    if !lines.is_empty() {
        lines.push(String::new());
    }
    if let Some(plan) = outcome.plan.as_ref().filter(|_| activity == Activity::Plan) {
        lines.push(match plan.volumes() {
            [only] if only.drive.is_empty() => {
                format!("One volume of {} is needed.", ByteSize(only.used).exact())
            }
            all if plan.is_optimal() => {
                format!("{}, proven to be the fewest.", counted(all.len(), "volume"))
            }
            all => format!(
                "{}; it is proven only that fewer than {} will not do.",
                counted(all.len(), "volume"),
                plan.lower_bound()
            ),
        });
    }
    if activity == Activity::Plan && !outcome.disks.is_empty() {
        lines.push(String::new());
        lines.extend(super::disks::lines(&outcome.disks));
        lines.push(String::new());
    }
    lines.extend(checks(outcome));
    // An estimate has no composition, and no essence to speak of.
    if activity != Activity::Plan || !outcome.compositions.is_empty() {
        lines.push(NOT_DECODED.into());
    }
    for summary in &outcome.compositions {
        lines.push(format!("{}: {}.", title_of(summary, outcome), readiness(summary, activity)));
        lines.extend(signatures::kdms(summary).iter().map(|line| format!("  {line}")));
    }
    lines.push(verdict(outcome, activity));
    lines.iter().map(|line| printable(line)).collect()
}

fn fill(volume: &VolumeReport) -> String {
    let Some(capacity) = volume.capacity.map(|capacity| capacity.max(1)) else {
        return format!("  {} used; the free space is unknown", ByteSize(volume.used));
    };
    let share = volume.used as f64 / capacity as f64;
    let filled = ((share * BAR_WIDTH as f64).round() as usize).clamp(1, BAR_WIDTH);
    let (used, free) = (ByteSize(volume.used), ByteSize(capacity.saturating_sub(volume.used)));
    format!(
        "  [{}{}] {:3.0}%  {used} used, {free} free",
        "#".repeat(filled),
        ".".repeat(BAR_WIDTH - filled),
        (share * 100.0).floor()
    )
}

fn files(volume: &VolumeReport) -> Vec<String> {
    let mut by_size: Vec<u64> = volume.files.iter().map(|file| file.length).collect();
    by_size.sort_unstable_by(|a, b| b.cmp(a));
    let too_small = by_size.get(FILES_SHOWN).map(|_| by_size[FILES_SHOWN / 3]);
    let (mut lines, mut small) = (Vec::new(), BTreeMap::<_, (usize, u64)>::new());
    for file in &volume.files {
        if too_small.is_some_and(|size| file.length <= size) {
            let (count, size) = small.entry(file.path.folders().next()).or_default();
            (*count, *size) = (*count + 1, *size + file.length);
        } else {
            let chunk = if let (number, count @ 2..) = file.chunk {
                format!("  (chunk {number} of {count})")
            } else {
                String::new()
            };
            lines.push(format!("  {:>10}  {}{chunk}", ByteSize(file.length), file.path));
        }
    }
    lines.extend(small.into_iter().map(|(folder, (count, size))| {
        format!(
            "  {:>10}  {}{}",
            ByteSize(size),
            counted(count, "more file"),
            folder.map(|it| format!(" in {it}/")).unwrap_or_default()
        )
    }));
    lines
}

fn needs(row: &ComparisonRow) -> [&Option<DrivesNeeded>; 3] {
    [&row.whole, &row.chunked, &row.parts]
}

/// With `is_in_parts`, whole files go in parts too, so they need no column of their own.
pub fn comparison(rows: &[ComparisonRow], is_in_parts: bool) -> Vec<String> {
    let cell = |need: &Option<DrivesNeeded>| match need {
        Some(need) => format!(
            "{}{}, {:.0}%",
            counted(need.drives, "drive"),
            if need.optimal { "" } else { "*" },
            (need.fill * 100.0).floor()
        ),
        None => "does not fit".into(),
    };
    let line = |drive: &str, usable: &str, [whole, chunked, parts]: [String; 3]| {
        let whole = if is_in_parts { String::new() } else { format!("{whole:<16}  ") };
        format!("{drive:<14} {usable:>9}  {whole}{parts:<16}  {chunked}")
    };
    let headings = ["Whole files", "Chunked (to fill)", "In parts"].map(String::from);
    let mut lines = vec![line("Drive", "Usable", headings)];
    for row in rows {
        lines.push(line(&row.drive, &ByteSize(row.capacity).to_string(), needs(row).map(cell)));
    }
    lines.push("A percentage says how full the drives would be.".into());
    if rows.iter().flat_map(needs).flatten().any(|need| !need.optimal) {
        lines.push("* not proven to be the fewest".into());
    }
    lines
}

/// Findings of one rule and severity.
pub struct Group {
    pub severity: Severity,
    pub rule: &'static str,
    pub messages: Vec<String>,
    /// `None` when there is nothing to do.
    pub remedy: Option<&'static str>,
}

/// Errors come last, so that the screen ends with what to do about them.
pub fn findings(findings: &[Finding]) -> Vec<Group> {
    let mut sorted: Vec<&Finding> = findings.iter().collect();
    sorted.sort_by_key(|finding| (finding.severity, finding.rule));
    let group = |same: &[&Finding]| {
        let first = same[0];
        let shown =
            if first.is_error() { same.len() } else { same.len().min(WARNINGS_SHOWN_PER_RULE) };
        let clause = first.clause().map(|clause| format!(" ({clause})")).unwrap_or_default();
        let mut messages: Vec<String> =
            same[..shown].iter().map(|finding| printable(&finding.message) + &clause).collect();
        if shown < same.len() {
            messages
                .push(format!("and {} more like these; --json lists them all", same.len() - shown));
        }
        let remedy = Some(first.remedy()).filter(|remedy| {
            first.is_error()
                || (first.severity == Severity::Warning && !remedy.starts_with("Nothing"))
        });
        Group { severity: first.severity, rule: first.rule(), messages, remedy }
    };
    sorted.chunk_by(|a, b| (a.severity, a.rule) == (b.severity, b.rule)).map(group).collect()
}
