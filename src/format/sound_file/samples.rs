//! How a file stores its samples, and how they become those of a DCP.

use std::io;

use super::unfit;
use crate::format::pcm::SAMPLE_BYTES;

/// The size of the lowest sample of 24 bits. The highest is one less.
const FULL_SCALE: i32 = 1 << 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleKind {
    Integer,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub kind: SampleKind,
    /// Of one sample.
    pub bytes: usize,
    order: ByteOrder,
}

/// A floating-point sample that no integer can stand for.
#[derive(Debug, PartialEq)]
pub struct Overload(pub f64);

impl ByteOrder {
    /// The number in these bytes of a chunk, or 0 where it ends before them.
    pub(super) fn field(self, chunk: &[u8], start: usize, length: usize) -> u64 {
        let bytes = chunk.get(start..start + length).unwrap_or_default().iter();
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.rev().fold(0, append),
            Self::Big => bytes.fold(0, append),
        }
    }
}

impl SampleFormat {
    pub const OF_A_DCP: Self =
        Self { kind: SampleKind::Integer, bytes: SAMPLE_BYTES, order: ByteOrder::Little };

    /// Samples that do not fill their bytes are in the upper bits.
    pub(super) fn new(kind: SampleKind, bits: u64, order: ByteOrder) -> io::Result<Self> {
        match (kind, bits) {
            (SampleKind::Integer, 16..=32) | (SampleKind::Float, 32 | 64) => {
                Ok(Self { kind, bytes: bits.div_ceil(8) as usize, order })
            }
            (SampleKind::Integer, _) => unfit(format!("has {bits}-bit samples")),
            (SampleKind::Float, _) => unfit(format!("has {bits}-bit floating-point samples")),
        }
    }

    /// Whether it has more than the 24 bits of a DCP.
    pub fn is_rounded(self) -> bool {
        self.bytes > SAMPLE_BYTES
    }

    /// One sample as a DCP has it. Exactly full scale, as a normalised mix has, is no overload.
    pub fn convert(self, sample: &[u8]) -> Result<[u8; SAMPLE_BYTES], Overload> {
        let bits = self.order.field(sample, 0, self.bytes);
        let level = match (self.kind, self.bytes) {
            (SampleKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (SampleKind::Float, _) => f64::from_bits(bits),
            (SampleKind::Integer, bytes) => {
                f64::from((bits << (32 - 8 * bytes)) as i32) / -f64::from(i32::MIN)
            }
        };
        if !(-1.0..=1.0).contains(&level) {
            return Err(Overload(level));
        }
        let rounded = (level * f64::from(FULL_SCALE) + 0.5_f64.copysign(level)) as i32;
        let [low, middle, high, _] = rounded.min(FULL_SCALE - 1).to_le_bytes();
        Ok([low, middle, high])
    }
}

#[cfg(test)]
mod tests {
    use super::ByteOrder::{Big, Little};
    use super::SampleKind::{Float, Integer};
    use super::*;

    fn converted(kind: SampleKind, order: ByteOrder, sample: &[u8]) -> Result<[u8; 3], Overload> {
        SampleFormat::new(kind, 8 * sample.len() as u64, order).unwrap().convert(sample)
    }

    #[test]
    fn integers_keep_every_bit_that_fits() {
        for sample in i16::MIN..=i16::MAX {
            let [low, high] = sample.to_le_bytes();
            assert_eq!(converted(Integer, Little, &[low, high]), Ok([0, low, high]));
            assert_eq!(converted(Integer, Big, &[high, low, 0xff]), Ok([0xff, low, high]));
            assert_eq!(converted(Integer, Little, &[0, 1, low, high]), Ok([1, low, high]));
        }
        assert_eq!(converted(Integer, Little, &[0x81, 1, 2, 3]), Ok([2, 2, 3]));
        assert_eq!(converted(Integer, Little, &i32::MAX.to_le_bytes()), Ok([0xff, 0xff, 0x7f]));
    }

    #[test]
    fn floats_are_rounded_and_never_clipped() {
        let step = 1.0 / FULL_SCALE as f32;
        for (level, sample) in [
            (1.0, [0xff, 0xff, 0x7f]),
            (-1.0, [0, 0, 0x80]),
            (0.4 * step, [0, 0, 0]),
            (0.6 * step, [1, 0, 0]),
            (-0.6 * step, [0xff; 3]),
        ] {
            assert_eq!(converted(Float, Little, &f32::to_le_bytes(level)), Ok(sample));
            assert_eq!(converted(Float, Big, &f64::from(level).to_be_bytes()), Ok(sample));
        }
        for level in [1.0 + step, -1.5, f32::NAN, f32::INFINITY] {
            assert!(converted(Float, Little, &level.to_le_bytes()).is_err(), "{level}");
        }
    }
}
