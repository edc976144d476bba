//! A track file that is nowhere: its bytes are made as they are read, so the engine copies it like
//! any other.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::packets::{PacketReader, Packets};
use crate::finding::Finding;
use crate::format::mxf::EssenceKind;
use crate::format::mxf::writing::{
    Descriptor, MOST_PACKET_BYTES, MOST_RESOURCES, NewTrack, Part, Wrapping,
};
use crate::storage::{ByteSource, Caching, FileReader, Segment};
use crate::value::{AssetId, Digest, FrameRate, Hasher, Timestamp};

/// What one track file is to hold.
pub struct TrackEssence {
    pub(super) descriptor: Descriptor,
    pub(super) duration: u64,
    pub(super) packets: Arc<Packets>,
    /// The folder that most of it is read from.
    pub(super) root: Arc<Path>,
}

#[derive(Clone)]
struct WrappedTrack {
    name: PathBuf,
    wrapping: Arc<Wrapping>,
    packets: Arc<Packets>,
}

struct WrappedReader {
    track: WrappedTrack,
    packets: PacketReader,
}

impl TrackEssence {
    /// The track file. Nothing is read for it yet.
    pub fn wrapped(
        &self,
        name: &str,
        id: AssetId,
        rate: FrameRate,
        made: (&Timestamp, &str),
    ) -> Segment {
        let wrapping = Arc::new(self.wrapping(id, rate, made));
        let length = wrapping.file_length();
        let track =
            WrappedTrack { name: name.into(), wrapping, packets: Arc::clone(&self.packets) };
        Segment::whole(Arc::new(track), length, Arc::clone(&self.root))
    }

    pub fn kind(&self) -> EssenceKind {
        self.descriptor.kind()
    }

    /// Whether only reading all of its samples can show that they fit 24 bits.
    pub fn may_clip(&self) -> bool {
        matches!(&*self.packets, Packets::Sound(sound) if sound.has_floats())
    }

    /// For timed text, whose document is its first packet and whose other packets are resources.
    pub(super) fn fits_a_track_file(&self) -> bool {
        let lengths = self.packets.lengths();
        lengths.len() <= 1 + MOST_RESOURCES && lengths.iter().all(|&it| it <= MOST_PACKET_BYTES)
    }

    /// The track file with no id, date or creator of its own: all that it is besides those.
    pub fn anonymous(&self, rate: FrameRate) -> Segment {
        self.wrapped("", AssetId::NIL, rate, (&Timestamp::epoch(), ""))
    }

    /// Tells it from other essence without reading any: by its wrapping, which has its format and
    /// the size of each frame, and by when its files were last written.
    pub fn fingerprint(&self, rate: FrameRate) -> Digest {
        let mut fingerprint = Hasher::default();
        for part in self.wrapping(AssetId::NIL, rate, (&Timestamp::epoch(), "")).head_and_tail() {
            fingerprint.update(part);
        }
        self.packets.add_to(&mut fingerprint);
        fingerprint.digest()
    }

    fn wrapping(
        &self,
        id: AssetId,
        rate: FrameRate,
        (date, creator): (&Timestamp, &str),
    ) -> Wrapping {
        let (duration, descriptor) = (self.duration, &self.descriptor);
        NewTrack { id, date, creator, rate, duration, descriptor }.wrapping(&self.packets.lengths())
    }
}

impl ByteSource for WrappedTrack {
    fn path(&self) -> &Path {
        &self.name
    }

    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>> {
        let packets = PacketReader::new(&self.packets, caching)?;
        Ok(Box::new(WrappedReader { track: self.clone(), packets }))
    }

    fn frame_file(&self, position: u64) -> Option<&Path> {
        let Packets::Frames(frames) = &*self.packets else { return None };
        Some(frames.get(position as usize)?.path())
    }
}

impl FileReader for WrappedReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let next = offset + filled as u64;
            let Some((start, part)) = self.track.wrapping.part_at(next) else { break };
            let bytes = match &part {
                Part::Wrapping(bytes) => bytes,
                Part::Essence(position) => self
                    .packets
                    .value(&self.track.packets, *position)
                    .map_err(Finding::into_io_error)?,
            };
            filled += (&bytes[(next - start) as usize..]).read(&mut buffer[filled..])?;
        }
        Ok(filled)
    }

    /// It is on no drive, so a note on caches would say nothing.
    fn bypasses_cache(&self) -> bool {
        true
    }
}
