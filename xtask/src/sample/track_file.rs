//! A track file as SMPTE 429-3 lays it out: header, one body with a packet per frame, a footer
//! with the index, and a Random Index Pack.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use anyhow::Result;
use sha1::{Digest, Sha1};
use uuid::Uuid;

use super::filling::{self, Filler, Filling};
use super::header;
use super::klv::{OVERHEAD, batch, head, label, local_set, number, packet, rational};

pub const BODY_SID: u64 = 1;
pub const INDEX_SID: u64 = 129;
const ENTRIES_PER_SEGMENT: usize = 5_000;

#[derive(Clone, Copy)]
pub enum Essence {
    /// The file has this size, or the least that its frames need. An encrypted one falls short of
    /// it by up to 16 bytes a frame.
    Picture {
        bytes: u64,
    },
    Sound {
        channels: u64,
    },
}

pub struct TrackFile {
    pub id: Uuid,
    pub key_id: Option<Uuid>,
    pub interop: bool,
    pub frames: u64,
    pub essence: Essence,
    pub filling: Filling,
}

impl TrackFile {
    pub(super) fn is_picture(&self) -> bool {
        matches!(self.essence, Essence::Picture { .. })
    }

    pub(super) fn has_holes(&self) -> bool {
        self.is_picture() && self.filling == Filling::Hollow
    }

    pub(super) fn pattern(&self) -> Vec<u8> {
        label(if self.interop {
            0x0401_0101_0d01_0201_1000_0000
        } else {
            0x0401_0102_0d01_0201_1000_0000
        })
    }

    pub(super) fn container(&self) -> u128 {
        match self.essence {
            Essence::Picture { .. } => 0x0401_0107_0d01_0301_020c_0100,
            Essence::Sound { .. } => 0x0401_0101_0d01_0301_0206_0100,
        }
    }

    pub(super) fn containers(&self) -> Vec<u8> {
        batch(
            16,
            &[label(if self.key_id.is_some() {
                0x0401_0107_0d01_0301_020b_0100
            } else {
                self.container()
            })],
        )
    }

    pub(super) fn element(&self) -> u128 {
        match self.essence {
            Essence::Picture { .. } => 0x0102_0101_0d01_0301_1501_0801,
            Essence::Sound { .. } => 0x0102_0101_0d01_0301_1601_0101,
        }
    }

    /// `offsets` are those of this, the previous and the footer partition.
    fn partition(&self, kind: u128, offsets: [u64; 3], metadata: u64, index: u64) -> Vec<u8> {
        let (index_sid, body_sid) =
            (if index > 0 { INDEX_SID } else { 0 }, if kind == 3 { BODY_SID } else { 0 });
        let [this, previous, footer] = offsets;
        let fields = [
            (0x0001_0002, 4),
            (1, 4),
            (this, 8),
            (previous, 8),
            (footer, 8),
            (metadata, 8),
            (index, 8),
            (index_sid, 4),
            (0, 8),
            (body_sid, 4),
        ];
        let value = [
            fields.map(|(value, width)| number(value, width)).concat(),
            self.pattern(),
            self.containers(),
        ]
        .concat();
        packet(0x0205_0101_0d01_0201_0100_0400 | kind << 16, &value)
    }

    fn index(&self, frame_sizes: &[u64]) -> Vec<u8> {
        let mut offset = 0;
        let mut entry = |size: &u64| {
            offset += size + OVERHEAD;
            [number(0x80, 3), number(offset - size - OVERHEAD, 8)].concat()
        };
        let segment = |(at, sizes): (usize, &[u64])| {
            let instance = Uuid::new_v5(&self.id, format!("index {at}").as_bytes());
            let items = [
                (0x3c0a, instance.as_bytes().into()),
                (0x3f0b, rational(24, 1)),
                (0x3f0c, number((at * ENTRIES_PER_SEGMENT) as u64, 8)),
                (0x3f0d, number(sizes.len() as u64, 8)),
                (0x3f05, number(0, 4)),
                (0x3f06, number(INDEX_SID, 4)),
                (0x3f07, number(BODY_SID, 4)),
                (0x3f08, number(0, 1)),
                (0x3f0a, batch(11, &Vec::from_iter(sizes.iter().map(&mut entry)))),
            ];
            local_set(0x0253_0101_0d01_0201_0110_0100, &items.map(|(tag, value)| (tag, 0, value)))
        };
        frame_sizes.chunks(ENTRIES_PER_SEGMENT).enumerate().flat_map(segment).collect()
    }

