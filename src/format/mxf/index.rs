//! The index table segments of the footer.

use std::io::{Read, Seek};

use super::dictionary::{Property, property};
use super::klv::{Bytes, Packets, ReadFault};
use super::label;
use super::partition::Partitions;
use crate::value::Rate;

/// A segment indexes some thousand frames, so this covers days.
const MOST_PACKETS: usize = 10_000;

pub struct IndexSegment {
    pub edit_rate: Option<Rate>,
    pub duration: u64,
    /// All edit units have one size, so the segment needs no entries and may give no duration.
    pub constant_size: bool,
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
            let value = packets.value(packet)?;
            let item = |property: Property| Bytes(&value).local_item(property.tag?);
            segments.push(IndexSegment {
                edit_rate: item(property::INDEX_EDIT_RATE).and_then(|mut it| it.rate()),
                duration: item(property::INDEX_DURATION).and_then(|mut it| it.u64()).unwrap_or(0),
                constant_size: item(property::EDIT_UNIT_BYTES)
                    .and_then(|mut it| it.u32())
                    .is_some_and(|bytes| bytes > 0),
            });
        }
    }
    Ok(segments)
}
