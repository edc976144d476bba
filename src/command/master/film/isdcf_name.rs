//! The title by the ISDCF's Digital Cinema Naming Convention, from what the package holds.

use unicode_normalization::UnicodeNormalization;

use super::{Film, TrackKind};
use crate::finding::{Finding, Rule, Wording, words};
use crate::format::channels::{Channel, ChannelLayout};
use crate::format::document::isdcf_name::{self, FILM_TITLE_LENGTH, NO_VALUE, hundredths};
use crate::format::document::new_playlist::ContentKind;
use crate::value::{Language, Timestamp, UserText};

fn refused(cause: Wording) -> Finding {
    Rule::Usage.says(words!("--isdcf-name {}", cause))
}

impl Film<'_> {
    /// The title of a CPL that is issued on this date.
    pub(super) fn title(&self, date: &Timestamp) -> Result<UserText, Finding> {
        if !self.request.isdcf_name {
            return Ok(self.request.title.clone());
        }
        let metadata = &self.playlist.metadata;
        let [year, month, day, ..] = date.utc_fields();
        let fields = [
            short_title(self.request.title.text())?,
            self.content_type()?,
            self.aspect_ratio(),
            self.languages(),
            self.territory_and_rating(),
            sound(&ChannelLayout::of_configuration(&metadata.sound.configuration)),
            isdcf_name::resolution_code(metadata.stored_area).into(),
            code(words!("--studio"), metadata.studio.as_deref())?,
            format!("{year:04}{month:02}{day:02}"),
            code(words!("--facility"), metadata.facility.as_deref())?,
            if self.is_stereoscopic { "SMPTE-3D" } else { "SMPTE" }.into(),
            if self.request.is_version_file() { "VF" } else { "OV" }.into(),
        ];
        Ok(UserText::cleaned(&fields.join("_"), None))
    }

    fn content_type(&self) -> Result<String, Finding> {
        let kind = &self.playlist.kind;
        let rate = self.playlist.rate;
        let kind: ContentKind =
            kind.parse().map_err(|_| refused(words!("has no code for {kind:?}; give --kind")))?;
        let mut field = format!("{}-{}", kind.code, self.playlist.metadata.version);
        if self.is_stereoscopic {
            field += "-3D";
        }
        if rate.get() != 24 {
            field += &format!("-{rate}");
        }
        Ok(field)
    }

    /// The projector's format, and the picture's own where it does not fill that.
    fn aspect_ratio(&self) -> String {
        let stored = self.playlist.metadata.stored_area;
        let active = self.playlist.metadata.active_area;
        let (letter, format) = isdcf_name::projector_format(stored);
        // The convention has none for a trailer.
        if hundredths(active) == hundredths(format) || self.playlist.kind == "trailer" {
            return letter.into();
        }
        format!("{letter}-{}", hundredths(active))
    }

    /// Subtitles that are in the picture have their language in lower case.
    fn languages(&self) -> String {
        let code = |language: Option<&Language>| {
            language.map_or(NO_VALUE.into(), |it| it.primary().to_uppercase())
        };
        let has_entry = |ending: &str| {
            self.playlist
                .reels
                .iter()
                .flat_map(|reel| &reel.entries)
                .any(|it| it.name().ends_with(ending))
        };
        let has_track = has_entry("MainSubtitle")
            || self.tracks.iter().any(|it| it.kind == TrackKind::Subtitles);
        let subtitles = match &self.playlist.metadata.subtitle_language {
            Some(burnt_in) if !has_track => burnt_in.primary().into(),
            None if has_track => code(Some(&Language::undetermined())),
            language => code(language.as_ref()),
        };
        let captions = if has_entry("ClosedCaption") { "-CCAP" } else { "" };
        format!("{}-{subtitles}{captions}", code(self.spoken.as_ref()))
    }

    fn territory_and_rating(&self) -> String {
        let territory =
            self.playlist.metadata.territory.as_ref().map_or(NO_VALUE.into(), ToString::to_string);
        let territory = match territory.as_str() {
            "GB" => "UK",
            region if region.starts_with(|c: char| c.is_ascii_digit()) => "INT",
            country => country,
        };
        let Some(rating) = self.playlist.ratings.first() else { return territory.into() };
        let mut label = rating.label.to_ascii_uppercase();
        label.retain(|c| c.is_ascii_alphanumeric() || c == '+');
        // PG-13 is 13, and FSK 12 is 12.
        if label.len() > 3 && label.contains(|c: char| c.is_ascii_digit()) {
            label.retain(|c| !c.is_ascii_alphabetic());
        }
        label.truncate(3);
        if label.is_empty() { territory.into() } else { format!("{territory}-{label}") }
    }
}

/// Words are joined, each with a capital, and accents are dropped.
fn short_title(title: &str) -> Result<String, Finding> {
    let mut short = String::new();
    for word in title.split([' ', '_']) {
        let mut kept = word.nfkd().filter(|c| c.is_ascii_alphanumeric() || *c == '-');
        short.extend(kept.next().map(|first| first.to_ascii_uppercase()));
        short.extend(kept);
    }
    short.truncate(FILM_TITLE_LENGTH);
    if short.is_empty() {
        return Err(refused(words!("needs a --title with Latin letters or digits")));
    }
    Ok(short)
}

fn sound(layout: &ChannelLayout) -> String {
    let mut field = isdcf_name::sound_code(layout);
    for (channel, code) in [(Channel::HearingImpaired, "-HI"), (Channel::Narration, "-VI")] {
        if layout.has(channel) {
            field += code;
        }
    }
    field
}

fn code(flag: Wording, given: Option<&str>) -> Result<String, Finding> {
    let code = given.unwrap_or(NO_VALUE);
    if isdcf_name::is_code(code) {
        return Ok(code.to_ascii_uppercase());
    }
    Err(refused(words!("needs {} as a code of 2 to 4 letters or digits, not {code:?}", flag)))
}
