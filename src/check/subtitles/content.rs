//! All checks of one subtitle document, for a finished DCP and for the file that `master` is given.
//! The caller prefixes the file's name to each message.

use std::ops::Range;

use super::showing::Showings;
use super::{Resources, TextKind, form, layout, of_spots, resources, timing};
use crate::check::composition::{Resolved, Track};
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::document::subtitle::{SchemaFaults, Spot, SubtitleDocument};
use crate::value::{PictureSize, Rate};

/// Where in a composition a file plays.
pub struct Slot {
    pub(super) rate: Rate,
    /// In frames from the file's start.
    pub(super) played: Range<u64>,
    /// The frames that the file is said to have.
    pub(super) length: u64,
    /// Other reels play other stretches of the file.
    pub(super) is_shared: bool,
    /// When its reel starts.
    pub(super) start_seconds: f64,
    pub(super) is_last: bool,
    pub(super) picture: Option<PictureSize>,
}

impl Slot {
    /// `None` for an entry without usable times, which has a finding of its own.
    pub(super) fn of(entry: &Track, resolved: &Resolved, is_shared: bool) -> Option<Self> {
        let played = entry.used.edit_units()?;
        let intrinsic = entry.used.intrinsic_duration.and_then(|it| u64::try_from(it).ok());
        Some(Self {
            rate: entry.used.edit_rate?,
            length: played.end.max(intrinsic.unwrap_or(0)),
            played,
            is_shared,
            start_seconds: entry.start_seconds,
            is_last: entry.reel_number == resolved.composition.reels.len(),
            picture: resolved.pictures().find_map(Track::size),
        })
    }

    pub fn whole_film(rate: Rate, frames: u64, picture: PictureSize) -> Self {
        Self {
            rate,
            played: 0..frames,
            length: frames,
            is_shared: false,
            start_seconds: 0.0,
            is_last: true,
            picture: Some(picture),
        }
    }
}

/// Without a `slot`, what depends on its reel is left out.
pub fn check_document(
    document: &SubtitleDocument,
    resources: &Resources,
    kind: TextKind,
    slot: Option<&Slot>,
) -> Vec<Finding> {
    let mut findings = Vec::from_iter(check_schema(&document.schema_faults));
    findings.extend(form::check(document));
    findings.extend(check_emptiness(&document.spots));
    findings.extend(resources::check(document, resources, kind));
    findings.extend(timing::check(document));
    findings.extend(layout::check(&document.spots, kind));
    if let Some(slot) = slot {
        findings.extend(timing::check_rate(document, slot.rate));
        findings.extend(slot.picture.and_then(|it| resources::check_fit(document, resources, it)));
        if let Some(showings) = Showings::of(document, slot.rate) {
            findings.extend(timing::check_in_reel(&showings, slot));
            findings.extend(layout::check_together(&showings, kind));
        }
    }
    findings
}

fn check_schema(faults: &SchemaFaults) -> Option<Finding> {
    let mut described = Vec::new();
    for (fault, timecode) in &faults.first {
        described.push(match timecode {
            Some(timecode) => format!("at {timecode} {fault}"),
            None => fault.clone(),
        });
    }
    let described = described.join("; ");
    let count = Amount::counted(faults.count, "fault");
    let message = words!("breaks its schema: {described} ({faults} in all)", faults = count);
    (faults.count > 0).then(|| Rule::SubtitleSchema.says(message))
}

/// A Text with a space in it is the usual way to fill a reel, and passes.
fn check_emptiness(spots: &[Spot]) -> Vec<Finding> {
    if spots.is_empty() {
        return Rule::SubtitleEmpty.says("has no subtitle").into();
    }
    let bare = spots.iter().filter(|spot| spot.lines.is_empty() && spot.images.is_empty());
    let hollow = spots.iter().filter(|spot| spot.lines.iter().any(|line| line.runs.is_empty()));
    let bare = of_spots(Rule::SubtitleEmpty, "has neither text nor an image", bare);
    let hollow = of_spots(Rule::SubtitleEmpty, "has an empty Text", hollow);
    bare.into_iter().chain(hollow.map(|it| it.at_most(Severity::Note))).collect()
}
