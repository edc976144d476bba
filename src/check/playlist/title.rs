//! Holds an ISDCF title against the DCP. A booth reads nothing else before it builds the show.

use crate::check::composition::{Resolved, Track};
use crate::finding::{Finding, Rule, Severity};
use crate::format::channels::ChannelLayout;
use crate::format::document::isdcf_name::{self, IsdcfName, NO_VALUE};
use crate::format::document::new_playlist::ContentKind;
use crate::format::document::{Composition, ReelAsset, Role};
use crate::value::{PictureSize, Standard, Timestamp, as_title, is_registered_language};

pub fn check(resolved: &Resolved) -> Vec<Finding> {
    let composition = resolved.composition;
    let Some(name) = IsdcfName::of(&composition.title) else {
        // Whoever masters a film has chosen its title.
        if resolved.package.is_being_mastered() {
            return Vec::new();
        }
        return Rule::TitleForm.says("has a title that is no ISDCF name").into();
    };
    let claims = Claims { name, resolved, composition };
    let mut findings = Vec::new();
    let departures = claims.name.departures(&composition.title);
    if !departures.is_empty() {
        let message = format!("departs from the ISDCF's way of naming: {}", departures.join("; "));
        findings.push(Rule::TitleForm.says(message));
    }
    let found = [
        claims.kind(),
        claims.dimension(),
        claims.rate(),
        claims.grade("DVis", "Dolby Vision", &["dolby edr", "dolby vision"]),
        claims.grade("EC", "EclairColor", &["eclair"]),
        claims.projector_format(),
        claims.resolution(),
        claims.spoken_language(),
        claims.subtitles(),
        claims.captions(),
        claims.sound(),
        claims.immersive_sound(),
        claims.date(),
        claims.standard(),
        claims.version_file(),
    ];
    findings.extend(found.into_iter().flatten());
    findings
}

fn untrue(claim: &str, truth: impl std::fmt::Display) -> Finding {
    Rule::TitleMismatch.says(format!("has {claim} in its title, but {truth}"))
}

fn untold(fact: &str) -> Finding {
    Rule::TitleMismatch.says(format!("has {fact}, which its title does not say"))
}

/// Each method gives the finding for one claim, if that is known to be false.
struct Claims<'a> {
    name: IsdcfName<'a>,
    resolved: &'a Resolved<'a>,
    composition: &'a Composition,
}

