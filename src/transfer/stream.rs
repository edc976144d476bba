//! A job's bytes on their way: read in blocks, cut into spans, hashed, and handed to the outputs.

use std::io;
use std::ops::ControlFlow;

use super::block::{NextBlock, Slice};
use super::worker::Worker;
use super::{Digests, Job, JobError, JobResult, Output, Span, Stage};
use crate::finding::{Finding, Rule, words};
use crate::storage::{Caching, Segment, Sink, SinkFaults};
use crate::value::{Digest, Hasher};

/// What a sink is told. An output that begins and never ends is abandoned, and what it wrote stays
/// for the next run.
#[derive(Clone)]
pub enum OutputEvent<'a> {
    Begin(&'a Output<'a>),
    Data(Slice<'a>),
    End(Digest),
}

/// Hands on the job's bytes until they end, one cannot be read, or `take` wants no more.
pub fn read<'a>(
    worker: &'a Worker<'a>,
    job: &Job,
    mut take: impl FnMut(NextBlock<'a>) -> ControlFlow<()>,
) {
    for segment in &job.reads {
        let flow = match read_segment(worker, segment, job.is_check(), &mut |it| take(Ok(it))) {
            Ok(flow) => flow,
            Err(error) => {
                // No more is read, whatever the answer.
                let _ = take(Err(unreadable(segment, &error).of_asset(job.asset)));
                ControlFlow::Break(())
            }
        };
        if flow.is_break() {
            return;
        }
    }
}

fn read_segment<'a>(
    worker: &'a Worker<'a>,
    segment: &Segment,
    is_check: bool,
    take: &mut impl FnMut(Slice<'a>) -> ControlFlow<()>,
) -> io::Result<ControlFlow<()>> {
    let mut reader = segment.source.open(Caching::Bypassed)?;
    let mut rest = segment.start..segment.start + segment.length;
    while !rest.is_empty() {
        let slice = worker.pool.read(&mut *reader, &rest)?;
        rest.start += slice.bytes().len() as u64;
        if is_check {
            worker.engine.progress.advance(Stage::Check, &segment.root, slice.bytes().len());
        }
        if take(slice).is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    let device = worker.source_devices.get(&*segment.root);
    let is_physical = device.is_some_and(|device| device.reads_are_physical);
    if is_check && !(is_physical && reader.bypasses_cache()) {
        worker.engine.note_cached(&segment.root);
    }
    Ok(ControlFlow::Continue(()))
}

fn unreadable(segment: &Segment, error: &io::Error) -> Finding {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        let file = segment.path().display();
        Rule::SourceChanged.says(words!("{} became shorter while it was read", file)).at(file)
    } else {
        Finding::io("read", segment.path(), error)
    }
}

/// Cuts the stream into spans, hashes it, and tells each output's sink what to do.
pub fn hash_and_distribute<'a>(
    worker: &'a Worker<'a>,
    job: &'a Job<'a>,
    blocks: impl Iterator<Item = NextBlock<'a>>,
    mut tell: impl FnMut(&'a dyn Sink, OutputEvent<'a>),
) -> JobResult {
    let mut stream = Stream { blocks, rest: None };
    let mut whole = Hasher::default();
    let mut span_digests = Vec::new();
    for Span { length, outputs, wrapping } in &job.spans {
        for output in outputs {
            tell(output.sink, OutputEvent::Begin(output));
        }
        // The first span's digest is the whole's so far, which saves hashing it twice.
        let mut own = (!span_digests.is_empty() || wrapping.is_some()).then(Hasher::default);
        if let (Some([head, _]), Some(own)) = (wrapping, &mut own) {
            hand_on(worker, head, own, outputs, &mut tell)?;
        }
        let mut left = *length;
        while left > 0 {
            if worker.is_cancelled() || !is_still_wanted(job) {
                return Err(JobError::Abandoned);
            }
            let slice = stream.next_slice(left)?;
            left -= slice.bytes().len() as u64;
            for output in outputs {
                tell(output.sink, OutputEvent::Data(slice.clone()));
            }
            match &mut own {
                Some(own) if wrapping.is_some() && job.expected.is_none() => {
                    own.update(slice.bytes());
                }
                Some(own) => {
                    rayon::join(|| whole.update(slice.bytes()), || own.update(slice.bytes()));
                }
                None => whole.update(slice.bytes()),
            }
        }
        if let (Some([_, tail]), Some(own)) = (wrapping, &mut own) {
            hand_on(worker, tail, own, outputs, &mut tell)?;
        }
        let digest = own.as_ref().unwrap_or(&whole).digest();
        span_digests.push(digest);
        let is_last = span_digests.len() == job.spans.len();
        if !is_last || job.expected.is_none_or(|expected| expected == whole.digest()) {
            for output in outputs {
                tell(output.sink, OutputEvent::End(digest));
            }
        }
    }
    Ok(Digests { whole: whole.digest(), spans: span_digests })
}

/// Gives a span's outputs bytes that are not of the stream.
fn hand_on<'a>(
    worker: &'a Worker<'a>,
    bytes: &Segment,
    hasher: &mut Hasher,
    outputs: &'a [Output<'a>],
    tell: &mut impl FnMut(&'a dyn Sink, OutputEvent<'a>),
) -> Result<(), JobError> {
    let mut take = |slice: Slice<'a>| {
        hasher.update(slice.bytes());
        for output in outputs {
            tell(output.sink, OutputEvent::Data(slice.clone()));
        }
        ControlFlow::Continue(())
    };
    match read_segment(worker, bytes, false, &mut take) {
        Ok(_) => Ok(()),
        Err(error) => Err(JobError::Failed(unreadable(bytes, &error))),
    }
}

fn is_still_wanted(job: &Job) -> bool {
    job.always_read || job.outputs().any(|output| output.sink.failure().is_none())
}

/// Blocks as one stream of bytes.
struct Stream<'a, B> {
    blocks: B,
    /// What is left of a block in which a span ended.
    rest: Option<Slice<'a>>,
}

impl<'a, B: Iterator<Item = NextBlock<'a>>> Stream<'a, B> {
    fn next_slice(&mut self, most: u64) -> Result<Slice<'a>, JobError> {
        let mut block = match self.rest.take() {
            Some(rest) => rest,
            None => self.blocks.next().ok_or(JobError::Abandoned)?.map_err(JobError::Failed)?,
        };
        let slice = block.take(most);
        if !block.bytes().is_empty() {
            self.rest = Some(block);
        }
        Ok(slice)
    }
}
