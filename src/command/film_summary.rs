//! What `master` has made of frames and sound, so that a wrong rate or channel order is seen.

use serde::Serialize;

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
    /// Samples a second.
    pub sample_rate: u32,
    /// Of the sound.
    pub language: Option<String>,
    /// Of the subtitles.
    pub subtitle_language: Option<String>,
    /// Whether the CPL claims to be Bv2.1.
    pub bv21: bool,
}
