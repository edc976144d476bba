//! The last steps of a drive: its documents and the rest of its structure, and then its seal.

use std::io;

use super::file::NodeReader;
use super::pass::{self, Signatures};
use super::{DriveSink, MediumKind, mounting_places};
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::drive::cinema::{BLOCK_BYTES, NodeId, PlacedBytes};
use crate::storage::window::starts_with;
use crate::storage::{FileWriter, VolumeSink, locked};
use crate::value::NamedBytes;

/// What an image is made for, as it cannot know its drive.
const IMAGE_SECTOR_BYTES: u64 = 512;

impl DriveSink {
    pub(super) fn write_documents(&self, documents: Vec<NamedBytes>) -> Result<(), Finding> {
        let mut nodes = Vec::new();
        for (name, bytes) in documents {
            nodes.push((self.node(&name).map_err(self.drive_fault("write"))?, bytes));
        }
        nodes.sort_by_key(|(node, _)| *node);
        self.documents.get_or_init(|| nodes);
        if self.is_resumed() && self.first_difference()?.is_none() {
            return Ok(());
        }
        self.write_the_rest().map_err(self.drive_fault("write"))
    }

    fn documents(&self) -> impl Iterator<Item = (NodeId, &[u8])> {
        self.documents.get().into_iter().flatten().map(|(node, bytes)| (*node, &**bytes))
    }

    /// An image must reach as far as its file system.
    fn last_block(&self) -> Option<PlacedBytes> {
        let offset = self.drive.raw.length - BLOCK_BYTES;
        let is_free = self.kind == MediumKind::Image && offset >= self.drive.layout.end_of_files();
        is_free.then(|| PlacedBytes { offset, bytes: vec![0; BLOCK_BYTES as usize] })
    }

    /// All that the copying has not written. Of an earlier run's structure nothing is assumed.
    fn write_the_rest(&self) -> io::Result<()> {
        let layout = &self.drive.layout;
        if self.is_resumed() {
            self.write_folders()?;
        }
        for (node, bytes) in self.documents() {
            self.writer_of(node).write_at(bytes, 0)?;
        }
        let from = if self.is_resumed() { 0 } else { layout.end_of_files() };
        for stretch in layout.group_headers(from).chain(self.last_block()) {
            locked(&self.pass).write_stretch(&stretch)?;
        }
        locked(&self.pass).reached = layout.end_of_files();
        self.checkpoint()
    }

    /// Reads back folders, documents and group headers, and gives the place of the first that is wrong.
    /// All headers are read after the last write, which shows a drive that has less room than it says.
    fn first_difference(&self) -> Result<Option<u64>, Finding> {
        let layout = &self.drive.layout;
        let find = || {
            for (node, bytes) in layout.folders().chain(self.documents()) {
                if !starts_with(NodeReader::open(&self.drive, node)?, bytes)? {
                    return Ok(Some(layout.place_of(node, 0).0));
                }
            }
            let mut reader = self.drive.raw.open()?;
            let count = if self.reads_back || self.is_resumed() { usize::MAX } else { 1 };
            for stretch in layout.group_headers(0).take(count).chain(self.last_block()) {
                if !reader.holds(stretch.offset, &stretch.bytes)? {
                    return Ok(Some(stretch.offset));
                }
            }
            Ok(None)
        };
        find().map_err(self.drive_fault("read back"))
    }

    /// The structure that readers of files have found wrong, and that still is.
    fn wrong_leads(&self) -> io::Result<Vec<(NodeId, u64)>> {
        let mut wrong = Vec::new();
        let mut reader = self.drive.raw.open()?;
        for &(node, offset) in locked(&self.drive.doubted_leads).iter() {
            if let Some(lead) = self.drive.layout.lead(node, offset)
                && !reader.holds(lead.offset, &lead.bytes)?
            {
                wrong.push((node, offset));
            }
        }
        Ok(wrong)
    }

    /// The proof of an earlier run's files has passed over the structure among them.
    fn mend_leads(&self) -> io::Result<()> {
        let wrong = self.wrong_leads()?;
        for lead in wrong.iter().filter_map(|&(node, at)| self.drive.layout.lead(node, at)) {
            locked(&self.pass).write_stretch(&lead)?;
        }
        if wrong.is_empty() { Ok(()) } else { self.checkpoint() }
    }

    pub(super) fn check_structure(&self) -> Result<(), Finding> {
        if self.is_resumed() {
            self.mend_leads().map_err(self.drive_fault("write"))?;
        }
        if let Some(offset) = self.first_difference()? {
            return Err(self.differs_at(offset));
        }
        match self.wrong_leads().map_err(self.drive_fault("read back"))?.first() {
            Some(&(node, offset)) => {
                Err(self.differs_at(self.drive.layout.place_of(node, offset).0))
            }
            None => Ok(()),
        }
    }

    fn differs_at(&self, offset: u64) -> Finding {
        let shown = self.root.display();
        let message = words!(
            "{} reads back differently than it was written, near byte {offset}",
            shown,
            offset = Amount::bytes(offset)
        );
        Rule::ReadbackMismatch.says(message).at(shown)
    }

    fn holds(&self, stretch: &PlacedBytes) -> Result<bool, Finding> {
        let held =
            self.drive.raw.open().and_then(|mut it| it.holds(stretch.offset, &stretch.bytes));
        held.map_err(self.drive_fault("read back"))
    }

    /// Writes, syncs and reads back.
    pub(super) fn write_durably(&self, stretch: &PlacedBytes) -> Result<(), Finding> {
        let written = locked(&self.pass).write_stretch(stretch);
        written
            .and_then(|()| pass::sync(&self.pass, u64::MAX))
            .map_err(self.drive_fault("write"))?;
        if self.holds(stretch)? { Ok(()) } else { Err(self.differs_at(stretch.offset)) }
    }

    /// Gives the drive its superblock and then its MBR, unless it has kept both.
    pub(super) fn write_seal(&self) -> Result<(), Finding> {
        let raw = &self.drive.raw;
        let [superblock, table] =
            self.drive.layout.seal(raw.length, raw.sector_bytes.unwrap_or(IMAGE_SECTOR_BYTES));
        if self.holds(&superblock)? && self.holds(&table)? {
            return Ok(());
        }
        let sealed = self.write_durably(&superblock).and_then(|()| self.write_durably(&table));
        if sealed.is_err() {
            // The first fault is the one to report.
            let _ = self.break_seal();
        }
        sealed
    }

    pub(super) fn break_seal(&self) -> Result<(), Finding> {
        let mut pass = locked(&self.pass);
        if matches!(pass.signatures, Signatures::Gone) {
            pass.signatures = Signatures::ToClear(vec![mounting_places()]);
        }
        pass.clear_signatures().map_err(self.drive_fault("write"))
    }
}
