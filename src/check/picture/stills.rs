//! Chooses the frames that a composition's sheet shows.

use super::{Still, eyes};
use crate::check::PackageFile;
use crate::check::composition::Resolved;
use crate::check::subtitles::SampleSubtitle;
use crate::format::document::ReelAsset;
use crate::scan::Thumbnail;

/// Besides any with a subtitle.
const STILLS: u32 = 5;

/// A frame to be shown.
pub struct Moment<'a> {
    pub file: &'a PackageFile,
    /// Of its packet in that file. In 3D it is the left eye's.
    pub position: u64,
    /// From the composition's start.
    seconds: f64,
    subtitle: Vec<String>,
}

impl Moment<'_> {
    pub fn into_still(self, resolved: &Resolved, thumbnail: &Thumbnail) -> Option<Still> {
        let timecode = resolved.composition.timecode(self.seconds)?;
        Some(Still { timecode, thumbnail: thumbnail.clone(), subtitle: self.subtitle })
    }
}

/// In order of time. They avoid the very start and end, which are black in most films.
pub fn moments<'a>(resolved: &Resolved<'a>, sample: Option<&SampleSubtitle>) -> Vec<Moment<'a>> {
    let step = resolved.composition.running_seconds() / f64::from(STILLS);
    let times = Vec::from_iter((0..STILLS).map(|at| (f64::from(at) + 0.5) * step));
    let mut moments = Vec::new();
    let mut start = 0.0;
    for (number, reel) in resolved.composition.reels.iter().enumerate() {
        let Some(used) = reel.iter().find(|used| used.role().is_picture()) else { continue };
        for time in &times {
            moments.extend(moment(resolved, used, start, time - start));
        }
        if let Some(sample) = sample.filter(|sample| sample.reel == number)
            && let Some(shown) = moment(resolved, used, start, sample.seconds)
        {
            moments.push(Moment { subtitle: sample.lines.clone(), ..shown });
        }
        start += used.seconds().unwrap_or(0.0);
    }
    moments.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    moments
}

/// So many seconds into a reel that starts at `start`. `None` if that is outside the reel.
fn moment<'a>(
    resolved: &Resolved<'a>,
    used: &ReelAsset,
    start: f64,
    seconds: f64,
) -> Option<Moment<'a>> {
    let rate = used.edit_rate?.per_second();
    let played = used.edit_units()?;
    let frame = (seconds * rate).floor();
    let edit_unit = played.start.checked_add(frame as u64)?;
    if seconds < 0.0 || !played.contains(&edit_unit) {
        return None;
    }
    Some(Moment {
        file: resolved.file_of(used)?,
        position: edit_unit.checked_mul(eyes(used) as u64)?,
        seconds: start + frame / rate,
        subtitle: Vec::new(),
    })
}
