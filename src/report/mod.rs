//! Results as text, JSON, HTML and CSV. Nothing here prints.

mod booth;
pub mod catalogue;
pub mod disks;
mod drives;
pub mod film;
mod findings;
pub mod html;
pub mod inspection;
pub mod json;
mod parts;
mod plot;
pub mod sections;
mod sheet;
pub mod side_file;
pub mod signatures;
mod slips;
mod spreadsheet;
mod standing;
mod table;
pub mod text;
mod verdict;

use crate::check::CompositionSummary;
use crate::command::outcome::{Activity, FileCheck, Outcome, VolumeState};
use crate::finding::Rule;
use crate::value::{ByteSize, counted, total};

/// Makes a stranger's text safe to show: no character in it can steer a terminal or reorder a line.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if is_steering(c) { c.escape_default().to_string() } else { c.into() })
        .collect()
}

fn is_steering(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

impl FileCheck {
    fn words(self) -> &'static str {
        match self {
            Self::PackingList => "matched the hash in the PKL or CPL",
            Self::Signature => "matched the PKL's own signature",
            Self::Checksums => "matched SHA1SUMS",
            Self::Source => "copied, with no PKL hash to match",
            Self::Made => "made in this run, with no earlier hash to match",
            Self::Cut => "cut from a file that matched the hash in the PKL or CPL",
            Self::Read => "read, with no PKL hash to match",
            Self::NotChecked => "not checked",
            Self::Failed => "FAILED",
        }
    }
}

impl VolumeState {
    fn words(self) -> &'static str {
        match self {
            Self::Planned => "not written",
            Self::Finished => "finished",
            Self::Unfinished => "NOT FINISHED",
            Self::Examined => "examined",
            Self::Damaged => "DAMAGED",
            Self::Missing => "MISSING",
        }
    }
}

/// What was checked, and what was not, a sentence each.
fn checks(outcome: &Outcome) -> Vec<String> {
    let touched = || {
        outcome
            .volumes
            .iter()
            .filter(|volume| !matches!(volume.state, VolumeState::Planned | VolumeState::Missing))
    };
    let tally = |check: FileCheck| {
        let lengths: Vec<u64> = touched()
            .flat_map(|volume| &volume.files)
            .filter(|file| file.checked == check)
            .map(|file| file.length)
            .collect();
        let size = ByteSize(total(lengths.iter().copied()));
        (!lengths.is_empty())
            .then(|| format!("{} ({size}) {}.", counted(lengths.len(), "file"), check.words()))
    };
    let all = [
        FileCheck::PackingList,
        FileCheck::Signature,
        FileCheck::Checksums,
        FileCheck::Source,
        FileCheck::Cut,
        FileCheck::Made,
        FileCheck::Read,
        FileCheck::NotChecked,
        FileCheck::Failed,
    ];
    let is_cached = outcome.findings.iter().any(|finding| finding.rule == Rule::CacheNotBypassed);
    let read_back = outcome
        .read_back
        .filter(|_| touched().any(|volume| volume.state == VolumeState::Finished))
        .map(|read_back| match (read_back, is_cached) {
            (true, false) => {
                "Finished volumes were synced, then read back from the device and compared."
            }
            (true, true) => {
                "Finished volumes were synced, read back and compared, perhaps from a cache."
            }
            (false, _) => "Finished volumes were synced, but NOT read back (--no-readback).",
        });
    let mut lines = outcome.film.as_ref().map(film::summary).unwrap_or_default();
    lines.extend(parts::summary(outcome));
    lines.extend(all.into_iter().filter_map(tally));
    lines.extend(read_back.map(String::from));
    lines.extend(signatures::signers(&outcome.signatures));
    lines.extend(outcome.kdms_at.iter().flat_map(signatures::kdm_scope));
    // An estimate has no composition, and no essence to speak of.
    if outcome.activity != Activity::Plan || !outcome.compositions.is_empty() {
        lines.push(scope(outcome).into());
    }
    lines
}

impl Outcome {
    fn is_of_hashes_only(&self) -> bool {
        self.findings.iter().any(|finding| finding.rule == Rule::InsideSkipped)
    }
}

/// How far picture and sound were looked into.
fn scope(outcome: &Outcome) -> &'static str {
    let is_measured = |it: &CompositionSummary| {
        it.picture.as_ref().is_some_and(|picture| picture.is_scanned)
            || it.sound.as_ref().is_some_and(|sound| sound.peaks_dbfs.is_some())
    };
    if outcome.is_of_hashes_only() {
        "Picture and sound were NOT looked into (--hashes-only)."
    } else if !outcome.compositions.iter().any(is_measured) {
        "Picture and sound were not decoded."
    } else if outcome.compositions.iter().any(|it| it.needs_kdm) {
        "Picture and sound were scanned where not encrypted, but not played."
    } else {
        "Picture and sound were scanned, but not played."
    }
}
