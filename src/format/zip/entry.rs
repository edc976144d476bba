//! The bytes of one entry, at any offset, held against the size and CRC-32 that are stated for it.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Take};

use super::inflater::Inflater;
use super::{
    LOCAL_HEADER_BYTES, LOCAL_HEADER_MARK, MOST_WITHOUT_ZIP64, Method, ZipEntry, damaged,
    without_zip64,
};

/// A parser steps back a little after a look at a packet's start. That must not mean inflating
/// everything again.
const LOOK_BACK_BYTES: usize = 256;
const SKIP_BYTES: u64 = 256 << 10;

pub struct EntryReader<R> {
    /// Limited to what is left of the entry's data.
    archive: Take<R>,
    entry: ZipEntry,
    data_start: u64,
    /// `None` for a stored entry.
    inflater: Option<Inflater>,
    /// So many bytes from the entry's start have passed, and are in `crc`.
    passed: u64,
    crc: crc32fast::Hasher,
    /// The last of them, for a compressed entry.
    look_back: Vec<u8>,
}

impl<R: BufRead + Seek> EntryReader<R> {
    pub fn new(mut archive: R, entry: &ZipEntry) -> io::Result<Self> {
        let mut header = [0; LOCAL_HEADER_BYTES];
        archive.seek(SeekFrom::Start(entry.span.start))?;
        archive.read_exact(&mut header)?;
        let [.., a, b, c, d] = header;
        let (name_length, extra_length) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
        let data_start = entry.span.start
            + LOCAL_HEADER_BYTES as u64
            + u64::from(name_length)
            + u64::from(extra_length);
        if !header.starts_with(LOCAL_HEADER_MARK)
            || data_start + entry.packed_length > entry.span.end
        {
            return Err(damaged("its header in the archive is garbled"));
        }
        let mut reader = Self {
            archive: archive.take(0),
            entry: entry.clone(),
            data_start,
            inflater: None,
            passed: 0,
            crc: crc32fast::Hasher::new(),
            look_back: Vec::new(),
        };
        reader.start_again()?;
        Ok(reader)
    }

    /// Fills the buffer unless the entry ends. A compressed entry is inflated from where the last
    /// read ended, or else from its start. The read that completes it fails if it is damaged.
    pub fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.entry.length.saturating_sub(offset).min(buffer.len() as u64) as usize;
        match &self.inflater {
            _ if count == 0 => {}
            None => self.read_stored(&mut buffer[..count], offset)?,
            Some(_) => self.read_compressed(&mut buffer[..count], offset)?,
        }
        Ok(count)
    }

    pub fn archive(&self) -> &R {
        self.archive.get_ref()
    }

    fn seek_in_data(&mut self, offset: u64) -> io::Result<()> {
        self.archive.get_mut().seek(SeekFrom::Start(self.data_start + offset))?;
        self.archive.set_limit(self.entry.packed_length - offset);
        Ok(())
    }

    fn start_again(&mut self) -> io::Result<()> {
        self.inflater = match self.entry.method {
            Method::Stored => None,
            Method::Deflate => Some(Inflater::deflate()),
            Method::Deflate64 => Some(Inflater::deflate64()),
            Method::Encrypted | Method::Other(_) => return Err(io::ErrorKind::Unsupported.into()),
        };
        self.passed = 0;
        self.crc.reset();
        self.look_back.clear();
        self.seek_in_data(0)
    }

    fn read_stored(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.seek_in_data(offset)?;
        self.archive.read_exact(buffer)?;
        // The CRC-32 can be had only of reads that leave no gap.
        let seen = self.passed.checked_sub(offset).filter(|&seen| seen < buffer.len() as u64);
        match seen {
            Some(seen) => self.pass(&buffer[seen as usize..]),
            None => Ok(()),
        }
    }

    fn read_compressed(&mut self, mut buffer: &mut [u8], offset: u64) -> io::Result<()> {
        if offset + (self.look_back.len() as u64) < self.passed {
            self.start_again()?;
        }
        if offset < self.passed {
            let mut again =
                &self.look_back[self.look_back.len() - (self.passed - offset) as usize..];
            let count = again.read(buffer)?;
            buffer = &mut buffer[count..];
        }
        let mut skipped = vec![0; offset.saturating_sub(self.passed).min(SKIP_BYTES) as usize];
        while self.passed < offset {
            let count = (offset - self.passed).min(SKIP_BYTES) as usize;
            self.inflate_next(&mut skipped[..count])?;
        }
        if buffer.is_empty() { Ok(()) } else { self.inflate_next(buffer) }
    }

    fn inflate_next(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        let length = self.entry.length;
        let is_last = self.passed + buffer.len() as u64 == length;
        if let Some(inflater) = &mut self.inflater {
            if inflater.inflate(&mut self.archive, buffer)? < buffer.len() {
                return Err(damaged(format!("it ends before its stated size of {length} bytes")));
            }
            if is_last && inflater.inflate(&mut self.archive, &mut [0])? > 0 {
                return Err(self.overrun());
            }
        }
        self.look_back.extend(&buffer[buffer.len().saturating_sub(LOOK_BACK_BYTES)..]);
        self.look_back.drain(..self.look_back.len().saturating_sub(LOOK_BACK_BYTES));
        self.pass(buffer)
    }

    /// Why there is more than the stated size.
    fn overrun(&mut self) -> io::Error {
        let length = self.entry.length;
        if length == MOST_WITHOUT_ZIP64 || (length < MOST_WITHOUT_ZIP64 && self.has_4_gib_more()) {
            return without_zip64().into_io_error();
        }
        damaged(format!("it inflates past its stated size of {length} bytes"))
    }

    /// A size that has wrapped lacks 4 GiB at least, which only inflating that much can tell from
    /// damage. The first of those bytes has been read.
    fn has_4_gib_more(&mut self) -> bool {
        let Some(inflater) = &mut self.inflater else { return false };
        let (mut beyond, mut skipped) = (1, vec![0; SKIP_BYTES as usize]);
        while beyond <= MOST_WITHOUT_ZIP64 {
            match inflater.inflate(&mut self.archive, &mut skipped) {
                Ok(count @ 1..) => beyond += count as u64,
                _ => return false,
            }
        }
        true
    }

    fn pass(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.crc.update(bytes);
        self.passed += bytes.len() as u64;
        if self.passed == self.entry.length && self.crc.clone().finalize() != self.entry.crc {
            return Err(damaged("it does not have the CRC-32 that its archive states"));
        }
        Ok(())
    }
}
