//! A walk over the packets after the header: the first few, or all.

use std::io::{Read, Seek};

use super::Depth;
use super::klv::{Fault, Packets};
use super::label::{self, Label};
use super::partition::Kind;

#[derive(Default)]
pub struct Survey {
    /// The walk reached the footer, so the counts are those of the whole file.
    pub complete: bool,
    pub essence_packets: u64,
    pub mixed_keys: bool,
    pub system_item: bool,
    pub partitions: usize,
    pub header_copy: bool,
    pub index_before_footer: bool,
}

impl Survey {
    /// Enough to see what follows the first essence packet.
    const FIRST_PACKETS: usize = 8;

    pub fn walk(
        packets: &mut Packets<impl Read + Seek>,
        mut next: u64,
        depth: Depth,
    ) -> Result<Self, Fault> {
        let mut survey = Self { partitions: 1, ..Self::default() };
        let (mut essence_key, mut in_stream): (Option<Label>, _) = (None, false);
        for seen in 0.. {
            if next == packets.length
                || (depth == Depth::HeadAndTail && seen == Self::FIRST_PACKETS)
            {
                break;
            }
            let packet = packets.at(next)?;
            let key = packet.key;
            next = packet.end;
            if let Some(kind) = Kind::of(key) {
                survey.partitions += 1;
                in_stream = kind == Kind::GenericStream;
                if kind == Kind::Footer {
                    survey.complete = true;
                    break;
                }
            } else if !in_stream
                && (key.starts_with(label::ESSENCE_ELEMENT)
                    || key.starts_with(label::ENCRYPTED_TRIPLET))
            {
                survey.essence_packets += 1;
                survey.mixed_keys |= *essence_key.get_or_insert(key) != key;
            }
            survey.system_item |= label::is_system_item(key);
            survey.header_copy |= key.starts_with(label::PRIMER);
            survey.index_before_footer |= key.starts_with(label::INDEX_SEGMENT);
        }
        Ok(survey)
    }
}
