//! A composition's sound: its format, and its levels once they are measured.

use serde::Serialize;

use super::PackageFile;
use super::composition::Resolved;
use crate::finding::Finding;
use crate::format::document::ReelAsset;
use crate::scan::{Levels, SoundStretch};

/// A composition's sound. What was not measured is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SoundSummary {
    /// How many channels its track files have.
    pub channels: Option<u32>,
    /// Such as `5.1`, `7.1` or `2.0`.
    pub layout: Option<String>,
    /// The spoken language, as the CPL has it.
    pub language: Option<String>,
    /// Samples a second.
    pub sample_rate: Option<u32>,
    /// LEQ(m), in dB.
    pub leqm: Option<f64>,
    /// The integrated loudness of BS.1770.
    pub lufs: Option<f64>,
    /// The highest sample of each channel.
    pub peaks_dbfs: Option<Vec<f64>>,
    /// The LEQ(m) that a composition of its kind may have.
    #[serde(skip)]
    pub(crate) leqm_limit: Option<f64>,
    /// One for each channel. Empty if the sound was not measured.
    #[serde(skip)]
    pub(crate) plots: Vec<ChannelPlot>,
}

/// One channel's level over a composition's time.
#[derive(Clone, Debug)]
pub struct ChannelPlot {
    /// Such as `LFE`, or its number.
    pub name: String,
    /// The peak of each second. Silence is minus infinity.
    pub peaks_dbfs: Vec<f32>,
}

/// What headers and the CPL show. The findings are complete, with their file's name.
pub fn check_format(_resolved: &Resolved) -> Vec<Finding> {
    Vec::new()
}

/// Without its levels. `None` for a composition without sound.
pub fn summary(_resolved: &Resolved) -> Option<SoundSummary> {
    None
}

/// What the meter is to measure of the file of a reel's sound.
pub fn stretch(_resolved: &Resolved, used: &ReelAsset) -> Option<SoundStretch> {
    Some(SoundStretch { edit_units: used.edit_units()? })
}

/// Adds the levels to the summary. `levels_of` gives those of each stretch of a file, and none if
/// it was not measured. The findings are complete, with their file's name.
pub fn judge_levels<'a>(
    _resolved: &Resolved,
    _levels_of: &dyn Fn(&PackageFile) -> &'a [Levels],
    _summary: &mut SoundSummary,
) -> Vec<Finding> {
    Vec::new()
}
