//! The tracks of subtitles and captions that run through a CPL's reels. The caller prefixes the
//! CPL's name to each message.

use std::collections::BTreeMap;

use crate::check::composition::{Resolved, Track};
use crate::check::reels::reel_numbers;
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{Composition, ReelAsset, Role};
use crate::value::{Standard, as_title, listed};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TextKind {
    Subtitle,
    Caption,
    ClosedSubtitle,
    ClosedCaption,
}

impl TextKind {
    pub(super) fn of(used: &ReelAsset) -> Self {
        match (used.element.contains("Closed"), used.element.ends_with("Caption")) {
            (false, false) => Self::Subtitle,
            (false, true) => Self::Caption,
            (true, false) => Self::ClosedSubtitle,
            (true, true) => Self::ClosedCaption,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Subtitle => "subtitle",
            Self::Caption => "caption",
            Self::ClosedSubtitle => "closed-subtitle",
            Self::ClosedCaption => "closed-caption",
        }
    }

    /// It goes to displays at the seats, which have their own fonts, and not onto the screen.
    pub(super) fn is_closed(self) -> bool {
        matches!(self, Self::ClosedSubtitle | Self::ClosedCaption)
    }
}

/// The entries of one track of subtitles or captions.
pub struct TextTrack<'a> {
    pub kind: TextKind,
    /// One at most for each reel.
    pub entries: Vec<Track<'a>>,
}

impl<'a> TextTrack<'a> {
    /// Nothing but its language ties one of several entries to those of other reels.
    pub fn all(resolved: &Resolved<'a>) -> Vec<Self> {
        let mut tracks: BTreeMap<(TextKind, usize), Vec<Track>> = BTreeMap::new();
        for reel in resolved.tracks.chunk_by(|a, b| a.reel_number == b.reel_number) {
            let mut entries = Vec::from_iter(reel.iter().filter(|it| it.used.role() == Role::Text));
            entries.sort_by_key(|entry| entry.language().map(str::to_lowercase));
            let mut counts: BTreeMap<TextKind, usize> = BTreeMap::new();
            for entry in entries {
                let kind = TextKind::of(entry.used);
                let count = counts.entry(kind).or_default();
                tracks.entry((kind, *count)).or_default().push(*entry);
                *count += 1;
            }
        }
        tracks.into_iter().map(|((kind, _), entries)| Self { kind, entries }).collect()
    }

    /// `languages` has what each entry's file says of itself.
    pub fn check(&self, composition: &Composition, languages: &[Option<&str>]) -> Vec<Finding> {
        let mut findings = Vec::from_iter(self.check_reels(composition));
        findings.extend(self.check_entry_points(composition.standard));
        let stated = Vec::from_iter(self.entries.iter().map(Track::language));
        findings.extend(self.check_languages(&stated).or_else(|| self.check_languages(languages)));
        findings
    }

    /// Such as "closed captions".
    fn noun(&self) -> String {
        self.kind.name().replace('-', " ") + "s"
    }

    fn check_reels(&self, composition: &Composition) -> Option<Finding> {
        let has_reel = |number| self.entries.binary_search_by_key(&number, |it| it.reel_number);
        let without =
            Vec::from_iter((1..=composition.reels.len()).filter(|&it| has_reel(it).is_err()));
        if without.is_empty() || !composition.knows_all_assets {
            return None;
        }
        let message =
            format!("has a track of {} that is not in {}", self.noun(), reel_numbers(&without));
        let finding = Rule::SubtitleReelsDiffer.says(message);
        Some(match composition.standard {
            Standard::Smpte => finding,
            Standard::Interop => finding.at_most(Severity::Note),
        })
    }

    fn check_entry_points(&self, standard: Standard) -> Vec<Finding> {
        let mut absent = Vec::new();
        let mut late = Vec::new();
        for entry in &self.entries {
            if entry.used.entry_point != 0 {
                late.push(entry.reel_number);
            } else if !entry.used.states_entry_point && standard == Standard::Smpte {
                absent.push(entry.reel_number);
            }
        }
        let mut findings = Vec::new();
        for (reels, what) in [(absent, "no EntryPoint"), (late, "an EntryPoint other than 0")] {
            if !reels.is_empty() {
                let message =
                    format!("gives its {} {what} in {}", self.noun(), reel_numbers(&reels));
                findings.push(Rule::SubtitleStart.says(message));
            }
        }
        findings
    }

    fn check_languages(&self, languages: &[Option<&str>]) -> Option<Finding> {
        let mut reels: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for (entry, language) in self.entries.iter().zip(languages) {
            if let Some(language) = language {
                reels.entry(as_title(language).to_lowercase()).or_default().push(entry.reel_number);
            }
        }
        let each =
            reels.iter().map(|(language, own)| format!("{language:?} in {}", reel_numbers(own)));
        (reels.len() > 1).then(|| {
            let message = format!("has {} that change language: {}", self.noun(), listed(each));
            Rule::SubtitleLanguage.says(message)
        })
    }
}
