//! A composition's subtitles and captions.

use serde::Serialize;

use super::composition::Resolved;
use crate::finding::Finding;

/// One track of subtitles or captions, over all reels.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SubtitleSummary {
    /// `subtitle`, `caption`, `closed-subtitle` or `closed-caption`.
    pub kind: &'static str,
    /// As its CPL or its files have it.
    pub language: Option<String>,
    /// How many it shows. `None` if a file of it was not read.
    pub count: Option<usize>,
}

/// A subtitle to show on a thumbnail.
#[derive(Clone, Debug)]
pub struct SampleSubtitle {
    /// From 0.
    pub reel: usize,
    /// When it is in full view, from the start of what that reel plays.
    pub seconds: f64,
    /// From the top.
    pub lines: Vec<String>,
}

/// What reading a composition's subtitles gave.
#[derive(Default)]
pub struct SubtitleReading {
    /// Complete, with their file's name.
    pub findings: Vec<Finding>,
    pub tracks: Vec<SubtitleSummary>,
    pub sample: Option<SampleSubtitle>,
}

/// The tracks as the CPL alone tells them, for a run that reads none.
pub fn summaries(_resolved: &Resolved) -> Vec<SubtitleSummary> {
    Vec::new()
}

/// Reads the files that are at hand.
pub fn check(_resolved: &Resolved) -> SubtitleReading {
    SubtitleReading::default()
}
