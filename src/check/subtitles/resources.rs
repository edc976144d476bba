//! The fonts and images of one subtitle file.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{TextKind, of_spots};
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::document::subtitle::{Reference, Spot, SubtitleDocument};
use crate::format::font::{Font, USUAL_FONT_BYTES};
use crate::format::image::{self, ImageFault};
use crate::format::mxf::writing::ResourceKind;
use crate::value::{ByteSize, PictureSize, Standard, examples, limits};

/// The limit of RDD 52, for all fonts of a file.
pub const MOST_FONT_BYTES: u64 = 10 << 20;

/// Those that were at hand.
pub type Resources = BTreeMap<Reference, Resource>;

/// What is kept of a font or an image once its bytes are dropped.
pub struct Resource {
    /// As a message should name it.
    shown: String,
    length: u64,
    state: ResourceState,
}

enum ResourceState {
    /// With the characters of the document that it cannot draw.
    Font(BTreeSet<char>),
    Image(PictureSize),
    /// With the rest of a sentence that starts with its name.
    Broken(String),
    /// An image has its size.
    BeyondLimit(Option<PictureSize>),
}

impl Resource {
    /// `bytes` is `None` for one that is too long to be read.
    pub fn examine(
        document: &SubtitleDocument,
        kind: ResourceKind,
        shown: String,
        length: u64,
        bytes: Option<&[u8]>,
    ) -> Self {
        let state = match (kind, bytes) {
            (_, None) => ResourceState::BeyondLimit(None),
            (ResourceKind::Font, Some(bytes)) => match Font::parse(bytes) {
                Ok(font) => {
                    let characters = document.characters.iter().copied();
                    ResourceState::Font(characters.filter(|&it| !font.can_draw(it)).collect())
                }
                Err(cause) => ResourceState::Broken(cause.into()),
            },
            (ResourceKind::Image, Some(bytes)) => match image::check(bytes) {
                Ok(size) => ResourceState::Image(size),
                Err(ImageFault::Broken(cause)) => ResourceState::Broken(cause),
                Err(ImageFault::Oversize(size)) => ResourceState::BeyondLimit(Some(size)),
            },
        };
        Self { shown, length, state }
    }

    /// Whether damage on its way could explain what was found.
    pub(super) fn is_suspect(&self) -> bool {
        match &self.state {
            ResourceState::Font(lacking) => !lacking.is_empty(),
            ResourceState::Broken(_) => true,
            ResourceState::Image(_) | ResourceState::BeyondLimit(_) => false,
        }
    }
}

pub fn check(document: &SubtitleDocument, resources: &Resources, kind: TextKind) -> Vec<Finding> {
    let mut findings = Vec::from_iter(check_loading(document));
    findings.extend(check_glyphs(document, resources));
    if kind.is_closed() {
        findings = findings.into_iter().map(|it| it.at_most(Severity::Note)).collect();
    }
    findings.extend(check_font_list(document));
    findings.extend(check_soundness(resources, ResourceKind::Font, "font"));
    findings.extend(check_soundness(resources, ResourceKind::Image, "image"));
    findings.extend(check_font_size(document.standard, resources));
    let is_unread = |it: &&Resource| matches!(it.state, ResourceState::BeyondLimit(_));
    let unread = Vec::from_iter(resources.values().filter(is_unread).map(|it| it.shown.clone()));
    if !unread.is_empty() {
        findings.push(Rule::SubtitleUnchecked.says(format!(
            "has fonts or images of over {} MiB or {} pixels a side, which were not looked into: {}",
            limits::SUBTITLE_BYTES >> 20,
            limits::SUBTITLE_IMAGE_SIDE,
            examples(&unread)
        )));
    }
    findings
}

pub fn check_fit(
    document: &SubtitleDocument,
    resources: &Resources,
    picture: PictureSize,
) -> Option<Finding> {
    let is_larger = |image: &String| match resources
        .get(&(ResourceKind::Image, image.clone()))
        .map(|it| &it.state)
    {
        Some(ResourceState::Image(size) | ResourceState::BeyondLimit(Some(size))) => {
            size.width > picture.width || size.height > picture.height
        }
        _ => false,
    };
    let spots = document.spots.iter().filter(|it| it.images.iter().any(|(it, _)| is_larger(it)));
    let what = format!("has an image larger than the picture of {picture}");
    Some(of_spots(Rule::SubtitlePosition, &what, spots)?.at_most(Severity::Note))
}

