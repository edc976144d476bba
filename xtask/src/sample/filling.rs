//! What the packets of a sample's track files hold.

use uuid::Uuid;

use super::essence::{Frames, Noise};
use super::klv::{label, number};
use super::track_file::TrackFile;

#[derive(Clone, Copy, PartialEq)]
pub enum Filling {
    /// Grey frames that noise brings to their size, and a hiss at about -50 dBFS.
    Noise,
    /// Noise that deflate shrinks by an eighth, and so does not pass through as it is.
    Compressible,
    /// Frames that are padded with holes, which take no room on the disk. The sound is a hiss.
    Hollow,
    /// The bytes that stored plans were made from: frames outside the cinema profile with noise
    /// after their end, and sound at full scale.
    FirstRelease,
}

/// A grey 1998x1080 picture.
const FIRST_RELEASE_FRAME: &[u8] = b"\xff\x4f\xff\x51\x00\x2f\x00\x00\
    \x00\x00\x07\xce\x00\x00\x04\x38\0\0\0\0\0\0\0\0\x00\x00\x07\xce\x00\x00\x04\x38\0\0\0\0\0\0\0\0\
    \x00\x03\x0b\x01\x01\x0b\x01\x01\x0b\x01\x01\
    \xff\x52\x00\x0c\x00\x00\x00\x01\x00\x00\x03\x03\x00\x01\
    \xff\x5c\x00\x04\x20\x60\
    \xff\x90\x00\x0a\x00\x00\x00\x00\x00\x11\x00\x01\xff\x93\x00\x00\x00\xff\xd9";

const CIPHER_BLOCK: u64 = 16;

/// What a triplet of SMPTE 429-6 has beside the padded essence: eight lengths, the context, the
/// plaintext offset, the source's key and length, the IV and the check value, the file's id, a
/// sequence number and the MIC.
const TRIPLET_FIELDS: u64 = 8 * 4 + 16 + 8 + 16 + 8 + 2 * CIPHER_BLOCK + 16 + 8 + 20;

/// The most that encryption adds to a packet.
pub const MOST_ADDED: u64 = TRIPLET_FIELDS + CIPHER_BLOCK;

pub fn triplet_length(source_length: u64) -> u64 {
    TRIPLET_FIELDS + (source_length + 1).next_multiple_of(CIPHER_BLOCK)
}

impl Filling {
    pub(super) fn smallest_frame(self) -> u64 {
        match self {
            Self::FirstRelease => FIRST_RELEASE_FRAME.len() as u64,
            _ => Frames::FLAT.smallest(),
        }
    }
}

/// The value of a packet: data between two pieces of framing.
pub struct Value<'a> {
    pub start: Vec<u8>,
    pub data: &'a [u8],
    pub end: Vec<u8>,
}

/// Makes the packets of one file, in their order.
pub struct Filler<'a> {
    file: &'a TrackFile,
    noise: Noise,
    count: u64,
    data: Vec<u8>,
}

impl<'a> Filler<'a> {
    pub fn new(file: &'a TrackFile) -> Self {
        Self { file, noise: Noise(file.id.as_u64_pair().0 | 1), count: 0, data: Vec::new() }
    }

    /// `length` is that of the essence before any encryption.
    pub fn next(&mut self, length: u64) -> Value<'_> {
        self.count += 1;
        let is_picture = self.file.is_picture();
        let [start, end] = if self.file.key_id.is_some() {
            self.triplet(length)
        } else if self.file.filling == Filling::FirstRelease {
            self.fill(length);
            if is_picture {
                self.data[..FIRST_RELEASE_FRAME.len()].copy_from_slice(FIRST_RELEASE_FRAME);
            }
            Default::default()
        } else if is_picture {
            self.frame(length)
        } else {
            self.hiss(length);
            Default::default()
        };
        Value { start, data: &self.data, end }
    }

    fn fill(&mut self, length: u64) {
        let length = length as usize;
        self.data.resize(length.next_multiple_of(8), 0);
        if !self.file.has_holes() {
            for word in self.data.as_chunks_mut::<8>().0 {
                let noise = self.noise.next();
                let shaped = match self.file.filling {
                    Filling::Noise | Filling::Hollow => without_ff(noise),
                    Filling::Compressible => noise & 0x7f7f_7f7f_7f7f_7f7f,
                    Filling::FirstRelease => noise,
                };
                *word = shaped.to_le_bytes();
            }
        }
        self.data.truncate(length);
    }

    fn frame(&mut self, length: u64) -> [Vec<u8>; 2] {
        let noise = length - self.file.filling.smallest_frame();
        self.fill(noise);
        [Frames::FLAT.before_noise(noise), Frames::END.into()]
    }

    /// Keeps 16 bits of each sample.
    fn hiss(&mut self, length: u64) {
        self.fill(length);
        for [_, middle, high] in self.data.as_chunks_mut().0 {
            *high = (middle.cast_signed() >> 7).cast_unsigned();
        }
    }

    /// Noise stands for all that a key would give.
    fn triplet(&mut self, source_length: u64) -> [Vec<u8>; 2] {
        let encrypted = 2 * CIPHER_BLOCK + triplet_length(source_length) - TRIPLET_FIELDS;
        self.fill(encrypted);
        let length = |length: u64| number(0x8300_0000 | length, 4);
        let field = |value: &[u8]| [&length(value.len() as u64), value].concat();
        let start = [
            field(Uuid::new_v5(&self.file.id, b"context").as_bytes()),
            field(&number(0, 8)),
            field(&label(self.file.element())),
            field(&number(source_length, 8)),
            length(encrypted),
        ];
        let end = [
            field(self.file.id.as_bytes()),
            field(&number(self.count, 8)),
            field(&self.data[..20]),
        ];
        [start.concat(), end.concat()]
    }
}

/// Turns each byte FF, which would start a marker, into 7F.
fn without_ff(word: u64) -> u64 {
    let full = ((word & 0x7f7f_7f7f_7f7f_7f7f) + 0x0101_0101_0101_0101) & word;
    word ^ (full & 0x8080_8080_8080_8080)
}