impl Claims<'_> {
    fn first(&self, is_it: impl Fn(&ReelAsset) -> bool) -> Option<&Track<'_>> {
        self.resolved.tracks.iter().find(|track| is_it(track.used))
    }

    fn has(&self, is_it: impl Fn(&ReelAsset) -> bool) -> bool {
        self.composition.assets().any(is_it)
    }

    fn is_3d(&self) -> bool {
        self.has(|used| used.role() == Role::StereoscopicPicture)
    }

    fn size(&self) -> Option<PictureSize> {
        let stated = self.composition.metadata.as_ref().and_then(|it| it.stored_area);
        self.resolved.pictures().find_map(Track::size).or(stated)
    }

    fn kind(&self) -> Option<Finding> {
        let claimed: ContentKind = self.name.content_type.code().parse().ok()?;
        let own: ContentKind = self.composition.content_kind.parse().ok()?;
        (claimed != own).then(|| untrue(claimed.code, format!("is of the kind {}", own.name)))
    }

    fn dimension(&self) -> Option<Finding> {
        let content = self.name.content_type;
        // SMPTE-3D is also in the title of a 3D film's 2D version.
        let claims_3d = content.has("3D") || (self.name.standard.has("3D") && !content.has("2D"));
        let finding = match self.is_3d() {
            true if content.has("2D") => untrue("2D", "is 3D"),
            true if !claims_3d => return Some(untold("a 3D picture")),
            false if claims_3d => untrue("3D", "is 2D"),
            _ => return None,
        };
        Some(finding.with_severity(Severity::Warning))
    }

    fn rate(&self) -> Option<Finding> {
        const RATES: [&str; 9] = ["24", "25", "30", "48", "50", "60", "96", "100", "120"];
        let version =
            self.composition.metadata.as_ref().and_then(|it| it.version_number.as_deref());
        let mut modifiers = self.name.content_type.modifiers().peekable();
        modifiers.next_if(|first| Some(*first) == version);
        let claim = modifiers.filter(|it| RATES.contains(it)).last()?;
        let claimed: f64 = claim.parse().ok()?;
        let own = self.composition.edit_rate()?.per_second();
        let is_true = claimed == own || (self.is_3d() && claimed == 2.0 * own);
        (!is_true).then(|| untrue(&format!("the rate {claim}"), format!("plays at {own:.3}")))
    }

    /// A grade for a special projector, which an extension of the metadata switches on.
    fn grade(&self, code: &str, grade: &str, extension_names: &[&str]) -> Option<Finding> {
        let mut extensions = self.composition.metadata.iter().flat_map(|it| &it.extensions);
        let has_it = extensions.any(|extension| {
            let name = extension.name.to_lowercase();
            extension_names.iter().any(|known| name.contains(known))
        });
        match self.name.content_type.has(code) {
            true if !has_it => Some(untrue(code, format!("has no metadata for {grade}"))),
            false if has_it => Some(untold(&format!("metadata for {grade}"))),
            _ => None,
        }
    }

    fn projector_format(&self) -> Option<Finding> {
        let letter = self.name.aspect_ratio.code();
        let claim = match letter {
            "F" => "flat (F)",
            "S" => "scope (S)",
            "C" => "the full container (C)",
            _ => return None,
        };
        let size = self.size();
        let stated = self.first(|used| used.role().is_picture())?.used.aspect_ratio;
        let (shown, size) = match (size, stated) {
            (Some(size), _) => (size.to_string(), size),
            // Without the original version, its stated shape is all there is.
            (None, Some(ratio)) => {
                let shapes = [PictureSize::FLAT, PictureSize::SCOPE];
                let shape =
                    shapes.into_iter().find(|it| (it.aspect_ratio() - ratio).abs() < 0.01)?;
                (format!("{ratio:.2}:1"), shape)
            }
            (None, None) => return None,
        };
        let (own, format) = isdcf_name::projector_format(size);
        // The other lens crops or shrinks a picture that fills flat or scope.
        let is_misplayed = size.has_shape(format) && own != "C" && letter != "C";
        let severity = if is_misplayed { Severity::Warning } else { Severity::Note };
        (own != letter)
            .then(|| untrue(claim, format!("its picture is {shown}")).with_severity(severity))
    }

    fn resolution(&self) -> Option<Finding> {
        let claim = Some(self.name.resolution.code()).filter(|code| !code.is_empty())?;
        let size = self.size().filter(|&size| isdcf_name::resolution_code(size) != claim)?;
        Some(untrue(claim, format!("its picture is {size}")))
    }

    fn spoken_language(&self) -> Option<Finding> {
        let claim = self.name.languages.code();
        let own = self.first(|used| used.role() == Role::Sound)?.used.language.as_ref()?;
        is_other_language(claim, own).then(|| {
            untrue(&format!("the language {claim}"), format!("its sound is in {}", as_title(own)))
        })
    }

    /// Subtitles that are in the picture have their language in lower case.
    fn subtitles(&self) -> Option<Finding> {
        let languages = self.name.languages;
        let is_language = |code: &&str| *code == NO_VALUE || is_registered_language(code);
        let claims = Vec::from_iter(languages.modifiers().filter(is_language));
        // Otherwise the field is a territory with its rating.
        let &claim = claims.first().filter(|_| is_language(&languages.code()))?;
        let track = self.first(|used| used.element == "MainSubtitle");
        // The language may then be that of the captions.
        let has_captions = languages.has("CCAP") || languages.has("OCAP");
        let Some(track) = track else {
            let is_burnt_in = claim.chars().all(char::is_lowercase);
            let truth = "has no subtitle track; burnt-in subtitles go in lower case";
            return (claim != NO_VALUE && !is_burnt_in && !has_captions)
                .then(|| untrue(&format!("{claim} subtitles"), truth));
        };
        if claim == NO_VALUE {
            return (!has_captions).then(|| untold("subtitles"));
        }
        let own = track.used.language.as_ref()?;
        claims.iter().all(|claim| is_other_language(claim, own)).then(|| {
            untrue(&format!("{claim} subtitles"), format!("they are in {}", as_title(own)))
        })
    }

    fn captions(&self) -> Option<Finding> {
        let languages = Some(self.name.languages).filter(|it| !it.code().is_empty())?;
        match languages.has("CCAP") {
            true if !self.has(|used| used.element.contains("Closed")) => {
                Some(untrue("CCAP", "has no closed captions"))
            }
            false if self.has(|used| used.element.ends_with("ClosedCaption")) => {
                Some(untold("closed captions"))
            }
            _ => None,
        }
    }

    /// Sound is padded with silent channels, so a file may have more than its title says.
    fn sound(&self) -> Option<Finding> {
        let code = self.name.sound.code();
        let claim = format!("the sound format {code}");
        let needed = channels_of(code)?;
        let Some(track) = self.first(|used| used.role() == Role::Sound) else {
            return Some(untrue(&claim, "has no sound"));
        };
        let metadata = self.composition.metadata.as_ref();
        if let Some(configuration) = metadata.and_then(|it| it.sound_configuration.as_ref()) {
            let own = isdcf_name::sound_code(&ChannelLayout::of_configuration(configuration));
            if own == code {
                return None;
            }
            // A layout does not show the back surround of 6.1, or tell 2.1 from 5.1.
            if (code != "61" && channels_of(&own)? < needed) || own == "71" {
                return Some(untrue(&claim, format!("its sound is {}", as_title(configuration))));
            }
        }
        let channels = track.header()?.sound?.channels;
        (channels < needed).then(|| untrue(&claim, format!("its sound has {channels} channels")))
    }

    fn immersive_sound(&self) -> Option<Finding> {
        let claim = ["ATMOS", "IAB"].into_iter().find(|code| self.name.sound.has(code))?;
        (!self.has(ReelAsset::is_aux_data)).then(|| untrue(claim, "has no immersive sound track"))
    }

    fn date(&self) -> Option<Finding> {
        let claim = format!("the date {}", self.name.date.code());
        self.name.day().filter(Timestamp::is_in_the_future)?;
        Some(untrue(&claim, "that day has not come"))
    }

    fn standard(&self) -> Option<Finding> {
        let claim = self.name.standard.code();
        let own = self.composition.standard;
        let other = if own == Standard::Smpte { "IOP" } else { "SMPTE" };
        (claim == other).then(|| untrue(claim, format!("is {own}")))
    }

    /// The other way round is `ov-incomplete`. An original may share a PKL with its versions.
    fn version_file(&self) -> Option<Finding> {
        let Resolved { composition, package, .. } = *self.resolved;
        let list = package.lists_with(composition.id).next()?;
        let is_whole = composition.assets().all(|used| list.assets.contains(&used.id));
        let is_alone = package.compositions.len() == 1 && self.resolved.part.is_none();
        (isdcf_name::package_kind(&composition.title) == Some("VF") && is_whole && is_alone)
            .then(|| untrue("VF", "needs no original version"))
    }
}

/// `None` for a film without sound.
fn channels_of(sound_code: &str) -> Option<u32> {
    let number: u32 = sound_code.parse().ok()?;
    Some(number / 10 + number % 10)
}

/// Only codes of two letters are the same in a title as in a tag.
fn is_other_language(code: &str, tag: &str) -> bool {
    let primary = tag.split('-').next().unwrap_or_default();
    let is_comparable = |it: &str| it.len() == 2 && is_registered_language(it);
    is_comparable(code) && is_comparable(primary) && !code.eq_ignore_ascii_case(primary)
}
