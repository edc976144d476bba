//! Writes one output: write, sync, read back, and only then keep.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::{io, thread};

use xxhash_rust::xxh3::Xxh3Default;

use super::batch::side_by_side;
use super::block::Slice;
use super::control::Stage;
use super::journal::Record;
use super::stream::{Lane, spawn};
use super::{Output, Place, Workspace, locked, work_folder};
use crate::finding::Finding;
use crate::storage::{Reader, Writer};
use crate::value::{AssetId, Digest, RelPath};

/// A large file is synced this often, so that progress tells what is on the drive.
const WINDOW_BYTES: u64 = 64 << 20;
/// No more than this of a file is ever unsynced: a window that is being synced, one that waits,
/// one that is being written, and the blocks by which each overshoots.
pub const UNSYNCED_BYTES: u64 = 4 * WINDOW_BYTES;

/// An output that begins and never ends is abandoned. What it wrote stays for the next run.
pub enum Event<'a> {
    Begin(&'a Output<'a>),
    Data(Slice<'a>),
    End(Digest),
}

/// Read-back compares a fast checksum, which leaves the cores to SHA-1. The bytes that it stands
/// for are the very ones that SHA-1 saw.
#[derive(Default)]
struct Checked {
    length: u64,
    checksum: Xxh3Default,
}

impl Checked {
    fn add(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.checksum.update(bytes);
    }
}

/// What the writing thread shares with the one that syncs and reads back behind it.
struct Target<'a> {
    lane: &'a Lane<'a>,
    output: &'a Output<'a>,
    path: RelPath,
    /// What the file is called in messages.
    name: RelPath,
    /// Where in the file the bytes start that are not assumed to be there.
    start: u64,
    read_back: Mutex<Checked>,
}

pub struct Writing<'a> {
    target: Arc<Target<'a>>,
    file: Arc<dyn Writer>,
    asset: AssetId,
    /// How many of the assumed bytes are yet to pass.
    to_skip: u64,
    /// Reads what an earlier run wrote.
    earlier: Option<Box<dyn Reader>>,
    written: Checked,
}

/// An output that has had all its bytes.
pub struct Ended<'a> {
    target: Arc<Target<'a>>,
    /// `None` when it is left to a sync of the whole file system.
    file: Option<Arc<dyn Writer>>,
    asset: AssetId,
    digest: Digest,
    length: u64,
    checksum: u128,
}

impl<'a> Writing<'a> {
    pub fn begin(lane: &'a Lane<'a>, asset: AssetId, output: &'a Output<'a>) -> Option<Self> {
        let Output { workspace, place, begun, .. } = output;
        let (path, name, offset) = match place {
            Place::File(name) => (work_folder::part(name), name.clone(), 0),
            Place::Piece(offset) => {
                (work_folder::staged(asset), work_folder::staged(asset), *offset)
            }
        };
        let open = || {
            let file = workspace.folder.writer(&path)?;
            let earlier =
                (begun.present > 0).then(|| workspace.folder.reader(&path)).transpose()?;
            Ok((file, earlier))
        };
        let (file, earlier) =
            workspace.attempt(|| open().map_err(workspace.fault("create", &name)))?;
        let start = offset + begun.assumed;
        let target = Target { lane, output, path, name, start, read_back: Mutex::default() };
        Some(Self {
            target: Arc::new(target),
            file: file.into(),
            asset,
            to_skip: begun.assumed,
            earlier,
            written: Checked::default(),
        })
    }

    pub fn workspace(&self) -> &'a Workspace {
        self.target.output.workspace
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let (workspace, lane) = (self.workspace(), self.target.lane);
        let (skipped, rest) = bytes.split_at(self.to_skip.min(bytes.len() as u64) as usize);
        self.to_skip -= skipped.len() as u64;
        workspace.attempt(|| {
            if !rest.is_empty() {
                self.put(rest)?;
            }
            lane.meter.advance(Stage::Copy, &workspace.root, bytes.len());
            Ok(())
        });
    }

    /// Writes the next bytes, unless an earlier run has written just those.
    fn put(&mut self, bytes: &[u8]) -> Result<(), Finding> {
        let Target { lane, output, name, start, .. } = &*self.target;
        let (offset, workspace) = (start + self.written.length, output.workspace);
        let end = output.begun.assumed + self.written.length + bytes.len() as u64;
        let is_there = match &mut self.earlier {
            Some(earlier) if end <= output.begun.present => lane
                .pool
                .compare(&mut **earlier, offset, bytes)
                .map_err(workspace.fault("read", name))?,
            _ => false,
        };
        if !is_there {
            self.file.write_at(bytes, offset).map_err(workspace.fault("write", name))?;
            if !lane.syncs_in_bulk {
                self.file.start_write_back(offset, bytes.len());
            }
        }
        self.written.add(bytes);
        Ok(())
    }

    pub fn end(self, digest: Digest) -> Ended<'a> {
        let Self { target, file, asset, written, .. } = self;
        let file = (!target.lane.syncs_in_bulk).then_some(file);
        let (length, checksum) = (written.length, written.checksum.digest128());
        Ended { target, file, asset, digest, length, checksum }
    }
}