fn check_soundness(resources: &Resources, kind: ResourceKind, noun: &str) -> Option<Finding> {
    let mut broken = resources.iter().filter_map(|((own, _), resource)| match &resource.state {
        ResourceState::Broken(cause) if *own == kind => Some((&resource.shown, cause)),
        _ => None,
    });
    let (shown, cause) = broken.next()?;
    let count = Amount::counted(1 + broken.count(), noun);
    let message = words!("uses the {noun} {shown}, which {cause} ({files} in all)", files = count);
    Some(Rule::SubtitleInvalid.says(message))
}

fn check_font_size(standard: Standard, resources: &Resources) -> Option<Finding> {
    let fonts = resources.iter().filter(|((kind, _), _)| *kind == ResourceKind::Font);
    let largest = fonts.map(|(_, font)| font.length).max().filter(|&it| it > USUAL_FONT_BYTES)?;
    let size = ByteSize(largest);
    match standard {
        Standard::Interop => Some(
            Rule::SubtitleTooLarge
                .says(words!("has a font of {size}, and Interop allows 640 KiB", size = size)),
        ),
        // The check of its track file has a warning for that.
        Standard::Smpte if largest > MOST_FONT_BYTES => None,
        Standard::Smpte => Some(Rule::SubtitleForm.says(words!(
            "has a font of {size}, and some validators allow only the 640 KiB of Interop",
            size = size
        ))),
    }
}

fn check_font_list(document: &SubtitleDocument) -> Option<Finding> {
    let fonts = document.fonts.len();
    let has_text = document.spots.iter().any(|spot| !spot.lines.is_empty());
    match &document.fonts[..] {
        _ if document.standard == Standard::Interop || !has_text => None,
        [_, _, ..] => Some(Rule::Bv21Departure.says(words!(
            "has text and loads {fonts} fonts, where Bv2.1 wants one",
            fonts = fonts
        ))),
        [only] if only.id.is_empty() => Some(
            Rule::SubtitleFontUnloaded.says("loads its font without an ID").at_most(Severity::Note),
        ),
        _ => None,
    }
}

/// Each stretch of text that shows, with the id of its font.
fn written_runs(spot: &Spot) -> impl Iterator<Item = (Option<&str>, &str)> {
    let runs = spot.written_lines().flat_map(|line| &line.runs);
    runs.map(|run| (run.font.as_deref(), run.text.as_str()))
}

fn check_loading(document: &SubtitleDocument) -> Option<Finding> {
    let loaded = BTreeSet::from_iter(document.fonts.iter().map(|font| font.id.as_str()));
    let unloaded_in =
        |spot| written_runs(spot).find_map(|(font, _)| font.filter(|id| !loaded.contains(id)));
    if let Some(id) = document.spots.iter().find_map(unloaded_in) {
        let what = format!("uses the font {id:?}, which the file does not load");
        let spots = document.spots.iter().filter(|spot| unloaded_in(spot).is_some());
        return of_spots(Rule::SubtitleFontUnloaded, &what, spots);
    }
    let spots = document.spots.iter().filter(|spot| written_runs(spot).next().is_some());
    let finding = of_spots(Rule::SubtitleFontUnloaded, "has text, and no font is loaded", spots);
    let finding = finding.filter(|_| loaded.is_empty())?;
    Some(match document.standard {
        Standard::Smpte => finding,
        // Interop leaves that to the projector's own font.
        Standard::Interop => finding.at_most(Severity::Note),
    })
}

fn check_glyphs(document: &SubtitleDocument, resources: &Resources) -> Option<Finding> {
    let mut lacking_by_id = HashMap::new();
    for (position, font) in document.fonts.iter().enumerate() {
        let resource = resources.get(&(ResourceKind::Font, font.reference.clone()));
        if let Some(ResourceState::Font(lacking)) = resource.map(|it| &it.state) {
            lacking_by_id.entry(Some(font.id.as_str())).or_insert(lacking);
            if position == 0 {
                lacking_by_id.insert(None, lacking);
            }
        }
    }
    let mut missing = BTreeSet::new();
    let mut spots = Vec::new();
    for spot in &document.spots {
        let mut own = Vec::new();
        for (font, text) in written_runs(spot) {
            if let Some(lacking) = lacking_by_id.get(&font) {
                own.extend(text.chars().filter(|character| lacking.contains(character)));
            }
        }
        if !own.is_empty() {
            spots.push(spot);
        }
        missing.extend(own);
    }
    let named = Vec::from_iter(missing.iter().map(|&it| format!("{it:?} (U+{:04X})", it as u32)));
    let what = format!("has characters which its font lacks, {}", examples(&named));
    of_spots(Rule::SubtitleGlyphMissing, &what, spots)
}
