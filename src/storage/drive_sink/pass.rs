//! The writing of a drive. Bytes that follow each other on it are gathered into large aligned
//! blocks, whether they are data or structure, and nothing is written while it could be mounted.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::record;
use crate::finding::Finding;
use crate::format::drive::cinema::PlacedBytes;
use crate::storage::{Buffer, HUGE_PAGE, Medium, locked};

/// The record is told of this much progress at a time, as each time costs a disk two seeks.
pub const PROGRESS_BYTES: u64 = 256 << 20;

/// What the first write has to deal with.
pub enum Signatures {
    Gone,
    /// They may be in these places, which are cleared one list after the other.
    ToClear(Vec<Vec<Range<u64>>>),
    /// They stay, and so nothing may be written, for this reason.
    Kept(Finding),
}

pub struct Pass {
    medium: Arc<dyn Medium>,
    pub signatures: Signatures,
    /// A byte has the same place in it as in its aligned block of the drive.
    buffer: Buffer,
    /// The part of the drive that waits in the buffer.
    gathered: Range<u64>,
    /// How far the files have come.
    pub reached: u64,
    /// How far the record says that they have.
    recorded: u64,
}

impl Pass {
    pub fn new(medium: Arc<dyn Medium>, signatures: Signatures, recorded: u64) -> io::Result<Self> {
        Ok(Self {
            medium,
            signatures,
            buffer: Buffer::new(HUGE_PAGE)?,
            gathered: 0..0,
            reached: 0,
            recorded,
        })
    }

    /// Makes sure that the drive mounts nowhere, even if the power fails now.
    pub fn clear_signatures(&mut self) -> io::Result<()> {
        let steps = match &self.signatures {
            Signatures::Gone => return Ok(()),
            Signatures::Kept(reason) => return Err(reason.clone().into_io_error()),
            Signatures::ToClear(steps) => steps.clone(),
        };
        for places in steps {
            for place in places.iter().filter(|place| !place.is_empty()) {
                self.gather(place.start, &vec![0; (place.end - place.start) as usize])?;
            }
            self.flush()?;
            self.medium.sync()?;
        }
        self.signatures = Signatures::Gone;
        // Whether the system has the right table is asked again, and said, when there is one.
        let _ = self.medium.reread_table();
        Ok(())
    }

    pub fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.clear_signatures()?;
        self.gather(offset, bytes)
    }

    pub fn write_stretch(&mut self, stretch: &PlacedBytes) -> io::Result<()> {
        self.write(stretch.offset, &stretch.bytes)
    }

    fn gather(&mut self, offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        if offset != self.gathered.end {
            self.flush()?;
            self.gathered = offset..offset;
        }
        while !bytes.is_empty() {
            let room = &mut self.buffer.bytes_mut()[within_block(self.gathered.end)..];
            self.gathered.end += io::Read::read(&mut bytes, room)? as u64;
            if within_block(self.gathered.end) == 0 {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        let Range { start, end } = self.gathered;
        self.gathered = end..end;
        if start < end {
            let bytes = &self.buffer.bytes()[within_block(start)..][..(end - start) as usize];
            self.medium.write_at(bytes, start)?;
        }
        Ok(())
    }
}

/// Makes all that has been written durable, while more is written. If the files have come
/// `least_progress` further, the record is told, and keeps that from the next sync on.
pub fn sync(shared: &Mutex<Pass>, least_progress: u64) -> io::Result<()> {
    let mut pass = locked(shared);
    pass.flush()?;
    let reached = pass.reached;
    let medium = Arc::clone(&pass.medium);
    drop(pass);
    medium.sync()?;
    let mut pass = locked(shared);
    if reached >= pass.recorded.saturating_add(least_progress) {
        let progress = record::progress(reached)?;
        medium.write_at(&progress.bytes, progress.offset)?;
        pass.recorded = reached;
    }
    Ok(())
}

fn within_block(offset: u64) -> usize {
    (offset % HUGE_PAGE as u64) as usize
}
