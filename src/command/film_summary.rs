//! What `master` has made of frames and sound, so that a wrong rate or channel order is seen.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct FilmSummary {
    pub width: u32,
    pub height: u32,
    pub stereoscopic: bool,
    pub rate: u32,
    /// In 3D, of one eye.
    pub frames: u64,
    /// As `HH:MM:SS:FF`.
    pub running_time: String,
    /// The frames of each.
    pub reels: Vec<u64>,
    /// The CPL's MainSoundConfiguration.
    pub channels: String,
    pub sample_rate: u32,
    pub language: Option<String>,
    pub subtitle_language: Option<String>,
    /// Whether the CPL claims to be Bv2.1.
    pub bv21: bool,
}
