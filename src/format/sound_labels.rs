//! What a finished DCP says of its channels: in a CPL's MainSoundConfiguration, in a track file's
//! MCA labels, and by that file's channel assignment.

use std::ops::RangeInclusive;

use super::channels::{Channel, ChannelLayout, MOST_CHANNELS};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SoundLabels {
    /// Such as `51`.
    pub sound_field: Option<String>,
    pub channels: Vec<ChannelLabel>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChannelLabel {
    /// From 1.
    pub number: u32,
    /// Such as `LFE`.
    pub symbol: String,
}

/// A MainSoundConfiguration (429-16).
pub struct SoundConfiguration {
    pub labels: SoundLabels,
    /// With those that have no label.
    pub channels: u32,
}

/// The label by which a track file names one of the tables of 429-2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChannelAssignment {
    FiveOne,
    SixOne,
    Sdds,
    /// Configuration 4, also called wild track, which leaves the channels open.
    Open,
    SevenOne,
    /// The MCA labels say it.
    ByLabels,
    Unknown,
}

impl SoundLabels {
    /// That of the channel in this place, from 0.
    pub fn at(&self, place: usize) -> Option<&ChannelLabel> {
        self.channels.iter().find(|label| label.number as usize == place + 1)
    }

    pub fn layout(&self, channels: usize) -> ChannelLayout {
        ChannelLayout((0..channels).map(|place| self.at(place)?.channel()).collect())
    }
}

impl ChannelLabel {
    /// `None` for what is no sound, and for a symbol that we do not know.
    pub fn channel(&self) -> Option<Channel> {
        match self.symbol.to_ascii_lowercase().as_str() {
            "lc" => Some(Channel::LeftCentre),
            "rc" => Some(Channel::RightCentre),
            "cs" => Some(Channel::CentreSurround),
            "m" | "m1" => Some(Channel::Centre),
            "lslss" => Some(Channel::LeftSurround),
            "rsrss" => Some(Channel::RightSurround),
            "vi-n" => Some(Channel::Narration),
            other => other.parse().ok(),
        }
    }

    /// Motion, sync and sign language are the data that a sound channel can carry.
    pub fn is_known(&self) -> bool {
        const DATA: [&str; 6] = ["DBOX", "DBOX2", "Mtn", "FSKSync", "Sync", "SLVS"];
        self.channel().is_some() || DATA.iter().any(|data| data.eq_ignore_ascii_case(&self.symbol))
    }
}

impl SoundConfiguration {
    /// `None` unless it is a sound field, a slash, and up to 16 channels between commas.
    pub fn parse(text: &str) -> Option<Self> {
        let is_symbol = |symbol: &str| {
            (1..=16).contains(&symbol.len())
                && symbol.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let (sound_field, symbols) = text.split_once('/')?;
        let mut labels =
            SoundLabels { sound_field: Some(sound_field.into()), channels: Vec::new() };
        let mut number = 0;
        for symbol in symbols.split(',').map(str::trim) {
            number += 1;
            if !is_symbol(symbol) || number as usize > MOST_CHANNELS {
                return None;
            }
            if symbol != "-" {
                labels.channels.push(ChannelLabel { number, symbol: symbol.into() });
            }
        }
        is_symbol(sound_field).then_some(Self { labels, channels: number })
    }
}

/// One of the tables of 429-2.
pub struct ChannelTable {
    pub name: &'static str,
    /// The channels for headsets may be left off its end.
    pub counts: RangeInclusive<u32>,
    pub layout: ChannelLayout,
}

impl ChannelAssignment {
    pub fn table(self) -> Option<ChannelTable> {
        use Channel::{CentreSurround, LeftCentre, LeftRear, RightCentre, RightRear};
        let (name, counts, after_5_1) = match self {
            Self::FiveOne => ("5.1", 6..=8, &[][..]),
            Self::SixOne => ("6.1", 7..=10, &[Some(CentreSurround), None][..]),
            Self::Sdds => ("7.1 SDDS", 8..=10, &[Some(LeftCentre), Some(RightCentre)][..]),
            Self::SevenOne => ("7.1 DS", 8..=10, &[Some(LeftRear), Some(RightRear)][..]),
            Self::Open | Self::ByLabels | Self::Unknown => return None,
        };
        let mut layout = ChannelLayout::customary(6);
        layout.0.extend(after_5_1);
        layout.0.extend([Some(Channel::HearingImpaired), Some(Channel::Narration)]);
        Some(ChannelTable { name, counts, layout })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn configurations_of_other_makers_are_read() {
        let text = "71/L,R,C,LFE,Lss,Rss,HI,VIN,-,-,Lrs,Rrs,DBOX,FSKSync,SLVS,-";
        let SoundConfiguration { labels, channels } = SoundConfiguration::parse(text).unwrap();
        assert_eq!((channels, labels.layout(16).name()), (16, "7.1"));
        assert!(labels.channels.iter().all(ChannelLabel::is_known));
        assert_eq!(labels.at(10).unwrap().channel(), Some(Channel::LeftRear));
        assert_eq!(labels.at(8), None);
    }

    #[test]
    fn a_misshapen_configuration_is_not() {
        let too_long = format!("51/L{}", ",-".repeat(16));
        for text in ["", "51", "5.1/L,R", "/L,R", "51/", "51/L,,R", "51/L R", "51/L/R", &too_long] {
            assert!(SoundConfiguration::parse(text).is_none(), "{text}");
        }
    }
}
