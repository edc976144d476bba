//! A composition's sound: its format, and its levels once they are measured.

mod atmos;
mod format;
mod labels;
mod levels;
mod mix;
mod reel;

use serde::Serialize;

pub use format::{departures_of_sound, faults_of_header};
pub use levels::judge_levels;
pub use reel::named_layout;

use super::PackageFile;
use super::composition::Resolved;
use super::reels::reel_numbers;
use crate::finding::{Finding, words};
use crate::format::document::Role;
use crate::scan::SoundStretch;
use reel::ReelSound;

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
    /// LEQ(m), in dB. Silence has 0.
    pub leqm: Option<f64>,
    /// The integrated loudness of BS.1770. Silence has -70.
    pub lufs: Option<f64>,
    /// The highest sample of each channel. Silence has -144.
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

/// What headers and the CPL show. The caller prefixes the CPL's name.
pub fn check_format(resolved: &Resolved) -> Vec<Finding> {
    let sounds = ReelSound::all(resolved);
    let mut faults = ReelFaults::default();
    for sound in &sounds {
        faults.add(sound.number, faults_of_header(sound.track, resolved.composition.standard));
        faults.add(sound.number, labels::faults(sound));
    }
    let mut findings = faults.said_of("sound");
    findings.extend(format::differing_reels(&sounds));
    findings.extend(labels::faults_of_cpl(resolved.composition));
    findings.extend(atmos::check(resolved));
    findings
}

/// Without its levels. `None` for a composition without sound.
pub fn summary(resolved: &Resolved) -> Option<SoundSummary> {
    let composition = resolved.composition;
    let entries = || composition.assets().filter(|used| used.role() == Role::Sound);
    entries().next()?;
    let mut summary = SoundSummary {
        language: entries().find_map(|used| used.language.clone()),
        leqm_limit: levels::leqm_limit(composition),
        ..SoundSummary::default()
    };
    if let Some(first) = ReelSound::all(resolved).first() {
        summary.channels = first.track.sound.map(|sound| sound.channels);
        summary.sample_rate = first.track.sound.map(|sound| sound.sample_rate);
        summary.layout = first.layout_name().map(String::from);
    } else if let Some(stated) = reel::configuration(composition) {
        // A version file that is given without its original.
        summary.channels = Some(stated.channels);
        summary.sample_rate = reel::stated_sample_rate(composition);
        summary.layout = Some(stated.labels.layout(stated.channels as usize).name().into());
    }
    Some(summary)
}

/// What the meter is to measure of each reel's file.
pub fn stretches<'a>(resolved: &Resolved<'a>) -> Vec<(&'a PackageFile, SoundStretch)> {
    let sounds = ReelSound::all(resolved);
    sounds.iter().filter_map(|sound| Some((sound.file, sound.stretch()?))).collect()
}

/// Faults such as "has 16-bit samples", each with the reels that have it.
#[derive(Default)]
struct ReelFaults(Vec<(Finding, Vec<usize>)>);

impl ReelFaults {
    fn add(&mut self, reel: usize, faults: impl IntoIterator<Item = Finding>) {
        for fault in faults {
            match self.0.iter_mut().find(|(known, _)| *known == fault) {
                Some((_, numbers)) => numbers.push(reel),
                None => self.0.push((fault, vec![reel])),
            }
        }
    }

    /// The caller prefixes the CPL's name.
    fn said_of(self, track: &str) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (fault, numbers) in self.0 {
            let place = reel_numbers(&numbers);
            findings
                .push(fault.reworded(|fault| words!("plays {track} in {place} that {}", fault)));
        }
        findings
    }
}
