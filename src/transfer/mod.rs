//! The one engine. A job streams an asset from N source segments to M outputs, hashing as it
//! goes: packing is 1 to M, ingest N to 1, re-spanning N to M, and verifying N to 0. Cutting
//! a track file is 1 to M too, with a header and a footer around each piece.
//!
//! Each file uses only those before it in this list: `block`, `inspector`, `job`, `control`,
//! `progress`, `threads`, `engine`, `heads`, `worker`, `output`, `stream`, `large` and `batch`,
//! `schedule`, `run`.

mod batch;
mod block;
mod control;
mod engine;
mod heads;
mod inspector;
mod job;
mod large;
mod output;
mod progress;
mod run;
mod schedule;
mod stream;
#[cfg(test)]
mod tests;
mod threads;
mod worker;

pub use control::{Control, Progress, Stage};
pub use engine::{CopyOptions, Engine};
pub use inspector::{Inspector, Tap};
pub use job::{Digests, EarlierBytes, Job, JobError, JobResult, Output, Span};
