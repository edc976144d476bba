//! Decides which channel of the track file each channel of a WAV file becomes.

use std::path::Path;
use std::str::FromStr;

use crate::finding::{Finding, Rule, words};
use crate::format::channels::{Channel, ChannelLayout, MOST_CHANNELS};
use crate::format::wave::Wave;
use crate::value::InvalidValue;

/// An even number of sound channels that a DCP can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChannelCount(usize);

impl ChannelCount {
    /// The number.
    pub fn get(self) -> usize {
        self.0
    }
}

impl FromStr for ChannelCount {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let count =
            text.parse().ok().filter(|count| (2..=MOST_CHANNELS).contains(count) && count % 2 == 0);
        let fault = || format!("a DCP has an even number of channels, from 2 to {MOST_CHANNELS}");
        count.map(Self).ok_or_else(|| InvalidValue(fault()))
    }
}

/// A name for each channel of a file, such as `L,C,R,Ls,Rs,LFE`. One that is `-` keeps its position.
#[derive(Clone, Debug)]
pub struct ChannelOrder(pub(crate) ChannelLayout);

impl FromStr for ChannelOrder {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let mut channels = Vec::new();
        for symbol in text.split(',') {
            channels.push(if symbol.trim() == "-" { None } else { Some(symbol.parse()?) });
        }
        Ok(Self(ChannelLayout(channels)))
    }
}

/// Names the channels of one file of several, or of the only one. The caller prefixes its name
/// to a finding.
pub fn names_in(
    file: &Path,
    wave: &Wave,
    order: Option<&ChannelOrder>,
    is_alone: bool,
    findings: &mut Vec<Finding>,
) -> Result<ChannelLayout, Finding> {
    let count = wave.channels;
    if let Some(ChannelOrder(order)) = order {
        if order.0.len() == count {
            return Ok(order.clone());
        }
        let message = words!(
            "has {found} channels, but --channel-order names {expected}",
            found = count,
            expected = order.0.len()
        );
        return Err(Rule::SoundChannels.says(message));
    }
    let customary = ChannelLayout::customary(count);
    let doubt = match (count, named_by_file(file, is_alone), named_by_speakers(wave)) {
        (1, Some(channel), _) => return Ok(ChannelLayout(vec![Some(channel)])),
        (1, None, _) if !is_alone => {
            let message = "is mono, and its name does not end in a channel such as _L, _C or _Ls";
            return Err(Rule::SoundChannels.says(message));
        }
        (1, None, _) => {
            "is mono, and plays from the left speaker alone; a mono mix belongs in C".into()
        }
        (_, _, Some(layout)) => return Ok(layout),
        (2 | 6, ..) if wave.speakers == 0 => return Ok(customary),
        _ => format!(
            "does not name its {count} channels, which are taken as {}",
            customary.configuration()
        ),
    };
    findings.push(Rule::SoundRouting.says(doubt));
    Ok(customary)
}

/// The last word of the name. Among several files, which must all name a channel, it may also be
/// the only word that is one, as in `Mix_Ls_v2.wav`.
fn named_by_file(file: &Path, is_alone: bool) -> Option<Channel> {
    let stem = file.file_stem()?.to_string_lossy();
    let words = stem.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let channels = Vec::from_iter(words.map(|word| word.parse::<Channel>().ok()));
    match Vec::from_iter(channels.iter().flatten())[..] {
        [only] if !is_alone => Some(*only),
        _ => *channels.last()?,
    }
}

/// An extensible file has its channels in the order of the bits that are set in its mask.
fn named_by_speakers(wave: &Wave) -> Option<ChannelLayout> {
    const BACK_PAIR: u32 = 0x30;
    const SIDE_PAIR: u32 = 0x600;
    let is_7_1 = wave.speakers & BACK_PAIR != 0 && wave.speakers & SIDE_PAIR != 0;
    let mut channels = Vec::new();
    for bit in (0..u32::BITS).filter(|bit| wave.speakers >> bit & 1 == 1) {
        channels.push(Some(match bit {
            0 => Channel::Left,
            1 => Channel::Right,
            2 => Channel::Centre,
            3 => Channel::LowFrequency,
            4 if is_7_1 => Channel::LeftRear,
            5 if is_7_1 => Channel::RightRear,
            4 | 9 => Channel::LeftSurround,
            5 | 10 => Channel::RightSurround,
            _ => return None,
        }));
    }
    (channels.len() == wave.channels).then_some(ChannelLayout(channels))
}

/// The channels that a mix with those that it has would be expected to have too.
pub fn lacking(layout: &ChannelLayout) -> Vec<Channel> {
    use Channel::{Centre, Left, LeftRear, LeftSurround, Right, RightRear, RightSurround};
    if ![Left, Right, Centre].into_iter().any(|channel| layout.has(channel)) {
        return vec![Left, Right, Centre];
    }
    let mut expected = Vec::new();
    let groups: [(&[Channel], &[Channel]); 3] = [
        (&[Left, Right], &[Left, Right]),
        (&[LeftSurround, RightSurround], &[Left, Right, Centre, LeftSurround, RightSurround]),
        (&[LeftRear, RightRear], &[LeftSurround, RightSurround, LeftRear, RightRear]),
    ];
    for (signs, needs) in groups {
        for &channel in needs {
            let is_implied = signs.iter().any(|&sign| layout.has(sign));
            if is_implied && !layout.has(channel) && !expected.contains(&channel) {
                expected.push(channel);
            }
        }
    }
    expected
}
