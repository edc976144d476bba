//! What a picture file shows of its frames without being read through: the first one, and the
//! sizes that follow from its index.

use std::io::{Read, Seek};

use super::klv::{Packet, Packets, ReadFault, garbled};
use super::metadata::HeaderMetadata;
use super::partition::{Partition, Partitions};
use super::stream::EssencePacket;
use super::{Depth, TrackFile, index, label};
use crate::value::limits;

/// A partition pack, and fill before and after it, may come before the first essence.
const MOST_PACKETS_BEFORE_ESSENCE: usize = 8;
/// How much encryption may pad a frame.
const MOST_PADDING: u64 = 15;

pub struct Outline {
    first: Packet,
    first_value: Vec<u8>,
    /// Of each edit unit. Empty if the index does not tell. An encrypted frame may be up to 15
    /// bytes larger.
    pub sizes: Vec<u64>,
}

impl Outline {
    pub fn first_frame(&self) -> EssencePacket<'_> {
        EssencePacket::of(self.first.key, &self.first_value)
    }

    pub fn read(
        file: impl Read + Seek,
        track: &TrackFile,
        depth: Depth,
    ) -> Result<Self, ReadFault> {
        let packets = &mut Packets::new(file)?;
        let header = Partition::header(packets)?;
        let (_, metadata_end) = HeaderMetadata::read(packets, &header)?;
        let first = first_essence(packets, metadata_end)?;
        if first.value_length() > limits::PACKET_BYTES {
            return garbled("has a first frame that is too large to be read");
        }
        let mut outline = Self { first, first_value: packets.value(first)?, sizes: Vec::new() };
        if depth != Depth::Head {
            let layout = Partitions::read(packets, header)?;
            let offsets = index::all_offsets(index::read(packets, &layout)?, track.duration);
            let mut first_end = first.end;
            for _ in 1..track.eyes() {
                first_end = packets.at(first_end)?.end;
            }
            let sizes = || outline.sizes(&offsets?, first_end, &layout, track);
            outline.sizes = sizes().unwrap_or_default();
        }
        Ok(outline)
    }

    /// `first_end` is where the first edit unit ends in the file.
    fn sizes(
        &self,
        offsets: &[u64],
        first_end: u64,
        layout: &Partitions,
        track: &TrackFile,
    ) -> Option<Vec<u64>> {
        let essence_bytes = layout.footer()?.pack.start.checked_sub(self.first.start)?;
        let end = offsets.first()?.checked_add(essence_bytes)?;
        let mut stored = Vec::new();
        for (start, next) in offsets.iter().zip(offsets.iter().skip(1).chain([&end])) {
            stored.push(next.checked_sub(*start)?);
        }
        // With fill or further partitions between the frames, they would seem larger than they are.
        if stored.first() != Some(&(first_end - self.first.start)) || layout.partitions.len() > 3 {
            return None;
        }
        let padding = if track.encrypted { MOST_PADDING } else { 0 };
        let wrapping = self.first.whole_length().checked_sub(self.first_frame().length()?)?;
        let overhead = (wrapping + padding) * track.eyes() as u64;
        Some(stored.into_iter().map(|bytes| bytes.saturating_sub(overhead)).collect())
    }
}

pub(super) fn first_essence(
    packets: &mut Packets<impl Read + Seek>,
    mut next: u64,
) -> Result<Packet, ReadFault> {
    for _ in 0..MOST_PACKETS_BEFORE_ESSENCE {
        let packet = packets.at(next)?;
        if label::is_essence(packet.key) {
            return Ok(packet);
        }
        next = packet.end;
    }
    garbled("has no essence after its header")
}
