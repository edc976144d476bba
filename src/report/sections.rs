//! Sorts findings under the compositions that they are about.

use std::collections::BTreeMap;

use super::{printable, standing};
use crate::command::outcome::Outcome;
use crate::finding::{Finding, Rule, Severity};

/// The findings that are about the same compositions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FindingSection {
    /// Safe to show on a terminal. Empty for findings that are about no composition.
    pub titles: Vec<String>,
    /// In the order that they were found.
    pub findings: Vec<Finding>,
}

impl Outcome {
    /// Each finding that `is_shown` picks, once. The section with the worst findings is last.
    pub fn finding_sections(&self, is_shown: impl Fn(&Finding) -> bool) -> Vec<FindingSection> {
        let mut by_positions = BTreeMap::<Vec<usize>, Vec<Finding>>::new();
        for finding in self.findings.iter().filter(|finding| is_shown(finding)) {
            // Together, what was skipped of forty films folds into one line.
            let positions =
                if finding.is_note_on_the_run() { Vec::new() } else { self.concerned_by(finding) };
            by_positions.entry(positions).or_default().push(finding.clone());
        }
        let rows = standing::rows(self);
        let mut sections = Vec::new();
        for (positions, findings) in by_positions {
            let titles = positions.iter().map(|&at| printable(&rows[at].title)).collect();
            sections.push(FindingSection { titles, findings });
        }
        sections.sort_by_key(|section| section.findings.iter().map(Finding::severity).max());
        sections
    }

    /// The positions of the compositions that a finding is about. One about a map or an unused file
    /// counts for the composition that is alone in that set.
    pub(super) fn concerned_by(&self, finding: &Finding) -> Vec<usize> {
        let all = &self.compositions;
        let own = Vec::from_iter((0..all.len()).filter(|&at| all[at].is_concerned_by(finding)));
        if !own.is_empty() {
            return own;
        }
        let in_set = Vec::from_iter((0..all.len()).filter(|&at| all[at].shares_set_with(finding)));
        if in_set.len() == 1 { in_set } else { Vec::new() }
    }
}

impl Finding {
    /// Whether it is a note that says what was not checked, what `master` did with its material, or
    /// what to do with the drives. Such a note is shown where the others are only counted.
    pub fn is_note_on_the_run(&self) -> bool {
        let tells_of_a_skipped_check = matches!(
            self.rule,
            Rule::HashesSkipped
                | Rule::InsideSkipped
                | Rule::EssenceUnseen
                | Rule::TrackEndUnread
                | Rule::SubtitleUnchecked
                | Rule::SignatureUnchecked
                | Rule::KdmApart
                | Rule::KdmUnmatched
                | Rule::CacheNotBypassed
        );
        let is_about_the_drives = matches!(
            self.rule,
            Rule::SpannedSet
                | Rule::StandalonePossible
                | Rule::PartsPossible
                | Rule::FsckAdvised
                | Rule::ReadbackMismatch
                | Rule::LeftBehind
                | Rule::NotSigned
        );
        let is_about_the_material = matches!(
            self.rule,
            Rule::StemLeftOut
                | Rule::SoundRounded
                | Rule::SoundFewChannels
                | Rule::SubtitleAdjusted
                | Rule::SubtitleAtCut
        );
        self.severity == Severity::Note
            && (tells_of_a_skipped_check || is_about_the_drives || is_about_the_material)
    }
}
