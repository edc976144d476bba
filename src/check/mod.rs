//! The checks of content, once for every command: can each composition play, and is anything
//! left out? They judge documents and track files' headers. No picture or sound is decoded.

mod composition;
mod documents;
mod leftovers;
mod package;
mod reels;
mod summary;
mod track_use;

pub use leftovers::{Fate, leftovers};
pub use package::{Content, Listing, Package, PackageFile, PackageList};
pub use summary::{CompositionSummary, Readiness};

use crate::catalog::read_track;
use crate::finding::Finding;
use crate::format::mxf::{Depth, Reading};

/// What the checks found, and how each composition stands.
#[derive(Default)]
pub struct Checked {
    pub findings: Vec<Finding>,
    pub compositions: Vec<CompositionSummary>,
}

/// Checks packages that were given together.
pub fn all(packages: &[Package]) -> Checked {
    let mut checked = Checked::default();
    for package in packages {
        let own = one(package, packages);
        checked.findings.extend(own.findings);
        checked.compositions.extend(own.compositions);
    }
    checked
}

/// Checks one package. A version file may find its original version among the `neighbours`.
pub fn one(package: &Package, neighbours: &[Package]) -> Checked {
    let mut findings = documents::check(package);
    let mut compositions = Vec::new();
    for file in package.files.values() {
        findings.extend(track_use::weigh_faults(file, &file.faults, package, neighbours));
        if let Content::UnreadComposition { title } = &file.content {
            compositions.push(CompositionSummary::of_unread(file, title, package));
        }
    }
    for own in &package.compositions {
        let Some(playlist) = package.files.get(&own.id) else { continue };
        let resolved = composition::Resolved::new(own, playlist, package, neighbours);
        findings.extend(resolved.check());
        compositions.push(CompositionSummary::of(&resolved));
    }
    let findings = findings.into_iter().map(|finding| finding.in_set(&package.roots)).collect();
    Checked { findings, compositions }
}

/// Checks a compressed track file again, now that its end is at hand.
pub fn track_end(file: &PackageFile, package: &Package, neighbours: &[Package]) -> Vec<Finding> {
    let found = match read_track(&file.segments, &file.shown, Depth::HeadAndTail) {
        Ok(reading) => reading.findings,
        Err(fault) => vec![fault],
    };
    let mut faults = Vec::new();
    for fault in found {
        // A new PKL must not vouch for a broken file, whether a CPL uses it or not.
        let fault = if package.is_being_mastered() { Reading::raised(fault) } else { fault };
        faults.push(file.blame(fault).in_set(&package.roots));
    }
    track_use::weigh_faults(file, &faults, package, neighbours)
}
