//! What a DCP's samples must be like, be they in a sound file or a track file. The caller prefixes a
//! name to each message.

use super::channels::MOST_CHANNELS;
use crate::finding::{Finding, Rule, words};

/// Of the only kind that a DCP has: 24 bits, least significant byte first.
pub const SAMPLE_BYTES: usize = 3;

pub fn check_depth(bits: u32) -> Option<Finding> {
    let message = words!("has {found}-bit samples, not 24-bit ones", found = bits);
    (bits != 24).then(|| Rule::SoundFormat.says(message))
}

pub fn check_sample_rate(hertz: u32) -> Option<Finding> {
    let message = words!("is sampled at {found} Hz, not at 48000 or 96000", found = hertz);
    (![48_000, 96_000].contains(&hertz)).then(|| Rule::SoundFormat.says(message))
}

pub fn check_bv21(hertz: u32) -> Option<Finding> {
    let message = words!("is sampled at {found} Hz, where Bv2.1 has 48000", found = hertz);
    (hertz != 48_000).then(|| Rule::Bv21Departure.says(message))
}

pub fn check_channel_count(count: usize) -> Option<Finding> {
    let message = words!(
        "has {found} channels, and a DCP at most {limit}",
        found = count,
        limit = MOST_CHANNELS
    );
    (count > MOST_CHANNELS).then(|| Rule::SoundChannels.says(message))
}
