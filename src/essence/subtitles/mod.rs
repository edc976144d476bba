//! A film's subtitle file, with the fonts and images that lie beside it.

mod neighbours;
mod resources;

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::TrackEssence;
use super::input::InputFile;
use super::packets::Packets;
use crate::catalog::folder_of;
use crate::check::Package;
use crate::check::subtitles::{Resource, Resources, Slot, TextKind, check_document};
use crate::finding::{AllowedRule, Finding, Rule, Severity, allow, any_error, words};
use crate::format::document::subtitle::SubtitleDocument;
use crate::format::document::subtitle_reel::{BLANK_IMAGE, SubtitleReel, blank_image_id};
use crate::format::mxf::EssenceKind;
use crate::format::mxf::writing::{Descriptor, MOST_PACKET_BYTES, MOST_RESOURCES};
use crate::storage::{Segment, SourceTree};
use crate::value::{AssetId, FrameRate, Language, PictureSize, Recipe, SubtitleTimes};

/// What was said of the subtitles.
#[derive(Clone, Copy)]
pub struct SubtitleRequest<'a> {
    pub path: &'a Path,
    /// These two override the file's own.
    pub font: Option<&'a Path>,
    pub language: Option<&'a Language>,
}

/// What subtitles are timed and placed against.
#[derive(Clone, Copy)]
pub struct SubtitledFilm {
    pub rate: FrameRate,
    pub frames: u64,
    pub size: PictureSize,
    pub recipe: Recipe,
}

#[derive(Clone)]
pub struct Subtitles {
    file: InputFile,
    text: SubtitleReel,
    resources: HashMap<AssetId, InputFile>,
}

impl Subtitles {
    /// `None` comes with an error among the findings.
    pub fn read(
        request: SubtitleRequest,
        film: SubtitledFilm,
        allowed: &[AllowedRule],
        tree: &SourceTree,
        findings: &mut Vec<Finding>,
    ) -> Option<Self> {
        let mut own = Vec::new();
        let read = Self::read_text(request, film, tree, &mut own).and_then(|mut subtitles| {
            if film.recipe == Recipe::First
                && !subtitles.text.is_foreign()
                && request.font.is_none()
            {
                subtitles.find_resources(tree, &mut own)?;
            } else {
                subtitles.clean(request, tree, &mut own)?;
            }
            subtitles.check_font_sizes()?;
            own.extend(subtitles.lacks_language());
            own.extend(allow(subtitles.check(film)?, allowed));
            Ok(subtitles)
        });
        let has_failed = any_error(&own);
        findings.extend(own);
        match read {
            Ok(subtitles) => (!has_failed).then_some(subtitles),
            Err(fault) => {
                findings.push(fault);
                None
            }
        }
    }

    fn read_text(
        SubtitleRequest { path, language, .. }: SubtitleRequest,
        SubtitledFilm { rate, frames, .. }: SubtitledFilm,
        tree: &SourceTree,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        tree.open_given(path, &[])?;
        let file = InputFile::at(tree, path)?;
        check_size(&file)?;
        let expected = language.cloned().or(language_in_name(path));
        let mut remarks = Vec::new();
        let text = SubtitleReel::read(file.bytes()?, rate, frames, expected.as_ref(), &mut remarks);
        let mut text = text.map_err(|fault| file.blame(fault))?;
        text.language = language.cloned().or(text.language);
        findings.extend(remarks.into_iter().map(|remark| file.blame(remark)));
        Ok(Self { file, text, resources: HashMap::new() })
    }

