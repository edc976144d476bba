//! What a reel lists: its track files and its markers.

use super::CPL;
use crate::format::document::node::Binding;
use crate::format::document::reel_asset::role_of;
use crate::format::document::{Marker, Node, Role};
use crate::value::{AssetId, Digest, FrameRate, Language, PictureSize};

const STEREOSCOPIC: Binding =
    ("msp-cpl", "http://www.smpte-ra.org/schemas/429-10/2008/Main-Stereo-Picture-CPL");
/// The children that an entry of any kind starts with.
pub const ENTRY_ORDER: [&str; 8] = [
    "Id",
    "AnnotationText",
    "EditRate",
    "IntrinsicDuration",
    "EntryPoint",
    "Duration",
    "KeyId",
    "Hash",
];

/// A reel's entry for a track file.
#[derive(Clone, Debug)]
pub struct Entry {
    pub id: AssetId,
    /// `None` for a track file that is still to be made.
    pub hash: Option<Digest>,
    element: Node,
}

/// What every entry of a reel starts with.
pub fn extent(id: AssetId, rate: FrameRate, frames: u64) -> [Node; 3] {
    [
        Node::value(CPL, "Id", id),
        Node::value(CPL, "EditRate", format!("{rate} 1")),
        Node::value(CPL, "IntrinsicDuration", frames),
    ]
}

impl Entry {
    pub fn picture(
        id: AssetId,
        rate: FrameRate,
        frames: u64,
        size: PictureSize,
        is_stereoscopic: bool,
    ) -> Self {
        let (element, eyes) = if is_stereoscopic {
            (Node::new(STEREOSCOPIC, "MainStereoscopicPicture"), 2)
        } else {
            (Node::new(CPL, "MainPicture"), 1)
        };
        let element = element.with(extent(id, rate, frames)).with([
            Node::value(CPL, "FrameRate", format!("{} 1", eyes * rate.get())),
            Node::value(CPL, "ScreenAspectRatio", format!("{} {}", size.width, size.height)),
        ]);
        Self::playing(id, element, 0, frames)
    }

    /// `name` is MainSound or MainSubtitle.
    pub fn in_language(
        name: &str,
        id: AssetId,
        rate: FrameRate,
        frames: u64,
        language: Option<&Language>,
    ) -> Self {
        let language = language.map(|language| Node::value(CPL, "Language", language));
        Self::playing(
            id,
            Node::new(CPL, name).with(extent(id, rate, frames)).with(language),
            0,
            frames,
        )
    }

    /// Bv2.1 wants the entry point and the duration stated, even where they could be left out.
    pub(super) fn playing(id: AssetId, mut element: Node, entry_point: u64, frames: u64) -> Self {
        element.put(Node::value(CPL, "EntryPoint", entry_point), &ENTRY_ORDER);
        element.put(Node::value(CPL, "Duration", frames), &ENTRY_ORDER);
        Self { id, hash: None, element }
    }

    /// The name of its element, such as MainSound.
    pub fn name(&self) -> &str {
        self.element.name()
    }

    pub fn role(&self) -> Role {
        role_of(self.name())
    }

    pub fn language(&self) -> Option<Language> {
        self.element.child("Language")?.text().parse().ok()
    }

    /// For sound and subtitles, whose Language is their last element.
    pub fn set_language(&mut self, language: &Language) {
        self.element.put(Node::value(CPL, "Language", language), &ENTRY_ORDER);
    }

    /// The schema has its own entries in this order, and all others after them.
    pub(super) fn rank(&self) -> usize {
        let own = ["MainPicture", "MainSound", "MainSubtitle"];
        own.iter().position(|name| *name == self.name()).unwrap_or(own.len())
    }

    /// `new_hash` is for an entry that has none.
    pub(super) fn node(&self, new_hash: Digest) -> Node {
        let mut element = self.element.clone();
        element.put(Node::value(CPL, "Hash", self.hash.unwrap_or(new_hash)), &ENTRY_ORDER);
        element
    }
}

impl Marker {
    pub(super) fn node(&self) -> Node {
        let mut label = Node::value(CPL, "Label", &self.label);
        if let Some(scope) = &self.scope {
            label.set_attribute("scope", scope);
        }
        Node::new(CPL, "Marker").with([label, Node::value(CPL, "Offset", self.offset)])
    }
}
