//! Lays out a new track file from the lengths of its essence alone, so that it can be written
//! from its first byte to its last in one pass.
//!
//! The bytes are a stored format: an unfinished `master` or `--recut` goes on only if they come out the same.

mod copied;
mod descriptor;
mod encode;
mod header;
mod index;

use std::borrow::Cow;

pub use copied::{CopiedDescriptor, CopiedSet};
pub use descriptor::{Descriptor, ResourceKind};

use super::label::{self, Label};
use super::partition::PartitionKind;
use crate::value::{AssetId, FrameRate, Timestamp};
use encode::{PACKET_LEAD_BYTES, batch, packet, packet_lead};

pub use index::ENTRY_BYTES as INDEX_ENTRY_BYTES;

/// What a length of four bytes can say.
pub const MOST_PACKET_BYTES: u64 = 0xff_ffff;
/// One item of the descriptor lists them all, and an item has at most 65,535 bytes.
pub const MOST_RESOURCES: usize = 4_095;

/// The header partition is filled to a multiple of this, as other writers do.
pub const HEADER_BYTES: u64 = 16_384;
const BODY_STREAM: u32 = 1;
const INDEX_STREAM: u32 = 129;
/// Each font or image is a stream of its own, from this one on.
const FIRST_RESOURCE_STREAM: u32 = 10;

/// A track file that is to be made.
pub struct NewTrack<'a> {
    pub id: AssetId,
    pub date: &'a Timestamp,
    /// The program and its version.
    pub creator: &'a str,
    pub rate: FrameRate,
    /// In edit units. Two pictures make one in 3D.
    pub duration: u64,
    pub descriptor: &'a Descriptor,
}

/// All of a track file but its essence.
pub struct Wrapping {
    head: Vec<u8>,
    tail: Vec<u8>,
    /// Where each packet starts, with its partition pack if it has one, and then the tail.
    starts: Vec<u64>,
    essence_key: Label,
    /// The packs of the packets after the first, if those are fonts and images.
    resource_packs: Vec<Vec<u8>>,
}

/// A stretch of a track file.
pub enum Part<'a> {
    Wrapping(Cow<'a, [u8]>),
    /// The value of the packet at this position.
    Essence(usize),
}

/// One partition of the file.
#[derive(Clone, Copy)]
struct PlacedPartition {
    kind: PartitionKind,
    start: u64,
    previous: u64,
    stream: u32,
}

impl NewTrack<'_> {
    /// `lengths` are those of the frames, the sound's edit units, or the XML and then each font and
    /// image. None may pass [`MOST_PACKET_BYTES`].
    pub fn wrapping(&self, lengths: &[u64]) -> Wrapping {
        let header =
            PlacedPartition { kind: PartitionKind::Header, start: 0, previous: 0, stream: 0 };
        let pack_bytes = self.pack(header, 0, 0).len() as u64;
        let metadata = filled(header::metadata(self), pack_bytes);
        let mut partitions = vec![header];
        let mut add = |kind, start, stream| {
            let previous = partitions.last().map_or(0, |last| last.start);
            partitions.push(PlacedPartition { kind, start, previous, stream });
        };

        let mut end = pack_bytes + metadata.len() as u64;
        add(PartitionKind::Body, end, BODY_STREAM);
        end += pack_bytes;
        let in_body = lengths.len().saturating_sub(self.descriptor.resource_count());
        let mut starts = Vec::with_capacity(lengths.len() + 1);
        for (position, length) in lengths.iter().enumerate() {
            starts.push(end);
            if let Some(resource) = position.checked_sub(in_body) {
                add(PartitionKind::GenericStream, end, FIRST_RESOURCE_STREAM + resource as u32);
                end += pack_bytes;
            }
            end += PACKET_LEAD_BYTES + length;
        }
        starts.push(end);
        add(PartitionKind::Footer, end, 0);

        let index = index::segments(self, &starts[..=in_body]);
        let (mut head, mut tail, mut resource_packs) = (Vec::new(), Vec::new(), Vec::new());
        for &partition in &partitions {
            let pack = |followed_by: &[u8]| {
                [&self.pack(partition, end, followed_by.len() as u64), followed_by].concat()
            };
            match partition.kind {
                PartitionKind::Header => head.extend(pack(&metadata)),
                PartitionKind::Body => head.extend(pack(&[])),
                PartitionKind::GenericStream => resource_packs.push(pack(&[])),
                PartitionKind::Footer => tail.extend(pack(&index)),
            }
        }
        tail.extend(random_index(&partitions));
        let essence_key = label::CONTAINER_ELEMENT.with(&self.descriptor.mapping().track_number);
        Wrapping { head, tail, starts, essence_key, resource_packs }
    }

    /// What goes before and after edit units that keep their own keys and lengths. `starts` has
    /// where each starts in their old file, and then where the last one ends.
    pub fn around(&self, starts: &[u64]) -> [Vec<u8>; 2] {
        let lengths = starts.array_windows().map(|[start, end]| end - start - PACKET_LEAD_BYTES);
        let Wrapping { head, tail, .. } = self.wrapping(&Vec::from_iter(lengths));
        [head, tail]
    }

    /// `following` counts the header's metadata, or the footer's index.
    fn pack(&self, partition: PlacedPartition, footer_start: u64, following: u64) -> Vec<u8> {
        const VERSION_1_2: u32 = 0x0001_0002;
        const ALIGNMENT_GRID: u32 = 1;
        const OFFSET_IN_STREAM: u64 = 0;
        let (metadata_bytes, index_bytes, index_stream) = match partition.kind {
            PartitionKind::Footer => (0, following, INDEX_STREAM),
            _ => (following, 0, 0),
        };
        let mut value = [VERSION_1_2, ALIGNMENT_GRID].map(u32::to_be_bytes).concat();
        for field in
            [partition.start, partition.previous, footer_start, metadata_bytes, index_bytes]
        {
            value.extend(field.to_be_bytes());
        }
        value.extend(index_stream.to_be_bytes());
        value.extend(OFFSET_IN_STREAM.to_be_bytes());
        value.extend(partition.stream.to_be_bytes());
        value.extend(label::OP_ATOM.label().0);
        value.extend(self.containers());
        packet(partition.kind.key(), &value)
    }

    fn containers(&self) -> Vec<u8> {
        let containers = [label::MULTIPLE_WRAPPINGS, self.descriptor.mapping().container];
        batch(&containers.map(|container| container.label().0))
    }
}