    /// Brings it into the one form that we write, with its language, fonts and images.
    fn clean(
        &mut self,
        request: SubtitleRequest,
        tree: &SourceTree,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Finding> {
        if let Some(font) = request.font {
            tree.open_given(font, &[])?;
        }
        let font = self.choose_font(request.font, tree, findings)?;
        let mut remarks = Vec::new();
        if request.language.is_none() {
            remarks.extend(self.presume_language());
        }
        self.text = self.text.cleaned(font, &mut remarks);
        findings.extend(remarks.into_iter().map(|remark| self.file.blame(remark)));
        if self.text.times().first_frame().is_none() {
            findings.push(self.file.blame(Rule::SubtitleEmpty.says("has only blank subtitles")));
        }
        self.find_resources(tree, findings)?;
        self.shrink_fonts(findings)
    }

    /// Takes the tag that the file's word for its language stands for, or else the one in its name.
    fn presume_language(&mut self) -> Option<Finding> {
        let (language, ground) = match self.text.stated_language() {
            Some(stated) => (Language::likely(&stated)?, format!("names its language {stated:?}")),
            None => {
                (language_in_name(self.file.path())?, "names its language in its own name".into())
            }
        };
        let message = format!("{ground}, which is taken as {language}");
        let is_news = self.text.language.as_ref() != Some(&language);
        self.text.language = Some(language);
        is_news.then(|| Rule::SubtitleAdjusted.says(message).at_most(Severity::Note))
    }

    fn lacks_language(&self) -> Option<Finding> {
        let message = words!("has no language tag such as de; give one with --subtitle-language");
        self.language().is_none().then(|| self.file.blame(Rule::Bv21Departure.says(message)))
    }

    /// As a track file has them. The caller prefixes its name to a fault.
    pub(super) fn of_track_file(
        track_file: &Segment,
        document: Vec<u8>,
        resources: HashMap<AssetId, Vec<u8>>,
        rate: FrameRate,
    ) -> Result<Self, Finding> {
        let file = InputFile::in_memory(track_file.path(), Vec::new());
        let text = SubtitleReel::of_track_file(document, rate)?;
        for (_, reference) in text.references() {
            if !reference.parse().is_ok_and(|id| resources.contains_key(&id)) {
                return Err(
                    Rule::SubtitleInvalid.says(format!("uses {reference}, and does not hold it"))
                );
            }
        }
        let resources = resources
            .into_iter()
            .map(|(id, bytes)| (id, InputFile::in_memory(file.path(), bytes)))
            .collect();
        let subtitles = Self { file, text, resources };
        // No piece has more than the whole.
        if !subtitles.essence(1, &(0..u32::MAX.into()), "").fits_a_track_file() {
            return Err(Rule::SubtitleInvalid.says("has more than a new track file holds"));
        }
        Ok(subtitles)
    }

    /// In the one form that we write, unless that would lose something of a finished film, such as
    /// the depth of subtitles in 3D.
    pub(super) fn cleaned_if_whole(&self) -> Self {
        let mut remarks = Vec::new();
        let text = self.text.cleaned(None, &mut remarks);
        let is_whole = remarks.iter().all(|it| it.severity == Severity::Note);
        if is_whole { Self { text, ..self.clone() } } else { self.clone() }
    }

    /// Every reel has all the fonts.
    pub(super) fn font_bytes(&self) -> u64 {
        self.fonts().iter().map(|(_, file)| file.length).sum()
    }

    pub fn times(&self) -> SubtitleTimes {
        self.text.times()
    }

    pub fn language(&self) -> Option<&Language> {
        self.text.language.as_ref()
    }

    /// Checks the film as one reel, so that a fault is said once, of the file that was given.
    fn check(&self, film: SubtitledFilm) -> Result<Vec<Finding>, Finding> {
        let whole = self.text.cut(1, &(0..film.frames), "");
        let document = SubtitleDocument::parse(whole.xml).map_err(|it| self.file.blame(it))?;
        let mut resources = Resources::new();
        for (id, kind) in whole.resources {
            let Some(file) = self.resources.get(&id) else { continue };
            let shown = file.path().display().to_string();
            let bytes = file.bytes()?;
            let resource = Resource::examine(&document, kind, shown, file.length, Some(&bytes));
            resources.insert((kind, id.to_string()), resource);
        }
        let slot = Slot::whole_film(film.rate.as_rate(), film.frames, film.size);
        let faults = check_document(&document, &resources, TextKind::Subtitle, Some(&slot));
        // Unlike in a finished DCP, another font is still to be had.
        let weigh = |it: Finding| {
            if it.rule == Rule::SubtitleGlyphMissing { it.raised_to(Severity::Error) } else { it }
        };
        Ok(faults.into_iter().map(|fault| self.file.blame(weigh(fault))).collect())
    }

    /// Whether reading a film's subtitles has covered this finding about its package. Only the sizes
    /// depend on how it is cut.
    pub fn has_checked(finding: &Finding, package: &Package) -> bool {
        let track = finding.asset.and_then(|id| package.files.get(&id)?.track());
        track.is_some_and(|track| track.kind == EssenceKind::TimedText)
            && finding.rule != Rule::SubtitleTooLarge
            && (finding.rule == Rule::SubtitleInvalid || !finding.is_error())
    }

    /// `title` is for a file that has none.
    pub fn reel(
        &self,
        number: usize,
        frames: &Range<u64>,
        title: &str,
    ) -> Result<TrackEssence, Finding> {
        let essence = self.essence(number, frames, title);
        if !essence.fits_a_track_file() {
            let message = words!(
                "has more for reel {number} than a track file holds, which is {MOST_RESOURCES} images and 16 MiB of XML; give a shorter --reel-length"
            );
            return Err(self.file.blame(Rule::SubtitleInvalid.says(message)));
        }
        Ok(essence)
    }

    pub(super) fn essence(&self, number: usize, frames: &Range<u64>, title: &str) -> TrackEssence {
        let cut = self.text.cut(number, frames, title);
        let made = |bytes: Vec<u8>| InputFile::in_memory(self.file.path(), bytes);
        let mut files = vec![made(cut.xml)];
        for (id, _) in &cut.resources {
            let is_blank = *id == blank_image_id();
            files.extend(
                self.resources
                    .get(id)
                    .cloned()
                    .or_else(|| is_blank.then(|| made(BLANK_IMAGE.into()))),
            );
        }
        let descriptor = Descriptor::TimedText {
            document: cut.id,
            namespace: self.text.namespace().into(),
            language: self.language().cloned(),
            resources: cut.resources,
        };
        TrackEssence {
            descriptor,
            duration: frames.end - frames.start,
            packets: Arc::new(Packets::Files(files)),
            root: folder_of(self.file.path()).into(),
        }
    }
}

/// As in `film.de.srt`.
fn language_in_name(path: &Path) -> Option<Language> {
    let tag = Path::new(path.file_stem()?).extension()?.to_str()?;
    // Three letters are more often a mark such as `sdh` than the tag of a language.
    Language::likely(tag).filter(|it| it.primary().len() == 2)
}

fn check_size(file: &InputFile) -> Result<(), Finding> {
    if file.length <= MOST_PACKET_BYTES {
        return Ok(());
    }
    Err(file
        .blame(Rule::SubtitleInvalid.says("has 16 MiB or more, which a track file cannot hold")))
}
