//! The chunks that WAV and AIFF files are both made of.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::{ByteOrder, check_whole, unreadable};
use crate::value::limits;

const HEADER_BYTES: u64 = 8;
/// In RF64 the true size is in `ds64`. A writer that cannot seek back leaves this or 0.
const UNKNOWN_SIZE: u64 = 0xffff_ffff;
/// What a size of 32 bits wraps at.
const WRAP: u64 = 1 << 32;

pub type ChunkId = [u8; 4];

pub struct Chunk {
    pub id: ChunkId,
    pub body: Range<u64>,
}

pub struct ChunkReader<R> {
    file: R,
    length: u64,
}

impl<R: Read + Seek> ChunkReader<R> {
    pub fn new(file: R, length: u64) -> Self {
        Self { file, length }
    }

    /// As much of a stretch as the file has, and the limit on a chunk that is not sound allows.
    pub fn bytes(&mut self, stretch: &Range<u64>) -> io::Result<Vec<u8>> {
        let most = (stretch.end - stretch.start).min(limits::SOUND_HEADER_BYTES);
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(stretch.start))?;
        self.file.by_ref().take(most).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The body of the first chunk with this id.
    pub fn body_of(&mut self, id: &ChunkId, among: &[Chunk]) -> io::Result<Option<Vec<u8>>> {
        among.iter().find(|it| it.id == *id).map(|it| self.bytes(&it.body)).transpose()
    }

    /// All chunks of the file. Those with the id `sound` get their true size.
    pub fn all(&mut self, order: ByteOrder, sound: &ChunkId) -> io::Result<Vec<Chunk>> {
        let mut chunks: Vec<Chunk> = Vec::new();
        let mut long_size = None;
        let mut next = 12;
        while let Some((id, mut size)) = self.header_at(next, order)? {
            // Recorders leave padding after the last chunk.
            if !is_plausible(id) && chunks.iter().any(|it| it.id == *sound) {
                break;
            }
            if chunks.len() == limits::SOUND_CHUNKS {
                return unreadable(format!("is garbled, or has over {} chunks", chunks.len()));
            }
            let start = next + HEADER_BYTES;
            if id == *b"ds64" {
                let stated = order.field(&self.bytes(&(start..start + 16))?, 8, 8);
                long_size = Some(stated).filter(|&it| it > 0);
            } else if id == *sound {
                size = match long_size.take() {
                    Some(long_size) if size == UNKNOWN_SIZE || size == 0 => long_size,
                    _ => self.size_of_sound(start, size, order)?,
                };
                check_whole(size, self.length - start)?;
            }
            chunks.push(Chunk { id, body: start..self.length.min(start + size) });
            next = start + size.next_multiple_of(2);
        }
        Ok(chunks)
    }

    fn header_at(&mut self, at: u64, order: ByteOrder) -> io::Result<Option<(ChunkId, u64)>> {
        if at + HEADER_BYTES > self.length {
            return Ok(None);
        }
        let header = self.bytes(&(at..at + HEADER_BYTES))?;
        Ok(header.first_chunk().map(|id| (*id, order.field(&header, 4, 4))))
    }

    /// Many programs keep only the low 32 bits of a larger size. A size is taken as it stands if
    /// other chunks lead on from there to the end of the file.
    fn size_of_sound(&mut self, start: u64, stated: u64, order: ByteOrder) -> io::Result<u64> {
        let held = self.length - start;
        let wrapped = stated + held.saturating_sub(stated) / WRAP * WRAP;
        if stated != 0 && stated != UNKNOWN_SIZE && wrapped == stated {
            return Ok(stated);
        }
        for size in [stated, wrapped] {
            if self.has_only_chunks_from(start + size.next_multiple_of(2), order)? {
                return Ok(size);
            }
        }
        Ok(if stated == 0 || stated == UNKNOWN_SIZE { held } else { wrapped })
    }

    fn has_only_chunks_from(&mut self, mut at: u64, order: ByteOrder) -> io::Result<bool> {
        for _ in 0..limits::SOUND_CHUNKS {
            match self.header_at(at, order)? {
                Some((id, size)) if is_plausible(id) => {
                    at += HEADER_BYTES + size.next_multiple_of(2);
                }
                Some(_) => break,
                // The last chunk may lack its byte of padding.
                None => return Ok(at <= self.length + 1),
            }
        }
        Ok(false)
    }
}

fn is_plausible(id: ChunkId) -> bool {
    id.iter().all(|byte| (b' '..=b'~').contains(byte))
}
