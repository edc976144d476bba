//! The tracks of subtitles and captions that run through a CPL's reels. The caller prefixes the
//! CPL's name to each message.

use std::collections::BTreeMap;

use super::Slot;
use crate::check::composition::{Resolved, Whereabouts};
use crate::check::reels::reel_numbers;
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{Composition, ReelAsset, Role, reel_seconds};
use crate::value::{PictureSize, Standard, as_title, listed};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TextKind {
    Subtitle,
    Caption,
    ClosedSubtitle,
    ClosedCaption,
}

impl TextKind {
    fn of(used: &ReelAsset) -> Self {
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

/// A reel's entry for subtitles or captions.
pub struct TextEntry<'a> {
    pub kind: TextKind,
    /// From 1.
    pub reel_number: usize,
    pub used: &'a ReelAsset,
    pub whereabouts: Whereabouts<'a>,
    /// When its reel starts.
    start_seconds: f64,
    picture: Option<PictureSize>,
}

impl TextEntry<'_> {
    pub fn language(&self) -> Option<&str> {
        self.used.language.as_deref().filter(|it| !it.is_empty())
    }

    /// `None` for an entry without usable times, which has a finding of its own.
    pub fn slot(&self, resolved: &Resolved, is_shared: bool) -> Option<Slot> {
        let played = self.used.edit_units()?;
        let intrinsic = self.used.intrinsic_duration.and_then(|it| u64::try_from(it).ok());
        Some(Slot {
            rate: self.used.edit_rate?,
            length: played.end.max(intrinsic.unwrap_or(0)),
            played,
            is_shared,
            start_seconds: self.start_seconds,
            is_last: self.reel_number == resolved.composition.reels.len(),
            picture: self.picture,
        })
    }
}

pub struct TextTrack<'a> {
    pub kind: TextKind,
    /// One at most for each reel.
    pub entries: Vec<TextEntry<'a>>,
}

impl<'a> TextTrack<'a> {
    /// Nothing but its language ties one of several entries to those of other reels.
    pub fn all(resolved: &Resolved<'a>) -> Vec<Self> {
        let picture = resolved.tracks().find_map(|track| track.size());
        let mut tracks: BTreeMap<(TextKind, usize), Vec<TextEntry>> = BTreeMap::new();
        let mut uses = resolved.uses.iter();
        let mut start_seconds = 0.0;
        for (reel_number, reel) in (1..).zip(&resolved.composition.reels) {
            let mut entries = Vec::new();
            for &(used, whereabouts) in uses.by_ref().take(reel.len()) {
                if used.role() == Role::Text {
                    let kind = TextKind::of(used);
                    let entry =
                        TextEntry { kind, reel_number, used, whereabouts, start_seconds, picture };
                    entries.push(entry);
                }
            }
            entries.sort_by_key(|entry| entry.language().map(str::to_lowercase));
            let mut counts: BTreeMap<TextKind, usize> = BTreeMap::new();
            for entry in entries {
                let count = counts.entry(entry.kind).or_default();
                tracks.entry((entry.kind, *count)).or_default().push(entry);
                *count += 1;
            }
            start_seconds += reel_seconds(reel).unwrap_or(0.0);
        }
        tracks.into_iter().map(|((kind, _), entries)| Self { kind, entries }).collect()
    }

    /// `languages` has what each entry's file says of itself.
    pub fn check(&self, composition: &Composition, languages: &[Option<&str>]) -> Vec<Finding> {
        let mut findings = Vec::from_iter(self.check_reels(composition));
        findings.extend(self.check_entry_points(composition.standard));
        let stated = Vec::from_iter(self.entries.iter().map(TextEntry::language));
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
