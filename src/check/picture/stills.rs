//! Chooses the frames that a composition's sheet shows.

use super::{Still, eyes};
use crate::check::PackageFile;
use crate::check::composition::{Resolved, Track};
use crate::check::subtitles::SampleSubtitle;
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
    for picture in resolved.pictures() {
        for time in &times {
            moments.extend(moment(picture, time - picture.start_seconds));
        }
        if let Some(sample) = sample.filter(|sample| sample.reel_number == picture.reel_number)
            && let Some(shown) = moment(picture, sample.seconds)
        {
            moments.push(Moment { subtitle: sample.lines.clone(), ..shown });
        }
    }
    moments.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    moments
}

/// So many seconds into a reel. `None` if that is outside it.
fn moment<'a>(picture: &Track<'a>, seconds: f64) -> Option<Moment<'a>> {
    let used = picture.used;
    let rate = used.edit_rate?.per_second();
    let played = used.edit_units()?;
    let frame = (seconds * rate).floor();
    let edit_unit = played.start.checked_add(frame as u64)?;
    if seconds < 0.0 || !played.contains(&edit_unit) {
        return None;
    }
    Some(Moment {
        file: picture.file()?,
        position: edit_unit.checked_mul(eyes(used) as u64)?,
        seconds: picture.start_seconds + frame / rate,
        subtitle: Vec::new(),
    })
}
