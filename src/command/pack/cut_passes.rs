//! Copies the pieces of a cut track file in one pass over it, which checks its hash on the way.

use crate::catalog::{Item, Origin, Stretch};
use crate::storage::Segment;
use crate::transfer::{Digests, Engine, Job, JobError, JobResult, Span};

/// One reading of a track file from its start to its end.
struct Pass<'a> {
    source: &'a Item,
    job: Job<'a>,
    /// Where its spans end so far.
    end: u64,
    /// For each piece, the position of its own job and that of its span.
    pieces: Vec<(usize, usize)>,
}

impl<'a> Pass<'a> {
    fn new(source: &'a Item) -> Self {
        let reads = source.segments.clone();
        let expected = source.hash;
        let job = Job { asset: source.id, reads, spans: Vec::new(), expected, always_read: false };
        Self { source, job, end: 0, pieces: Vec::new() }
    }

    fn skip_to(&mut self, end: u64) {
        if end > self.end {
            self.job.spans.push(Span::new(end - self.end, Vec::new()));
            self.end = end;
        }
    }

    fn add(&mut self, at: usize, stretch: &Stretch, piece: Job<'a>) {
        self.skip_to(stretch.bytes.start);
        self.pieces.push((at, self.job.spans.len()));
        let outputs = piece.spans.into_iter().flat_map(|span| span.outputs).collect();
        let wrapping = Some(stretch.wrapping.clone());
        self.job.spans.push(Span { length: stretch.bytes.end - self.end, outputs, wrapping });
        self.job.always_read |= piece.always_read;
        self.end = stretch.bytes.end;
    }
}

/// Gives one result for each item's job, as if each had been run on its own.
pub fn run<'a>(engine: &Engine, jobs: Vec<(&'a Item, Job<'a>)>) -> Vec<JobResult> {
    let mut results = vec![Err(JobError::Abandoned); jobs.len()];
    let mut positions = Vec::new();
    let mut all_jobs = Vec::new();
    let mut pieces: Vec<(usize, &Stretch, Job)> = Vec::new();
    for (at, (item, job)) in jobs.into_iter().enumerate() {
        if let Origin::Cut(stretch) = &item.origin {
            pieces.push((at, stretch, job));
        } else {
            positions.push(at);
            all_jobs.push(job);
        }
    }
    let mut cuts = Vec::new();
    for mut pass in passes(pieces) {
        pass.skip_to(Segment::total_length(&pass.source.segments));
        all_jobs.push(pass.job);
        cuts.push((pass.source, pass.pieces));
    }

    let mut all_results = engine.run(&all_jobs).into_iter();
    for (at, result) in positions.into_iter().zip(&mut all_results) {
        results[at] = result;
    }
    for ((source, pieces), result) in cuts.into_iter().zip(all_results) {
        let result = result.and_then(|digests| checked(source, digests));
        for (at, span) in pieces {
            let own =
                |all: Digests| Digests { whole: all.spans[span], spans: vec![all.spans[span]] };
            results[at] = result.clone().map(own);
        }
    }
    results
}

/// Pieces that overlap, as when two reels play the same frames, take a pass each.
fn passes<'a>(mut pieces: Vec<(usize, &'a Stretch, Job<'a>)>) -> Vec<Pass<'a>> {
    pieces.sort_by_key(|(_, stretch, _)| stretch.bytes.start);
    let mut passes: Vec<Pass> = Vec::new();
    for (at, stretch, job) in pieces {
        let can_take =
            |pass: &Pass| pass.source.id == stretch.source.id && pass.end <= stretch.bytes.start;
        let pass = passes.iter().position(can_take).unwrap_or_else(|| {
            passes.push(Pass::new(&stretch.source));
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
