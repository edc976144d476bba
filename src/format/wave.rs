//! The header of a WAV file: RIFF, Broadcast Wave, RF64 and BW64, plain or extensible. A fault is a
//! finding in an I/O error, and the caller prefixes the file's name.
//!
//! It is ours because `hound` reads no RF64, and the samples are only moved, never converted.

use std::io::{self, Read, Seek, SeekFrom};

use super::pcm;
use crate::finding::Rule;

/// Of the only kind that a DCP has: 24 bits, least significant byte first.
pub const SAMPLE_BYTES: usize = 3;

const INTEGER_PCM: u64 = 1;
const FLOATING_POINT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// In RF64 the true size is in `ds64`. A writer that cannot seek back leaves this or 0.
const UNKNOWN_SIZE: u64 = 0xffff_ffff;
/// A real file has under twenty.
const MOST_CHUNKS: usize = 1_000;

/// Sound that a DCP can take as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wave {
    /// At least one.
    pub channels: usize,
    pub sample_rate: u32,
    /// The speaker mask of an extensible file, or 0.
    pub speakers: u32,
    /// Where the first sample is.
    pub start: u64,
    /// Of each channel.
    pub samples: u64,
}

fn unreadable<T>(cause: impl Into<String>) -> io::Result<T> {
    Err(Rule::SoundUnreadable.says(cause).into_io_error())
}

fn unfit<T>(cause: String) -> io::Result<T> {
    Err(Rule::SoundFormat.says(cause).into_io_error())
}

/// The little-endian number in these bytes of a chunk, or 0 where it ends before them.
fn field(chunk: &[u8], start: usize, length: usize) -> u64 {
    let bytes = chunk.get(start..start + length).unwrap_or_default();
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn bytes_at(file: &mut (impl Read + Seek), start: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn read(mut file: impl Read + Seek, length: u64) -> io::Result<Wave> {
    let head = bytes_at(&mut file, 0, 12)?;
    if !matches!(head.first_chunk(), Some(b"RIFF" | b"RF64" | b"BW64")) || !head.ends_with(b"WAVE")
    {
        return unreadable("is not a WAV file");
    }
    let mut format = None;
    let mut data = None;
    let mut long_size = None;
    let mut next = 12;
    for _ in 0..MOST_CHUNKS {
        if next + 8 > length || (format.is_some() && data.is_some()) {
            break;
        }
        let chunk = bytes_at(&mut file, next, 8)?;
        let start = next + 8;
        let mut size = field(&chunk, 4, 4);
        match chunk.first_chunk() {
            Some(b"ds64") => long_size = Some(field(&bytes_at(&mut file, start, 16)?, 8, 8)),
            Some(b"fmt ") => format = Some(bytes_at(&mut file, start, size.min(40))?),
            Some(b"data") => {
                let held = length - start;
                if size == UNKNOWN_SIZE || size == 0 {
                    size = long_size.filter(|&size| size > 0).unwrap_or(held);
                }
                if size > held {
                    return unreadable(format!(
                        "is cut off: it has {held} bytes of sound, and its header says {size}"
                    ));
                }
                data = Some((start, size));
            }
            _ => {}
        }
        next = start + size.next_multiple_of(2);
    }
    match (format, data) {
        (Some(format), Some((start, size))) => describe(&format, start, size),
        _ => unreadable("is cut off or garbled: it lacks its fmt or data chunk"),
    }
}

fn describe(format: &[u8], start: u64, size: u64) -> io::Result<Wave> {
    let channels = field(format, 2, 2);
    let sample_rate = field(format, 4, 4);
    let block_bytes = field(format, 12, 2);
    let bits = field(format, 14, 2);
    let mut encoding = field(format, 0, 2);
    let mut speakers = 0;
    if encoding == EXTENSIBLE {
        speakers = field(format, 20, 4);
        encoding = field(format, 24, 4);
    }
    match encoding {
        INTEGER_PCM => {}
        FLOATING_POINT => return unfit("has floating-point samples, not 24-bit ones".into()),
        _ => return unfit(format!("is not 24-bit PCM, but has the format {encoding:#x}")),
    }
    if let Some(fault) =
        pcm::check_depth(bits as u32).or(pcm::check_sample_rate(sample_rate as u32))
    {
        return Err(fault.into_io_error());
    }
    if channels == 0 || block_bytes != channels * SAMPLE_BYTES as u64 {
        return unreadable(format!(
            "is garbled: {channels} channels do not make blocks of {block_bytes} bytes"
        ));
    }
    Ok(Wave {
        channels: channels as usize,
        sample_rate: sample_rate as u32,
        speakers: speakers as u32,
        start,
        samples: size / block_bytes,
    })
}
