//! The checks of content, once for every command: can each composition play, and is anything
//! left out? They judge documents, track files' headers, and what `scan/` has measured.

mod certificates;
mod composition;
mod documents;
mod inside;
mod kdms;
mod leftovers;
mod package;
pub mod parts;
mod picture;
mod playlist;
mod reels;
mod signatures;
mod sound;
pub mod subtitles;
mod summary;
pub mod track_faults;
mod track_use;

pub use certificates::{Purpose, departures as chain_departures};
pub use inside::{FileKey, Inside, Reach};
pub use kdms::{GivenKdms, KdmFile, KdmSummary, faults_of_kdm};
pub use leftovers::{Fate, leftovers};
pub use package::{FileContent, Listing, Package, PackageFile, PackageList};
pub use picture::{PictureFormat, PictureSummary, RateLimit, Still};
pub use signatures::{
    SignatureState, SignatureSummary, SignedDocument, SignedKind, SignerFacts, left_unsigned,
    new_document,
};
pub use sound::{ChannelPlot, SoundSummary, departures_of_sound, named_layout};
pub use subtitles::SubtitleSummary;
pub use summary::{CompositionSummary, Readiness};

use crate::catalog::read_track;
use crate::finding::Finding;
use crate::format::certificate::Certificate;
use crate::format::mxf::{Depth, Reading};

/// What the checks found, and how each composition stands.
#[derive(Default)]
pub struct Checked {
    pub findings: Vec<Finding>,
    pub compositions: Vec<CompositionSummary>,
    pub signatures: Vec<SignatureSummary>,
}

/// What `verify` may be given to hold packages against.
#[derive(Default)]
pub struct Credentials {
    /// With none, a signer's root is not asked about.
    pub trusted: Vec<Certificate>,
    pub kdms: Option<GivenKdms>,
}

/// Checks packages that were given together.
pub fn all(packages: &[Package], credentials: &Credentials) -> Checked {
    let mut checked = Checked::default();
    for package in packages {
        let own = one(package, packages, credentials);
        checked.findings.extend(own.findings);
        checked.compositions.extend(own.compositions);
        checked.signatures.extend(own.signatures);
    }
    if let Some(kdms) = &credentials.kdms {
        checked.findings.extend(kdms.unmatched(packages));
    }
    checked
}

/// Checks one package. A version file may find its original version among the `neighbours`.
pub fn one(package: &Package, neighbours: &[Package], credentials: &Credentials) -> Checked {
    let mut checked = Checked { findings: documents::check(package), ..Checked::default() };
    signatures::check(package, &credentials.trusted, &mut checked);
    for file in package.files.values() {
        checked.findings.extend(track_use::weigh_faults(file, &file.faults, package, neighbours));
        if let FileContent::UnreadComposition { title } = &file.content {
            checked.compositions.push(CompositionSummary::of_unread(file, title, package));
        }
    }
    for own in &package.compositions {
        let Some(playlist) = package.files.get(&own.id) else { continue };
        let resolved = composition::Resolved::new(own, playlist, package, neighbours);
        checked.findings.extend(resolved.check());
        let namesake = playlist::check_namesakes(&resolved, neighbours);
        checked.findings.extend(namesake.map(|finding| resolved.blame(finding)));
        let mut summary = CompositionSummary::of(&resolved);
        if let Some(kdms) = credentials.kdms.as_ref().filter(|_| summary.needs_kdm) {
            let (judged, findings) = kdms.check(own);
            summary.take_kdms(judged, &findings);
            checked.findings.extend(findings.into_iter().map(|it| playlist.weigh_as_playlist(it)));
        }
        checked.compositions.push(summary);
    }
    let findings = checked.findings.into_iter().map(|it| it.in_set(&package.roots)).collect();
    Checked { findings, ..checked }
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
