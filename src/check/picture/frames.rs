//! Holds the frames of one track file against the limits. The caller prefixes the file's name.

use super::format::coding_departures;
use super::rate_limit::RateLimit;
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::codestream::check_profile;
use crate::format::mxf::TrackFile;
use crate::scan::{PacketFaults, TrackScan};
use crate::value::total;

/// DCP-o-matic pads its frames to this, for the Dolby DSS200.
const LEAST_FRAME_BYTES: u32 = 16_384;

/// What is wrong with the picture as a whole.
pub fn check_coding(track: &TrackFile, scan: &TrackScan) -> Vec<Finding> {
    if !track.is_jpeg_2000 {
        return Rule::FrameNotCinema
            .says("is not JPEG 2000, which is all that servers now play")
            .into();
    }
    let Some(coding) = &scan.picture.coding else {
        // Of encrypted frames, only the descriptor tells.
        let stated = track.picture_profile.zip(track.picture);
        return Vec::from_iter(
            stated.and_then(|(profile, size)| check_profile(profile, size).err()),
        );
    };
    let mut findings = coding_departures(coding);
    if let Some(stated) = track.picture.filter(|&stated| stated != coding.size) {
        let message = format!("says that it is {stated}, but its frames are {}", coding.size);
        findings.push(Rule::FrameDiffers.says(message));
    }
    findings
}

pub fn check_sizes(track: &TrackFile, scan: &TrackScan) -> PacketFaults {
    let mut faults = PacketFaults::default();
    let Some(size) = track.picture else { return faults };
    let limit = RateLimit::of(size, track.edit_rate, scan.eyes);
    for (position, frames) in (0..).step_by(scan.eyes).zip(scan.picture.frames.chunks(scan.eyes)) {
        let bytes = total(frames.iter().map(|frame| frame.whole.into()));
        let component = frames.iter().map(|frame| frame.largest_component).max().unwrap_or(0);
        let tiny = frames.iter().find(|frame| (1..LEAST_FRAME_BYTES).contains(&frame.whole));
        let found = [
            limit.check_edit_unit(bytes),
            limit.check_margin(bytes),
            limit.check_component(component.into()),
            tiny.map(|frame| too_small(frame.whole)),
        ];
        for fault in found.into_iter().flatten() {
            faults.add(position, fault);
        }
    }
    faults
}

fn too_small(bytes: u32) -> Finding {
    Rule::FrameTooSmall.says(words!(
        "has {found} bytes, and some old servers need {least}",
        found = Amount::bytes(bytes.into()),
        least = Amount::bytes(LEAST_FRAME_BYTES.into())
    ))
}
