//! Counts the bytes of a whole command, per drive and stage, for whoever watches.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::{Control, Job, Progress, Stage};
use crate::storage::{SinkFaults, locked};

const STAGES: [Stage; 3] = [Stage::Check, Stage::Copy, Stage::ReadBack];

#[derive(Clone, Copy, Default)]
struct Tally {
    done: u64,
    total: u64,
    /// The part of `total` that was expected, and that no run has begun yet.
    expected: u64,
}

impl Tally {
    /// Takes work out of what was expected. Gives the rest, by which the total has grown.
    fn begin(&mut self, bytes: u64) -> u64 {
        let unexpected = bytes.saturating_sub(self.expected);
        self.expected -= bytes - unexpected;
        self.total = self.total.saturating_add(unexpected);
        unexpected
    }
}

#[derive(Default)]
struct Tallies {
    command: Tally,
    /// In the order of `STAGES`.
    drives: BTreeMap<PathBuf, [Tally; 3]>,
    has_failed_drive: bool,
}

impl Tallies {
    fn of(&mut self, stage: Stage, drive: &Path) -> &mut Tally {
        &mut self.drives.entry(drive.to_owned()).or_default()[stage as usize]
    }

    fn expect(&mut self, stage: Stage, drive: &Path, bytes: u64) {
        let tally = self.of(stage, drive);
        tally.total = tally.total.saturating_add(bytes);
        tally.expected = tally.expected.saturating_add(bytes);
        self.command.begin(bytes);
    }
}

/// It lasts as long as its command, and makes the last reports when it is dropped.
pub struct ProgressCounter {
    control: Control,
    tallies: Mutex<Tallies>,
}

impl ProgressCounter {
    pub(super) fn new(control: &Control) -> Self {
        Self { control: control.clone(), tallies: Mutex::default() }
    }

    /// Says that later runs will hash so many bytes on a drive.
    pub fn expect_check(&self, drive: &Path, bytes: u64) {
        locked(&self.tallies).expect(Stage::Check, drive, bytes);
    }

    /// Says that a later run will do these jobs.
    pub fn expect_run(&self, jobs: &[Job]) {
        for ((drive, stage), bytes) in work_of(jobs) {
            locked(&self.tallies).expect(stage, drive, bytes);
        }
    }

    /// Estimates that these jobs and `later` bytes of other work are all that is to come.
    pub fn estimate_with(&self, jobs: &[Job], later: u64) {
        if !jobs.is_empty() {
            self.estimate_rest(work_of(jobs).into_values().fold(later, u64::saturating_add));
        }
    }

    /// Estimates all the work that is still to be begun or expected, on whichever drives. If an
    /// earlier estimate was higher, the difference counts as done, unless nothing has been done yet.
    pub fn estimate_rest(&self, bytes: u64) {
        let command = &mut locked(&self.tallies).command;
        command.begin(bytes);
        if command.done == 0 {
            command.total -= command.expected;
        } else {
            command.done = command.done.saturating_add(command.expected);
        }
        command.expected = bytes;
    }

    /// Adds what a run will do, and shows each of its stages.
    pub(super) fn begin_run(&self, jobs: &[Job]) {
        if self.control.observer.is_none() {
            return;
        }
        let work = work_of(jobs);
        let mut tallies = locked(&self.tallies);
        for (&(drive, stage), &bytes) in &work {
            let unexpected = tallies.of(stage, drive).begin(bytes);
            tallies.command.begin(unexpected);
        }
        for &(drive, stage) in work.keys() {
            self.report(&tallies, stage, drive);
        }
    }

    pub(super) fn advance(&self, stage: Stage, drive: &Path, bytes: usize) {
        if self.control.observer.is_none() {
            return;
        }
        let mut tallies = locked(&self.tallies);
        tallies.of(stage, drive).done += bytes as u64;
        tallies.command.done = tallies.command.done.saturating_add(bytes as u64);
        self.report(&tallies, stage, drive);
    }

    pub(super) fn end_run(&self, jobs: &[Job]) {
        let mut outputs = jobs.iter().flat_map(Job::outputs);
        locked(&self.tallies).has_failed_drive |= outputs.any(|it| it.sink.failure().is_some());
    }

    /// Heads are read to learn how much work there is, so they count for their drive alone.
    pub(super) fn begin_heads(&self, drive: &Path, bytes: u64) {
        locked(&self.tallies).of(Stage::Check, drive).begin(bytes);
        self.advance_heads(drive, 0);
    }

    pub(super) fn advance_heads(&self, drive: &Path, bytes: u64) {
        let mut tallies = locked(&self.tallies);
        tallies.of(Stage::Check, drive).done += bytes;
        self.report(&tallies, Stage::Check, drive);
    }

    /// The caller holds the lock, so that the reports of several threads arrive in order.
    fn report(&self, tallies: &Tallies, stage: Stage, drive: &Path) {
        let Some(observer) = &self.control.observer else { return };
        let Some(stages) = tallies.drives.get(drive) else { return };
        observer(Progress {
            stage,
            drive,
            done: stages[stage as usize].done,
            total: stages[stage as usize].total,
            drive_done: stages.iter().map(|it| it.done).fold(0, u64::saturating_add),
            drive_total: stages.iter().map(|it| it.total).fold(0, u64::saturating_add),
            command_done: tallies.command.done,
            command_total: tallies.command.total,
        });
    }
}

impl Drop for ProgressCounter {
    /// Work that turned out to be needless counts as done.
    fn drop(&mut self) {
        let mut tallies = locked(&self.tallies);
        if tallies.has_failed_drive || self.control.is_cancelled() || std::thread::panicking() {
            return;
        }
        let mut is_end_reported = tallies.command.done == tallies.command.total;
        tallies.command.done = tallies.command.total;
        let drives = Vec::from_iter(tallies.drives.keys().cloned());
        for drive in &drives {
            for stage in STAGES {
                let tally = tallies.of(stage, drive);
                if tally.done < tally.total || (tally.total > 0 && !is_end_reported) {
                    tally.done = tally.total;
                    self.report(&tallies, stage, drive);
                    is_end_reported = true;
                }
            }
        }
    }
}

/// The bytes of each drive and stage.
fn work_of<'a>(jobs: &'a [Job]) -> BTreeMap<(&'a Path, Stage), u64> {
    let mut work = BTreeMap::new();
    let mut add = |drive: &'a Path, stage, bytes| {
        let sum: &mut u64 = work.entry((drive, stage)).or_default();
        *sum = sum.saturating_add(bytes);
    };
    for job in jobs {
        if job.is_check() {
            for segment in &job.reads {
                add(&segment.root, Stage::Check, segment.length);
            }
        }
        for span in &job.spans {
            for output in &span.outputs {
                add(output.sink.root(), Stage::Copy, span.output_length());
                if output.reads_back {
                    let written = span.output_length() - output.earlier_bytes.assumed;
                    add(output.sink.root(), Stage::ReadBack, written);
                }
            }
        }
    }
    work
}
