//! The second half of the check of a compressed track file. Its footer and index come only after
//! all its essence, so they are checked when the pass that hashes or copies it has got there.

use crate::check::{self, Package, PackageFile};
use crate::finding::Finding;
use crate::transfer::{Engine, Job};

/// Checks the unread ends of the `wanted` files of `packages`, and gives what is wrong with them.
/// The notes that say they were not looked at are taken out of `findings`.
pub fn check(
    engine: &Engine,
    packages: &[Package],
    neighbours: &[Package],
    wanted: impl Fn(&PackageFile) -> bool,
    findings: &mut Vec<Finding>,
) -> Vec<Finding> {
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
    let mut faults = Vec::new();
    for result in engine.run(&jobs) {
        if let Err(error) = result {
            faults.extend(error.into_finding());
        }
    }
    for (package, file) in unread.into_iter().filter(|(_, file)| !file.awaits_its_end()) {
        let note = file.unread_end_note().map(Finding::message);
        findings.retain(|finding| Some(finding.message()) != note);
        faults.extend(check::track_end(file, package, neighbours));
    }
    faults
}