impl<'a> Ended<'a> {
    pub fn workspace(&self) -> &'a Workspace {
        self.target.output.workspace
    }

    /// False when cancelled.
    fn read_back(&self) -> Result<bool, Finding> {
        let target = &self.target;
        if !target.output.reads_back {
            return Ok(true);
        }
        if !target.read_back_to(self.length)? {
            return Ok(false);
        }
        if locked(&target.read_back).checksum.digest128() != self.checksum {
            return Err(self.workspace().readback_mismatch(&target.name).of_asset(self.asset));
        }
        Ok(true)
    }

    fn record(&self) -> Record {
        let (asset, digest, output) = (self.asset, self.digest, self.target.output);
        match &output.place {
            Place::File(name) => Record::Placed(name.clone()),
            &Place::Piece(offset) => {
                Record::Joined { asset, offset, length: output.begun.assumed + self.length, digest }
            }
        }
    }
}

/// Syncs, reads back and keeps outputs that are all in one workspace.
pub fn finish(ended: &[Ended], threads: usize) {
    let Some(workspace) = ended.first().map(Ended::workspace) else { return };
    workspace.attempt(|| {
        if ended.iter().any(|output| output.file.is_none()) {
            let fault = |error| Finding::io("sync", &workspace.root, &error);
            workspace.sync_all_files().map_err(fault)?;
        }
        for output in ended {
            if let Some(file) = &output.file {
                output.target.sync(&**file)?;
            }
        }
        let read_back = side_by_side(ended, threads, |it| workspace.attempt(|| it.read_back()));
        if read_back.iter().any(|is_same| *is_same != Some(true)) {
            return Ok(());
        }
        workspace.record(ended.iter().map(Ended::record))?;
        let files = ended.iter().filter(|it| matches!(it.target.output.place, Place::File(_)));
        workspace.name_parts(files.map(|it| (&it.target.path, &it.target.name)))
    });
}

impl Target<'_> {
    fn sync(&self, file: &dyn Writer) -> Result<(), Finding> {
        let workspace = self.output.workspace;
        workspace.sync_file(file).map_err(workspace.fault("sync", &self.name))
    }

    /// False when cancelled.
    fn read_back_to(&self, length: u64) -> Result<bool, Finding> {
        let (lane, workspace) = (self.lane, self.output.workspace);
        let mut checked = locked(&self.read_back);
        let mut read = || -> io::Result<bool> {
            let mut reader = workspace.folder.reader(&self.path)?;
            while checked.length < length && !lane.engine.control.is_cancelled() {
                let slice = lane
                    .pool
                    .read(&mut *reader, &(self.start + checked.length..self.start + length))?;
                checked.add(slice.bytes());
                lane.meter.advance(Stage::ReadBack, &workspace.root, slice.bytes().len());
            }
            if !(reader.bypasses_cache() && workspace.mount.device.reads_are_physical) {
                lane.engine.note_cached(&workspace.root);
            }
            Ok(checked.length == length)
        };
        read().map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => workspace.readback_mismatch(&self.name),
            _ => workspace.fault("read back", &self.name)(error),
        })
    }

    /// Syncs behind the writer. A disk that does not have to seek is read back on the way too.
    fn follow(&self, file: &dyn Writer, marks: &Receiver<u64>) {
        let workspace = self.output.workspace;
        let reads_along = self.output.reads_back
            && (!workspace.mount.device.spins || self.lane.engine.options.jobs.is_some());
        for length in marks {
            workspace.attempt(|| {
                self.sync(file)?;
                if reads_along { self.read_back_to(length) } else { Ok(true) }
            });
        }
    }
}

/// Serves one drive for the length of one job.
pub fn write_large<'a>(lane: &'a Lane<'a>, asset: AssetId, events: &Receiver<Event<'a>>) {
    for event in events {
        let Event::Begin(output) = event else { continue };
        let Some(mut writing) = Writing::begin(lane, asset, output) else { return };
        let end = thread::scope(|scope| {
            let (sender, marks) = mpsc::sync_channel(1);
            let (target, file) = (Arc::clone(&writing.target), Arc::clone(&writing.file));
            output.workspace.attempt(|| spawn(scope, move || target.follow(&*file, &marks)))?;
            let mut marked = 0;
            loop {
                match events.recv().ok()? {
                    Event::Data(slice) => writing.write(slice.bytes()),
                    Event::End(digest) => return Some(digest),
                    Event::Begin(_) => return None,
                }
                if writing.written.length - marked >= WINDOW_BYTES {
                    marked = writing.written.length;
                    sender.send(marked).ok()?;
                }
            }
        });
        if let Some(digest) = end {
            finish(&[writing.end(digest)], 1);
        }
    }
}
