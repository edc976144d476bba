//! The samples and the number of channels, as a sound track file's header states them.

use super::reel::ReelSound;
use crate::check::reels::reel_numbers;
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::mxf::{Sound, TrackFile};
use crate::format::pcm;
use crate::format::sound_labels::ChannelAssignment;
use crate::value::{Standard, listed};

/// Each message goes on from "sound that".
pub fn faults_of_header(track: &TrackFile, standard: Standard) -> Vec<Finding> {
    let mut faults = Vec::new();
    match track.sound {
        Some(sound) => {
            faults.extend(pcm::check_depth(sound.bit_depth));
            faults.extend(pcm::check_sample_rate(sound.sample_rate));
            faults.extend(check_blocks(sound));
            faults.extend(check_channels(sound.channels));
            if standard == Standard::Smpte {
                faults.extend(departures_of_sound(sound));
            }
        }
        None => faults
            .push(Rule::SoundFormat.says("does not state its channels, sample rate or bit depth")),
    }
    // `master` refuses such material, but a finished DCP plays on some servers.
    faults.into_iter().map(|fault| fault.at_most(Severity::Warning)).collect()
}

/// From Bv2.1. Each message goes on from "sound that".
pub fn departures_of_sound(sound: Sound) -> Vec<Finding> {
    pcm::check_bv21(sound.sample_rate).into_iter().chain(check_bv21_assignment(sound)).collect()
}

fn check_blocks(sound: Sound) -> Option<Finding> {
    let stated = sound.block_bytes.filter(|_| !sound.has_fitting_blocks())?;
    Some(Rule::SoundFormat.says(words!(
        "states a block align of {found} bytes, where its channels and bit depth make {expected}",
        found = stated,
        expected = sound.expected_block_bytes()
    )))
}

fn check_channels(count: u32) -> Option<Finding> {
    if count == 0 {
        return Some(Rule::SoundChannels.says("has no channels"));
    }
    let odd = words!("has an odd number of channels, {found}", found = count);
    pcm::check_channel_count(count as usize)
        .or_else(|| (count % 2 == 1).then(|| Rule::SoundChannels.says(odd)))
}

fn check_bv21_assignment(sound: Sound) -> Option<Finding> {
    let message = "lacks the channel assignment that Bv2.1 asks for, configuration 4 (wild track)";
    (sound.assignment != Some(ChannelAssignment::Open))
        .then(|| Rule::Bv21ChannelAssignment.says(message))
}

/// What a server must set anew when it changes.
#[derive(PartialEq)]
struct Setup {
    channels: u32,
    sample_rate: u32,
    bit_depth: u32,
    /// Such as `5.1`.
    layout: Option<&'static str>,
}

/// The caller prefixes the CPL's name.
pub fn differing_reels(sounds: &[ReelSound]) -> Option<Finding> {
    // A reel without labels is taken to be like the others.
    let are_all_named = sounds.iter().all(|reel| reel.named_layout().is_some());
    let mut setups: Vec<(Setup, Vec<usize>)> = Vec::new();
    for reel in sounds {
        let Some(Sound { channels, sample_rate, bit_depth, .. }) = reel.track.sound else {
            continue;
        };
        let layout = reel.layout_name().filter(|_| are_all_named);
        let setup = Setup { channels, sample_rate, bit_depth, layout };
        match setups.iter_mut().find(|(known, _)| *known == setup) {
            Some((_, numbers)) => numbers.push(reel.number),
            None => setups.push((setup, vec![reel.number])),
        }
    }
    let described = setups.iter().map(|(setup, numbers)| {
        let Setup { channels, sample_rate, bit_depth, layout } = setup;
        let layout = layout.map_or(String::new(), |name| format!(" {name}"));
        format!(
            "{channels}-channel {bit_depth}-bit{layout} at {sample_rate} Hz in {}",
            reel_numbers(numbers)
        )
    });
    let message = format!("has reels that differ in their sound: {}", listed(described));
    (setups.len() > 1).then(|| Rule::ReelSoundDiffers.says(message))
}
