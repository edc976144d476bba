//! Subtitles from SMPTE 428-7, Interop or SRT, timed against a whole film and cut into its reels.
//! The caller prefixes the file's name to a fault.

mod attributes;
mod clean;
mod dropped;
mod reading;
mod srt;
mod timing;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::Node;
use super::subtitle::smpte_order;
use crate::finding::{Finding, Rule, Severity};
use crate::format::mxf::writing::ResourceKind;
use crate::value::{AssetId, FrameRate, Language, SubtitleTimes, Timestamp, examples};
use clean::Cleaner;
use dropped::Dropped;
use timing::Showing;

/// Some servers miss a subtitle that comes sooner.
pub const QUIET_SECONDS: u64 = 4;
/// What Bv2.1 advises for a subtitle, and between two.
pub const LEAST_FRAMES: u64 = 15;
pub const LEAST_GAP: u64 = 2;

/// A PNG image of one transparent pixel.
pub const BLANK_IMAGE: &[u8] = b"\x89PNG\x0d\x0a\x1a\x0a\
    \0\0\0\x0dIHDR\0\0\0\x01\0\0\0\x01\x08\x06\0\0\0\x1f\x15\xc4\x89\
    \0\0\0\x0bIDAT\x78\x9c\x63\x60\0\x02\0\0\x05\0\x01\x7a\x5e\xab\x3f\
    \0\0\0\0IEND\xaeB\x60\x82";

pub fn blank_image_id() -> AssetId {
    AssetId::NIL.derive("blank subtitle image")
}

/// The subtitles of a whole film, with all times in its frames from its first.
#[derive(Clone)]
pub struct SubtitleReel {
    root: Node,
    rate: FrameRate,
    form: Form,
    pub language: Option<Language>,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// SMPTE, as its maker wrote it.
    AsGiven,
    /// Interop, SRT, or SMPTE without its namespace, which no track file can have until it is cleaned.
    Foreign,
    Clean,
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
    /// In the one form that we write, with `font` in place of its own. What that drops goes to
    /// `findings`, as a warning unless it did not show.
    pub fn cleaned(&self, font: Option<AssetId>, findings: &mut Vec<Finding>) -> Self {
        let mut dropped = Dropped::default();
        let mut cleaner = Cleaner::new(&self.root, font, &mut dropped);
        let root = cleaner.document(&self.root);
        if !cleaner.emptied.is_empty() {
            let numbers = examples(&cleaner.emptied);
            let message = format!("has empty text, which is left out, in subtitle {numbers}");
            findings.push(Rule::SubtitleAdjusted.says(message).at_most(Severity::Note));
        }
        findings.extend(dropped.finding());
        Self { root, form: Form::Clean, rate: self.rate, language: self.language.clone() }
    }

    pub fn is_foreign(&self) -> bool {
        self.form == Form::Foreign
    }

    pub fn loads_a_font(&self) -> bool {
        self.root.all_named("LoadFont").into_iter().any(|it| !reference_of(it).is_empty())
    }

    /// All that its text has.
    pub fn characters(&self) -> BTreeSet<char> {
        String::from_iter(self.root.all_named("Text").into_iter().map(Node::text)).chars().collect()
    }

    pub fn has_vertical_text(&self) -> bool {
        let is_vertical = |text: &Node| matches!(text.attribute("Direction"), Some("ttb" | "btt"));
        self.root.all_named("Text").into_iter().any(is_vertical)
    }

    /// When those show that are not blank.
    pub fn times(&self) -> SubtitleTimes {
        let mut subtitles = self.root.all_named("Subtitle");
        subtitles.retain(|subtitle| !is_blank(subtitle));
        subtitles
            .into_iter()
            .map(|it| Showing::of(it, self.rate))
            .map(|it| it.start..it.end)
            .collect()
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
        let id = AssetId::of_content(&root.to_document());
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
        let blank = match self.root.child("LoadFont") {
            Some(_) => Node::value(binding, "Text", " "),
            None => Node::value(binding, "Image", blank_image_id()),
        };
        let mut subtitle = Node::new(binding, "Subtitle").with([blank]);
        subtitle.set_attribute("SpotNumber", 1);
        self.blank_showing(frames).write(&mut subtitle, self.rate);
        Node::new(binding, "SubtitleList").with([subtitle])
    }

    /// In a reel of so many frames.
    fn blank_showing(&self, frames: u64) -> Showing {
        let second = self.rate.second();
        let quiet = QUIET_SECONDS * second;
        let (start, length) = match self.form {
            Form::Clean if frames >= shortest_blank_reel(self.rate) => (quiet, LEAST_FRAMES),
            Form::Clean => (frames.saturating_sub(LEAST_FRAMES + LEAST_GAP), LEAST_FRAMES),
            Form::AsGiven | Form::Foreign => (frames.saturating_sub(second).min(quiet), second),
        };
        Showing { start, end: frames.min(start + length) }
    }
}

/// The frames that a first reel needs for its blank subtitle to come late enough.
pub fn shortest_blank_reel(rate: FrameRate) -> u64 {
    QUIET_SECONDS * rate.second() + LEAST_FRAMES
}

/// Whether a subtitle, a line or an image shows nothing.
fn is_blank(node: &Node) -> bool {
    let text = node.text();
    text.is_empty() || text.parse() == Ok(blank_image_id())
}

/// What a LoadFont or an Image names, in either standard.
fn reference_of(node: &Node) -> String {
    node.attribute("URI").map_or_else(|| node.text(), |path| path.trim().into())
}

fn references(root: &Node) -> BTreeSet<(ResourceKind, String)> {
    let mut references = BTreeSet::new();
    for (kind, name) in [(ResourceKind::Font, "LoadFont"), (ResourceKind::Image, "Image")] {
        references.extend(root.all_named(name).into_iter().map(|node| (kind, reference_of(node))));
    }
    references
}
