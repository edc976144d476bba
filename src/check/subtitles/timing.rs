//! When subtitles show: by themselves, in their reel, and after each other.

use super::showing::{Showing, Showings};
use super::{Slot, of_spots};
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::subtitle::{Spot, SubtitleDocument};
use crate::format::document::subtitle_reel::{LEAST_FRAMES, LEAST_GAP, QUIET_SECONDS};
use crate::value::{Rate, Standard};

/// What holds in any reel.
pub fn check(document: &SubtitleDocument) -> Vec<Finding> {
    let Some(clock) = document.clock else { return Vec::new() };
    let mut backwards = Vec::new();
    let mut early = Vec::new();
    let mut faded = Vec::new();
    for spot in &document.spots {
        let Some((time_in, time_out)) = spot.time_in.zip(spot.time_out) else { continue };
        if time_out <= time_in {
            backwards.push(spot);
        } else if time_in < clock.start {
            early.push(spot);
        } else if spot.fade_up.max(spot.fade_down) > time_out - time_in {
            faded.push(spot);
        }
    }
    let is_late = |[one, next]: &[Spot; 2]| next.time_in.is_some() && next.time_in < one.time_in;
    let unsorted = document.spots.array_windows().filter(|it| is_late(it)).map(|[_, next]| next);
    let unsorted = of_spots(Rule::SubtitleTiming, "is listed after a later one", unsorted);
    let findings = [
        check_start(document, clock.start),
        of_spots(Rule::SubtitleTiming, "does not end after it starts", backwards),
        of_spots(Rule::SubtitleTiming, "comes before the file's StartTime", early),
        of_spots(Rule::SubtitleTiming, "fades for longer than it lasts", faded),
        unsorted.map(|it| it.at_most(Severity::Note)),
    ];
    findings.into_iter().flatten().collect()
}

fn check_start(document: &SubtitleDocument, start: u64) -> Option<Finding> {
    Some(Rule::SubtitleStart.says(match (&document.start_time, start) {
        _ if document.standard == Standard::Interop => return None,
        (Some(_), 0) => return None,
        (Some(stated), _) => format!("has the StartTime {stated}, where Bv2.1 has zero"),
        (None, 0) => "has no StartTime, and is taken to count from zero".into(),
        (None, _) => "has no StartTime, and is taken to count from 01:00:00:00".into(),
    }))
}

/// `rate` is that of its entry in the CPL.
pub fn check_rate(document: &SubtitleDocument, rate: Rate) -> Option<Finding> {
    let own = document.edit_rate.filter(|own| *own != rate)?;
    let finding =
        Rule::SubtitleTiming.says(format!("has the EditRate {own}, but its CPL gives it {rate}"));
    Some(if own.has_speed_of(rate) { finding.at_most(Severity::Note) } else { finding })
}

pub fn check_in_reel(showings: &Showings, slot: &Slot) -> Vec<Finding> {
    let played = &slot.played;
    // A CPL may leave out a stretch of the file on purpose, but not half of a subtitle.
    let is_past = |it: &Showing| {
        let is_cut = it.frames.start < played.end && played.end < it.frames.end;
        it.frames.end > slot.length || (is_cut && !slot.is_shared)
    };
    let is_left_out = |it: &Showing| {
        let is_outside = it.frames.start < played.start || it.frames.start >= played.end;
        is_outside && !slot.is_shared && !is_past(it)
    };
    let end = slot.rate.timecode(if slot.is_shared { slot.length } else { played.end });
    let past = format!("outlasts its reel, which ends at {end}");
    let left_out = "starts outside what the CPL plays";
    let left_out = of_spots(Rule::SubtitleTiming, left_out, showings.spots_where(is_left_out));
    let mut findings =
        Vec::from_iter(of_spots(Rule::SubtitleTiming, &past, showings.spots_where(is_past)));
    findings.extend(left_out.map(|it| it.at_most(Severity::Note)));
    findings.extend(advice(showings, slot));
    findings
}

fn advice(showings: &Showings, slot: &Slot) -> Vec<Finding> {
    let played = &slot.played;
    let is_soon = |it: &Showing| {
        let Some(frame) = it.frames.start.checked_sub(played.start) else { return false };
        slot.start_seconds + frame as f64 / slot.rate.per_second() < QUIET_SECONDS as f64
    };
    // One that runs on across a change of reels is in both files, and longer than either has it.
    let is_short = |it: &Showing| {
        let runs_on = (it.frames.start == played.start && slot.start_seconds > 0.0)
            || (it.frames.end == played.end && !slot.is_last);
        it.frames.end - it.frames.start < LEAST_FRAMES && !runs_on
    };
    let mut close = Vec::new();
    for [one, next] in showings.0.array_windows() {
        // Two with the same times are parts of one.
        if next.frames != one.frames && next.frames.start.saturating_sub(one.frames.end) < LEAST_GAP
        {
            close.push(next.spot);
        }
    }
    let advice = [
        (format!("comes in the first {QUIET_SECONDS} seconds"), showings.spots_where(is_soon)),
        (format!("lasts under {LEAST_FRAMES} frames"), showings.spots_where(is_short)),
        (format!("overlaps another, or follows it within {LEAST_GAP} frames"), close),
    ];
    let findings = advice.map(|(what, spots)| of_spots(Rule::Bv21Advice, &what, spots));
    findings.into_iter().flatten().collect()
}
