//! Writes one output: write, sync, read back, and only then keep.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::{io, thread};

use xxhash_rust::xxh3::Xxh3Default;

use super::block::Slice;
use super::control::Stage;
use super::journal::Record;
use super::stream::{Lane, spawn};
use super::{Output, Place, Workspace, locked};
use crate::drive::Writer;
use crate::finding::Finding;
use crate::value::{AssetId, Digest, RelPath};

/// A large file is synced this often, so that progress tells what is on the drive.
const WINDOW_BYTES: u64 = 64 << 20;

/// An output that begins and never ends is abandoned.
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
    workspace: &'a Workspace,
    path: RelPath,
    /// What the file is called in messages.
    name: RelPath,
    start: u64,
    file: Box<dyn Writer>,
    read_back: Mutex<Checked>,
}

pub struct Writing<'a> {
    target: Arc<Target<'a>>,
    asset: AssetId,
    place: &'a Place,
    written: Checked,
}

impl<'a> Writing<'a> {
    pub fn begin(lane: &'a Lane<'a>, asset: AssetId, output: &'a Output<'a>) -> Option<Self> {
        let Output { workspace, place } = output;
        let (path, name, start) = match place {
            Place::File(name) => (workspace.new_part(), name.clone(), 0),
            Place::Piece(offset) => (Workspace::staged(asset), Workspace::staged(asset), *offset),
        };
        let file = workspace
            .attempt(|| workspace.folder.writer(&path).map_err(workspace.fault("create", &name)))?;
        let target =
            Target { lane, workspace, path, name, start, file, read_back: Mutex::default() };
        Some(Self { target: Arc::new(target), asset, place, written: Checked::default() })
    }

    pub fn workspace(&self) -> &'a Workspace {
        self.target.workspace
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let Target { lane, workspace, name, start, file, .. } = &*self.target;
        workspace.attempt(|| {
            file.write_at(bytes, start + self.written.length)
                .map_err(workspace.fault("write", name))?;
            self.written.add(bytes);
            lane.meter.advance(Stage::Copy, &workspace.root, bytes.len());
            Ok(())
        });
    }

    pub fn finish(self, digest: Digest) {
        let Self { target, asset, place, written } = self;
        let workspace = target.workspace;
        workspace.attempt(|| {
            target.sync()?;
            if !target.lane.engine.options.no_readback {
                if !target.read_back_to(written.length)? {
                    return Ok(());
                }
                if locked(&target.read_back).checksum.digest128() != written.checksum.digest128() {
                    return Err(workspace.readback_mismatch(&target.name).of_asset(asset));
                }
            }
            match place {
                Place::File(name) => workspace.keep(&target.path, name),
                &Place::Piece(offset) => workspace.record(Record::Joined {
                    asset,
                    offset,
                    length: written.length,
                    digest,
                }),
            }
        });
    }
}

impl Target<'_> {
    fn sync(&self) -> Result<(), Finding> {
        self.file.sync().map_err(self.workspace.fault("sync", &self.name))
    }

    /// False when cancelled.
    fn read_back_to(&self, length: u64) -> Result<bool, Finding> {
        let Self { lane, workspace, .. } = self;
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
            if !(reader.bypasses_cache() && workspace.device.reads_are_physical) {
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
    fn follow(&self, marks: &Receiver<u64>) {
        let options = self.lane.engine.options;
        let reads_along =
            !options.no_readback && (!self.workspace.device.spins || options.jobs.is_some());
        for length in marks {
            self.workspace.attempt(|| {
                self.sync()?;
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
            let target = Arc::clone(&writing.target);
            output.workspace.attempt(|| spawn(scope, move || target.follow(&marks)))?;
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
            writing.finish(digest);
        }
    }
}
