//! Copies the pieces of a cut track file in one pass over it, which checks its hash and its index
//! on the way. Of a file that has no hash, each piece is read on its own.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::catalog::{Item, Origin, Stretch};
use crate::check::{FileKey, Inside};
use crate::command::scan_tap::ScanTap;
use crate::storage::Segment;
use crate::transfer::{Digests, Engine, Job, JobError, JobResult, Span, Tap};
use crate::value::AssetId;

/// One reading of a track file, or of a stretch of it.
struct CutPass<'a> {
    source: &'a Item,
    job: Job<'a>,
    /// The bytes of the file that it reads, and that are in no span yet.
    rest: Range<u64>,
    pieces: Vec<PieceSpan>,
    tap: Option<ScanTap>,
}

struct PieceSpan {
    /// The position of the piece's own job.
    job: usize,
    span: usize,
}

/// Whom a job of the engine stands for.
enum Owner<'a> {
    /// By the position of its job.
    Item(usize),
    Pieces {
        source: &'a Item,
        pieces: Vec<PieceSpan>,
        tap: Option<ScanTap>,
    },
}

impl<'a> CutPass<'a> {
    fn new(asset: AssetId, Stretch { source, index, .. }: &'a Stretch, bytes: Range<u64>) -> Self {
        let reads = Segment::stretch(&source.segments, &bytes);
        let rest = bytes.start..bytes.start + Segment::total_length(&reads);
        let taps = vec![Tap::new(Arc::new(Mutex::new(index.clone())), &reads, bytes.start)];
        let expected = source.hash;
        let job = Job { asset, reads, spans: Vec::new(), expected, always_read: false, taps };
        Self { source, job, rest, pieces: Vec::new(), tap: None }
    }

    fn skip_to(&mut self, end: u64) {
        if end > self.rest.start {
            self.job.spans.push(Span::new(end - self.rest.start, Vec::new()));
            self.rest.start = end;
        }
    }

    fn add(&mut self, at: usize, stretch: &Stretch, piece: Job<'a>) {
        self.skip_to(stretch.bytes.start);
        self.pieces.push(PieceSpan { job: at, span: self.job.spans.len() });
        let outputs = piece.spans.into_iter().flat_map(|span| span.outputs).collect();
        let wrapping = Some(stretch.wrapping.clone());
        self.job.spans.push(Span {
            length: stretch.bytes.end - self.rest.start,
            outputs,
            wrapping,
        });
        self.job.always_read |= piece.always_read;
        self.rest.start = stretch.bytes.end;
    }

    fn into_job(mut self) -> (Job<'a>, Owner<'a>) {
        self.skip_to(self.rest.end);
        (self.job, Owner::Pieces { source: self.source, pieces: self.pieces, tap: self.tap })
    }
}

/// Gives one result for each item's job, as if each had been run on its own.
pub fn run<'a>(
    engine: &Engine,
    jobs: Vec<(&'a Item, Job<'a>)>,
    inside: &mut Inside,
) -> Vec<JobResult> {
    let mut results = vec![Err(JobError::Abandoned); jobs.len()];
    let mut work = Vec::new();
    let mut hashed: Vec<(usize, &Stretch, Job)> = Vec::new();
    for (at, (item, job)) in jobs.into_iter().enumerate() {
        match &item.origin {
            Origin::Cut(stretch) if stretch.source.hash.is_some() => {
                hashed.push((at, stretch, job))
            }
            Origin::Cut(stretch) => {
                // The key of the next frame shows that the piece ends in the right place.
                let end = stretch.bytes.end + stretch.index.key.len() as u64;
                let mut pass = CutPass::new(item.id, stretch, stretch.bytes.start..end);
                pass.add(at, stretch, job);
                work.push(pass.into_job());
            }
            _ => work.push((job, Owner::Item(at))),
        }
    }
    for mut pass in whole_passes(hashed) {
        pass.tap = ScanTap::on(&mut pass.job, FileKey::of_item(pass.source), inside);
        work.push(pass.into_job());
    }

    let (jobs, owners): (Vec<Job>, Vec<Owner>) = work.into_iter().unzip();
    for (owner, result) in owners.into_iter().zip(engine.run(&jobs)) {
        match owner {
            Owner::Item(at) => results[at] = result,
            Owner::Pieces { source, pieces, tap } => {
                let result = result.and_then(|digests| checked(source, digests));
                if let Some(tap) = tap.filter(|_| result.is_ok()) {
                    tap.keep(inside);
                }
                for PieceSpan { job, span } in pieces {
                    let own = |all: Digests| Digests {
                        whole: all.spans[span],
                        spans: vec![all.spans[span]],
                    };
                    results[job] = result.clone().map(own);
                }
            }
        }
    }
    results
}

/// Pieces that overlap, as when two reels play the same frames, take a pass each.
fn whole_passes<'a>(mut pieces: Vec<(usize, &'a Stretch, Job<'a>)>) -> Vec<CutPass<'a>> {
    pieces.sort_by_key(|(_, stretch, _)| stretch.bytes.start);
    let mut passes: Vec<CutPass> = Vec::new();
    for (at, stretch, job) in pieces {
        let Stretch { source, bytes, .. } = stretch;
        let can_take =
            |pass: &CutPass| pass.source.id == source.id && pass.rest.start <= bytes.start;
        let pass = passes.iter().position(can_take).unwrap_or_else(|| {
            passes.push(CutPass::new(
                source.id,
                stretch,
                0..Segment::total_length(&source.segments),
            ));
            passes.len() - 1
        });
        passes[pass].add(at, stretch, job);
    }
    passes
}

fn checked(source: &Item, digests: Digests) -> JobResult {
    source.check_hash(digests.whole, source.hash).map_err(JobError::Failed)?;
    Ok(digests)
}
