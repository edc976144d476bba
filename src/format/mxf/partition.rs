//! Partition packs and the Random Index Pack (SMPTE 377M).

use std::io::{Read, Seek};

use super::klv::{Bytes, Packet, Packets, ReadFault, garbled};
use super::label::{self, Label};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PartitionKind {
    Header,
    Body,
    /// Holds one font or image of a timed text file (SMPTE 410).
    GenericStream,
    Footer,
}

impl PartitionKind {
    pub fn of(key: Label) -> Option<Self> {
        match (key.starts_with(label::PACK), key.0[13], key.0[14]) {
            (true, 0x02, _) => Some(Self::Header),
            (true, 0x03, 0x11) => Some(Self::GenericStream),
            (true, 0x03, _) => Some(Self::Body),
            (true, 0x04, _) => Some(Self::Footer),
            _ => None,
        }
    }

    /// The key of a pack that is closed and complete.
    pub fn key(self) -> Label {
        label::PACK.with(match self {
            Self::Header => &[0x02, 0x04],
            Self::Body => &[0x03, 0x04],
            Self::GenericStream => &[0x03, 0x11],
            Self::Footer => &[0x04, 0x04],
        })
    }
}

#[derive(Clone)]
pub struct Partition {
    pub kind: PartitionKind,
    pub pack: Packet,
    pub closed_and_complete: bool,
    pub kag: u32,
    pub footer_start: u64,
    pub metadata_bytes: u64,
    pub index_bytes: u64,
    /// The id of the stream that it holds. 0 if it has none.
    pub stream: u32,
    pub pattern: Label,
    pub containers: Vec<Label>,
}

impl Partition {
    pub fn header(packets: &mut Packets<impl Read + Seek>) -> Result<Self, ReadFault> {
        if !super::looks_like_mxf(&packets.bytes(0, packets.length.min(16))?) {
            return garbled("is not MXF: it does not start with a header partition");
        }
        Self::at(packets, 0)
    }

    pub fn at(packets: &mut Packets<impl Read + Seek>, start: u64) -> Result<Self, ReadFault> {
        let pack = packets.at(start)?;
        let partition = match PartitionKind::of(pack.key) {
            Some(kind) => Self::parse(kind, pack, Bytes(&packets.value(pack)?)),
            None => None,
        };
        partition.map_or_else(
            || garbled(format!("is garbled: no partition pack is at byte {start}")),
            Ok,
        )
    }

    fn parse(kind: PartitionKind, pack: Packet, mut fields: Bytes) -> Option<Self> {
        let (_versions, kag) = (fields.u32()?, fields.u32()?);
        let (_this, _previous, footer_start) = (fields.u64()?, fields.u64()?, fields.u64()?);
        let (metadata_bytes, index_bytes, _index_sid) =
            (fields.u64()?, fields.u64()?, fields.u32()?);
        let (_body_offset, body_sid) = (fields.u64()?, fields.u32()?);
        Some(Self {
            kind,
            pack,
            closed_and_complete: pack.key.0[14] == 0x04,
            kag,
            footer_start,
            metadata_bytes,
            index_bytes,
            stream: body_sid,
            pattern: fields.label()?,
            containers: fields.batch().into_iter().take(64).map(Label).collect(),
        })
    }
}

pub struct Partitions {
    /// The header first. Of very many, only those at either end.
    pub partitions: Vec<Partition>,
    /// How many partitions a Random Index Pack lists, if there is one that holds true.
    pub listed: Option<usize>,
}

impl Partitions {
    const READ_AT_EACH_END: usize = 16;

    pub fn read(
        packets: &mut Packets<impl Read + Seek>,
        header: Partition,
    ) -> Result<Self, ReadFault> {
        match Self::from_random_index(packets) {
            Err(ReadFault::Garbled(_)) => {}
            other => return other,
        }
        let footer = Some(header.footer_start)
            .filter(|&start| start > 0)
            .map(|start| Partition::at(packets, start));
        Ok(Self {
            partitions: [Some(header), footer.transpose()?].into_iter().flatten().collect(),
            listed: None,
        })
    }

    fn from_random_index(packets: &mut Packets<impl Read + Seek>) -> Result<Self, ReadFault> {
        let length = Bytes(&packets.bytes(packets.length.saturating_sub(4), 4)?).u32().unwrap_or(0);
        let pack = packets.at(packets.length.saturating_sub(length.into()))?;
        if !pack.key.starts_with(label::RANDOM_INDEX) || pack.end != packets.length {
            return garbled("no Random Index Pack");
        }
        let value = packets.value(pack)?;
        let mut entries = Bytes(&value);
        let mut starts: Vec<u64> =
            std::iter::from_fn(|| entries.u32().and_then(|_body_sid| entries.u64())).collect();
        if starts.first() != Some(&0) || !starts.is_sorted_by(|a, b| a < b) {
            return garbled("a Random Index Pack that is out of order");
        }
        let listed = starts.len();
        if listed > 2 * Self::READ_AT_EACH_END {
            starts.drain(Self::READ_AT_EACH_END..listed - Self::READ_AT_EACH_END);
        }
        let partitions = starts
            .into_iter()
            .map(|start| Partition::at(packets, start))
            .collect::<Result<_, _>>()?;
        Ok(Self { partitions, listed: Some(listed) })
    }

    pub fn footer(&self) -> Option<&Partition> {
        self.partitions.last().filter(|last| last.kind == PartitionKind::Footer)
    }
}
