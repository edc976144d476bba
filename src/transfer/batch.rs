//! Small jobs, run many at a time. A drive takes about as long for a request of one block as for
//! one of a hundred, so the files of a batch are read side by side and written out together.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::output::{Ended, Event, Writing, finish};
use super::stream::Lane;
use super::{Job, JobResult, locked};

pub fn run<'a>(lane: &'a Lane<'a>, jobs: &[&'a Job<'a>], threads: usize) -> Vec<JobResult> {
    let mut results = Vec::new();
    let mut by_target: BTreeMap<&Path, Vec<Ended>> = BTreeMap::new();
    for (result, ended) in side_by_side(jobs, threads, |job| run_one(lane, job)) {
        results.push(result);
        for output in ended {
            by_target.entry(&output.workspace().root).or_default().push(output);
        }
    }
    for ended in by_target.values() {
        finish(ended, threads);
    }
    results
}

fn run_one<'a>(lane: &'a Lane<'a>, job: &'a Job<'a>) -> (JobResult, Vec<Ended<'a>>) {
    if lane.engine.control.is_cancelled() {
        return (Err(None), Vec::new());
    }
    let mut blocks = Vec::new();
    lane.read(job, |block| {
        blocks.push(block);
        true
    });
    let (mut open, mut ended) = (Vec::<Writing>::new(), Vec::new());
    let result = lane.hash(job, blocks.into_iter(), |workspace, event| {
        let own = open.iter().position(|file| std::ptr::eq(file.workspace(), workspace));
        match (event, own) {
            (Event::Begin(output), _) => open.extend(Writing::begin(lane, job.asset, output)),
            (Event::Data(slice), Some(own)) => open[own].write(slice.bytes()),
            (Event::End(digest), Some(own)) => ended.push(open.swap_remove(own).end(digest)),
            _ => {}
        }
    });
    (result, ended)
}

/// Maps `items` in order. These threads mostly wait for a drive, so they are not rayon's.
pub fn side_by_side<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(BTreeMap::new()));
    let take_turns = || {
        loop {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(at) else { return };
            let result = work(item);
            locked(&results).insert(at, result);
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(items.len()) {
            // A thread that the system refuses only makes the run slower.
            let _ = thread::Builder::new().spawn_scoped(scope, take_turns);
        }
        take_turns();
    });
    std::mem::take(&mut *locked(&results)).into_values().collect()
}
