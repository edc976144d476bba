//! The engine's threads mostly wait for a drive, so they are not rayon's.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Scope};

use crate::finding::{Finding, Rule};
use crate::storage::locked;

/// Starts a thread that the work cannot do without.
pub fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Result<(), Finding> {
    match thread::Builder::new().spawn_scoped(scope, work) {
        Ok(_) => Ok(()),
        Err(error) => Err(Rule::IoError.says(format!("cannot start a thread: {error}"))),
    }
}

/// Runs `work` on this thread and on others, up to `threads` in all.
pub fn run_on_threads(threads: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| {
        for _ in 1..threads {
            // A thread that the system refuses only makes the run slower.
            if spawn(scope, &work).is_err() {
                break;
            }
        }
        work();
    });
}

/// Gives the results in the order of `items`.
pub fn map_on_threads<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let results = Mutex::new(BTreeMap::new());
    run_on_threads(threads.min(items.len()), || {
        loop {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(at) else { return };
            let result = work(item);
            locked(&results).insert(at, result);
        }
    });
    std::mem::take(&mut *locked(&results)).into_values().collect()
}
