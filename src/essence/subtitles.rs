//! A film's subtitle file, with the fonts and images that lie beside it.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::TrackEssence;
use super::input::InputFile;
use super::neighbours::Neighbours;
use super::packets::Packets;
use crate::catalog::folder_of;
use crate::check::Package;
use crate::check::subtitles::{Resource, Resources, Slot, TextKind, check_document};
use crate::finding::{AllowedRule, Finding, Rule, allow, any_error, words};
use crate::format::document::subtitle::SubtitleDocument;
use crate::format::document::subtitle_reel::{BLANK_IMAGE, SubtitleReel, blank_image_id};
use crate::format::mxf::EssenceKind;
use crate::format::mxf::writing::{Descriptor, MOST_PACKET_BYTES, MOST_RESOURCES, ResourceKind};
use crate::storage::{Segment, SourceTree, Tree, in_memory};
use crate::value::{AssetId, Digest, FrameRate, Language, PictureSize, examples};

/// What subtitles are timed and placed against.
#[derive(Clone, Copy)]
pub struct SubtitledFilm {
    pub rate: FrameRate,
    pub frames: u64,
    pub size: PictureSize,
}

pub struct Subtitles {
    file: InputFile,
    text: SubtitleReel,
    resources: HashMap<AssetId, InputFile>,
}

impl Subtitles {
    /// `language` overrides the file's own. `None` comes with an error among the findings.
    pub fn read(
        path: &Path,
        language: Option<&Language>,
        film: SubtitledFilm,
        allowed: &[AllowedRule],
        tree: &SourceTree,
        findings: &mut Vec<Finding>,
    ) -> Option<Self> {
        let mut own = Vec::new();
        let read =
            Self::read_text(path, language, film, tree, &mut own).and_then(|mut subtitles| {
                subtitles.find_resources(tree, &mut own)?;
                own.extend(allow(subtitles.check(film, tree)?, allowed));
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
        path: &Path,
        language: Option<&Language>,
        SubtitledFilm { rate, frames, .. }: SubtitledFilm,
        tree: &SourceTree,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        tree.open_given(path, &[])?;
        let file = InputFile::at(tree, path)?;
        let mut remarks = Vec::new();
        let text = SubtitleReel::read(bytes_of(&file, tree)?, rate, frames, &mut remarks);
        let mut text = text.map_err(|fault| file.blame(fault))?;
        text.language = language.cloned().or(text.language);
        if text.language.is_none() {
            let message =
                words!("has no language tag such as de; give one with --subtitle-language");
            remarks.push(Rule::Bv21Departure.says(message));
        }
        findings.extend(remarks.into_iter().map(|remark| file.blame(remark)));
        Ok(Self { file, text, resources: HashMap::new() })
    }

    /// As a track file has them. The caller prefixes its name to a fault.
    pub(super) fn of_track_file(
        track_file: &Segment,
        document: Vec<u8>,
        resources: HashMap<AssetId, Vec<u8>>,
        rate: FrameRate,
    ) -> Result<Self, Finding> {
        let file = made(track_file.path(), Vec::new());
        let text = SubtitleReel::of_track_file(document, rate)?;
        for (_, reference) in text.references() {
            if !reference.parse().is_ok_and(|id| resources.contains_key(&id)) {
                return Err(
                    Rule::SubtitleInvalid.says(format!("uses {reference}, and does not hold it"))
                );
            }
        }
        let resources =
            resources.into_iter().map(|(id, bytes)| (id, made(file.path(), bytes))).collect();
        let subtitles = Self { file, text, resources };
        // No piece has more than the whole.
        if !subtitles.essence(1, &(0..u32::MAX.into()), "").fits_a_track_file() {
            return Err(Rule::SubtitleInvalid.says("has more than a new track file holds"));
        }
        Ok(subtitles)
    }

    /// Every reel has all the fonts.
    pub(super) fn font_bytes(&self) -> u64 {
        let fonts =
            self.text.references().into_iter().filter(|(kind, _)| *kind == ResourceKind::Font);
        let files = fonts.filter_map(|(_, id)| self.resources.get(&id.parse().ok()?));
        files.map(|file| file.length).sum()
    }

    pub fn language(&self) -> Option<&Language> {
        self.text.language.as_ref()
    }

    fn find_resources(
        &mut self,
        tree: &dyn Tree,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Finding> {
        let references = self.text.references();
        let fonts = references.iter().filter(|(kind, _)| *kind == ResourceKind::Font).count();
        let mut neighbours = Neighbours::of(folder_of(self.file.path()), tree)?;
        let mut ids = HashMap::new();
        let mut missing = Vec::new();
        for (kind, reference) in references {
            let mut found = neighbours.named_by(&reference);
            if found.is_none() && (kind, fonts) == (ResourceKind::Font, 1) {
                found = neighbours.only_font();
                if let Some(font) = &found {
                    let message =
                        format!("loads {reference}, and {} is taken for that", font.display());
                    findings.push(self.file.blame(Rule::SubtitleAdjusted.says(message)));
                }
            }
            let Some(path) = found else {
                missing.push(reference);
                continue;
            };
            let file = InputFile::at(tree, &path)?;
            check_size(&file)?;
            // A file that is named by its path gets an id from its bytes.
            let id = match reference.parse() {
                Ok(id) => id,
                Err(_) => AssetId::NIL.derive(&Digest::of(&bytes_of(&file, tree)?).hex()),
            };
            ids.insert(reference, id);
            self.resources.insert(id, file);
        }
        if !missing.is_empty() {
            let message = format!(
                "uses fonts or images that are not beside it, with their UUID in their names: {}",
                examples(&missing)
            );
            return Err(self.file.blame(Rule::SubtitleResourceMissing.says(message)));
        }
        self.text.name_resources(&ids);
        Ok(())
    }

    /// Checks the film as one reel, so that a fault is said once, of the file that was given.
    fn check(&self, film: SubtitledFilm, tree: &dyn Tree) -> Result<Vec<Finding>, Finding> {
        let whole = self.text.cut(1, &(0..film.frames), "");
        let document = SubtitleDocument::parse(whole.xml).map_err(|it| self.file.blame(it))?;
        let mut resources = Resources::new();
        for (id, kind) in whole.resources {
            let Some(file) = self.resources.get(&id) else { continue };
            let shown = file.path().display().to_string();
            let bytes = bytes_of(file, tree)?;
            let resource = Resource::examine(&document, kind, shown, file.length, Some(&bytes));
            resources.insert((kind, id.to_string()), resource);
        }
        let slot = Slot::whole_film(film.rate.as_rate(), film.frames, film.size);
        let faults = check_document(&document, &resources, TextKind::Subtitle, Some(&slot));
        Ok(faults.into_iter().map(|fault| self.file.blame(fault)).collect())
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
        let made = |bytes: Vec<u8>| made(self.file.path(), bytes);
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

fn made(path: &Path, bytes: Vec<u8>) -> InputFile {
    let length = bytes.len() as u64;
    InputFile { source: in_memory(path, bytes), length, revision: 0 }
}

fn check_size(file: &InputFile) -> Result<(), Finding> {
    if file.length <= MOST_PACKET_BYTES {
        return Ok(());
    }
    Err(file
        .blame(Rule::SubtitleInvalid.says("has 16 MiB or more, which a track file cannot hold")))
}

fn bytes_of(file: &InputFile, tree: &dyn Tree) -> Result<Vec<u8>, Finding> {
    check_size(file)?;
    tree.read_start(file.path(), file.length).map_err(|error| file.fault(&error))
}
