//! The drives of the report: each one's bar, label and packing slip.

use std::collections::{BTreeMap, HashMap};

use super::{Activity, drives, parts, printable};
use crate::command::outcome::{FileCheck, FileReport, Outcome, VolumeReport, VolumeState};
use crate::finding::{Rule, Status};
use crate::value::{AssetId, ByteSize};

/// Files narrower than this share of a bar are drawn as one, unless they are chunks.
const THINNEST: f64 = 0.004;

pub struct DriveView {
    pub name: String,
    pub title: String,
    /// Empty unless they are too many for `title`.
    pub titles: Vec<String>,
    pub set: Option<String>,
    pub place: String,
    pub figures: String,
    pub state: &'static str,
    /// What its label must not leave unsaid.
    pub stamp: Option<&'static str>,
    pub needs_joining: bool,
    /// For the projectionist: two lines for each title that it has a part of.
    pub instructions: Vec<String>,
    pub bar: Vec<BarSection>,
    pub files: Vec<FileView>,
}

/// One file's part of a drive's bar.
pub struct BarSection {
    pub percent: f64,
    pub colour: String,
    pub text: String,
    pub is_chunk: bool,
}

pub struct FileView {
    pub path: String,
    pub colour: String,
    pub chunk: String,
    pub asset: String,
    pub size: String,
    pub hash: String,
    pub check: &'static str,
    pub failed: bool,
}

pub struct SplitView {
    pub letter: String,
    pub colour: String,
    pub name: String,
    /// By chunk number: the volume's position on the page, and the text.
    pub chunks: BTreeMap<usize, (usize, String)>,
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

/// The drives, and the assets that are split over them.
pub fn of(outcome: &Outcome) -> (Vec<DriveView>, Vec<SplitView>) {
    let mut legend = Legend::default();
    let volumes = drives::by_drive(&outcome.volumes);
    let widest = volumes.iter().map(VolumeReport::size).max().unwrap_or(0);
    let mut views = Vec::new();
    for (at, volume) in volumes.iter().enumerate() {
        let lines = volume.parts.iter().flat_map(|part| parts::instructions(outcome, part));
        let instructions = lines.map(|line| printable(&line)).collect();
        let stamp = stamp(outcome, outcome.activity, volume);
        views.push(DriveView { instructions, ..drive(at, volume, widest, stamp, &mut legend) });
    }
    (views, legend.splits)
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
