//! Writes one output: write, sync, read back, and only then keep.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::{io, thread};

use xxhash_rust::xxh3::Xxh3Default;

use super::batch::map_on_threads;
use super::block::Slice;
use super::control::Stage;
use super::journal::Record;
use super::stream::{Worker, spawn};
use super::{FolderSink, Output, Place, locked};
use crate::finding::Finding;
use crate::storage::{FileReader, FileWriter, work_folder};
use crate::value::{AssetId, Digest, RelPath};

/// A large file is synced this often, so that progress tells what is on the drive.
const WINDOW_BYTES: u64 = 64 << 20;
/// No more than this of a file is ever unsynced: a window that is being synced, one that waits,
/// one that is being written, and the blocks by which each overshoots.
pub const UNSYNCED_BYTES: u64 = 4 * WINDOW_BYTES;

/// An output that begins and never ends is abandoned. What it wrote stays for the next run.
pub enum OutputEvent<'a> {
    Begin(&'a Output<'a>),
    Data(Slice<'a>),
    End(Digest),
}

/// Read-back compares a fast checksum, which leaves the cores to SHA-1. The bytes that it stands
/// for are the very ones that SHA-1 saw.
#[derive(Default)]
struct Checksum {
    length: u64,
    checksum: Xxh3Default,
}

impl Checksum {
    fn add(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.checksum.update(bytes);
    }
}

/// What the writing thread shares with the one that syncs and reads back behind it.
struct OutputFile<'a> {
    worker: &'a Worker<'a>,
    output: &'a Output<'a>,
    path: RelPath,
    /// What the file is called in messages.
    name: RelPath,
    /// Where in the file the bytes start that are not assumed to be there.
    start: u64,
    read_back: Mutex<Checksum>,
}

pub struct OpenOutput<'a> {
    target: Arc<OutputFile<'a>>,
    file: Arc<dyn FileWriter>,
    asset: AssetId,
    /// How many of the assumed bytes are yet to pass.
    to_skip: u64,
    /// Reads what an earlier run wrote.
    earlier: Option<Box<dyn FileReader>>,
    written: Checksum,
}

/// An output that has had all its bytes.
pub struct WrittenOutput<'a> {
    target: Arc<OutputFile<'a>>,
    /// `None` when it is left to a sync of the whole file system.
    file: Option<Arc<dyn FileWriter>>,
    asset: AssetId,
    digest: Digest,
    length: u64,
    checksum: u128,
}

impl<'a> OpenOutput<'a> {
    pub fn begin(worker: &'a Worker<'a>, asset: AssetId, output: &'a Output<'a>) -> Option<Self> {
        let Output { sink, place, earlier_bytes, .. } = output;
        let (path, name, offset) = match place {
            Place::File(name) => (work_folder::part(name), name.clone(), 0),
            Place::Piece(offset) => {
                (work_folder::staged(asset), work_folder::staged(asset), *offset)
            }
        };
        let open = || {
            let file = sink.folder.writer(&path)?;
            let earlier =
                (earlier_bytes.present > 0).then(|| sink.folder.reader(&path)).transpose()?;
            Ok((file, earlier))
        };
        let (file, earlier) = sink.attempt(|| open().map_err(sink.fault("create", &name)))?;
        let start = offset + earlier_bytes.assumed;
        let target = OutputFile { worker, output, path, name, start, read_back: Mutex::default() };
        Some(Self {
            target: Arc::new(target),
            file: file.into(),
            asset,
            to_skip: earlier_bytes.assumed,
            earlier,
            written: Checksum::default(),
        })
    }

    pub fn sink(&self) -> &'a FolderSink {
        self.target.output.sink
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let (sink, worker) = (self.sink(), self.target.worker);
        let (skipped, rest) = bytes.split_at(self.to_skip.min(bytes.len() as u64) as usize);
        self.to_skip -= skipped.len() as u64;
        sink.attempt(|| {
            if !rest.is_empty() {
                self.put(rest)?;
            }
            worker.progress.advance(Stage::Copy, &sink.root, bytes.len());
            Ok(())
        });
    }

    /// Writes the next bytes, unless an earlier run has written just those.
    fn put(&mut self, bytes: &[u8]) -> Result<(), Finding> {
        let OutputFile { worker, output, name, start, .. } = &*self.target;
        let (offset, sink) = (start + self.written.length, output.sink);
        let end = output.earlier_bytes.assumed + self.written.length + bytes.len() as u64;
        let is_there = match &mut self.earlier {
            Some(earlier) if end <= output.earlier_bytes.present => worker
                .pool
                .compare(&mut **earlier, offset, bytes)
                .map_err(sink.fault("read", name))?,
            _ => false,
        };
        if !is_there {
            self.file.write_at(bytes, offset).map_err(sink.fault("write", name))?;
            if !worker.syncs_files_together {
                self.file.start_write_back(offset, bytes.len());
            }
        }
        self.written.add(bytes);
        Ok(())
    }

    pub fn end(self, digest: Digest) -> WrittenOutput<'a> {
        let Self { target, file, asset, written, .. } = self;
        let file = (!target.worker.syncs_files_together).then_some(file);
        let (length, checksum) = (written.length, written.checksum.digest128());
        WrittenOutput { target, file, asset, digest, length, checksum }
    }
}

