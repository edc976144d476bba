//! What the meter finds. A sample at full scale counts as 1.

use super::SoundStretch;
use crate::format::channels::Channel;

/// What was measured over one stretch.
#[derive(Debug, PartialEq)]
pub struct Levels {
    pub stretch: SoundStretch,
    pub seconds: f64,
    pub channels: Vec<ChannelLevels>,
    /// For each tenth of a second, the channels' K-weighted mean squares, summed as in BS.1770.
    pub(super) loudness_of_tenths: Vec<f32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelLevels {
    /// The highest sample of each second.
    pub peaks: Vec<f32>,
    /// The M-weighted mean square, times the seconds.
    pub m_energy: f64,
    /// The same, K-weighted.
    pub k_energy: f64,
    pub clipping: Option<Clipping>,
}

/// The runs of equal samples at full scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clipping {
    /// From the start of the stretch.
    pub first_seconds: f64,
    pub count: usize,
}

impl Levels {
    /// The channels whose place in the cinema is known.
    pub fn routed(&self) -> impl Iterator<Item = (Channel, &ChannelLevels)> {
        let names = self.stretch.layout.0.iter();
        names.zip(&self.channels).filter_map(|(name, levels)| Some(((*name)?, levels)))
    }
}

impl ChannelLevels {
    pub fn peak(&self) -> f32 {
        self.peaks.iter().copied().fold(0.0, f32::max)
    }
}

/// Of a power, such as a mean square. Silence gives minus infinity.
pub fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}
