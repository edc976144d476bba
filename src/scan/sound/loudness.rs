//! How loud a composition is, over all its reels.

use super::levels::{Levels, decibels};
use super::stretch_meter::TENTHS;
use crate::format::channels::Speaker;

/// A sine that peaks at -20 dBFS in a screen channel plays at 85 dB.
const FULL_SCALE_DB: f64 = 108.0103;
/// BS.1770 takes this off, for what its filter adds at 1 kHz.
const K_GAIN_DB: f64 = 0.691;

#[derive(Clone, Copy, Debug)]
pub struct Loudness {
    /// The LEQ(m) of ISO 21727, over all that is played. At least 0.
    pub leqm: f64,
    /// The same without any silence at the start and the end, as TASA measures a trailer.
    pub leqm_of_sound: f64,
    /// The integrated loudness of BS.1770. At least -70, which is that standard's gate. `None` for
    /// under 0.4 seconds.
    pub lufs: Option<f64>,
}

impl Loudness {
    const GATE_LUFS: f64 = -70.0;

    pub fn of(reels: &[&Levels]) -> Self {
        let mut energy = 0.0;
        let mut seconds = 0.0;
        let mut tenths = Vec::new();
        for reel in reels {
            for (channel, levels) in reel.routed() {
                energy += levels.m_energy * channel.speaker().map_or(0.0, leqm_weight);
            }
            seconds += reel.seconds;
            tenths.extend(&reel.loudness_of_tenths);
        }
        // `max` also does away with the NaN of 0 over 0.
        let leqm = |seconds: f64| (decibels(energy / seconds) + FULL_SCALE_DB).max(0.0);
        Self {
            leqm: leqm(seconds),
            leqm_of_sound: leqm(seconds_of_sound(&tenths).map_or(seconds, |it| it.min(seconds))),
            lufs: integrated(&tenths),
        }
    }
}

/// A cinema plays surrounds 3 dB lower than screen channels, and the LFE 10 dB higher.
fn leqm_weight(speaker: Speaker) -> f64 {
    match speaker {
        Speaker::Screen => 1.0,
        Speaker::Side | Speaker::Rear => 0.501_187,
        Speaker::Subwoofer => 10.0,
    }
}

pub(super) fn lufs_weight(speaker: Speaker) -> f64 {
    match speaker {
        Speaker::Screen | Speaker::Rear => 1.0,
        Speaker::Side => 1.41,
        Speaker::Subwoofer => 0.0,
    }
}

fn lufs(mean_square: f64) -> f64 {
    decibels(mean_square) - K_GAIN_DB
}

fn passes_gate(mean_square: f64) -> bool {
    lufs(mean_square) > Loudness::GATE_LUFS
}

/// From the first sound to the last.
fn seconds_of_sound(tenths: &[f32]) -> Option<f64> {
    let first = tenths.iter().position(|&tenth| passes_gate(tenth.into()))?;
    let last = tenths.iter().rposition(|&tenth| passes_gate(tenth.into()))?;
    Some((last + 1 - first) as f64 / TENTHS as f64)
}

/// The mean over windows of 0.4 seconds, leaving out the silent ones, and then those that are 10 dB
/// under the mean of the rest.
fn integrated(tenths: &[f32]) -> Option<f64> {
    const WINDOW: usize = 4;
    if tenths.len() < WINDOW {
        return None;
    }
    let mean = |windows: &[f64]| windows.iter().sum::<f64>() / windows.len() as f64;
    let of_window = |window: &[f32]| f64::from(window.iter().sum::<f32>()) / WINDOW as f64;
    let mut windows = Vec::from_iter(tenths.windows(WINDOW).map(of_window));
    windows.retain(|&window| passes_gate(window));
    if windows.is_empty() {
        return Some(Loudness::GATE_LUFS);
    }
    let relative_gate = mean(&windows) / 10.0;
    windows.retain(|&window| window > relative_gate);
    Some(lufs(mean(&windows)))
}
