//! The second half of the check of a compressed track file. Its footer and index come only after
//! all its essence, so they are checked when the pass that hashes or copies it has got there.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use crate::check::{self, Package, PackageFile};
use crate::finding::{Finding, Rule};
use crate::storage::Segment;
use crate::transfer::{Engine, Job};
use crate::value::AssetId;

/// The ends that have been checked, and what is wrong with them.
#[derive(Default)]
pub struct TrackEnds {
    pub faults: Vec<Finding>,
    /// Each file by its id and its set's first root, as copies of a DCP share their ids.
    checked: HashSet<(AssetId, Option<Arc<Path>>)>,
}

impl TrackEnds {
    /// Checks the unread ends of the `wanted` files of `packages`.
    pub fn check(
        engine: &Engine,
        packages: &[Package],
        neighbours: &[Package],
        wanted: impl Fn(&PackageFile) -> bool,
    ) -> Self {
        let mut unread = Vec::new();
        for package in packages {
            let files = package.files.values().filter(|file| file.unread_end_note().is_some());
            unread.extend(files.filter(|file| wanted(file)).map(|file| (package, file)));
        }
        // A resumed run has not read the sources of the files that it kept. They are read now, or a
        // second try would pass what the first one refused.
        let mut jobs = Vec::new();
        for (_, file) in unread.iter().filter(|(_, file)| file.awaits_its_end()) {
            jobs.push(Job::check(file.id, file.segments.clone()));
        }
        let mut ends = Self::default();
        for error in engine.run(&jobs).into_iter().filter_map(Result::err) {
            ends.faults.extend(error.into_finding());
        }
        for (package, file) in unread.into_iter().filter(|(_, file)| !file.awaits_its_end()) {
            ends.checked.insert((file.id, package.roots.first().cloned()));
            ends.faults.extend(check::track_end(file, package, neighbours));
        }
        ends
    }

    /// Tells the progress of a file that no copy will read, if `check` will have to read it.
    pub fn expect(engine: &Engine, segments: &[Segment]) {
        if segments.iter().any(Segment::awaits_its_end) {
            engine.progress.expect_run(&[Job::check(AssetId::NIL, segments.to_vec())]);
        }
    }

    /// Whether it is the note that one of these ends was not looked at, which a report leaves out.
    pub fn outdates(&self, finding: &Finding) -> bool {
        let is_checked = |asset| self.checked.contains(&(asset, finding.root.clone()));
        finding.rule == Rule::TrackEndUnread && finding.asset.is_some_and(is_checked)
    }
}
