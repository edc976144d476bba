//! What a track file's header says of sound: of PCM (429-2), and of immersive sound (429-18).

use std::fmt;

use serde::Serialize;

use super::klv::Bytes;
use super::label::Label;
use crate::format::sound_labels::ChannelAssignment;
use crate::value::Rate;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Sound {
    pub channels: u32,
    pub sample_rate: u32,
    pub bit_depth: u32,
    /// The block align that it states: the bytes of one sample of every channel.
    #[serde(skip)]
    pub block_bytes: Option<u16>,
    #[serde(skip)]
    pub assignment: Option<ChannelAssignment>,
}

impl Sound {
    pub fn sample_bytes(self) -> u32 {
        self.bit_depth.div_ceil(8)
    }

    pub fn expected_block_bytes(self) -> u64 {
        u64::from(self.channels) * u64::from(self.sample_bytes())
    }

    pub fn has_fitting_blocks(self) -> bool {
        self.block_bytes.is_none_or(|stated| u64::from(stated) == self.expected_block_bytes())
    }

    /// Of each channel. Where the rates do not divide, asdcplib rounds up.
    pub fn samples_in_edit_unit(self, edit_rate: Rate) -> u64 {
        const ROUNDING_ERROR: f64 = 1e-6;
        (f64::from(self.sample_rate) / edit_rate.per_second() - ROUNDING_ERROR).ceil() as u64
    }
}

/// `None` for a label of zeros, which some writers give for none.
pub(super) fn channel_assignment(label: Label) -> Option<ChannelAssignment> {
    Some(match label.0 {
        [0, ..] => return None,
        [.., 4, 2, 2, 0x10, 3, 1, 1, 0] => ChannelAssignment::FiveOne,
        [.., 4, 2, 2, 0x10, 3, 1, 2, 0] => ChannelAssignment::SixOne,
        [.., 4, 2, 2, 0x10, 3, 1, 3, 0] => ChannelAssignment::Sdds,
        [.., 4, 2, 2, 0x10, 3, 1, 4, 0] => ChannelAssignment::Open,
        [.., 4, 2, 2, 0x10, 3, 1, 5, 0] => ChannelAssignment::SevenOne,
        [.., 4, 2, 2, 0x10, 3, 2, 0, 0] => ChannelAssignment::ByLabels,
        _ => ChannelAssignment::Unknown,
    })
}

/// A label's symbol as a CPL has it: `chLFE` is `LFE`, and `sg51` is `51`.
pub(super) fn mca_symbol(utf16: Bytes) -> String {
    const MOST_CHARACTERS: usize = 32;
    let units = utf16.0.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair));
    let units = Vec::from_iter(units.take_while(|&unit| unit != 0).take(MOST_CHARACTERS));
    let symbol = String::from_utf16_lossy(&units);
    symbol.strip_prefix("ch").or(symbol.strip_prefix("sg")).unwrap_or(&symbol).into()
}

/// The descriptor of a track file of data (429-14).
#[derive(Clone, Copy, Debug, Default)]
pub struct AuxData {
    pub coding: Option<DataCoding>,
    /// The most that immersive sound has at a time.
    pub bed_channels: Option<u16>,
    pub objects: Option<u16>,
}

impl AuxData {
    pub fn is_atmos(self) -> bool {
        self.bed_channels.is_some() || self.objects.is_some()
    }
}

/// The label that says what such data is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataCoding(pub(super) Label);

impl DataCoding {
    const ATMOS: u128 = 0x060e2b34_04010105_0e090604_00000000;

    /// As a CPL's DataType has it.
    pub fn of_urn(urn: &str) -> Option<Self> {
        let digits = urn.to_ascii_lowercase().strip_prefix("urn:smpte:ul:")?.replace('.', "");
        let number = u128::from_str_radix(&digits, 16).ok().filter(|_| digits.len() == 32)?;
        Some(Self(Label(number.to_be_bytes())))
    }

    pub fn is_atmos(self) -> bool {
        self.0 == Label(Self::ATMOS.to_be_bytes())
    }
}

impl fmt::Display for DataCoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.0.0.as_chunks().0.iter();
        let words = Vec::from_iter(words.map(|&word| format!("{:08x}", u32::from_be_bytes(word))));
        f.write_str(&words.join("."))
    }
}
