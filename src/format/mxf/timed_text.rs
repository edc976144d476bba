//! The document of a timed text file (SMPTE 429-5), and its fonts and images one at a time.

use std::collections::HashMap;
use std::io::{Read, Seek};

use super::dictionary::property;
use super::klv::{Bytes, Packet, Packets, ReadFault, garbled};
use super::label;
use super::metadata::HeaderMetadata;
use super::partition::{Partition, PartitionKind};
use super::stream::EssencePacket;
use crate::value::{AssetId, limits};

pub struct TimedText<R> {
    packets: Packets<R>,
    /// The id that the header gives the document.
    pub document_id: Option<AssetId>,
    /// By their streams.
    resources: HashMap<u32, ListedResource>,
    metadata_end: u64,
    walk: Walk,
}

/// A font or an image, as the header has it.
#[derive(Clone, Copy)]
pub struct ListedResource {
    pub id: AssetId,
    pub is_font: bool,
}

/// A document, a font or an image.
pub struct TextPacket {
    /// In the clear.
    pub length: u64,
    /// `None` if it is encrypted, or beyond what is held in memory.
    pub bytes: Option<Vec<u8>>,
}

struct Walk {
    next: u64,
    /// That of a font or image, if the walk is in its partition.
    stream: Option<u32>,
}

impl<R: Read + Seek> TimedText<R> {
    pub fn open(file: R) -> Result<Self, ReadFault> {
        let mut packets = Packets::new(file)?;
        let header = Partition::header(&mut packets)?;
        let (metadata, metadata_end) = HeaderMetadata::read(&mut packets, &header)?;
        let (descriptor, sub_descriptors) = metadata.copy_descriptor(&mut packets, &header)?;
        let id_in = |item| Bytes(item).array().map(AssetId::from_bytes);
        let mut resources = HashMap::new();
        for set in &sub_descriptors {
            // It is in UTF-16.
            let mut media_type = set.item(property::MEDIA_TYPE).to_vec();
            media_type.retain(|&byte| byte != 0);
            let is_font = String::from_utf8_lossy(&media_type).contains("font");
            let id = id_in(set.item(property::ANCILLARY_ID));
            let stream = Bytes(set.item(property::BODY_STREAM)).u32();
            resources.extend(stream.zip(id.map(|id| ListedResource { id, is_font })));
        }
        let document_id = id_in(descriptor.item(property::RESOURCE_ID));
        let walk = Walk { next: metadata_end, stream: None };
        Ok(Self { packets, document_id, resources, metadata_end, walk })
    }

    pub fn resource_count(&self) -> usize {
        self.resources.len()
    }

    pub fn document(&mut self) -> Result<TextPacket, ReadFault> {
        let mut walk = Walk { next: self.metadata_end, stream: None };
        while let Some(packet) = walk.step(&mut self.packets)? {
            if walk.stream.is_none() && label::is_essence(packet.key) {
                return self.read(packet);
            }
        }
        garbled("has no essence after its header")
    }

    /// Each follows a partition pack, whose stream a sub-descriptor names.
    pub fn next_resource(&mut self) -> Result<Option<(ListedResource, TextPacket)>, ReadFault> {
        while let Some(packet) = self.walk.step(&mut self.packets)? {
            let key = packet.key;
            if (key.starts_with(label::STREAM_ELEMENT) || label::is_essence(key))
                && let Some(listed) = self.walk.stream.and_then(|it| self.resources.get(&it))
            {
                return Ok(Some((*listed, self.read(packet)?)));
            }
        }
        Ok(None)
    }

    fn read(&mut self, packet: Packet) -> Result<TextPacket, ReadFault> {
        let stored = packet.value_length();
        if stored > limits::SUBTITLE_BYTES {
            return Ok(TextPacket { length: stored, bytes: None });
        }
        let value = self.packets.value(packet)?;
        Ok(match EssencePacket::of(packet.key, &value) {
            EssencePacket::Plain(_) => TextPacket { length: stored, bytes: Some(value) },
            other => TextPacket { length: other.length().unwrap_or(stored), bytes: None },
        })
    }
}

impl Walk {
    /// `None` at the footer.
    fn step(
        &mut self,
        packets: &mut Packets<impl Read + Seek>,
    ) -> Result<Option<Packet>, ReadFault> {
        let packet = packets.at(self.next)?;
        match PartitionKind::of(packet.key) {
            Some(PartitionKind::Footer) => return Ok(None),
            Some(PartitionKind::GenericStream) => {
                self.stream = Some(Partition::at(packets, self.next)?.stream);
            }
            Some(_) => self.stream = None,
            None => {}
        }
        self.next = packet.end;
        Ok(Some(packet))
    }
}
