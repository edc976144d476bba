//! Whether a composition is what its CPL says, and what a server expects of one. `Resolved`
//! prefixes the CPL's name to each message.

mod bv21;
mod encryption;
mod ids;
mod markers;
mod pictures;
mod texts;
mod title;

use super::composition::Resolved;
use super::{documents, reels};
use crate::finding::Finding;
use crate::format::document::Composition;

/// For a composition that is meant to be screened.
pub fn check(resolved: &Resolved) -> Vec<Finding> {
    let composition = resolved.composition;
    let mut findings = reels::check_for_screening(composition);
    findings.extend(pictures::check(resolved));
    findings.extend(encryption::check(composition));
    findings.extend(title::check(resolved));
    findings.extend(texts::check(composition));
    findings.extend(documents::check_issue_date(composition.issue_date.as_ref()));
    findings.extend(ids::check(composition));
    findings
}

/// For a carrier too, which validators take for a film like any other.
pub fn check_for_validators(composition: &Composition) -> Vec<Finding> {
    [markers::check(composition), bv21::check(composition)].concat()
}

pub use ids::check_namesakes;
