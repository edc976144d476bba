//! The main header of a codestream.

use std::io::{self, Read, Seek, SeekFrom};

use super::marker::{COD, POC, QCD, SIZ, SOC, SOT, TLM};
use super::{damaged, number};
use crate::finding::{Finding, Rule};
use crate::value::PictureSize;

pub const START: [u8; 4] = [0xff, SOC, 0xff, SIZ];
const JP2_SIGNATURE_LENGTH: [u8; 4] = [0, 0, 0, 12];
/// A real header has under twenty.
const MOST_SEGMENTS: usize = 1_000;
/// What SIZ has before its components, and COD before its precincts.
pub const SIZ_FIELDS: usize = 36;
pub const COD_FIELDS: usize = 10;

/// What all frames of a track file share, and its descriptor repeats: the bodies of three marker
/// segments, each long enough for its fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coding {
    pub size: PictureSize,
    pub levels: u8,
    pub siz: Vec<u8>,
    pub cod: Vec<u8>,
    pub qcd: Vec<u8>,
}

impl Coding {
    pub fn guard_bits(&self) -> u8 {
        self.qcd.first().map_or(0, |style| style >> 5)
    }

    /// How a frame differs from the first of its film, which the message calls `first`.
    pub fn difference(&self, usual: &Self, first: impl std::fmt::Display) -> Option<Finding> {
        let has_its_settings = self.siz == usual.siz
            && self.cod == usual.cod
            && self.guard_bits() == usual.guard_bits();
        Some(if self.size != usual.size {
            Rule::FrameDiffers.says(format!("is {}, but {first} is {}", self.size, usual.size))
        } else if !has_its_settings {
            Rule::FrameDiffers.says(format!("was encoded with other settings than {first}"))
        } else if self.qcd != usual.qcd {
            Rule::FrameQuantization.says(format!("has other quantization steps than {first}"))
        } else {
            return None;
        })
    }
}

/// The marker segments that the profiles speak of.
#[derive(Default)]
pub struct MainHeader {
    siz: Vec<u8>,
    pub cod: Vec<u8>,
    qcd: Vec<u8>,
    /// As its TLM segments give them.
    pub tile_part_lengths: Vec<u64>,
    pub progression_changes: usize,
    /// The body of the last of those.
    pub poc: Vec<u8>,
    pub length: u64,
}

impl MainHeader {
    /// Of a frame of this length. The outer error is the device's.
    pub fn read(file: &mut (impl Read + Seek), length: u64) -> io::Result<Result<Self, Finding>> {
        match Self::read_segments(file) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Ok(damaged(format!("is cut off in its header: it has {length} bytes")))
            }
            other => other,
        }
    }

    fn read_segments(file: &mut (impl Read + Seek)) -> io::Result<Result<Self, Finding>> {
        match four_bytes(file)? {
            START => {}
            JP2_SIGNATURE_LENGTH => {
                let message =
                    "is a JP2 or JPX file, whose codestream is in a box; export it as .j2c";
                return Ok(Err(Rule::FrameNotCinema.says(message)));
            }
            _ => return Ok(damaged("does not start as a JPEG 2000 codestream does")),
        }
        let mut header = Self { length: 2, ..Self::default() };
        for _ in 0..MOST_SEGMENTS {
            file.seek(SeekFrom::Start(header.length))?;
            let [lead, marker, high, low] = four_bytes(file)?;
            let Some(length) = number(&[high, low]).checked_sub(2).filter(|_| lead == 0xff) else {
                break;
            };
            let mut body = || {
                let mut body = vec![0; length as usize];
                file.read_exact(&mut body).map(|()| body)
            };
            match marker {
                SOT => return Ok(Ok(header)),
                SIZ => header.siz = body()?,
                COD => header.cod = body()?,
                QCD => header.qcd = body()?,
                TLM => header.add_tile_parts(&body()?),
                POC => {
                    header.poc = body()?;
                    header.progression_changes += 1;
                }
                _ => {}
            }
            header.length += 4 + length;
        }
        Ok(damaged(format!("is garbled: its header cannot be followed at byte {}", header.length)))
    }

    fn add_tile_parts(&mut self, tlm: &[u8]) {
        let [_, widths, entries @ ..] = tlm else { return };
        let tile_bytes = usize::from(widths >> 4 & 3);
        let length_bytes = if widths & 0x40 == 0 { 2 } else { 4 };
        // One more than a profile has is enough to refuse it.
        for entry in entries.chunks_exact(tile_bytes + length_bytes).take(7) {
            self.tile_part_lengths.push(number(&entry[tile_bytes..]));
        }
    }

    pub fn coding(&self) -> Result<Coding, Finding> {
        if self.siz.len() < SIZ_FIELDS {
            return damaged("is garbled: its SIZ segment is too short");
        }
        if self.cod.len() < COD_FIELDS {
            return damaged("is garbled: its header has no usable COD segment");
        }
        if !(2..=256).contains(&self.qcd.len()) {
            return damaged("is garbled: its header has no usable QCD segment");
        }
        let [width, height] = [2, 6].map(|at| number(&self.siz[at..][..4]) as u32);
        Ok(Coding {
            size: PictureSize { width, height },
            levels: self.cod[5],
            siz: self.siz.clone(),
            cod: self.cod.clone(),
            qcd: self.qcd.clone(),
        })
    }
}

fn four_bytes(file: &mut impl Read) -> io::Result<[u8; 4]> {
    let mut bytes = [0; 4];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}
