//! KLV packets with BER lengths (SMPTE 336M), and bounds-checked reading of their values.

use std::io::{self, Read, Seek, SeekFrom};

use super::label::{self, Label};
use crate::value::Rate;

pub enum ReadFault {
    Garbled(String),
    Io(io::Error),
}

impl From<io::Error> for ReadFault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

pub fn garbled<T>(cause: impl Into<String>) -> Result<T, ReadFault> {
    Err(ReadFault::Garbled(cause.into()))
}

/// A packet that lies wholly inside the file.
#[derive(Clone, Copy)]
pub struct Packet {
    pub key: Label,
    pub start: u64,
    value_start: u64,
    pub end: u64,
}

impl Packet {
    pub fn value_length(self) -> u64 {
        self.end - self.value_start
    }

    /// With its key and its length.
    pub fn whole_length(self) -> u64 {
        self.end - self.start
    }
}

/// A file, read as KLV packets.
pub struct Packets<R> {
    file: R,
    pub length: u64,
}

impl<R: Read + Seek> Packets<R> {
    /// Far more than any pack, index segment or header metadata takes.
    const MOST_READ_AT_ONCE: u64 = 16 << 20;

    pub fn new(mut file: R) -> io::Result<Self> {
        Ok(Self { length: file.seek(SeekFrom::End(0))?, file })
    }

    pub fn bytes(&mut self, start: u64, length: u64) -> Result<Vec<u8>, ReadFault> {
        if start.saturating_add(length) > self.length {
            return self.cut_off(start);
        }
        if length > Self::MOST_READ_AT_ONCE {
            return garbled(format!(
                "is garbled: the metadata at byte {start} claims {length} bytes"
            ));
        }
        let mut bytes = vec![0; length as usize];
        self.file.seek(SeekFrom::Start(start))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    pub fn whole(&mut self, most: u64) -> Result<Vec<u8>, ReadFault> {
        if self.length > most {
            return garbled(format!("has more than {} MiB", most >> 20));
        }
        let mut bytes = vec![0; self.length as usize];
        self.file.rewind()?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    pub fn at(&mut self, start: u64) -> Result<Packet, ReadFault> {
        let head = self.bytes(start, self.length.saturating_sub(start).clamp(17, 25))?;
        let mut fields = Bytes(&head);
        let Some((key, length)) = fields.key_and_length() else {
            return garbled(format!("is garbled: no KLV packet starts at byte {start}"));
        };
        let value_start = start + (head.len() - fields.0.len()) as u64;
        match value_start.checked_add(length).filter(|&end| end <= self.length) {
            Some(end) => Ok(Packet { key, start, value_start, end }),
            None => self.cut_off(start),
        }
    }

    pub fn value(&mut self, packet: Packet) -> Result<Vec<u8>, ReadFault> {
        self.bytes(packet.value_start, packet.value_length())
    }

    /// The packet at `start`, or the one after it if that is fill.
    pub fn after_fill(&mut self, start: u64) -> Result<Packet, ReadFault> {
        let packet = self.at(start)?;
        if packet.key.starts_with(label::FILL) { self.at(packet.end) } else { Ok(packet) }
    }

    /// Fails if the file ends before this byte. Nothing is read.
    pub fn check_reaches(&self, start: u64) -> Result<(), ReadFault> {
        if start < self.length { Ok(()) } else { self.cut_off(start) }
    }

    fn cut_off<T>(&self, start: u64) -> Result<T, ReadFault> {
        garbled(format!(
            "is cut off: it has {} bytes, but what starts at byte {start} needs more",
            self.length
        ))
    }
}

/// Big-endian fields, taken from the front.
#[derive(Clone, Copy)]
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    pub fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_be_bytes)
    }

    pub fn label(&mut self) -> Option<Label> {
        self.array().map(Label)
    }

    pub fn rate(&mut self) -> Option<Rate> {
        Rate::new(self.u32()?, self.u32()?)
    }

    /// A count, an item size, and the items. Only items that are really there are given.
    pub fn batch<const N: usize>(&mut self) -> Vec<[u8; N]> {
        let (count, size) = (self.u32().unwrap_or(0), self.u32().unwrap_or(0));
        (0..count).take_while(|_| size as usize == N).map_while(|_| self.array()).collect()
    }

    pub fn key_and_length(&mut self) -> Option<(Label, u64)> {
        let key = self.label().filter(|key| key.starts_with(label::ANY))?;
        Some((key, self.length()?))
    }

    pub fn length(&mut self) -> Option<u64> {
        match self.array()? {
            [short @ 0..=0x7f] => Some(short.into()),
            [long @ 0x81..=0x88] => {
                let digits = self.take(usize::from(long - 0x80))?;
                Some(digits.iter().fold(0, |length, &byte| length << 8 | u64::from(byte)))
            }
            _ => None,
        }
    }

    /// The items of a local set, as far as they are whole.
    pub fn local_items(mut self) -> impl Iterator<Item = (u16, Bytes<'a>)> {
        std::iter::from_fn(move || {
            let (tag, length) = (self.u16()?, self.u16()?);
            Some((tag, Bytes(self.take(length.into())?)))
        })
    }

    pub fn local_item(self, tag: u16) -> Option<Bytes<'a>> {
        self.local_items().find(|(found, _)| *found == tag).map(|(_, value)| value)
    }
}
