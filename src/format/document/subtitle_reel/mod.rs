//! Subtitles as SMPTE 428-7 has them, timed against a whole film and cut into its reels.
//! The caller prefixes the file's name to a fault.

mod timing;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::Node;
use super::subtitle::{SubtitleDocument, smpte_order};
use crate::finding::{Finding, Rule};
use crate::format::mxf::writing::ResourceKind;
use crate::value::{AssetId, Digest, FrameRate, Language, Standard, Timestamp};
use timing::{Retimer, Showing};

/// Some servers miss a subtitle that comes sooner.
pub const QUIET_SECONDS: u64 = 4;

/// A PNG image of one transparent pixel.
pub const BLANK_IMAGE: &[u8] = b"\x89PNG\x0d\x0a\x1a\x0a\
    \0\0\0\x0dIHDR\0\0\0\x01\0\0\0\x01\x08\x06\0\0\0\x1f\x15\xc4\x89\
    \0\0\0\x0bIDAT\x78\x9c\x63\x60\0\x02\0\0\x05\0\x01\x7a\x5e\xab\x3f\
    \0\0\0\0IEND\xaeB\x60\x82";

pub fn blank_image_id() -> AssetId {
    AssetId::NIL.derive("blank subtitle image")
}

/// The subtitles of a whole film, with all times in its frames from its first.
pub struct SubtitleReel {
    root: Node,
    rate: FrameRate,
    pub language: Option<Language>,
}

/// The subtitles of one reel.
pub struct CutReel {
    pub xml: Vec<u8>,
    pub id: AssetId,
    pub resources: Vec<(AssetId, ResourceKind)>,
}

fn invalid(cause: impl Into<String>) -> Finding {
    Rule::SubtitleInvalid.says(cause)
}

impl SubtitleReel {
    /// For a film of so many frames. What is not fatal goes to `findings`.
    pub fn read(
        bytes: Vec<u8>,
        rate: FrameRate,
        frames: u64,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let reel = Self::retimed(bytes, rate, frames, findings)?;
        if reel.root.all_named("Subtitle").is_empty() {
            return Err(invalid("has no subtitle"));
        }
        Ok(reel)
    }

    /// From a track file, which may be empty or go on after its reel.
    pub fn of_track_file(bytes: Vec<u8>, rate: FrameRate) -> Result<Self, Finding> {
        Self::retimed(bytes, rate, u32::MAX.into(), &mut Vec::new())
    }

    fn retimed(
        bytes: Vec<u8>,
        rate: FrameRate,
        frames: u64,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        if !super::looks_like_xml(&bytes) {
            return Err(invalid("is not XML; convert it to SMPTE 428-7 with a subtitling tool"));
        }
        let document =
            SubtitleDocument::parse(bytes.clone()).map_err(|it| invalid(it.message()))?;
        if document.standard == Standard::Interop {
            return Err(invalid("is an Interop subtitle file; export it as SMPTE 428-7"));
        }
        if !document.has_known_namespace {
            return Err(invalid("is no <SubtitleReel> in a namespace of SMPTE 428-7"));
        }
        let (mut root, repairs) = Node::parse(bytes)?;
        if root.text().contains(char::REPLACEMENT_CHARACTER) {
            return Err(invalid("has bytes that are no characters; save it again as UTF-8"));
        }
        for repair in repairs.into_iter().filter(|it| it.rule == Rule::XmlEncoding) {
            findings
                .push(Rule::SubtitleAdjusted.says(format!("{repair}, and is written as UTF-8")));
        }
        let subtitles = root.all_named("Subtitle").len();
        if root.child("SubtitleList").is_none_or(|it| it.all_named("Subtitle").len() != subtitles) {
            return Err(invalid("does not have its subtitles in one <SubtitleList>"));
        }

        Retimer::of(&document, rate, findings)?.retime(&mut root, frames, findings)?;
        let language = document.language.and_then(|it| it.parse().ok());
        Ok(Self { root, rate, language })
    }

    pub fn namespace(&self) -> &str {
        self.root.binding().1
    }

    /// Its fonts and then its images, each once, as it names them.
    pub fn references(&self) -> BTreeSet<(ResourceKind, String)> {
        references(&self.root)
    }

    /// Names each font and image by its id, as a track file needs it.
    pub fn name_resources(&mut self, ids: &HashMap<String, AssetId>) {
        self.root.edit(&mut |node| {
            if matches!(node.name(), "LoadFont" | "Image")
                && let Some(id) = ids.get(&node.text())
            {
                node.set_text(id);
            }
            true
        });
    }

    /// What is shown during these frames, timed from their first. The schema needs a title and a
    /// date, so a file without them gets `title` and the start of 1970.
    pub fn cut(&self, number: usize, frames: &Range<u64>, title: &str) -> CutReel {
        let mut root = self.root.clone();
        root.edit(&mut |node| match node.name() {
            "Subtitle" => Showing::of(node, self.rate).move_into(frames, node, self.rate),
            "SubtitleList" => {
                // A Font that has lost all its subtitles would break the schema.
                node.retain_children(|it| it.name() != "Font" || it.children().next().is_some());
                true
            }
            _ => true,
        });
        let value = |name: &str, value: String| Node::value(self.root.binding(), name, value);
        let mut header = vec![
            value("ReelNumber", number.to_string()),
            value("EditRate", format!("{} 1", self.rate)),
            value("TimeCodeRate", self.rate.to_string()),
            value("StartTime", self.rate.timecode(0)),
        ];
        header.extend(self.language.as_ref().map(|it| value("Language", it.to_string())));
        for (name, stand_in) in
            [("ContentTitleText", title.into()), ("IssueDate", Timestamp::epoch().to_string())]
        {
            if root.child(name).is_none() {
                header.push(value(name, stand_in));
            }
        }
        if root.all_named("Subtitle").is_empty() {
            header.push(self.blank_list(frames.end - frames.start));
        }
        for node in header {
            root.put(node, &smpte_order());
        }
        let id = AssetId::NIL.derive(&Digest::of(&root.to_document()).hex());
        root.put(value("Id", id.to_string()), &smpte_order());
        let mut resources = Vec::new();
        for (kind, reference) in references(&root) {
            resources.extend(reference.parse().map(|id| (id, kind)));
        }
        CutReel { xml: root.to_document(), id, resources }
    }

    /// Bv2.1 wants a subtitle file in every reel, and the schema a subtitle in every file.
    fn blank_list(&self, frames: u64) -> Node {
        let binding = self.root.binding();
        let second = self.rate.second();
        let blank = match self.root.child("LoadFont") {
            Some(_) => Node::value(binding, "Text", " "),
            None => Node::value(binding, "Image", blank_image_id()),
        };
        let mut subtitle = Node::new(binding, "Subtitle").with([blank]);
        let start = frames.saturating_sub(second).min(QUIET_SECONDS * second);
        subtitle.set_attribute("SpotNumber", 1);
        Showing { start, end: frames.min(start + second) }.write(&mut subtitle, self.rate);
        Node::new(binding, "SubtitleList").with([subtitle])
    }
}

fn references(root: &Node) -> BTreeSet<(ResourceKind, String)> {
    let mut references = BTreeSet::new();
    for (kind, name) in [(ResourceKind::Font, "LoadFont"), (ResourceKind::Image, "Image")] {
        references.extend(root.all_named(name).into_iter().map(|node| (kind, node.text())));
    }
    references
}
