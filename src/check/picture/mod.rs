//! A composition's picture: its format, and its frames once they are scanned.

mod format;
pub mod frames;
mod rate_limit;
pub mod stills;

use serde::Serialize;

pub use format::PictureFormat;
pub use rate_limit::RateLimit;

use super::PackageFile;
use super::composition::{Resolved, Track};
use crate::finding::Finding;
use crate::format::document::{ReelAsset, Role};
use crate::scan::{Thumbnail, TrackScan};
use crate::value::{limits, total};

/// A composition's picture. What was not measured is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PictureSummary {
    /// In pixels.
    pub width: Option<u32>,
    /// In pixels.
    pub height: Option<u32>,
    /// Frames a second, for each eye.
    pub rate: Option<f64>,
    /// Whether it is 3D.
    pub stereoscopic: bool,
    /// The mean bit rate in Mbit/s, of both eyes together.
    pub mean_mbits: Option<f64>,
    /// The bit rate of its largest frame.
    pub peak_mbits: Option<f64>,
    /// False if its bit rates come from the index alone.
    #[serde(skip)]
    pub(crate) is_scanned: bool,
    /// The bit rate that servers must keep up with.
    #[serde(skip)]
    pub(crate) limit_mbits: Option<f64>,
    /// The bit rate of the largest frame of each second. Empty if it was not measured.
    #[serde(skip)]
    pub(crate) peaks_mbits: Vec<f32>,
    /// In order of time. Only a run that writes a report has any.
    #[serde(skip)]
    pub(crate) stills: Vec<Still>,
}

/// A frame of the sheet's strip.
#[derive(Clone, Debug)]
pub struct Still {
    /// From the composition's start.
    pub timecode: String,
    pub thumbnail: Thumbnail,
    /// The lines of a subtitle that is shown with it, if it was chosen for that.
    pub subtitle: Vec<String>,
}

fn format_of(picture: &Track) -> Option<PictureFormat> {
    Some(PictureFormat {
        size: picture.size(),
        rate: picture.used.edit_rate.or(picture.header().map(|header| header.edit_rate))?,
        is_stereoscopic: picture.used.role() == Role::StereoscopicPicture,
    })
}

/// What headers and the CPL show. The caller prefixes the CPL's name.
pub fn check_format(resolved: &Resolved) -> Vec<Finding> {
    let mut formats = Vec::from_iter(resolved.pictures().filter_map(format_of));
    formats.dedup();
    formats.into_iter().flat_map(PictureFormat::faults).collect()
}

impl PictureSummary {
    /// As its first reel has it, without any bit rate. `None` for a composition without picture.
    pub(super) fn of(resolved: &Resolved) -> Option<Self> {
        let first = resolved.pictures().next()?;
        let used = first.used;
        let format = format_of(first);
        let size = format.and_then(|format| format.size);
        let rate = format.map(|format| format.rate);
        let limit = size.zip(rate).map(|(size, rate)| RateLimit::of(size, rate, eyes(used)));
        Some(Self {
            width: size.map(|size| size.width),
            height: size.map(|size| size.height),
            rate: rate.map(|rate| rate.decimal()),
            stereoscopic: used.role() == Role::StereoscopicPicture,
            limit_mbits: limit.map(|limit| limit.mbits),
            ..Self::default()
        })
    }

    /// Takes the bit rates of what the CPL plays, if the size of every such frame is known.
    pub(super) fn measure<'a>(
        &mut self,
        resolved: &Resolved,
        scan_of: &dyn Fn(&PackageFile) -> Option<&'a TrackScan>,
    ) {
        let rates = BitRates::of(resolved, scan_of).filter(|rates| rates.seconds > 0.0);
        let rounded = |mbits: f64| (mbits * 100.0).round() / 100.0;
        self.mean_mbits = rates.as_ref().map(|it| rounded(it.bytes as f64 * 8e-6 / it.seconds));
        self.peak_mbits = rates.as_ref().map(|rates| rounded(rates.peak));
        let is_scanned = |file| scan_of(file).is_some_and(|scan| scan.is_of_all_packets);
        self.is_scanned = resolved.pictures().all(|it| it.file().is_some_and(is_scanned));
        self.peaks_mbits = rates.map(|rates| rates.peaks).unwrap_or_default();
    }
}

fn eyes(used: &ReelAsset) -> usize {
    if used.role() == Role::StereoscopicPicture { 2 } else { 1 }
}

#[derive(Default)]
struct BitRates {
    bytes: u64,
    seconds: f64,
    peak: f64,
    /// Of each second.
    peaks: Vec<f32>,
}

impl BitRates {
    fn of<'a>(
        resolved: &Resolved,
        scan_of: &dyn Fn(&PackageFile) -> Option<&'a TrackScan>,
    ) -> Option<Self> {
        let mut rates = Self::default();
        let mut edit_units: u64 = 0;
        for Track { used, whereabouts, .. } in resolved.pictures() {
            let rate = used.edit_rate.filter(|rate| rate.per_second() >= 1.0)?;
            let played = used.edit_units()?;
            edit_units = edit_units.saturating_add(played.end - played.start);
            if edit_units.max(played.end) > limits::FRAMES as u64 {
                return None;
            }
            let [start, end] = [played.start, played.end].map(|it| it as usize * eyes(used));
            let frames = scan_of(whereabouts.file()?)?.picture.frames.get(start..end)?;
            for (at, frames) in frames.chunks(eyes(used)).enumerate() {
                let bytes = total(frames.iter().map(|frame| frame.whole.into()));
                let second = rates.seconds + at as f64 / rate.per_second();
                rates.add(second as usize, bytes, rate_limit::mbits(bytes, rate));
            }
            rates.seconds += used.seconds()?;
        }
        Some(rates)
    }

    fn add(&mut self, second: usize, bytes: u64, mbits: f64) {
        self.bytes += bytes;
        self.peak = self.peak.max(mbits);
        self.peaks.resize(self.peaks.len().max(second + 1), 0.0);
        self.peaks[second] = self.peaks[second].max(mbits as f32);
    }
}
