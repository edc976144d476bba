//! A walk over the packets after the header: the first few, or all.

use std::io::{Read, Seek};

use super::Depth;
use super::klv::{Packets, ReadFault};
use super::label::{self, Label};
use super::partition::PartitionKind;
use crate::value::limits;

#[derive(Default)]
pub struct EssenceWalk {
    /// The walk reached the footer, so the counts are those of the whole file.
    pub complete: bool,
    pub essence_packets: u64,
    /// The lengths of their values, for as many as a film can have.
    pub essence_lengths: Vec<u64>,
    pub mixed_keys: bool,
    pub system_item: bool,
    pub partitions: usize,
    pub header_copy: bool,
    pub index_before_footer: bool,
}

impl EssenceWalk {
    /// Enough to see what follows the first essence packet.
    const FIRST_PACKETS: usize = 8;

    /// A first packet may be the whole essence, and a compressed file cannot leap over it.
    const HEAD_BYTES: u64 = 32 << 20;

    pub fn walk(
        packets: &mut Packets<impl Read + Seek>,
        mut next: u64,
        depth: Depth,
    ) -> Result<Self, ReadFault> {
        let mut walk = Self { partitions: 1, ..Self::default() };
        let (mut essence_key, mut in_stream): (Option<Label>, _) = (None, false);
        for seen in 0.. {
            let has_seen_enough = match depth {
                Depth::Head => seen == Self::FIRST_PACKETS || next > Self::HEAD_BYTES,
                Depth::HeadAndTail => seen == Self::FIRST_PACKETS,
                Depth::Deep => false,
            };
            if has_seen_enough || next == packets.length {
                break;
            }
            let packet = packets.at(next)?;
            let key = packet.key;
            next = packet.end;
            if let Some(kind) = PartitionKind::of(key) {
                walk.partitions += 1;
                in_stream = kind == PartitionKind::GenericStream;
                if kind == PartitionKind::Footer {
                    walk.complete = true;
                    break;
                }
            } else if !in_stream && label::is_essence(key) {
                walk.essence_packets += 1;
                if walk.essence_lengths.len() < 2 * limits::FRAMES {
                    walk.essence_lengths.push(packet.value_length());
                }
                walk.mixed_keys |= *essence_key.get_or_insert(key) != key;
            }
            walk.system_item |= label::is_system_item(key);
            walk.header_copy |= key.starts_with(label::PRIMER);
            walk.index_before_footer |= key.starts_with(label::INDEX_SEGMENT);
        }
        Ok(walk)
    }
}