/// The metadata, and then a fill packet up to the end of the header partition.
fn filled(mut metadata: Vec<u8>, pack_bytes: u64) -> Vec<u8> {
    let used = pack_bytes + metadata.len() as u64 + PACKET_LEAD_BYTES;
    let fill = vec![0; (used.next_multiple_of(HEADER_BYTES) - used) as usize];
    metadata.extend(packet(label::FILL.label(), &fill));
    metadata
}

fn random_index(partitions: &[PlacedPartition]) -> Vec<u8> {
    let mut value = Vec::new();
    for partition in partitions {
        value.extend(partition.stream.to_be_bytes());
        value.extend(partition.start.to_be_bytes());
    }
    let own_length = PACKET_LEAD_BYTES as u32 + value.len() as u32 + 4;
    value.extend(own_length.to_be_bytes());
    packet(label::RANDOM_INDEX.with(&[1]), &value)
}

impl Wrapping {
    pub fn file_length(&self) -> u64 {
        self.tail_start() + self.tail.len() as u64
    }

    /// What comes before the first packet, and after the last.
    pub fn head_and_tail(&self) -> [&[u8]; 2] {
        [&self.head, &self.tail]
    }

    fn tail_start(&self) -> u64 {
        self.starts.last().copied().unwrap_or(0)
    }

    /// The part that has the byte at `offset`, and where it starts. `None` past the end.
    pub fn part_at(&self, offset: u64) -> Option<(u64, Part<'_>)> {
        if offset >= self.file_length() {
            return None;
        }
        if offset >= self.tail_start() {
            return Some((self.tail_start(), Part::Wrapping(Cow::from(&self.tail))));
        }
        let Some(position) = self.starts.partition_point(|&start| start <= offset).checked_sub(1)
        else {
            return Some((0, Part::Wrapping(Cow::from(&self.head))));
        };
        let (start, end) = (self.starts[position], self.starts[position + 1]);
        let (pack, key) = match position.checked_sub(1).and_then(|at| self.resource_packs.get(at)) {
            Some(pack) => (&pack[..], label::STREAM_ELEMENT.label()),
            None => (&[][..], self.essence_key),
        };
        let value_start = start + pack.len() as u64 + PACKET_LEAD_BYTES;
        if offset >= value_start {
            return Some((value_start, Part::Essence(position)));
        }
        let lead = [pack, &packet_lead(key, end - value_start)].concat();
        Some((start, Part::Wrapping(lead.into())))
    }
}
