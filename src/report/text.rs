//! Plain text for an operator, 80 columns wide where names allow.

use std::collections::BTreeMap;

use super::findings::{self, Group};
use super::verdict::verdict;
use super::{Activity, checks, drives, printable, table};
use crate::command::outcome::{Comparison, ComparisonRow, DrivesNeeded, Outcome, VolumeReport};
use crate::finding::{Finding, Severity};
use crate::value::{ByteSize, VolumeIndex, counted};

const BAR_WIDTH: usize = 30;
/// Beyond this, files are summed up by folder. `--json` always has them all.
const FILES_SHOWN: usize = 150;

/// Errors are all shown, with all that they are about. JSON and the report have all the others.
const STATEMENTS_SHOWN: usize = 25;
const REPEATS_NAMED: usize = 3;

/// Findings of one rule, severity and remedy, with what repeats said once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FindingGroup {
    /// How much they matter.
    pub severity: Severity,
    /// The rule's stable name.
    pub rule: &'static str,
    /// Safe to show on a terminal. Very many warnings or notes are cut short.
    pub messages: Vec<String>,
    /// What to do. `None` for a note, and for a warning that asks for nothing.
    pub remedy: Option<&'static str>,
}

impl FindingGroup {
    /// The mildest first.
    pub fn all_of(findings: &[Finding]) -> Vec<Self> {
        let shown = |group: Group| {
            let remedy = group.calls_for_action.then_some(group.remedy);
            Self { severity: group.severity, rule: group.rule, messages: messages(&group), remedy }
        };
        findings::groups(findings).into_iter().map(shown).collect()
    }
}

fn messages(group: &Group) -> Vec<String> {
    let is_error = group.severity == Severity::Error;
    let (shown, named) =
        if is_error { (usize::MAX, usize::MAX) } else { (STATEMENTS_SHOWN, REPEATS_NAMED) };
    let clause = group.clause.map(|clause| format!(" ({clause})")).unwrap_or_default();
    let mut messages = Vec::new();
    for statement in group.statements.iter().take(shown) {
        let repeats = statement.repeats(named).map(|text| format!(". {text}")).unwrap_or_default();
        messages.push(format!("{}{clause}{repeats}", statement.message));
    }
    let unsaid: usize = group.statements.iter().skip(shown).map(|it| 1 + it.others.len()).sum();
    if unsaid > 0 {
        messages.push(format!("and {unsaid} more like these; --json lists them all"));
    }
    messages
}

impl Outcome {
    /// What the command line prints of it, line by line, without the findings.
    pub fn to_lines(&self) -> Vec<String> {
        [self.opening_lines(), self.closing_lines()].concat()
    }

    /// Those of its lines that come before the findings: the volumes, and what was checked.
    pub fn opening_lines(&self) -> Vec<String> {
        match (&self.comparison, self.activity) {
            (Some(rows), _) => comparison(rows),
            (None, Activity::Inspect) => super::inspection::lines(&self.inspection),
            (None, _) if self.has_nothing_to_show() => Vec::new(),
            (None, _) => delivery(self),
        }
    }

    /// Those that come after the findings: the table of compositions, and the verdict.
    pub fn closing_lines(&self) -> Vec<String> {
        let has_no_verdict = self.comparison.is_some()
            || self.activity == Activity::Inspect
            || (self.has_nothing_to_show() && self.missing.is_empty());
        if has_no_verdict {
            return Vec::new();
        }
        let mut lines = table::lines(self);
        if !lines.is_empty() {
            lines.insert(0, String::new());
            lines.push(String::new());
        }
        lines.push(verdict(self));
        lines
    }

    fn has_nothing_to_show(&self) -> bool {
        self.volumes.is_empty() && self.compositions.is_empty()
    }
}

fn delivery(outcome: &Outcome) -> Vec<String> {
    let activity = outcome.activity;
    let mut lines = volumes(outcome, activity);
    if !lines.is_empty() {
        lines.push(String::new());
    }
    if let Some(plan) = outcome.plan.as_ref().filter(|_| activity == Activity::Plan) {
        lines.push(match plan.volumes() {
            [only] if only.is_unbounded() => {
                format!(
                    "One volume is needed; with its map it takes {}.",
                    ByteSize(only.used).exact()
                )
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
    lines.iter().map(|line| printable(line)).collect()
}

fn volumes(outcome: &Outcome, activity: Activity) -> Vec<String> {
    let mut lines = Vec::new();
    let drives = drives::by_drive(&outcome.volumes);
    // The table has the titles. Only whoever writes several drives needs to know which is on which.
    let names_titles = outcome.compositions.is_empty()
        || (matches!(activity, Activity::Plan | Activity::Pack)
            && drives.iter().any(|drive| drive.titles != drives[0].titles));
    if !names_titles && !drives.is_empty() {
        lines.push(counted(drives::all_titles(outcome).len(), "DCP"));
    }
    let mut last_heading = Vec::new();
    for volume in &drives {
        let titles = if names_titles { volume.many_titles() } else { &[] };
        let mut heading = Vec::from_iter(names_titles.then(|| drives::heading(&volume.titles)));
        if names_titles || drives.len() == 1 || volume.of > VolumeIndex::FIRST {
            heading.extend(volume.set.map(|set| format!("Set {}", set.bare())));
        }
        if heading != last_heading || !titles.is_empty() {
            if !last_heading.is_empty() {
                lines.push(String::new());
            }
            lines.extend(heading.iter().cloned());
            last_heading = heading;
        }
        let place = volume.place();
        let name = format!("{}{}{place}", volume.name(), if place.is_empty() { "" } else { ": " });
        let state = volume.state.words();
        if activity == Activity::Plan {
            lines.extend([String::new(), name, fill(volume)]);
            lines.extend(files(volume));
        } else if volume.files.is_empty() {
            lines.push(format!("  {name}: {state}"));
        } else {
            lines.push(format!("  {name}: {state}, {}", volume.figures()));
            lines.extend(titles.iter().map(|title| format!("    {title}")));
        }
    }
    lines
}

fn fill(volume: &VolumeReport) -> String {
    let figures = volume.figures();
    let Some(capacity) = volume.capacity.map(|capacity| capacity.max(1)) else {
        return format!("  {figures}; the free space is unknown");
    };
    let share = volume.used as f64 / capacity as f64;
    let filled = ((share * BAR_WIDTH as f64).round() as usize).clamp(1, BAR_WIDTH);
    let free = ByteSize(capacity.saturating_sub(volume.used));
    format!(
        "  [{}{}] {:3.0}%  {figures}; {free} free",
        "#".repeat(filled),
        ".".repeat(BAR_WIDTH - filled),
        (share * 100.0).floor()
    )
}

fn files(volume: &VolumeReport) -> Vec<String> {
    let mut by_size: Vec<u64> = volume.files.iter().map(|file| file.length).collect();
    by_size.sort_unstable_by(|a, b| b.cmp(a));
    let too_small = by_size.get(FILES_SHOWN).map(|_| by_size[FILES_SHOWN / 3]);
    let mut lines = Vec::new();
    let mut small = BTreeMap::<_, (usize, u64)>::new();
    for file in &volume.files {
        if too_small.is_some_and(|size| file.length <= size) {
            let (count, size) = small.entry(file.path.folders().next()).or_default();
            *count += 1;
            *size += file.length;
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

fn comparison(Comparison { rows, is_in_parts }: &Comparison) -> Vec<String> {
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
        let whole = if *is_in_parts { String::new() } else { format!("{whole:<16}  ") };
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
