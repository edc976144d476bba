//! Counts the bytes of one run of jobs, per stage and drive, for whoever watches.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Control, Job, Progress, Stage};

#[derive(Default)]
struct Count {
    done: AtomicU64,
    total: u64,
}

pub struct ProgressCounter<'a> {
    control: &'a Control,
    counts: HashMap<(Stage, &'a Path), Count>,
}

impl<'a> ProgressCounter<'a> {
    /// Adds up what the jobs will do, and shows each stage at its start.
    pub fn start(control: &'a Control, jobs: &'a [Job]) -> Self {
        let mut counter = Self { control, counts: HashMap::new() };
        for job in jobs {
            counter.expect_job(job);
        }
        let mut stages: Vec<_> = counter.counts.keys().copied().collect();
        stages.sort_by_key(|&(stage, drive)| (drive, stage as u8));
        for (stage, drive) in stages {
            counter.advance(stage, drive, 0);
        }
        counter
    }

    fn expect_job(&mut self, job: &'a Job) {
        if job.is_check() {
            for segment in &job.reads {
                self.expect(Stage::Check, &segment.root, segment.length);
            }
        }
        for span in &job.spans {
            for output in &span.outputs {
                let drive = output.sink.root();
                self.expect(Stage::Copy, drive, span.output_length());
                if output.reads_back {
                    self.expect(
                        Stage::ReadBack,
                        drive,
                        span.output_length() - output.earlier_bytes.assumed,
                    );
                }
            }
        }
    }

    fn expect(&mut self, stage: Stage, drive: &'a Path, bytes: u64) {
        self.counts.entry((stage, drive)).or_default().total += bytes;
    }

    pub fn advance(&self, stage: Stage, drive: &Path, bytes: usize) {
        let Some(observer) = &self.control.observer else { return };
        if let Some(Count { done, total }) = self.counts.get(&(stage, drive)) {
            let done = done.fetch_add(bytes as u64, Ordering::Relaxed) + bytes as u64;
            observer(Progress { stage, drive, done, total: *total });
        }
    }
}
