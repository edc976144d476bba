//! Writes one output: write, sync, read back, and only then keep.

use std::io;
use std::sync::{Arc, Mutex};

use xxhash_rust::xxh3::Xxh3Default;

use super::threads::map_on_threads;
use super::worker::Worker;
use super::{Output, Stage};
use crate::finding::Finding;
use crate::storage::{FileReader, FileWriter, Sink, SinkFaults, Written, locked};
use crate::value::{AssetId, Digest, RelPath};

/// Read-back compares a fast checksum, which leaves the cores to SHA-1. The bytes that it stands
/// for are the very ones that SHA-1 saw.
#[derive(Default)]
struct Checksum {
    length: u64,
    hasher: Xxh3Default,
}

impl Checksum {
    fn add(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.hasher.update(bytes);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum ReadBack {
    Done,
    Cancelled,
}

/// What the writing thread shares with the one that syncs and reads back behind it.
struct OutputFile<'a> {
    worker: &'a Worker<'a>,
    output: &'a Output<'a>,
    asset: AssetId,
    /// What the file is called in messages.
    name: RelPath,
    /// Where in the file the bytes start that are not assumed to be there.
    start: u64,
    read_back: Mutex<Checksum>,
}

/// An output that is being written.
pub struct OpenOutput<'a> {
    file: Arc<OutputFile<'a>>,
    writer: Arc<dyn FileWriter>,
    /// How many of the assumed bytes are yet to pass.
    to_skip: u64,
    /// Reads what an earlier run wrote.
    earlier: Option<Box<dyn FileReader>>,
    written: Checksum,
}

/// An output that has had all its bytes.
pub struct WrittenOutput<'a> {
    file: Arc<OutputFile<'a>>,
    /// `None` when it is left to a sync of the whole file system.
    writer: Option<Arc<dyn FileWriter>>,
    digest: Digest,
    length: u64,
    checksum: u128,
}

impl<'a> OpenOutput<'a> {
    /// `None` when the sink has failed.
    pub fn begin(worker: &'a Worker<'a>, asset: AssetId, output: &'a Output<'a>) -> Option<Self> {
        let Output { sink, place, earlier_bytes, .. } = output;
        let name = place.name();
        let writer = sink.attempt(|| sink.writer(place).map_err(sink.fault("create", &name)))?;
        let mut earlier = None;
        if earlier_bytes.present > 0 {
            earlier =
                Some(sink.attempt(|| sink.reader(place).map_err(sink.fault("create", &name)))?);
        }
        let start = place.offset() + earlier_bytes.assumed;
        let file = OutputFile { worker, output, asset, name, start, read_back: Mutex::default() };
        Some(Self {
            file: Arc::new(file),
            writer: writer.into(),
            to_skip: earlier_bytes.assumed,
            earlier,
            written: Checksum::default(),
        })
    }

    pub fn sink(&self) -> &'a dyn Sink {
        self.file.output.sink
    }

    /// The bytes so far, without the assumed ones.
    pub fn length(&self) -> u64 {
        self.written.length
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let sink = self.sink();
        let worker = self.file.worker;
        let (skipped, rest) = bytes.split_at(self.to_skip.min(bytes.len() as u64) as usize);
        self.to_skip -= skipped.len() as u64;
        sink.attempt(|| {
            if !rest.is_empty() {
                self.write_unless_there(rest)?;
            }
            worker.engine.progress.advance(Stage::Copy, sink.root(), bytes.len());
            Ok(())
        });
    }

    /// Writes the next bytes, unless an earlier run has written just those.
    fn write_unless_there(&mut self, bytes: &[u8]) -> Result<(), Finding> {
        let OutputFile { worker, output, name, start, .. } = &*self.file;
        let offset = start + self.written.length;
        let sink = output.sink;
        let end = output.earlier_bytes.assumed + self.written.length + bytes.len() as u64;
        let is_there = match &mut self.earlier {
            Some(earlier) if end <= output.earlier_bytes.present => worker
                .pool
                .compare(&mut **earlier, offset, bytes)
                .map_err(sink.fault("read", name))?,
            _ => false,
        };
        if !is_there {
            self.writer.write_at(bytes, offset).map_err(sink.fault("write", name))?;
            if !worker.syncs_files_together {
                self.writer.start_write_back(offset, bytes.len());
            }
        }
        self.written.add(bytes);
        Ok(())
    }

    /// What another thread calls to sync the output as far as a given length, while this one
    /// writes on. A disk that does not have to seek is read back on the way too.
    pub fn follower(&self) -> impl Fn(u64) + Send + use<'a> {
        let file = Arc::clone(&self.file);
        let writer = Arc::clone(&self.writer);
        let sink = self.sink();
        let may_seek = !sink.device().spins || file.worker.engine.options.jobs.is_some();
        move |length| {
            sink.attempt(|| file.sync(&*writer));
            if file.output.reads_back && may_seek {
                sink.attempt(|| file.read_back_to(length));
            }
        }
    }

    pub fn end(self, digest: Digest) -> WrittenOutput<'a> {
        let Self { file, writer, written, .. } = self;
        let writer = if file.worker.syncs_files_together { None } else { Some(writer) };
        let length = written.length;
        let checksum = written.hasher.digest128();
        WrittenOutput { file, writer, digest, length, checksum }
    }
}

