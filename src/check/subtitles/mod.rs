//! A composition's subtitles and captions.

mod content;
mod form;
mod layout;
mod resources;
mod showing;
mod stored;
mod timing;
mod tracks;

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;

pub use content::{Slot, check_document};
pub use resources::{Resource, Resources};
pub use tracks::TextKind;

use super::Reach;
use super::composition::{Resolved, Track, Whereabouts};
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::document::subtitle::{Spot, SubtitleDocument};
use crate::format::mxf::TrackFile;
use crate::storage::Segment;
use crate::value::{AssetId, as_title};
use showing::Showings;
use tracks::TextTrack;

/// One track of subtitles or captions, over all reels.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SubtitleSummary {
    /// `subtitle`, `caption`, `closed-subtitle` or `closed-caption`.
    pub kind: &'static str,
    /// As its CPL or its files have it.
    pub language: Option<String>,
    /// How many it shows. `None` if a file of it was not read.
    pub count: Option<usize>,
}

/// A subtitle to show on a thumbnail.
#[derive(Clone, Debug)]
pub struct SampleSubtitle {
    /// From 1.
    pub reel_number: usize,
    /// When it is in full view, from the start of what that reel plays.
    pub seconds: f64,
    /// From the top.
    pub lines: Vec<String>,
}

/// What reading a composition's subtitles gave.
#[derive(Default)]
pub struct SubtitleReading {
    /// Complete, with their file's name.
    pub findings: Vec<Finding>,
    pub tracks: Vec<SubtitleSummary>,
    pub sample: Option<SampleSubtitle>,
}

/// What is kept of a file once its document is dropped.
#[derive(Default)]
struct FileReading {
    findings: Vec<Finding>,
    language: Option<String>,
    /// The frames at which its subtitles start, in order. `None` if it was not read.
    starts: Option<Vec<u64>>,
    sample: Option<SampleSubtitle>,
}

/// The tracks as the CPL alone tells them, for a run that reads none.
pub(super) fn summaries(resolved: &Resolved) -> Vec<SubtitleSummary> {
    TextTrack::all(resolved).iter().map(|track| summary(track, &BTreeMap::new())).collect()
}

/// Reads the files that are at hand.
pub(super) fn check(resolved: &Resolved, reach: Reach) -> SubtitleReading {
    let tracks = TextTrack::all(resolved);
    let mut uses: BTreeMap<AssetId, Vec<&Track>> = BTreeMap::new();
    for entry in tracks.iter().flat_map(|track| &track.entries) {
        uses.entry(entry.used.id).or_default().push(entry);
    }
    let mut files: BTreeMap<AssetId, FileReading> =
        uses.par_iter().map(|(id, uses)| (*id, read_file(resolved, uses, reach))).collect();

    let mut reading = SubtitleReading::default();
    for track in &tracks {
        for entry in &track.entries {
            if let Some(file) = files.get_mut(&entry.used.id) {
                reading.findings.append(&mut file.findings);
            }
        }
        let own = Vec::from_iter(track.entries.iter().filter_map(|it| files.get(&it.used.id)));
        if !resolved.is_carrier() {
            let languages = Vec::from_iter(own.iter().map(|file| file.language.as_deref()));
            let faults = track.check(resolved.composition, &languages);
            reading.findings.extend(faults.into_iter().map(|fault| resolved.blame(fault)));
        }
        if reading.sample.is_none() {
            let samples = Vec::from_iter(own.iter().filter_map(|file| file.sample.as_ref()));
            reading.sample = samples.get(samples.len() / 2).map(|&it| it.clone());
        }
        reading.tracks.push(summary(track, &files));
    }
    reading
}

