//! One file of a drive that is being written. The structure between its blocks is written and
//! read on the way, as the drive passes over it anyway.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::pass::{self, PROGRESS_BYTES, Pass};
use crate::format::drive::cinema::{BLOCK_BYTES, CinemaLayout, NodeId};
use crate::storage::{ByteSource, Caching, DriveReader, FileReader, FileWriter, RawDrive, locked};

/// What the readers of a drive's files share with its sink.
pub struct WrittenDrive {
    pub layout: CinemaLayout,
    pub raw: RawDrive,
    /// The bytes of files before which a reader has met other structure than the layout's.
    pub doubted_leads: Mutex<BTreeSet<(NodeId, u64)>>,
}

pub struct NodeWriter {
    pub drive: Arc<WrittenDrive>,
    pub pass: Arc<Mutex<Pass>>,
    pub node: NodeId,
}

impl FileWriter for NodeWriter {
    fn write_at(&self, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
        let layout = &self.drive.layout;
        let mut pass = locked(&self.pass);
        let length = layout.length(self.node);
        if offset + bytes.len() as u64 > length {
            return Err(io::Error::other("it is longer than was planned"));
        }
        while !bytes.is_empty() {
            if let Some(lead) = layout.lead(self.node, offset) {
                pass.write_stretch(&lead)?;
            }
            let (place, run) = layout.place_of(self.node, offset);
            let (now, later) = bytes.split_at(run.min(bytes.len() as u64) as usize);
            pass.write(place, now)?;
            bytes = later;
            offset += now.len() as u64;
            let end = place + now.len() as u64;
            if offset == length {
                pass.write(end, &vec![0; (end.next_multiple_of(BLOCK_BYTES) - end) as usize])?;
            }
            pass.reached = pass.reached.max(end);
        }
        Ok(())
    }

    /// Only the drive as a whole can be synced.
    fn sync(&self) -> io::Result<()> {
        pass::sync(&self.pass, PROGRESS_BYTES)
    }
}

pub struct NodeSource {
    pub drive: Arc<WrittenDrive>,
    pub path: PathBuf,
    pub node: Option<NodeId>,
}

impl ByteSource for NodeSource {
    fn path(&self) -> &Path {
        &self.path
    }

    fn open(&self, _: Caching) -> io::Result<Box<dyn FileReader>> {
        NodeReader::open(&self.drive, self.node.ok_or(io::ErrorKind::NotFound)?)
    }
}

pub struct NodeReader {
    drive: Arc<WrittenDrive>,
    node: NodeId,
    reader: DriveReader,
}

impl NodeReader {
    pub fn open(drive: &Arc<WrittenDrive>, node: NodeId) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(Self { reader: drive.raw.open()?, drive: Arc::clone(drive), node }))
    }
}

impl FileReader for NodeReader {
    fn read_at(&mut self, buffer: &mut [u8], start: u64) -> io::Result<usize> {
        let layout = &self.drive.layout;
        let wanted = layout.length(self.node).saturating_sub(start).min(buffer.len() as u64);
        // The rest of the last block is read too, which keeps the read aligned.
        let end = (wanted.next_multiple_of(BLOCK_BYTES) as usize).min(buffer.len());
        let mut filled = 0;
        while (filled as u64) < wanted {
            let offset = start + filled as u64;
            if let Some(lead) = layout.lead(self.node, offset)
                && !self.reader.holds(lead.offset, &lead.bytes)?
            {
                locked(&self.drive.doubted_leads).insert((self.node, offset));
            }
            let (place, run) = layout.place_of(self.node, offset);
            let asked = run.min((end - filled) as u64) as usize;
            let count = self.reader.read_at(&mut buffer[filled..filled + asked], place)?;
            filled += count;
            if count < asked {
                break;
            }
        }
        Ok(filled.min(wanted as usize))
    }

    fn bypasses_cache(&self) -> bool {
        self.reader.bypasses_cache()
    }
}
