//! A Composition Playlist of SMPTE 429-7 that we write, in the shape that RDD 52 (Bv2.1) asks for.

mod entry;
mod kind;
mod metadata;
mod original;

use std::collections::HashMap;

pub(super) use entry::ENTRY_ORDER;
pub use entry::Entry;
pub use kind::ContentKind;
pub use metadata::{Metadata, SoundMetadata};
pub use original::OriginalPlaylist;

use super::composition_schema::SMPTE_NAMESPACE;
use super::node::Binding;
use super::signature::{finish, finished_length};
use super::writer::XmlWriter;
use super::{Encoding, Marker, Node, Signer};
use crate::finding::Finding;
use crate::value::{AssetId, Digest, FrameRate, Standard, Timestamp, UserText};

const CPL: Binding = ("", SMPTE_NAMESPACE);

/// A CPL that is still to be written, once the hashes of its new assets are known.
#[derive(Clone, Debug)]
pub struct DraftPlaylist {
    /// The ids of its reels, its markers and its metadata follow from it.
    pub id: AssetId,
    pub title: UserText,
    pub date: Timestamp,
    pub issuer: UserText,
    pub creator: UserText,
    pub kind: String,
    /// What defines the kind, if 429-7 does not.
    pub kind_scope: Option<String>,
    pub ratings: Vec<Rating>,
    pub rate: FrameRate,
    pub reels: Vec<Reel>,
    pub metadata: Metadata,
    pub signer: Option<Signer>,
}

#[derive(Clone, Debug)]
pub struct Rating {
    /// A URI.
    pub agency: String,
    pub label: String,
}

#[derive(Clone, Debug)]
pub struct Reel {
    pub frames: u64,
    pub markers: Vec<Marker>,
    pub entries: Vec<Entry>,
}

impl DraftPlaylist {
    /// Any hash takes as much room as the true one will.
    pub fn length(&self) -> u64 {
        finished_length(self.to_xml(&HashMap::new()), Standard::Smpte, self.signer.as_ref())
    }

    /// As it will be, but for its signature and the hashes that are still to come.
    pub fn preview(&self) -> Vec<u8> {
        self.to_xml(&HashMap::new()).finish()
    }

    /// The assets whose entries still lack their hashes.
    pub fn awaited(&self) -> impl Iterator<Item = AssetId> {
        let entries = self.reels.iter().flat_map(|reel| &reel.entries);
        entries.filter(|entry| entry.hash.is_none()).map(|entry| entry.id)
    }

    /// `None` until `hashes` has all that it lacks.
    pub fn to_bytes(&self, hashes: &HashMap<AssetId, Digest>) -> Option<Result<Vec<u8>, Finding>> {
        let has_all = self.awaited().all(|id| hashes.contains_key(&id));
        has_all.then(|| finish(self.to_xml(hashes), Standard::Smpte, self.signer.as_ref()))
    }

    fn to_xml(&self, hashes: &HashMap<AssetId, Digest>) -> XmlWriter {
        let mut xml = XmlWriter::new("CompositionPlaylist", SMPTE_NAMESPACE, Encoding::Utf8);
        xml.value("Id", self.id);
        xml.user_text("AnnotationText", &self.title);
        xml.value("IssueDate", &self.date);
        xml.user_text("Issuer", &self.issuer);
        xml.user_text("Creator", &self.creator);
        xml.user_text("ContentTitleText", &self.title);
        let mut kind = Node::value(CPL, "ContentKind", &self.kind);
        if let Some(scope) = &self.kind_scope {
            kind.set_attribute("scope", scope);
        }
        let version = Node::new(CPL, "ContentVersion").with([
            Node::value(CPL, "Id", self.id.derive("content version")),
            Node::value(CPL, "LabelText", self.title.text()),
        ]);
        let ratings = Node::new(CPL, "RatingList").with(self.ratings.iter().map(Rating::node));
        let reels = (0..self.reels.len()).map(|position| self.reel(position, hashes));
        for node in [kind, version, ratings, Node::new(CPL, "ReelList").with(reels)] {
            xml.node(&node, SMPTE_NAMESPACE);
        }
        xml
    }

    fn reel(&self, position: usize, hashes: &HashMap<AssetId, Digest>) -> Node {
        let (reel, id) = (&self.reels[position], self.id.derive(&format!("reel {position}")));
        let extent = |purpose: &str| entry::extent(id.derive(purpose), self.rate, reel.frames);
        let mut assets = Vec::new();
        if !reel.markers.is_empty() {
            let list = Node::new(CPL, "MarkerList").with(reel.markers.iter().map(Marker::node));
            assets.push(Node::new(CPL, "MainMarkers").with(extent("markers")).with([list]));
        }
        let mut entries = Vec::from_iter(&reel.entries);
        entries.sort_by_key(|entry| entry.rank());
        for entry in entries {
            assets.push(entry.node(hashes.get(&entry.id).copied().unwrap_or_default()));
        }
        if position == 0 {
            assets.push(self.metadata.node(extent("metadata")));
        }
        Node::new(CPL, "Reel")
            .with([Node::value(CPL, "Id", id), Node::new(CPL, "AssetList").with(assets)])
    }
}

impl Rating {
    fn node(&self) -> Node {
        Node::new(CPL, "Rating").with([
            Node::value(CPL, "Agency", &self.agency),
            Node::value(CPL, "Label", &self.label),
        ])
    }
}