impl<'a> WrittenOutput<'a> {
    pub fn sink(&self) -> &'a FolderSink {
        self.target.output.sink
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
            return Err(self.sink().readback_mismatch(&target.name).of_asset(self.asset));
        }
        Ok(true)
    }

    fn record(&self) -> Record {
        let (asset, digest, output) = (self.asset, self.digest, self.target.output);
        match &output.place {
            Place::File(name) => Record::Placed(name.clone()),
            &Place::Piece(offset) => Record::Joined {
                asset,
                offset,
                length: output.earlier_bytes.assumed + self.length,
                digest,
            },
        }
    }
}

/// Syncs, reads back and keeps outputs that are all in one workspace.
pub fn finish(ended: &[WrittenOutput], threads: usize) {
    let Some(sink) = ended.first().map(WrittenOutput::sink) else { return };
    sink.attempt(|| {
        if ended.iter().any(|output| output.file.is_none()) {
            let fault = |error| Finding::io("sync", &sink.root, &error);
            sink.sync_all_files().map_err(fault)?;
        }
        for output in ended {
            if let Some(file) = &output.file {
                output.target.sync(&**file)?;
            }
        }
        let read_back = map_on_threads(ended, threads, |it| sink.attempt(|| it.read_back()));
        if read_back.iter().any(|is_same| *is_same != Some(true)) {
            return Ok(());
        }
        sink.record(ended.iter().map(WrittenOutput::record))?;
        let files = ended.iter().filter(|it| matches!(it.target.output.place, Place::File(_)));
        sink.name_parts(files.map(|it| (&it.target.path, &it.target.name)))
    });
}

impl OutputFile<'_> {
    fn sync(&self, file: &dyn FileWriter) -> Result<(), Finding> {
        let sink = self.output.sink;
        sink.sync_file(file).map_err(sink.fault("sync", &self.name))
    }

    /// False when cancelled.
    fn read_back_to(&self, length: u64) -> Result<bool, Finding> {
        let (worker, sink) = (self.worker, self.output.sink);
        let mut checked = locked(&self.read_back);
        let mut read = || -> io::Result<bool> {
            let mut reader = sink.folder.reader(&self.path)?;
            while checked.length < length && !worker.engine.control.is_cancelled() {
                let slice = worker
                    .pool
                    .read(&mut *reader, &(self.start + checked.length..self.start + length))?;
                checked.add(slice.bytes());
                worker.progress.advance(Stage::ReadBack, &sink.root, slice.bytes().len());
            }
            if !(reader.bypasses_cache() && sink.mount.device.reads_are_physical) {
                worker.engine.note_cached(&sink.root);
            }
            Ok(checked.length == length)
        };
        read().map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => sink.readback_mismatch(&self.name),
            _ => sink.fault("read back", &self.name)(error),
        })
    }

    /// Syncs behind the writer. A disk that does not have to seek is read back on the way too.
    fn follow(&self, file: &dyn FileWriter, marks: &Receiver<u64>) {
        let sink = self.output.sink;
        let reads_along = self.output.reads_back
            && (!sink.mount.device.spins || self.worker.engine.options.jobs.is_some());
        for length in marks {
            sink.attempt(|| {
                self.sync(file)?;
                if reads_along { self.read_back_to(length) } else { Ok(true) }
            });
        }
    }
}

/// Serves one drive for the length of one job.
pub fn write_large<'a>(worker: &'a Worker<'a>, asset: AssetId, events: &Receiver<OutputEvent<'a>>) {
    for event in events {
        let OutputEvent::Begin(output) = event else { continue };
        let Some(mut writing) = OpenOutput::begin(worker, asset, output) else { return };
        let end = thread::scope(|scope| {
            let (sender, marks) = mpsc::sync_channel(1);
            let (target, file) = (Arc::clone(&writing.target), Arc::clone(&writing.file));
            output.sink.attempt(|| spawn(scope, move || target.follow(&*file, &marks)))?;
            let mut marked = 0;
            loop {
                match events.recv().ok()? {
                    OutputEvent::Data(slice) => writing.write(slice.bytes()),
                    OutputEvent::End(digest) => return Some(digest),
                    OutputEvent::Begin(_) => return None,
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
