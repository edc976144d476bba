//! A composition's picture.

use serde::Serialize;

use crate::scan::Thumbnail;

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
