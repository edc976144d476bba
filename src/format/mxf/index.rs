//! The index table segments of the footer.

use std::io::{Read, Seek};

use super::dictionary::{Property, property};
use super::klv::{Bytes, Packets, ReadFault};
use super::label;
use super::partition::Partitions;
use crate::value::{Rate, limits};

/// A segment indexes some thousand frames, so this covers days.
const MOST_PACKETS: usize = 10_000;

pub struct IndexSegment {
    pub edit_rate: Option<Rate>,
    pub start: u64,
    pub duration: u64,
    /// The size that all edit units have, so that the segment needs no entries and may give no
    /// duration.
    pub edit_unit_bytes: Option<u32>,
    /// Where each edit unit starts in the essence.
    pub offsets: Vec<u64>,
}

impl IndexSegment {
    pub fn of(value: &[u8]) -> Self {
        let item = |property: Property| Bytes(value).local_item(property.tag?);
        Self {
            edit_rate: item(property::INDEX_EDIT_RATE).and_then(|mut it| it.rate()),
            start: item(property::INDEX_START).and_then(|mut it| it.u64()).unwrap_or(0),
            duration: item(property::INDEX_DURATION).and_then(|mut it| it.u64()).unwrap_or(0),
            edit_unit_bytes: item(property::EDIT_UNIT_BYTES)
                .and_then(|mut it| it.u32())
                .filter(|&bytes| bytes > 0),
            offsets: item(property::INDEX_ENTRIES).and_then(offsets).unwrap_or_default(),
        }
    }
}

/// An entry has three bytes before its offset, and may have more after it.
fn offsets(mut entries: Bytes) -> Option<Vec<u64>> {
    let (count, size) = (entries.u32()?, entries.u32()?);
    let mut offsets = Vec::new();
    for _ in 0..count {
        offsets.push(Bytes(entries.take(size as usize)?.get(3..)?).u64()?);
    }
    Some(offsets)
}

pub fn read(
    packets: &mut Packets<impl Read + Seek>,
    layout: &Partitions,
) -> Result<Vec<IndexSegment>, ReadFault> {
    let mut segments = Vec::new();
    let mut next = layout.footer().map_or(packets.length, |footer| footer.pack.end);
    for _ in 0..MOST_PACKETS {
        if next == packets.length {
            break;
        }
        let packet = packets.at(next)?;
        next = packet.end;
        if packet.key.starts_with(label::RANDOM_INDEX) {
            break;
        }
        if packet.key.starts_with(label::INDEX_SEGMENT) {
            segments.push(IndexSegment::of(&packets.value(packet)?));
        }
    }
    Ok(segments)
}

/// Where each of so many edit units starts in the essence.
pub fn all_offsets(mut segments: Vec<IndexSegment>, duration: u64) -> Option<Vec<u64>> {
    if !(1..=limits::FRAMES as u64).contains(&duration) {
        return None;
    }
    if let Some(bytes) = segments.first()?.edit_unit_bytes {
        return Some((0..duration).map(|position| position * u64::from(bytes)).collect());
    }
    segments.sort_by_key(|segment| segment.start);
    let mut offsets = Vec::new();
    for segment in segments {
        if segment.start != offsets.len() as u64 {
            return None;
        }
        offsets.extend(segment.offsets);
    }
    (offsets.len() as u64 == duration).then_some(offsets)
}
