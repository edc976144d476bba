//! One job from start to end. For a large asset, reading, hashing and each drive's writing run
//! on threads of their own, joined by short queues.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, Scope};

use super::block::{BlockPool, Slice};
use super::control::{ProgressCounter, Stage};
use super::output::{OutputEvent, write_large};
use super::{Digests, Engine, FolderSink, Job, JobResult, Output};
use crate::finding::{Finding, Rule};
use crate::storage::{Caching, Device, Segment};
use crate::value::Hasher;

const QUEUED_BLOCKS: usize = 2;

type Read<'a> = Result<Slice<'a>, Finding>;

#[derive(Clone, Copy)]
pub struct Worker<'a> {
    pub engine: &'a Engine<'a>,
    pub progress: &'a ProgressCounter<'a>,
    pub pool: &'a BlockPool,
    pub devices: &'a HashMap<&'a Path, Device>,
    /// Its files are many, and each is closed once it is written: one sync of the file system
    /// will do for them all.
    pub syncs_files_together: bool,
}

impl<'a> Worker<'a> {
    pub fn run_large(&'a self, job: &'a Job<'a>) -> JobResult {
        thread::scope(|scope| {
            let (sender, blocks) = mpsc::sync_channel(QUEUED_BLOCKS);
            let read = move || self.read(job, |block| sender.send(block).is_ok());
            spawn(scope, read).map_err(Some)?;
            let mut writers: Vec<(&FolderSink, SyncSender<OutputEvent>)> = Vec::new();
            self.hash(job, blocks.into_iter(), |sink, event| {
                if !writers.iter().any(|(known, _)| std::ptr::eq(*known, sink)) {
                    let (sender, events) = mpsc::sync_channel(QUEUED_BLOCKS);
                    sink.attempt(|| spawn(scope, move || write_large(self, job.asset, &events)));
                    writers.push((sink, sender));
                }
                // A writer that is gone has left its reason with the workspace.
                let writer = writers.iter().find(|(known, _)| std::ptr::eq(*known, sink));
                let _ = writer.map(|(_, sender)| sender.send(event));
            })
        })
    }

    /// Hands on the job's bytes until they end, one cannot be read, or `take` says no.
    pub fn read(&'a self, job: &Job, mut take: impl FnMut(Read<'a>) -> bool) {
        let is_check = job.outputs().next().is_none();
        for segment in &job.reads {
            let mut read_all = || {
                let mut reader = segment.source.open(Caching::Bypassed)?;
                let mut rest = segment.start..segment.start + segment.length;
                while !rest.is_empty() {
                    let slice = self.pool.read(&mut *reader, &rest)?;
                    rest.start += slice.bytes().len() as u64;
                    if is_check {
                        self.progress.advance(Stage::Check, &segment.root, slice.bytes().len());
                    }
                    if !take(Ok(slice)) {
                        return Ok(false);
                    }
                }
                let is_physical = self
                    .devices
                    .get(&*segment.root)
                    .is_some_and(|device| device.reads_are_physical);
                if is_check && !(is_physical && reader.bypasses_cache()) {
                    self.engine.note_cached(&segment.root);
                }
                Ok(true)
            };
            match read_all() {
                Ok(true) => {}
                Ok(false) => return,
                Err(error) => {
                    take(Err(unreadable(segment, &error).of_asset(job.asset)));
                    return;
                }
            }
        }
    }

    /// Cuts the stream into spans, hashes it, and tells each output's drive what to do.
    pub fn hash(
        &self,
        job: &'a Job<'a>,
        mut blocks: impl Iterator<Item = Read<'a>>,
        mut send: impl FnMut(&'a FolderSink, OutputEvent<'a>),
    ) -> JobResult {
        let is_wanted =
            || job.always_read || job.outputs().any(|(_, output)| output.sink.failure().is_none());
        let (mut whole, mut spans, mut rest) = (Hasher::default(), Vec::new(), None::<Slice>);
        for span in &job.spans {
            let mut tell = |event: &dyn Fn(&'a Output<'a>) -> OutputEvent<'a>| {
                span.outputs.iter().for_each(|output| send(output.sink, event(output)))
            };
            // The first span's digest is the whole's so far, which saves hashing it twice.
            let mut own = (!spans.is_empty()).then(Hasher::default);
            let mut left = span.length;
            tell(&OutputEvent::Begin);
            while left > 0 {
                if self.engine.control.is_cancelled() || !is_wanted() {
                    return Err(None);
                }
                let mut block = rest.take().map(Ok).or_else(|| blocks.next()).ok_or(None)??;
                let slice = block.take(left);
                rest = Some(block).filter(|block| !block.bytes().is_empty());
                left -= slice.bytes().len() as u64;
                tell(&|_| OutputEvent::Data(slice.clone()));
                match &mut own {
                    Some(own) => {
                        rayon::join(|| whole.update(slice.bytes()), || own.update(slice.bytes())).0
                    }
                    None => whole.update(slice.bytes()),
                }
            }
            let digest = own.as_ref().unwrap_or(&whole).digest();
            spans.push(digest);
            if spans.len() < job.spans.len()
                || job.expected.is_none_or(|expected| expected == whole.digest())
            {
                tell(&|_| OutputEvent::End(digest));
            }
        }
        Ok(Digests { whole: whole.digest(), spans })
    }
}

pub fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Result<(), Finding> {
    let spawned = thread::Builder::new().spawn_scoped(scope, work);
    spawned.map(drop).map_err(|error| Rule::IoError.says(format!("cannot start a thread: {error}")))
}

fn unreadable(segment: &Segment, error: &io::Error) -> Finding {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        let file = segment.path().display();
        Rule::SourceChanged.says(format!("{file} became shorter while it was read")).at(file)
    } else {
        Finding::io("read", segment.path(), error)
    }
}
