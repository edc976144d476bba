//! The delivery report: one page that needs nothing else, and prints as slips and labels.

use std::collections::{BTreeMap, HashMap};
use std::io;

use askama::Template;

use super::findings::{self, Group};
use super::{
    Activity, NOT_DECODED, checks, compositions, drives, parts, printable, readiness, reservations,
    signatures, tally, title_of, verdict,
};
use crate::check::Readiness;
use crate::command::outcome::{FileCheck, FileReport, Outcome, VolumeReport, VolumeState};
use crate::finding::{Rule, Status};
use crate::value::{AssetId, ByteSize, Timestamp};

/// Files narrower than this share of a bar are drawn as one, unless they are chunks.
const THINNEST: f64 = 0.004;

#[derive(Template)]
#[template(path = "report.html")]
struct Page {
    heading: &'static str,
    title: String,
    /// `plan`, `good`, `partial` or `bad`.
    tone: &'static str,
    verdict: String,
    checks: Vec<String>,
    compositions: Vec<CompositionView>,
    made: Timestamp,
    drives: Vec<DriveView>,
    splits: Vec<SplitView>,
    findings: Vec<Group>,
}

struct CompositionView {
    title: String,
    id: String,
    readiness: String,
    kdms: Vec<String>,
    cannot_play: bool,
}

struct DriveView {
    name: String,
    title: String,
    /// Empty unless they are too many for `title`.
    titles: Vec<String>,
    set: Option<String>,
    place: String,
    figures: String,
    state: &'static str,
    /// What its label must not leave unsaid.
    stamp: Option<&'static str>,
    needs_joining: bool,
    /// For the projectionist: two lines for each title that it has a part of.
    instructions: Vec<String>,
    bar: Vec<BarSection>,
    files: Vec<FileView>,
}

/// One file's part of a drive's bar.
struct BarSection {
    percent: f64,
    colour: String,
    text: String,
    is_chunk: bool,
}

struct FileView {
    path: String,
    colour: String,
    chunk: String,
    asset: String,
    size: String,
    hash: String,
    check: &'static str,
    failed: bool,
}

struct SplitView {
    letter: String,
    colour: String,
    name: String,
    /// By chunk number: the volume's position on the page, and the text.
    chunks: BTreeMap<usize, (usize, String)>,
}

/// Gives each asset one colour on all drives, and each split asset a letter.
#[derive(Default)]
struct Legend {
    colours: HashMap<AssetId, usize>,
    split_at: HashMap<AssetId, usize>,
    splits: Vec<SplitView>,
}

impl Legend {
    fn colour(&mut self, asset: AssetId) -> String {
        let next = self.colours.len();
        // Steps of the golden angle keep neighbours apart.
        format!("hsl({} 55% 74%)", (205 + *self.colours.entry(asset).or_insert(next) * 137) % 360)
    }

    /// Such as "A 2/3". Empty for a whole file.
    fn chunk_mark(&mut self, file: &FileReport, drive: usize, volume: &VolumeReport) -> String {
        let (number, count @ 2..) = file.chunk else { return String::new() };
        let at = *self.split_at.entry(file.asset).or_insert(self.splits.len());
        if at == self.splits.len() {
            let letter = format!(
                "{}{}",
                char::from(b'A' + (at % 26) as u8),
                if at < 26 { String::new() } else { (at / 26).to_string() }
            );
            let name =
                file.path.as_str().rsplit_once('.').map_or(file.path.as_str(), |(stem, _)| stem);
            let colour = self.colour(file.asset);
            self.splits.push(SplitView {
                letter,
                colour,
                name: printable(name),
                chunks: BTreeMap::new(),
            });
        }
        self.splits[at].chunks.insert(
            number,
            (drive, format!("volume {} ({})", volume.index, ByteSize(file.length))),
        );
        format!("{} {number}/{count}", self.splits[at].letter)
    }
}

