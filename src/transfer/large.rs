//! A large job. Reading, inspecting, hashing and each sink's writing run on threads of their own,
//! joined by short queues.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, Scope};

use super::block::NextBlock;
use super::inspector::Inspectors;
use super::job::SYNC_INTERVAL_BYTES;
use super::output::{self, OpenOutput};
use super::stream::{self, OutputEvent};
use super::threads::spawn;
use super::worker::Worker;
use super::{Job, JobError, JobResult};
use crate::finding::Finding;
use crate::storage::SinkFaults;
use crate::value::{AssetId, Digest};

const QUEUED_BLOCKS: usize = 2;

pub fn run<'a>(worker: &'a Worker<'a>, job: &'a Job<'a>) -> JobResult {
    thread::scope(|scope| {
        let blocks = start_reading(scope, worker, job).map_err(JobError::Failed)?;
        let mut writers: HashMap<&Path, SyncSender<OutputEvent>> = HashMap::new();
        stream::hash_and_distribute(worker, job, blocks.into_iter(), |sink, event| {
            let writer = writers.entry(sink.root()).or_insert_with(|| {
                let (sender, events) = mpsc::sync_channel(QUEUED_BLOCKS);
                sink.attempt(|| spawn(scope, move || serve_sink(worker, job.asset, &events)));
                sender
            });
            // A writer that is gone has left its reason with the sink.
            let _ = writer.send(event);
        })
    })
}

/// Gives the job's blocks, each once any inspectors have seen it.
fn start_reading<'scope, 'a: 'scope>(
    scope: &'scope Scope<'scope, '_>,
    worker: &'a Worker<'a>,
    job: &'a Job<'a>,
) -> Result<Receiver<NextBlock<'a>>, Finding> {
    let inspectors = Inspectors::of(job.asset, &job.reads, &job.taps);
    // The inspectors' thread takes one place of the queue, so they cost no memory.
    let (sender, read) = mpsc::sync_channel(if inspectors.is_some() { 0 } else { QUEUED_BLOCKS });
    let send = move |block| match sender.send(block) {
        Ok(()) => ControlFlow::Continue(()),
        Err(_) => ControlFlow::Break(()),
    };
    spawn(scope, move || stream::read(worker, job, send))?;
    let Some(mut inspectors) = inspectors else { return Ok(read) };
    let (sender, inspected) = mpsc::sync_channel(QUEUED_BLOCKS - 1);
    spawn(scope, move || {
        for block in read {
            let block = block.and_then(|block| inspectors.pass(block));
            let has_failed = block.is_err();
            if sender.send(block).is_err() || has_failed {
                return;
            }
        }
    })?;
    Ok(inspected)
}

/// Writes the job's outputs in one sink, one after the other.
fn serve_sink<'a>(worker: &'a Worker<'a>, asset: AssetId, events: &Receiver<OutputEvent<'a>>) {
    for event in events {
        let OutputEvent::Begin(output) = event else { continue };
        let Some(mut open) = OpenOutput::begin(worker, asset, output) else { return };
        if let Some(digest) = write_to_end(&mut open, events) {
            output::finish(&[open.end(digest)], 1);
        }
    }
}

/// Writes while a second thread syncs behind it. `None` when the output was abandoned.
fn write_to_end(open: &mut OpenOutput, events: &Receiver<OutputEvent>) -> Option<Digest> {
    thread::scope(|scope| {
        let (length_sender, lengths) = mpsc::sync_channel(1);
        let sync_to = open.follower();
        let follow = move || {
            for length in lengths {
                sync_to(length);
            }
        };
        open.sink().attempt(|| spawn(scope, follow))?;
        let mut synced = 0;
        loop {
            match events.recv().ok()? {
                OutputEvent::Data(slice) => open.write(slice.bytes()),
                OutputEvent::End(digest) => return Some(digest),
                OutputEvent::Begin(_) => return None,
            }
            if open.length() - synced >= SYNC_INTERVAL_BYTES {
                synced = open.length();
                length_sender.send(synced).ok()?;
            }
        }
    })
}
