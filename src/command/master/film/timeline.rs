//! Where a film's reels start, and where its markers are.

use std::ops::Range;

use super::{FilmRequest, Position};
use crate::finding::{Finding, Rule, Wording, words};
use crate::format::document::new_playlist::Reel;
use crate::format::document::subtitle_reel::{QUIET_SECONDS, shortest_blank_reel};
use crate::format::document::{Marker, Role};
use crate::plan::RunningTime;
use crate::value::{FrameRate, SubtitleTimes, listed};

/// How far a cut may move so that it divides no subtitle.
const LEEWAY_SECONDS: f64 = 1.5;

pub fn empty_reels(lengths: impl IntoIterator<Item = u64>) -> Vec<Reel> {
    let reel = |frames| Reel { frames, markers: Vec::new(), entries: Vec::new() };
    lengths.into_iter().map(reel).collect()
}

/// The frames before which a film is cut. No reel may last under a second, so such a rest goes to
/// the one before it.
fn even_cuts(frames: u64, rate: FrameRate, reel_length: RunningTime) -> Vec<u64> {
    let usual = rate.frames_in(reel_length.seconds()).max(1);
    (1..).map(|count| count * usual).take_while(|cut| cut + rate.second() <= frames).collect()
}

/// Reels of about this length, which end where none of the `subtitles` shows if that can be.
pub fn cut(
    frames: u64,
    rate: FrameRate,
    reel_length: RunningTime,
    subtitles: Option<&SubtitleTimes>,
) -> Vec<Reel> {
    let mut lengths = Vec::new();
    let mut start = 0;
    for mut cut in even_cuts(frames, rate, reel_length) {
        let is_possible = |new: u64| start + rate.second() <= new && new + rate.second() <= frames;
        if let Some(subtitles) = subtitles {
            // A first reel without subtitles gets a blank one, which must not come too soon.
            let roomy = shortest_blank_reel(rate);
            if start == 0 && has_early_blank(subtitles, cut, rate) && is_possible(roomy) {
                cut = roomy;
            }
            cut = subtitles.clear_cut(cut, |new| {
                let is_near = new.abs_diff(cut) <= rate.frames_in(LEEWAY_SECONDS);
                is_near
                    && is_possible(new)
                    && !(start == 0 && has_early_blank(subtitles, new, rate))
            });
        }
        if is_possible(cut) {
            lengths.push(cut - start);
            start = cut;
        }
    }
    lengths.push(frames - start);
    empty_reels(lengths)
}

/// Whether a first reel of this length has no subtitle, and no room for a blank one after the quiet.
fn has_early_blank(subtitles: &SubtitleTimes, length: u64, rate: FrameRate) -> bool {
    length < shortest_blank_reel(rate) && subtitles.first_frame().is_none_or(|it| it >= length)
}

/// Whether these reels have this length, but for cuts that were moved for their subtitles.
pub fn is_cut_by(reels: &[Reel], rate: FrameRate, reel_length: RunningTime) -> bool {
    let own = Vec::from_iter(ranges(reels).into_iter().skip(1).map(|reel| reel.start));
    let even = even_cuts(length(reels), rate, reel_length);
    let has_subtitles =
        reels.iter().flat_map(|reel| &reel.entries).any(|it| it.role() == Role::Text);
    let leeway = if has_subtitles { rate.frames_in(LEEWAY_SECONDS) } else { 0 };
    let is_near = |(own, even): (&u64, &u64)| own.abs_diff(*even) <= leeway;
    own.len() == even.len() && own.iter().zip(&even).all(is_near)
}

/// Says where the reels could not be fitted to the subtitles. The caller prefixes their file's name.
pub fn misfits(reels: &[Reel], rate: FrameRate, subtitles: &SubtitleTimes) -> Vec<Finding> {
    let mut findings = Vec::new();
    let cuts = subtitles.dividing_cuts(reels.iter().map(|reel| reel.frames));
    if !cuts.is_empty() {
        let times = listed(cuts.into_iter().map(|cut| rate.timecode(cut)));
        let message = format!(
            "has a subtitle that shows across the change of reels at {times}, and so is in both reels"
        );
        findings.push(Rule::SubtitleAtCut.says(message));
    }
    if reels.first().is_some_and(|first| has_early_blank(subtitles, first.frames, rate)) {
        findings.push(Rule::SubtitleAtCut.says(format!(
            "has nothing for reel 1, which is so short that its blank subtitle comes in the first {QUIET_SECONDS} seconds"
        )));
    }
    findings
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