/// Whether a file that starts so is a report of ours. The first release named no generator, but
/// is known by its policy and its first rule of style.
pub fn is_start_of_page(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let first_release = [
        r#"content="default-src 'none'; style-src 'unsafe-inline'">"#,
        "* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }",
    ];
    head.trim_start().starts_with("<!DOCTYPE html>")
        && (head.contains(r#"<meta name="generator" content="dcpspan">"#)
            || first_release.iter().all(|mark| head.contains(mark)))
}

impl Outcome {
    /// The report of a plan, a pack or a verification: one page that prints as slips and labels.
    pub fn to_html(&self) -> io::Result<String> {
        page(self, Timestamp::now()).map_err(io::Error::other)
    }
}

fn page(outcome: &Outcome, made: Timestamp) -> askama::Result<String> {
    let activity = outcome.activity;
    let mut legend = Legend::default();
    let volumes = drives::by_drive(&outcome.volumes);
    let widest = volumes.iter().map(VolumeReport::size).max().unwrap_or(0);
    let drive = |(at, volume): (usize, &VolumeReport)| {
        let lines = volume.parts.iter().flat_map(|part| parts::instructions(outcome, part));
        let instructions = lines.map(|line| printable(&line)).collect();
        let stamp = stamp(outcome, activity, volume);
        DriveView { instructions, ..drive(at, volume, widest, stamp, &mut legend) }
    };
    let drive_views: Vec<DriveView> = volumes.iter().enumerate().map(drive).collect();
    let mut titles = Vec::from_iter(volumes.iter().flat_map(|volume| &volume.titles).cloned());
    titles.dedup();
    let mut composition_views = Vec::new();
    for summary in compositions(outcome, std::cmp::Reverse) {
        composition_views.push(CompositionView {
            title: printable(&title_of(summary, outcome)),
            id: summary.id.bare(),
            readiness: readiness(summary, activity),
            kdms: signatures::kdms(summary).iter().map(|line| printable(line)).collect(),
            cannot_play: summary.state == Readiness::CannotPlay,
        });
    }
    let is_partial = !outcome.missing.is_empty()
        || !reservations(outcome).is_empty()
        || composition_views.iter().any(|composition| composition.cannot_play)
        || drive_views.iter().any(|drive| drive.stamp.is_some());
    Page {
        heading: match activity {
            Activity::Plan => "Delivery plan",
            Activity::Verify => "Verification report",
            _ => "Delivery report",
        },
        title: printable(&drives::heading(&titles)),
        tone: match outcome.status() {
            Status::Done if activity == Activity::Plan => "plan",
            Status::Done if !is_partial => "good",
            Status::Done | Status::Incomplete => "partial",
            _ => "bad",
        },
        verdict: verdict(outcome),
        checks: checks(outcome)
            .iter()
            .map(|line| printable(line))
            .chain([NOT_DECODED.into()])
            .chain(tally(outcome))
            .collect(),
        compositions: composition_views,
        made,
        drives: drive_views,
        splits: legend.splits,
        findings: findings::groups(&outcome.findings).into_iter().rev().collect(),
    }
    .render()
}

fn stamp(outcome: &Outcome, activity: Activity, volume: &VolumeReport) -> Option<&'static str> {
    let failed = !outcome.is_ok() && outcome.status() != Status::Incomplete;
    match volume.state {
        _ if activity == Activity::Plan => Some("Plan only: nothing was copied"),
        VolumeState::Planned => Some("Not written by this run"),
        VolumeState::Missing => Some("Not seen"),
        VolumeState::Unfinished | VolumeState::Damaged => Some("Do not ship"),
        VolumeState::Examined if failed => Some("Do not ship"),
        _ if !outcome.allowed_rules().is_empty() => Some("Known errors were allowed"),
        _ if holds_imf(outcome, volume) => Some("Holds IMF, which no cinema plays"),
        _ if volume.files.iter().any(|file| file.checked == FileCheck::NotChecked) => {
            Some("Not every file was hashed")
        }
        _ if outcome.read_back == Some(false) => Some("Not read back"),
        _ => None,
    }
}

fn holds_imf(outcome: &Outcome, volume: &VolumeReport) -> bool {
    let mut lists = outcome.findings.iter().filter(|finding| finding.rule == Rule::ImfPackage);
    lists.any(|list| volume.files.iter().any(|file| list.asset == Some(file.asset)))
}

fn drive(
    at: usize,
    volume: &VolumeReport,
    widest: u64,
    stamp: Option<&'static str>,
    legend: &mut Legend,
) -> DriveView {
    let whole = volume.capacity.unwrap_or(widest).max(1) as f64;
    let mut bar = Vec::new();
    let mut files = Vec::new();
    let mut small = 0.0;
    for file in &volume.files {
        let share = file.length as f64 / whole;
        let chunk = legend.chunk_mark(file, at, volume);
        let is_drawn = share >= THINNEST || !chunk.is_empty();
        let colour = if is_drawn { legend.colour(file.asset) } else { "#9aa3ad".into() };
        let path = printable(file.path.as_str());
        if is_drawn {
            let text = format!("{chunk} {}", printable(file.path.file_name()));
            bar.push(BarSection {
                percent: share * 100.0,
                colour: colour.clone(),
                text,
                is_chunk: !chunk.is_empty(),
            });
        } else {
            small += share;
        }
        let size = ByteSize(file.length).to_string();
        let hash = file.hash.map(|hash| hash.to_string()).unwrap_or_default();
        files.push(FileView {
            path,
            colour,
            chunk,
            asset: file.asset.bare(),
            size,
            hash,
            check: file.checked.words(),
            failed: file.checked == FileCheck::Failed,
        });
    }
    if small > 0.0 {
        bar.insert(
            0,
            BarSection {
                percent: small * 100.0,
                colour: "#9aa3ad".into(),
                text: String::new(),
                is_chunk: false,
            },
        );
    }
    let free = volume.capacity.map(|capacity| capacity.saturating_sub(volume.used));
    let free = free.filter(|free| *free > 0).map(|free| format!("; {} free", ByteSize(free)));
    DriveView {
        name: volume.name(),
        title: printable(&drives::heading(&volume.titles)),
        titles: volume.many_titles().iter().map(|title| printable(title)).collect(),
        set: volume.set.map(|set| set.bare()),
        place: printable(&volume.place()),
        figures: volume.figures() + &free.unwrap_or_default(),
        state: volume.state.words(),
        stamp,
        needs_joining: volume.needs_joining,
        instructions: Vec::new(),
        bar,
        files,
    }
}
