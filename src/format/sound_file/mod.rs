//! The header of a WAV or AIFF file. A fault is a finding in an I/O error, and the caller prefixes
//! the file's name.
//!
//! It is ours because `hound` reads no RF64, and because a file may have several data chunks or
//! state a wrong size for one.

mod aiff;
mod chunks;
mod samples;
mod wave;

use std::io::{self, Read, Seek};
use std::ops::Range;

pub use samples::{Overload, SampleFormat, SampleKind};

use super::pcm;
use crate::finding::Rule;
use chunks::ChunkReader;
use samples::ByteOrder;

/// Sound that a DCP can take.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SoundFile {
    pub container: Container,
    /// At least one.
    pub channels: usize,
    pub sample_rate: u32,
    pub format: SampleFormat,
    /// Its speaker mask, or 0.
    pub speakers: u32,
    pub track_list: TrackList,
    /// Where its samples are, in their order.
    pub data: Vec<Range<u64>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Wave,
    Aiff,
}

/// What a file calls its channels, apart from any speaker mask.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TrackList {
    Absent,
    Unreadable,
    /// One for each channel. It is empty for a channel without a name.
    Names(Vec<String>),
}

impl SoundFile {
    pub fn read(file: impl Read + Seek, length: u64) -> io::Result<Self> {
        let mut reader = ChunkReader::new(file, length);
        let head = reader.bytes(&(0..12))?;
        let sound = match (head.first_chunk(), head.get(8..)) {
            (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE")) => wave::read(&mut reader)?,
            (Some(b"FORM"), Some(b"AIFF" | b"AIFC")) => aiff::read(&mut reader)?,
            _ => return unreadable("is not a WAV or AIFF file"),
        };
        let fault = pcm::check_sample_rate(sound.sample_rate);
        match fault.or(pcm::check_channel_count(sound.channels)) {
            Some(fault) => Err(fault.into_io_error()),
            None if sound.channels == 0 => unreadable("is garbled: it has no channels"),
            None => Ok(sound),
        }
    }

    /// The bytes of one sample of every channel.
    pub fn block_bytes(&self) -> usize {
        self.channels * self.format.bytes
    }

    /// Of each channel.
    pub fn samples(&self) -> u64 {
        self.data.iter().map(|it| it.end - it.start).sum::<u64>() / self.block_bytes() as u64
    }

    /// Where these samples are in the file, as far as it has them.
    pub fn bytes_of(&self, samples: &Range<u64>) -> Vec<Range<u64>> {
        let held = self.samples();
        let [mut skip, end] =
            [samples.start, samples.end].map(|it| it.min(held) * self.block_bytes() as u64);
        let mut wanted = end - skip;
        let mut stretches = Vec::new();
        for chunk in &self.data {
            let start = chunk.end.min(chunk.start + skip);
            let end = chunk.end.min(start + wanted);
            skip -= start - chunk.start;
            wanted -= end - start;
            if start < end {
                stretches.push(start..end);
            }
        }
        stretches
    }
}

/// `size` is the bytes of sound that the header states, and `held` those that are there.
fn check_whole(size: u64, held: u64) -> io::Result<()> {
    if size > held {
        return unreadable(format!(
            "is cut off: it has {held} bytes of sound, and its header says {size}"
        ));
    }
    Ok(())
}

fn unreadable<T>(cause: impl Into<String>) -> io::Result<T> {
    Err(Rule::SoundUnreadable.says(cause).into_io_error())
}

fn unfit<T>(cause: String) -> io::Result<T> {
    Err(Rule::SoundFormat.says(cause).into_io_error())
}
