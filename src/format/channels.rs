//! The channels of cinema sound, their places in a track file, and the labels that name them
//! there and in a CPL.

use std::str::FromStr;

use crate::value::{AssetId, InvalidValue};

/// The most that a sound track file has.
pub const MOST_CHANNELS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Left,
    Right,
    Centre,
    LowFrequency,
    /// In 7.1 it is the side surround.
    LeftSurround,
    RightSurround,
    HearingImpaired,
    Narration,
    LeftRear,
    RightRear,
    LeftCentre,
    RightCentre,
    CentreSurround,
}

/// Where in the auditorium a channel plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Speaker {
    Screen,
    Subwoofer,
    Side,
    Rear,
}

/// A label's symbol, its name, and the last byte of its UL.
type Naming = (&'static str, &'static str, u8);

impl Channel {
    /// Those that fill a track file from its start.
    pub const FIRST_EIGHT: [Self; 8] = [
        Self::Left,
        Self::Right,
        Self::Centre,
        Self::LowFrequency,
        Self::LeftSurround,
        Self::RightSurround,
        Self::HearingImpaired,
        Self::Narration,
    ];

    /// Its position in a track file, from 0.
    pub fn place(self) -> usize {
        match self {
            Self::LeftCentre => 8,
            Self::RightCentre => 9,
            Self::LeftRear | Self::CentreSurround => 10,
            Self::RightRear => 11,
            in_order => in_order as usize,
        }
    }

    /// What cinemas play from this position, as the ISDCF has it. Later ones carry data.
    pub fn in_place(place: usize) -> Option<Self> {
        let later = [Self::LeftCentre, Self::RightCentre, Self::LeftRear, Self::RightRear];
        Self::FIRST_EIGHT.into_iter().chain(later).nth(place)
    }

    /// `None` for those that go to headsets.
    pub fn speaker(self) -> Option<Speaker> {
        Some(match self {
            Self::Left | Self::Right | Self::Centre | Self::LeftCentre | Self::RightCentre => {
                Speaker::Screen
            }
            Self::LowFrequency => Speaker::Subwoofer,
            Self::LeftSurround | Self::RightSurround => Speaker::Side,
            Self::LeftRear | Self::RightRear | Self::CentreSurround => Speaker::Rear,
            Self::HearingImpaired | Self::Narration => return None,
        })
    }

    pub fn symbol(self) -> &'static str {
        self.symbol_in(false)
    }

    /// The surrounds of 7.1 have their own.
    pub fn symbol_in(self, is_7_1: bool) -> &'static str {
        self.naming(is_7_1).0
    }

    fn naming(self, is_7_1: bool) -> Naming {
        match self {
            Self::Left => ("L", "Left", 0x01),
            Self::Right => ("R", "Right", 0x02),
            Self::Centre => ("C", "Center", 0x03),
            Self::LowFrequency => ("LFE", "LFE", 0x04),
            Self::LeftSurround if is_7_1 => ("Lss", "Left Side Surround", 0x07),
            Self::RightSurround if is_7_1 => ("Rss", "Right Side Surround", 0x08),
            Self::LeftSurround => ("Ls", "Left Surround", 0x05),
            Self::RightSurround => ("Rs", "Right Surround", 0x06),
            Self::LeftRear => ("Lrs", "Left Rear Surround", 0x09),
            Self::RightRear => ("Rrs", "Right Rear Surround", 0x0a),
            Self::LeftCentre => ("Lc", "Left Center", 0x0b),
            Self::RightCentre => ("Rc", "Right Center", 0x0c),
            Self::CentreSurround => ("Cs", "Center Surround", 0x0d),
            Self::HearingImpaired => ("HI", "Hearing Impaired", 0x0e),
            Self::Narration => ("VIN", "Visually Impaired-Narrative", 0x0f),
        }
    }
}

impl FromStr for Channel {
    type Err = InvalidValue;