impl<'a> WrittenOutput<'a> {
    pub fn sink(&self) -> &'a dyn Sink {
        self.file.output.sink
    }

    fn read_back(&self) -> Result<ReadBack, Finding> {
        let file = &self.file;
        if !file.output.reads_back {
            return Ok(ReadBack::Done);
        }
        let read_back = file.read_back_to(self.length)?;
        if read_back == ReadBack::Done
            && locked(&file.read_back).hasher.digest128() != self.checksum
        {
            return Err(self.sink().readback_mismatch(&file.name).of_asset(file.asset));
        }
        Ok(read_back)
    }

    fn as_written(&self) -> Written<'a> {
        let output = self.file.output;
        let length = output.earlier_bytes.assumed + self.length;
        Written { place: &output.place, length, digest: self.digest }
    }
}

/// Syncs, reads back and keeps outputs that are all in one sink.
pub fn finish(outputs: &[WrittenOutput], threads: usize) {
    let Some(sink) = outputs.first().map(WrittenOutput::sink) else { return };
    sink.attempt(|| {
        if outputs.iter().any(|output| output.writer.is_none()) {
            sink.sync_all_files().map_err(|error| Finding::io("sync", sink.root(), &error))?;
        }
        for output in outputs {
            if let Some(writer) = &output.writer {
                output.file.sync(&**writer)?;
            }
        }
        let results =
            map_on_threads(outputs, threads, |output| sink.attempt(|| output.read_back()));
        if results.iter().all(|result| *result == Some(ReadBack::Done)) {
            sink.keep(&Vec::from_iter(outputs.iter().map(WrittenOutput::as_written)))?;
        }
        Ok(())
    });
}

impl OutputFile<'_> {
    fn sync(&self, writer: &dyn FileWriter) -> Result<(), Finding> {
        let sink = self.output.sink;
        sink.sync_file(writer).map_err(sink.fault("sync", &self.name))
    }

    fn read_back_to(&self, length: u64) -> Result<ReadBack, Finding> {
        let sink = self.output.sink;
        self.add_to_read_back(length).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => sink.readback_mismatch(&self.name),
            _ => sink.fault("read back", &self.name)(error),
        })
    }

    fn add_to_read_back(&self, length: u64) -> io::Result<ReadBack> {
        let worker = self.worker;
        let sink = self.output.sink;
        let mut checksum = locked(&self.read_back);
        let mut reader = sink.reader(&self.output.place)?;
        while checksum.length < length && !worker.is_cancelled() {
            let rest = self.start + checksum.length..self.start + length;
            let slice = worker.pool.read(&mut *reader, &rest)?;
            checksum.add(slice.bytes());
            worker.engine.progress.advance(Stage::ReadBack, sink.root(), slice.bytes().len());
        }
        if !(reader.bypasses_cache() && sink.device().reads_are_physical) {
            worker.engine.note_cached(sink.root());
        }
        Ok(if checksum.length == length { ReadBack::Done } else { ReadBack::Cancelled })
    }
}
