//! What `master` has made of frames and sound, so that a wrong rate or channel order is seen.

use serde::Serialize;

use crate::check::CompositionSummary;

/// A film as it was mastered.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FilmSummary {
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// Whether it is in 3D.
    pub stereoscopic: bool,
    /// Frames a second.
    pub rate: u32,
    /// In 3D, of one eye.
    pub frames: u64,
    /// As `HH:MM:SS:FF`.
    pub running_time: String,
    /// The frames of each.
    pub reels: Vec<u64>,
    /// The CPL's MainSoundConfiguration.
    pub channels: String,
    /// Each channel of the sound files that were given.
    pub inputs: Vec<SoundInput>,
    /// Samples a second.
    pub sample_rate: u32,
    /// Of the sound.
    pub language: Option<String>,
    /// Of the subtitles.
    pub subtitle_language: Option<String>,
    /// Whether the CPL claims to be Bv2.1.
    pub bv21: bool,
}

/// One channel of a sound file, and where it plays.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SoundInput {
    /// As it was given.
    pub file: String,
    /// In that file, from 1.
    pub channel: usize,
    /// In the DCP, from 1. `None` if it is left out.
    pub track_channel: Option<usize>,
    /// Such as `Ls`. `None` if it is left out, or has no name.
    pub speaker: Option<String>,
    /// Its highest sample, where silence has -144. `None` if it was not measured.
    pub peak_dbfs: Option<f64>,
}

impl FilmSummary {
    /// With the levels that were measured of its composition.
    pub(crate) fn with_levels(mut self, composition: Option<&CompositionSummary>) -> Self {
        let peaks = composition.and_then(|it| it.sound.as_ref()?.peaks_dbfs.as_ref());
        for input in &mut self.inputs {
            input.peak_dbfs = input.track_channel.and_then(|it| peaks?.get(it - 1).copied());
        }
        self
    }
}
