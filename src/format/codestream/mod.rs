//! A JPEG 2000 codestream, followed by its markers and held against the cinema profiles of
//! ISO 15444-1. Nothing is decoded. The caller prefixes the frame's name to a fault.

mod decoding_cost;
mod header;
mod marker;
mod profile;
mod tile_parts;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

pub use decoding_cost::is_cheap_to_decode;
pub use header::Coding;
use header::MainHeader;
pub use profile::check_profile;

use crate::finding::{Finding, Rule};
use crate::value::total;

const END: [u8; 2] = [0xff, marker::EOC];

/// A frame that is whole, as far as it was read.
pub struct Codestream {
    pub coding: Coding,
    /// The longest of the three tile parts that hold the 2K picture's colour components.
    pub largest_component: u64,
    /// The first way in which it is outside the cinema profiles.
    pub departure: Option<Finding>,
}

impl Codestream {
    fn of(header: &MainHeader) -> Result<Self, Finding> {
        let coding = header.coding()?;
        let lengths = &header.tile_part_lengths;
        let has_a_part_per_component = matches!(lengths.len(), 3 | 6);
        let components = lengths.iter().take(3).filter(|_| has_a_part_per_component);
        Ok(Self {
            largest_component: components.copied().max().unwrap_or(0),
            departure: profile::check(header, &coding).err(),
            coding,
        })
    }
}

fn damaged<T>(cause: impl Into<String>) -> Result<T, Finding> {
    Err(Rule::FrameDamaged.says(cause))
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Reads the main header and the last two bytes of a frame that is to be wrapped, and so must be
/// in a cinema profile. A fault is a finding in an I/O error.
pub fn read(mut file: impl Read + Seek, length: u64) -> io::Result<Codestream> {
    let header = MainHeader::read(&mut file, length)?.map_err(Finding::into_io_error)?;
    let frame = Codestream::of(&header).map_err(Finding::into_io_error)?;
    if let Some(departure) = frame.departure {
        return Err(departure.into_io_error());
    }
    let stated = header.length + total(header.tile_part_lengths.iter().copied()) + 2;
    let mut ends_at = |end: u64| {
        let mut last = [0; 2];
        file.seek(SeekFrom::Start(end - 2))?;
        file.read_exact(&mut last).map(|()| last == END)
    };
    let result = if length < stated {
        damaged(format!("is cut off: it has {length} bytes, and its header says {stated}"))
    } else if ends_at(stated)? || ends_at(length)? {
        // Some encoders pad a frame after its end.
        Ok(frame)
    } else {
        damaged("lacks its end marker, so it was not written to its end")
    };
    result.map_err(Finding::into_io_error)
}

/// Reads the main header alone, which is in these first bytes of a frame.
pub fn read_header(start: &[u8]) -> Result<Codestream, Finding> {
    Codestream::of(&header_of(start)?)
}

/// Follows a whole frame from marker to marker, and searches its data for stray ones.
pub fn follow(frame: &[u8]) -> Result<Codestream, Finding> {
    let header = header_of(frame)?;
    let mut codestream = Codestream::of(&header)?;
    let parts = tile_parts::follow(frame, &header)?;
    if codestream.departure.is_none() {
        codestream.departure = profile::check_tile_parts(&header, &parts).err();
    }
    Ok(codestream)
}

fn header_of(bytes: &[u8]) -> Result<MainHeader, Finding> {
    let read = MainHeader::read(&mut Cursor::new(bytes), bytes.len() as u64);
    read.unwrap_or_else(|error| damaged(format!("cannot be read: {error}")))
}

#[cfg(test)]
mod tests;
