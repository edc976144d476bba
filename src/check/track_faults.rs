//! What is wrong inside one track file, whichever composition plays it. The caller prefixes the
//! file's name to a fault.

use super::picture::{PictureFormat, frames};
use super::{sound, subtitles};
use crate::catalog::read_outline;
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::mxf::{EssenceKind, TrackFile};
use crate::scan::{PacketFault, TrackScan};
use crate::storage::Segment;

/// What the header, the first frame and the index show of a file that is given without its CPL.
pub fn of_loose_file(track: &TrackFile, segments: &[Segment]) -> Result<Vec<Finding>, Finding> {
    if track.kind == EssenceKind::Sound {
        return Ok(sound::faults_of_header(track, track.standard));
    }
    if track.kind == EssenceKind::TimedText {
        return subtitles::of_loose_file(track, segments);
    }
    if track.picture.is_none() {
        return Ok(Vec::new());
    }
    let is_stereoscopic = track.kind == EssenceKind::Stereoscopic;
    let format = PictureFormat { size: track.picture, rate: track.edit_rate, is_stereoscopic };
    let mut faults = format.faults();
    if let Some(outline) = read_outline(segments, track)? {
        faults.extend(of_scan(track, segments, &TrackScan::of_outline(&outline, track)));
    }
    Ok(faults)
}

pub fn of_scan(track: &TrackFile, segments: &[Segment], scan: &TrackScan) -> Vec<Finding> {
    let placed = |found: &PacketFault| {
        let mut time = track.edit_rate.timecode(found.first / scan.eyes as u64);
        if let Some(file) = segments.first().and_then(|it| it.source.frame_file(found.first)) {
            time += &format!(", made of {},", file.display());
        }
        let count = Amount::counted(found.count, "frame");
        found.fault.clone().reworded(|fault| {
            words!("has a frame at {time} that {} ({frames} in all)", fault, frames = count)
        })
    };
    let mut faults = scan.faults.clone();
    for found in scan.packet_faults.iter() {
        faults.push(if scan.is_of_all_packets {
            placed(found)
        } else {
            found.fault.clone().reworded(|fault| words!("has a first frame that {}", fault))
        });
    }
    if track.picture.is_some() {
        faults.extend(frames::check_coding(track, scan));
        faults.extend(frames::check_sizes(track, scan).iter().map(placed));
    }
    faults.into_iter().map(in_a_finished_dcp).collect()
}

/// `master` refuses such frames, but a DCP that has them can be read, and may well play.
fn in_a_finished_dcp(fault: Finding) -> Finding {
    match fault.rule {
        Rule::FrameNotCinema | Rule::FrameDiffers | Rule::FrameTooLarge => {
            fault.at_most(Severity::Warning)
        }
        Rule::FrameQuantization => fault.at_most(Severity::Note),
        _ => fault,
    }
}