    /// What comes before the essence and after it.
    fn wrapping(&self, frame_sizes: &[u64]) -> [Vec<u8>; 2] {
        let (metadata, index) = (header::metadata(self), self.index(frame_sizes));
        let pack = self.partition(2, [0; 3], 0, 0).len() as u64;
        let body = pack + metadata.len() as u64;
        let footer = body + pack + frame_sizes.iter().map(|size| size + OVERHEAD).sum::<u64>();
        let listed = [(0, 0), (BODY_SID, body), (0, footer)]
            .map(|(sid, offset)| [number(sid, 4), number(offset, 8)].concat())
            .concat();
        let random_index =
            packet(0x0205_0101_0d01_0201_0111_0100, &[listed, number(OVERHEAD + 40, 4)].concat());
        [
            [
                self.partition(2, [0, 0, footer], metadata.len() as u64, 0),
                metadata,
                self.partition(3, [body, 0, footer], 0, 0),
            ]
            .concat(),
            [self.partition(4, [footer, body, footer], 0, index.len() as u64), index, random_index]
                .concat(),
        ]
    }

    /// The length of each frame's essence, before any encryption.
    fn essence_sizes(&self) -> Vec<u64> {
        let bytes = match self.essence {
            Essence::Sound { channels } => return vec![6_000 * channels; self.frames as usize],
            Essence::Picture { bytes } => bytes,
        };
        let per_frame = OVERHEAD + self.key_id.map_or(0, |_| filling::MOST_ADDED);
        let wrapping = self.wrapping(&vec![0; self.frames as usize]).concat().len() as u64
            + self.frames * per_frame;
        let essence =
            bytes.saturating_sub(wrapping).max(self.frames * self.filling.smallest_frame());
        (0..self.frames).map(|frame| (essence + frame) / self.frames).collect()
    }

    /// The length of each packet's value.
    fn frame_sizes(&self) -> Vec<u64> {
        let stored = |size| self.key_id.map_or(size, |_| filling::triplet_length(size));
        self.essence_sizes().into_iter().map(stored).collect()
    }

    pub fn size(&self) -> u64 {
        let sizes = self.frame_sizes();
        self.wrapping(&sizes).concat().len() as u64
            + sizes.iter().map(|size| size + OVERHEAD).sum::<u64>()
    }

    /// Gives the file's hash.
    pub fn write(&self, path: &Path) -> Result<String> {
        let mut file = BufWriter::new(File::create(path)?);
        let mut hasher = Sha1::new();
        let mut put = |bytes: &[u8], is_hole: bool| {
            hasher.update(bytes);
            if is_hole { file.seek_relative(bytes.len() as i64) } else { file.write_all(bytes) }
        };
        let sizes = self.frame_sizes();
        let [before, after] = self.wrapping(&sizes);
        let key =
            if self.key_id.is_some() { 0x0204_0101_0d01_0301_027e_0100 } else { self.element() };
        let mut filler = Filler::new(self);
        put(&before, false)?;
        for (stored, essence) in sizes.into_iter().zip(self.essence_sizes()) {
            let value = filler.next(essence);
            put(&[head(key, stored as usize), value.start].concat(), false)?;
            put(value.data, self.has_holes())?;
            put(&value.end, false)?;
        }
        put(&after, false)?;
        file.flush()?;
        Ok(crate::tree::base64(hasher))
    }
}