    /// The standard's symbols, and what mixing systems write for them.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        Ok(match text.trim().to_ascii_lowercase().as_str() {
            "l" | "lt" | "fl" | "left" => Self::Left,
            "r" | "rt" | "fr" | "right" => Self::Right,
            "c" | "fc" | "center" | "centre" => Self::Centre,
            "lfe" | "lf" | "sub" => Self::LowFrequency,
            "ls" | "lss" | "sl" => Self::LeftSurround,
            "rs" | "rss" | "sr" => Self::RightSurround,
            "lrs" | "lsr" | "bsl" => Self::LeftRear,
            "rrs" | "rsr" | "bsr" => Self::RightRear,
            "hi" => Self::HearingImpaired,
            "vi" | "vin" => Self::Narration,
            _ => {
                return Err(InvalidValue(format!(
                    "{text:?} is none of L, R, C, LFE, Ls, Rs, Lss, Rss, Lrs, Rrs, HI and VIN"
                )));
            }
        })
    }
}

/// Every channel of a track file, with its name if it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChannelLayout(pub Vec<Option<Channel>>);

/// One multichannel audio label of SMPTE 377-4: of the sound field, or of a channel.
pub struct AudioLabel {
    pub instance: AssetId,
    pub link: AssetId,
    pub dictionary_id: [u8; 16],
    pub symbol: String,
    pub name: &'static str,
    /// From 1. `None` for the sound field.
    pub channel: Option<u32>,
    /// The sound field's link, for a channel that plays in it.
    pub sound_field: Option<AssetId>,
}

impl ChannelLayout {
    /// What so many channels are by custom, if nothing names them.
    pub fn customary(count: usize) -> Self {
        Self((0..count).map(|place| Channel::FIRST_EIGHT.get(place).copied()).collect())
    }

    pub fn at(&self, place: usize) -> Option<Channel> {
        *self.0.get(place)?
    }

    pub fn has(&self, channel: Channel) -> bool {
        self.0.contains(&Some(channel))
    }

    pub fn is_7_1(&self) -> bool {
        self.has(Channel::LeftRear) || self.has(Channel::RightRear)
    }

    /// The least of the usual layouts that has all its channels, such as `5.1`.
    pub fn name(&self) -> &'static str {
        use Channel::{Left, LeftSurround, LowFrequency, Right, RightSurround};
        let has_any = |channels: &[Channel]| channels.iter().any(|&channel| self.has(channel));
        match self.has(Channel::Centre) {
            _ if self.is_7_1() || has_any(&[Channel::LeftCentre, Channel::RightCentre]) => "7.1",
            _ if self.has(Channel::CentreSurround) => "6.1",
            _ if has_any(&[LowFrequency, LeftSurround, RightSurround]) => "5.1",
            true if has_any(&[Left, Right]) => "5.1",
            true => "1.0",
            false => "2.0",
        }
    }

    /// As a CPL's MainSoundConfiguration has it, such as `51/L,R,C,LFE,Ls,Rs,-,-`.
    pub fn configuration(&self) -> String {
        let is_7_1 = self.is_7_1();
        let symbols = self.0.iter().map(|it| it.map_or("-", |it| it.symbol_in(is_7_1)));
        format!("{}/{}", if is_7_1 { "71" } else { "51" }, Vec::from_iter(symbols).join(","))
    }

    /// A symbol that we do not know gives a channel without a name.
    pub fn of_configuration(configuration: &str) -> Self {
        let symbols = configuration.rsplit('/').next().unwrap_or_default();
        Self(symbols.split(',').map(|symbol| symbol.parse().ok()).collect())
    }

    /// The labels in the track file that has this id. The sound field's is the first.
    pub fn labels(&self, track: AssetId) -> Vec<AudioLabel> {
        let label = |prefix: &str, kind: u8, (symbol, name, code): Naming| AudioLabel {
            instance: track.derive(&format!("label {symbol}")),
            link: track.derive(&format!("link {symbol}")),
            dictionary_id: [6, 14, 43, 52, 4, 1, 1, 13, 3, 2, kind, code, 0, 0, 0, 0],
            symbol: format!("{prefix}{symbol}"),
            name,
            channel: None,
            sound_field: None,
        };
        let is_7_1 = self.is_7_1();
        let field = label("sg", 2, if is_7_1 { ("71", "7.1DS", 2) } else { ("51", "5.1", 1) });
        let field_link = field.link;
        let mut labels = vec![field];
        for (number, channel) in (1..).zip(&self.0) {
            let Some(channel) = *channel else { continue };
            labels.push(AudioLabel {
                channel: Some(number),
                sound_field: channel.speaker().map(|_| field_link),
                ..label("ch", 1, channel.naming(is_7_1))
            });
        }
        labels
    }
}
