//! Where a film's reels start, and where its markers are.

use std::ops::Range;

use super::{FilmRequest, Position};
use crate::finding::{Finding, Rule, Wording, words};
use crate::format::document::Marker;
use crate::format::document::new_playlist::Reel;
use crate::plan::RunningTime;
use crate::value::FrameRate;

/// No reel may last under a second, so such a rest goes to the one before it.
pub fn cut(frames: u64, rate: FrameRate, reel_length: Option<RunningTime>) -> Vec<Reel> {
    let usual = reel_length.map_or(frames, |length| rate.frames_in(length.seconds()));
    let mut reels = Vec::new();
    let mut left = frames;
    while left > 0 {
        let own = if left < usual + rate.second() { left } else { usual };
        reels.push(Reel { frames: own, markers: Vec::new(), entries: Vec::new() });
        left -= own;
    }
    reels
}

/// Each reel's frames, counted from the start of the film.
pub fn ranges(reels: &[Reel]) -> Vec<Range<u64>> {
    let mut ranges: Vec<Range<u64>> = Vec::new();
    for reel in reels {
        let start = ranges.last().map_or(0, |last| last.end);
        ranges.push(start..start + reel.frames);
    }
    ranges
}

pub fn length(reels: &[Reel]) -> u64 {
    reels.iter().map(|reel| reel.frames).sum()
}

/// Adds the markers that Bv2.1 asks for. Those of an original version stay, unless `credits` moves
/// them.
pub fn mark(
    reels: &mut [Reel],
    rate: FrameRate,
    request: &FilmRequest,
    is_feature: bool,
) -> Result<Option<Finding>, Finding> {
    let last = length(reels).saturating_sub(1);
    let given = |flag: Wording, position: &Option<Position>| match position
        .as_ref()
        .map(|it| it.frame(rate))
    {
        None => Ok(None),
        Some(Some(frame)) if frame <= last => Ok(Some(frame)),
        Some(_) => Err(Rule::Usage.says(words!(
            "{} is no frame of the film, which runs from 00:00:00:00 to {} at {rate} a second",
            flag,
            rate.timecode(last)
        ))),
    };
    let first =
        given(words!("--end-credits"), &request.end_credits)?.or(find(reels, Marker::END_CREDITS));
    let moving = given(words!("--moving-credits"), &request.moving_credits)?
        .or(find(reels, Marker::MOVING_CREDITS));
    if first.zip(moving).is_some_and(|(first, moving)| moving < first) {
        return Err(Rule::Usage.says("the moving credits cannot start before the end credits"));
    }
    // On the last frame they bring the lights up no sooner than the film ends.
    let by_default = is_feature.then_some(last);
    for (label, frame) in [
        (Marker::FIRST_FRAME, find(reels, Marker::FIRST_FRAME).or(Some(1))),
        (Marker::END_CREDITS, first.or(moving).or(by_default)),
        (Marker::MOVING_CREDITS, moving.or(by_default)),
        (Marker::LAST_FRAME, find(reels, Marker::LAST_FRAME).or(Some(last))),
    ] {
        if let Some(frame) = frame {
            place(reels, label, frame);
        }
    }
    let unmarked = match (first, moving) {
        (None, None) => {
            words!("--end-credits and --moving-credits were not given, so FFEC and FFMC are")
        }
        (Some(_), None) => words!("--moving-credits was not given, so FFMC is"),
        (_, Some(_)) => return Ok(None),
    };
    Ok(is_feature.then(|| Rule::CreditsUnmarked.says(words!("{} on the last frame", unmarked))))
}

fn find(reels: &[Reel], label: &str) -> Option<u64> {
    reels.iter().zip(ranges(reels)).find_map(|(reel, frames)| {
        let marker = reel.markers.iter().find(|marker| marker.label == label)?;
        Some(frames.start.saturating_add(marker.offset).min(frames.end.saturating_sub(1)))
    })
}

fn place(reels: &mut [Reel], label: &str, frame: u64) {
    let ranges = ranges(reels);
    for (reel, frames) in reels.iter_mut().zip(ranges) {
        reel.markers.retain(|marker| marker.label != label);
        if frames.contains(&frame) {
            reel.markers.push(Marker {
                label: label.into(),
                scope: None,
                offset: frame - frames.start,
            });
            reel.markers.sort_by_key(|marker| marker.offset);
        }
    }
}
