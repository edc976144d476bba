//! Mixes that a cinema would mistake for a fault, or that are one. All are notes, as any may be meant.
//! The caller prefixes the CPL's name to each message.

use super::levels::MeasuredReel;
use crate::check::reels::reel_numbers;
use crate::finding::{Finding, Rule};
use crate::format::channels::{Channel, ChannelLayout};
use crate::format::document::Composition;
use crate::scan::{ChannelLevels, Levels, decibels};

/// Dither stays under it, even that of 16 bits.
const SILENT_DBFS: f64 = -70.0;
/// How far the M-weighting lowers a tone of 265 Hz against the K-weighting. It lowers all that belongs
/// in an LFE by over 22 dB, and speech or music by under 15.
const FULL_RANGE_DB: f64 = -17.0;

pub fn is_silent(channel: &ChannelLevels) -> bool {
    decibels(f64::from(channel.peak()).powi(2)) < SILENT_DBFS
}

/// The channels that are heard in the auditorium.
fn audible_in(reel: &Levels) -> impl Iterator<Item = Channel> {
    let heard =
        reel.routed().filter(|(name, levels)| name.speaker().is_some() && !is_silent(levels));
    heard.map(|(name, _)| name)
}

/// Those of all reels, in no order.
pub fn audible(measured: &[MeasuredReel]) -> ChannelLayout {
    ChannelLayout(measured.iter().flat_map(|reel| audible_in(reel.levels)).map(Some).collect())
}

/// What one reel can have by itself.
pub fn check_reels(measured: &[MeasuredReel], composition: &Composition) -> Vec<Finding> {
    let mut silent = Vec::new();
    let mut full_range = Vec::new();
    for reel in measured {
        if audible_in(reel.levels).next().is_none() {
            silent.push(reel.sound.number);
        }
        if has_full_range_lfe(reel.levels) {
            full_range.push(reel.sound.number);
        }
    }
    let mut findings = Vec::new();
    if !silent.is_empty() {
        let is_all = silent.len() == composition.reels.len();
        let place = if is_all {
            "from start to end".into()
        } else {
            format!("in {}", reel_numbers(&silent))
        };
        findings.push(Rule::SoundSilent.says(format!("is silent {place}")));
    }
    if !full_range.is_empty() {
        findings.push(Rule::SoundMix.says(format!(
            "has full-range sound in the LFE in {}, as from a mix in film order, L,C,R,Ls,Rs,LFE",
            reel_numbers(&full_range)
        )));
    }
    findings
}

fn has_full_range_lfe(reel: &Levels) -> bool {
    reel.routed().any(|(name, levels)| {
        name == Channel::LowFrequency
            && decibels(levels.m_energy / reel.seconds) > SILENT_DBFS
            && decibels(levels.m_energy / levels.k_energy) > FULL_RANGE_DB
    })
}

/// Channels that stay silent through the whole film, though others that go with them play.
pub fn check_balance(measured: &[MeasuredReel]) -> Vec<Finding> {
    use Channel::{Centre, Left, LeftRear, LeftSurround, Right, RightRear, RightSurround};
    let heard = audible(measured);
    let Some(first) = measured.first().filter(|_| !heard.0.is_empty()) else { return Vec::new() };
    let stated = first.sound.named_layout().unwrap_or(first.levels.stretch.layout.clone());
    let mut faults = Vec::new();
    if stated.has(Centre) && !heard.has(Centre) {
        faults.push("has a silent centre channel, where a cinema expects the dialogue".to_owned());
    }
    for pair in [[Left, Right], [LeftSurround, RightSurround], [LeftRear, RightRear]] {
        let [playing, silent] = match pair.map(|channel| heard.has(channel)) {
            [true, false] => pair,
            [false, true] => [pair[1], pair[0]],
            _ => continue,
        };
        faults.push(format!("has sound in {}, but none in {}", playing.symbol(), silent.symbol()));
    }
    faults.into_iter().map(|fault| Rule::SoundMix.says(fault)).collect()
}