/// For a track file that is given without its CPL. The caller prefixes its name to a fault.
pub(super) fn of_loose_file(
    track: &TrackFile,
    segments: &[Segment],
) -> Result<Vec<Finding>, Finding> {
    let mut stored = stored::StoredSubtitles::default();
    stored.read_track_file(segments, track, TextKind::Subtitle)?;
    if let Some(document) = &stored.document {
        stored.faults.extend(check_document(document, &stored.resources, TextKind::Subtitle, None));
    }
    if track.encrypted {
        stored
            .faults
            .push(Rule::EssenceUnseen.says("is encrypted, so its subtitles were not seen"));
    }
    Ok(stored.faults)
}

fn summary(track: &TextTrack, files: &BTreeMap<AssetId, FileReading>) -> SubtitleSummary {
    let file_of = |entry: &Track| files.get(&entry.used.id);
    let count_in = |entry: &Track| {
        let starts = file_of(entry)?.starts.as_ref()?;
        let played = entry.used.edit_units()?;
        let before = |frame| starts.partition_point(|&start| start < frame);
        Some(before(played.end) - before(played.start))
    };
    let stated = track.entries.iter().find_map(|entry| entry.language());
    let of_files = || track.entries.iter().find_map(|entry| file_of(entry)?.language.as_deref());
    SubtitleSummary {
        kind: track.kind.name(),
        language: stated.or_else(of_files).map(as_title),
        count: track.entries.iter().map(count_in).sum(),
    }
}

/// A file that several reels play is held against the first of them.
fn read_file(resolved: &Resolved, uses: &[&Track], reach: Reach) -> FileReading {
    let mut reading = FileReading::default();
    let entry = uses[0];
    let kind = TextKind::of(entry.used);
    let is_shared = uses.len() > 1;
    let (file, package) = match entry.whereabouts {
        Whereabouts::Own(file) => (file, resolved.package),
        Whereabouts::Beside(file, package) => (file, package),
        Whereabouts::NotGiven => return reading,
    };
    let stored = stored::read(file, package, kind);
    let mut faults = stored.faults;
    if let Some(document) = &stored.document {
        let slot = Slot::of(entry, resolved, is_shared);
        let screened = slot.as_ref().filter(|_| !resolved.is_carrier());
        faults.extend(check_document(document, &stored.resources, kind, screened));
        if screened.is_some() {
            faults.extend(form::against_playlist(document, entry, resolved, is_shared));
        }
        reading.language = document.language.clone();
        if let Some(slot) = &slot {
            reading.take_showings(document, slot, entry);
        }
    }
    let faults = stored::blamed(faults, file, &stored.suspects, reach);
    for finding in faults.into_iter().chain(stored.failed_reads) {
        reading.findings.push(finding.in_set(&package.roots));
    }
    reading
}

impl FileReading {
    fn take_showings(&mut self, document: &SubtitleDocument, slot: &Slot, entry: &Track) {
        let Some(Showings(showings)) = Showings::of(document, slot.rate) else { return };
        self.starts = Some(showings.iter().map(|showing| showing.frames.start).collect());
        let mut candidates = showings;
        candidates.retain(|showing| {
            slot.played.contains(&showing.middle()) && showing.spot.written_lines().next().is_some()
        });
        let chosen =
            candidates.get(candidates.len() / 2).filter(|_| !TextKind::of(entry.used).is_closed());
        self.sample = chosen.map(|showing| SampleSubtitle {
            reel_number: entry.reel_number,
            seconds: ((showing.middle() - slot.played.start) as f64 + 0.5) / slot.rate.per_second(),
            lines: layout::lines_from_the_top(showing.spot),
        });
    }
}

/// One finding for all subtitles with a fault. `what` completes "a subtitle that".
fn of_spots<'a>(
    rule: Rule,
    what: &str,
    spots: impl IntoIterator<Item = &'a Spot>,
) -> Option<Finding> {
    let mut spots = spots.into_iter();
    let time = &spots.next()?.timecode;
    let count = Amount::counted(1 + spots.count(), "subtitle");
    Some(rule.says(words!(
        "has a subtitle at {time} that {what} ({subtitles} in all)",
        subtitles = count
    )))
}
