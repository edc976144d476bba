//! Takes a track file apart as its bytes pass, in blocks that may end anywhere, and holds its
//! packets against its index.

use super::TrackFile;
use super::index::{self, IndexSegment};
use super::klv::Bytes;
use super::label::{self, Label};
use super::partition::PartitionKind;
use super::triplet::Triplet;
use crate::value::limits;

/// A key, and the first byte of a length.
const SHORTEST_HEAD: usize = 17;
/// Both eyes of the longest film.
const MOST_PACKETS: usize = 2 * limits::FRAMES;

/// A frame of one eye, or an edit unit of sound.
pub enum EssencePacket<'a> {
    Plain(&'a [u8]),
    Encrypted(Triplet<'a>),
    /// Encrypted, and garbled.
    BadTriplet,
    /// It has so many bytes, which is beyond what is held in memory.
    TooLong(u64),
}

impl<'a> EssencePacket<'a> {
    pub(super) fn of(key: Label, value: &'a [u8]) -> Self {
        if key.starts_with(label::ENCRYPTED_TRIPLET) {
            Triplet::read(value).map_or(Self::BadTriplet, Self::Encrypted)
        } else {
            Self::Plain(value)
        }
    }

    /// Of the essence in the clear.
    pub fn length(&self) -> Option<u64> {
        match self {
            Self::Plain(bytes) => Some(bytes.len() as u64),
            Self::Encrypted(triplet) => Some(triplet.length),
            Self::BadTriplet => None,
            Self::TooLong(length) => Some(*length),
        }
    }
}

/// No packet that fits in the file starts at this byte.
pub struct LostAt(pub u64);

/// The edit units that are not where the index says.
pub struct Misplaced {
    pub first: u64,
    pub count: usize,
}

#[derive(Default)]
pub struct PacketStream {
    file_length: u64,
    /// Where the current packet starts.
    start: u64,
    /// `None` until its key and length have passed.
    open: Option<OpenPacket>,
    /// What has passed of its key and length, or of its value.
    held: Vec<u8>,
    essence_starts: Vec<u64>,
    index: Vec<IndexSegment>,
    index_bytes: u64,
    /// The index does not count the packs between partitions, so the offsets cannot be compared.
    has_several_bodies: bool,
    has_reached_footer: bool,
}

#[derive(Clone, Copy)]
struct OpenPacket {
    key: Label,
    length: u64,
    /// Where it ends in the file.
    end: u64,
    /// How many bytes of its value are still to come.
    left: u64,
}

impl PacketStream {
    pub fn new(file_length: u64) -> Self {
        Self { file_length, ..Self::default() }
    }

    /// Hands on each essence packet that ends in these bytes, with its position from 0.
    pub fn feed(
        &mut self,
        mut bytes: &[u8],
        mut take: impl FnMut(u64, EssencePacket),
    ) -> Result<(), LostAt> {
        while !bytes.is_empty() {
            let Some(open) = &mut self.open else {
                self.read_head(&mut bytes)?;
                continue;
            };
            let (next, rest) = bytes.split_at(open.left.min(bytes.len() as u64) as usize);
            bytes = rest;
            open.left -= next.len() as u64;
            let open = *open;
            if open.left == 0 && self.held.is_empty() {
                self.close(open, next, &mut take);
                continue;
            }
            if open.length <= limits::PACKET_BYTES {
                self.held.extend_from_slice(next);
            }
            if open.left == 0 {
                let mut value = std::mem::take(&mut self.held);
                self.close(open, &value, &mut take);
                value.clear();
                self.held = value;
            }
        }
        Ok(())
    }

    fn read_head(&mut self, bytes: &mut &[u8]) -> Result<(), LostAt> {
        while self.held.len() < head_length(&self.held) {
            let Some(&byte) = bytes.split_off_first() else { return Ok(()) };
            self.held.push(byte);
        }
        let (key, length) = Bytes(&self.held).key_and_length().ok_or(LostAt(self.start))?;
        let end = length.saturating_add(self.start + self.held.len() as u64);
        if end > self.file_length {
            return Err(LostAt(self.start));
        }
        self.held.clear();
        self.open = Some(OpenPacket { key, length, end, left: length });
        Ok(())
    }

    fn close(&mut self, open: OpenPacket, value: &[u8], take: &mut impl FnMut(u64, EssencePacket)) {
        let OpenPacket { key, length, end, .. } = open;
        if let Some(kind) = PartitionKind::of(key) {
            self.has_reached_footer |= kind == PartitionKind::Footer;
            self.has_several_bodies |= kind == PartitionKind::Body && self.packets() > 0;
        } else if key.starts_with(label::INDEX_SEGMENT) {
            self.index_bytes += end - self.start;
            if self.index_bytes <= limits::INDEX_BYTES && length <= limits::PACKET_BYTES {
                self.index.push(IndexSegment::of(value));
            }
        } else if label::is_essence(key) && self.essence_starts.len() < MOST_PACKETS {
            let packet = if length <= limits::PACKET_BYTES {
                EssencePacket::of(key, value)
            } else {
                EssencePacket::TooLong(length)
            };
            take(self.packets(), packet);
            self.essence_starts.push(self.start);
        }
        self.start = end;
        self.open = None;
    }

    /// How many essence packets have passed.
    pub fn packets(&self) -> u64 {
        self.essence_starts.len() as u64
    }

    /// No essence comes after that.
    pub fn has_reached_footer(&self) -> bool {
        self.has_reached_footer
    }

    /// For a file that has so many packets in each edit unit. An index that does not cover the
    /// file has a finding of its own.
    pub fn misplaced(self, track: &TrackFile, per_edit_unit: usize) -> Option<Misplaced> {
        let offsets = index::all_offsets(self.index, track.duration)?;
        let index_origin = *offsets.first().filter(|_| !self.has_several_bodies)?;
        let file_origin = *self.essence_starts.first()?;
        let starts = self.essence_starts.iter().step_by(per_edit_unit);
        let mut wrong = (0..).zip(starts.zip(offsets)).filter(|(_, (start, offset))| {
            offset.checked_sub(index_origin) != Some(*start - file_origin)
        });
        let (first, _) = wrong.next()?;
        Some(Misplaced { first, count: 1 + wrong.count() })
    }
}

/// How long a key and its length are, as far as their first bytes tell.
fn head_length(start: &[u8]) -> usize {
    match start.get(SHORTEST_HEAD - 1) {
        Some(&long @ 0x81..=0x88) => SHORTEST_HEAD + usize::from(long - 0x80),
        _ => SHORTEST_HEAD,
    }
}
