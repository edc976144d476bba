//! A disk or an image as a sink. It is partitioned and formatted as its files pass, from its start
//! to its end, and gets its superblock and its MBR when all of that has been proven.

mod as_sink;
mod file;
mod pass;
pub mod record;
mod seal;

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use serde::Serialize;

use crate::finding::{Finding, Rule, words};
use crate::format::drive::DriveBytes;
use crate::format::drive::cinema::{
    BLOCK_BYTES, CinemaLayout, END_BYTES, MBR_LIMIT, NodeId, PARTITION_START,
};
use crate::storage::{FileWriter, Medium, Mount, RawDrive};
use crate::value::RelPath;
use file::{NodeSource, NodeWriter, WrittenDrive};
use pass::{Pass, Signatures};

/// The last signature at the start of a drive is LUKS's second header, 4 MiB into a partition.
const START_BYTES: u64 = 6 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum MediumKind {
    /// Its owner has agreed to lose whatever is on it.
    Disk,
    /// A file, which is new or an earlier run's. One that was finished is never written to.
    Image,
}

/// A disk or an image that is ours alone to write to.
pub struct OpenMedium {
    pub kind: MediumKind,
    pub writer: Box<dyn Medium>,
    /// With the length that it has when it is finished.
    pub raw: RawDrive,
    pub mount: Mount,
}

/// What a sink is made of.
pub struct DriveTarget {
    pub medium: OpenMedium,
    pub layout: CinemaLayout,
    /// How far an earlier run with this layout has come, if there was one.
    pub written: Option<u64>,
    /// Whether a new drive has all its structure read back, and not only its documents and folders.
    pub reads_back: bool,
}

pub struct DriveSink {
    root: Arc<Path>,
    kind: MediumKind,
    medium: Arc<dyn Medium>,
    mount: Mount,
    drive: Arc<WrittenDrive>,
    pass: Arc<Mutex<Pass>>,
    earlier_progress: Option<u64>,
    reads_back: bool,
    state: Mutex<FileStates>,
    /// The documents and the maps.
    documents: OnceLock<Vec<(NodeId, Arc<[u8]>)>>,
    /// Why the system still has the old partition table.
    stale_table: OnceLock<String>,
    failure: OnceLock<Finding>,
}

#[derive(Default)]
struct FileStates {
    /// Written by this run.
    kept: BTreeSet<NodeId>,
    /// Written by an earlier one, and found wrong.
    reopened: BTreeSet<NodeId>,
}

impl DriveSink {
    /// Writes nothing.
    pub fn new(target: DriveTarget) -> Result<Self, Finding> {
        let DriveTarget { medium, layout, written, reads_back } = target;
        let OpenMedium { kind, writer, raw, mount } = medium;
        let root: Arc<Path> = raw.source.path().into();
        let medium: Arc<dyn Medium> = writer.into();
        let drive = Arc::new(WrittenDrive { layout, raw, doubted_leads: Mutex::default() });
        let pass = signatures(&drive, kind, written.is_some())
            .and_then(|signatures| Pass::new(Arc::clone(&medium), signatures, written.unwrap_or(0)))
            .map_err(|error| Finding::io("open", &root, &error))?;
        Ok(Self {
            root,
            kind,
            medium,
            mount,
            drive,
            pass: Arc::new(Mutex::new(pass)),
            earlier_progress: written,
            reads_back,
            state: Mutex::default(),
            documents: OnceLock::new(),
            stale_table: OnceLock::new(),
            failure: OnceLock::new(),
        })
    }

    /// Unless it is resumed, destroys what the drive held, and gives it its record and its folders.
    pub fn start(&self, job: &impl Serialize) -> Result<(), Finding> {
        if self.earlier_progress.is_some() {
            return Ok(());
        }
        let head = record::head(job).map_err(self.drive_fault("write"))?;
        self.write_durably(&head)?;
        self.write_folders().map_err(self.drive_fault("write"))
    }

    fn write_folders(&self) -> io::Result<()> {
        for (node, bytes) in self.drive.layout.folders() {
            self.writer_of(node).write_at(bytes, 0)?;
        }
        Ok(())
    }

    fn node(&self, file: &RelPath) -> io::Result<NodeId> {
        self.drive.layout.node(file).ok_or_else(|| io::Error::other("it is not in the plan"))
    }

    fn writer_of(&self, node: NodeId) -> NodeWriter {
        NodeWriter { drive: Arc::clone(&self.drive), pass: Arc::clone(&self.pass), node }
    }

    fn source_of(&self, file: &RelPath) -> NodeSource {
        let drive = Arc::clone(&self.drive);
        let path = file.under(&self.root);
        NodeSource { node: drive.layout.node(file), drive, path }
    }

    /// `action` completes "cannot ...".
    fn drive_fault(&self, action: &str) -> impl Fn(io::Error) -> Finding {
        move |error| Finding::io(action, &self.root, &error)
    }

    /// Makes the record's progress exact and durable too.
    fn checkpoint(&self) -> io::Result<()> {
        pass::sync(&self.pass, 1)?;
        self.medium.sync()
    }
}

/// The places through which a drive is mounted, but for the record and an earlier run's files.
fn mounting_places() -> Vec<Range<u64>> {
    vec![0..record::PLACE.start, record::PLACE.end..PARTITION_START + BLOCK_BYTES]
}

/// A disk that is resumed may have been formatted in between, so its signatures go again.
fn signatures(drive: &WrittenDrive, kind: MediumKind, is_resumed: bool) -> io::Result<Signatures> {
    let length = drive.raw.length;
    let shown = drive.raw.source.path().display();
    if kind == MediumKind::Image {
        let is_finished = drive.raw.open()?.read(0, 512)?.iter().any(|&byte| byte != 0);
        let message = words!("{} was finished, and has changed or been damaged since", shown);
        return Ok(match (is_resumed, is_finished) {
            (false, _) => Signatures::Gone,
            (true, false) => Signatures::ToClear(vec![mounting_places()]),
            (true, true) => Signatures::Kept(Rule::TargetOccupied.says(message).at(shown)),
        });
    }
    let after_files = if is_resumed { drive.layout.end_of_files() } else { 0 };
    let mut first = mounting_places();
    for end in BTreeSet::from([length.min(MBR_LIMIT), length]) {
        first.push(end.saturating_sub(END_BYTES).max(after_files)..end);
    }
    // The old file system must be out of reach before any more of it is destroyed.
    let start = (PARTITION_START + BLOCK_BYTES).max(after_files)..START_BYTES.min(length);
    Ok(Signatures::ToClear(vec![first, vec![start]]))
}
