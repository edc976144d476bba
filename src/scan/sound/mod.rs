//! Measures the samples of one sound track file.

mod levels;
mod loudness;
mod stretch_meter;
mod weighting;

use std::ops::{Range, RangeInclusive};

pub use levels::{ChannelLevels, Levels, decibels};
pub use loudness::Loudness;

use crate::format::channels::{ChannelLayout, MOST_CHANNELS};
use crate::format::mxf::{Sound, TrackFile};
use crate::value::limits;
use stretch_meter::StretchMeter;

/// Outside these the weighting filters are not true to their curves.
const SAMPLE_RATES: RangeInclusive<u32> = 32_000..=192_000;

/// What a reel plays of a track file, and all that the meter must know of that reel.
#[derive(Clone, Debug, PartialEq)]
pub struct SoundStretch {
    pub edit_units: Range<u64>,
    /// Where the file's channels play.
    pub layout: ChannelLayout,
}

/// How samples lie in the bytes: interleaved, signed, least significant byte first.
#[derive(Clone, Copy)]
struct PcmFormat {
    channels: usize,
    sample_rate: u32,
    /// From 2 to 4.
    sample_bytes: usize,
}

impl PcmFormat {
    /// `None` for one that cannot be measured.
    fn of(sound: Sound) -> Option<Self> {
        let format = Self {
            channels: sound.channels as usize,
            sample_rate: sound.sample_rate,
            sample_bytes: sound.sample_bytes() as usize,
        };
        let is_measurable = sound.has_fitting_blocks()
            && (1..=MOST_CHANNELS).contains(&format.channels)
            && (2..=4).contains(&format.sample_bytes)
            && SAMPLE_RATES.contains(&format.sample_rate);
        is_measurable.then_some(format)
    }

    /// One sample of every channel.
    fn block_bytes(self) -> usize {
        self.channels * self.sample_bytes
    }
}

pub struct SoundMeter {
    /// Each with the bytes that it is to get.
    meters: Vec<(Range<u64>, StretchMeter)>,
    position: u64,
}

impl SoundMeter {
    pub fn can_measure(track: &TrackFile) -> bool {
        track.sound.and_then(PcmFormat::of).is_some()
    }

    /// `None` for a format that cannot be measured. No two stretches are equal, but they may overlap.
    pub fn new(track: &TrackFile, stretches: &[SoundStretch]) -> Option<Self> {
        let sound = track.sound?;
        let format = PcmFormat::of(sound)?;
        Some(Self::of_format(format, sound.samples_in_edit_unit(track.edit_rate), stretches))
    }

    fn of_format(format: PcmFormat, samples_in_edit_unit: u64, stretches: &[SoundStretch]) -> Self {
        let edit_unit_bytes = samples_in_edit_unit.saturating_mul(format.block_bytes() as u64);
        let mut meters: Vec<(Range<u64>, StretchMeter)> = Vec::new();
        for stretch in stretches.iter().take(limits::SOUND_STRETCHES) {
            let start = stretch.edit_units.start.saturating_mul(edit_unit_bytes);
            let end = stretch.edit_units.end.saturating_mul(edit_unit_bytes);
            // Each has filters and a buffer of its own, so what overlaps is measured more than once.
            let overlapping =
                meters.iter().filter(|(other, _)| other.start < end && start < other.end);
            if overlapping.count() < limits::OVERLAPPING_SOUND_STRETCHES {
                meters.push((start..end, StretchMeter::new(format, stretch.clone())));
            }
        }
        Self { meters, position: 0 }
    }

    /// The next bytes of PCM, from the file's first sample on. They may end within a sample.
    pub fn feed(&mut self, pcm: &[u8]) {
        let given = self.position..self.position + pcm.len() as u64;
        for (wanted, meter) in &mut self.meters {
            let start = wanted.start.max(given.start);
            let end = wanted.end.min(given.end);
            if start < end {
                meter.feed(&pcm[(start - given.start) as usize..(end - given.start) as usize]);
                if end == wanted.end {
                    meter.flush();
                }
            }
        }
        self.position = given.end;
    }

    /// One for each stretch that is within the limits.
    pub fn finish(self) -> Vec<Levels> {
        self.meters.into_iter().map(|(_, meter)| meter.finish()).collect()
    }
}

#[cfg(test)]
mod tests;
