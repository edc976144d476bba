//! CPLs that are made from another: a carrier, and a title's own with reels cut. Whatever they keep
//! of it is copied element by element, so tracks that we do not know stay as they are.

mod carrier;
mod cut_reel;

use std::collections::{HashMap, HashSet};

pub use cut_reel::{ReelPiece, why_not_cuttable};

use super::composition::{MARKERS, METADATA};
use super::new_playlist::ENTRY_ORDER;
use super::signature::{finish, finished_length};
use super::writer::XmlWriter;
use super::{Composition, Encoding, Node, Signer};
use crate::finding::Finding;
use crate::value::{AssetId, Digest, Recipe, Standard, Timestamp, UserText};

/// The children of a CPL, up to its signature.
const ORDER: [&str; 11] = [
    "Id",
    "AnnotationText",
    "IconId",
    "IssueDate",
    "Issuer",
    "Creator",
    "ContentTitleText",
    "ContentKind",
    "ContentVersion",
    "RatingList",
    "ReelList",
];

/// A CPL as elements.
#[derive(Clone, Debug)]
pub struct PlaylistTree {
    root: Node,
    standard: Standard,
}

/// Who makes a new CPL, and when.
#[derive(Clone, Copy)]
pub struct Making<'a> {
    pub id: AssetId,
    pub date: &'a Timestamp,
    pub issuer: &'a UserText,
    pub creator: &'a UserText,
    pub recipe: Recipe,
}

/// A CPL that is still to be written, once the hashes of its assets are known.
#[derive(Clone, Debug)]
pub struct DerivedPlaylist {
    pub id: AssetId,
    tree: PlaylistTree,
    /// The assets whose entries still lack their hashes.
    pub awaited: HashSet<AssetId>,
    signer: Option<Signer>,
}

impl PlaylistTree {
    /// Its reels are those of `composition`, in the same order.
    pub fn of(composition: &Composition) -> Result<Self, Finding> {
        Ok(Self { root: Node::of_text(&composition.text)?, standard: composition.standard })
    }

    fn reels(&self) -> Vec<&Node> {
        let lists = self.root.children().filter(|child| child.name() == "ReelList");
        lists.flat_map(Node::children).filter(|child| child.name() == "Reel").collect()
    }

    fn value(&self, name: &str, value: impl std::fmt::Display) -> Node {
        Node::value(self.root.binding(), name, value)
    }

    fn group(&self, name: &str, children: impl IntoIterator<Item = Node>) -> Node {
        Node::new(self.root.binding(), name).with(children)
    }

    fn reel(&self, id: AssetId, entries: Vec<Node>) -> Node {
        self.group("Reel", [self.value("Id", id), self.group("AssetList", entries)])
    }

    fn credits(&self, making: Making) -> [Node; 4] {
        [
            self.value("Id", making.id),
            self.value("IssueDate", making.date),
            self.value("Issuer", making.issuer.text()),
            self.value("Creator", making.creator.text()),
        ]
    }

    /// The same composition under a new id, with `pieces` in place of the reels at those positions.
    pub fn recut(&self, making: Making, pieces: &HashMap<usize, Vec<ReelPiece>>) -> Self {
        let mut reels = Vec::new();
        for (position, reel) in self.reels().into_iter().enumerate() {
            let Some(pieces) = pieces.get(&position) else {
                reels.push(reel.clone());
                continue;
            };
            for piece in pieces {
                let id = making.id.derive(&format!("reel {}", reels.len()));
                reels.push(self.reel(id, piece.entries(reel, id)));
            }
        }
        let mut root = self.root.clone();
        root.retain_children(|child| ORDER.contains(&child.name()));
        for child in self.credits(making).into_iter().chain([self.group("ReelList", reels)]) {
            root.put(child, &ORDER);
        }
        Self { root, standard: self.standard }
    }

    /// Gives the entries of these assets their hashes.
    fn put_hashes(&mut self, hash_of: impl Fn(AssetId) -> Option<Digest>) {
        self.root.edit(&mut |node| {
            if let Some(id) = node.child("Id")
                && let Some(hash) = id_of(node).and_then(&hash_of)
                && node.name() != "Reel"
                && node.name() != "ContentVersion"
            {
                node.put(Node::value(id.binding(), "Hash", hash), &ENTRY_ORDER);
            }
            true
        });
    }

    fn to_xml(&self) -> XmlWriter {
        let (_, namespace) = self.root.binding();
        let mut xml = XmlWriter::new("CompositionPlaylist", namespace, Encoding::Utf8);
        for child in self.root.children() {
            xml.node(child, namespace);
        }
        xml
    }

    /// `hashes` has the assets that travel with the title, and the hash of each if that is known.
    pub fn into_draft(
        mut self,
        hashes: &HashMap<AssetId, Option<Digest>>,
        signer: Option<&Signer>,
    ) -> DerivedPlaylist {
        // Any hash takes as much room as the true one will.
        self.put_hashes(|id| hashes.get(&id).map(|hash| hash.unwrap_or_default()));
        let used = self.reels().into_iter().flat_map(entries).filter_map(id_of);
        DerivedPlaylist {
            id: id_of(&self.root).unwrap_or(AssetId::NIL),
            awaited: used.filter(|id| hashes.get(id) == Some(&None)).collect(),
            tree: self,
            signer: signer.cloned(),
        }
    }

    /// How many bytes its reels take in a document, without the markers and metadata that a CPL has
    /// only once.
    pub fn reel_bytes(&self) -> u64 {
        const DEPTH_OF_A_REEL: usize = 2;
        let mut text = String::new();
        for reel in self.reels() {
            let mut reel = reel.clone();
            reel.edit(&mut |node| ![MARKERS, METADATA].contains(&node.name()));
            text += &format!("\n{}", "  ".repeat(DEPTH_OF_A_REEL));
            reel.write(
                &mut text,
                &[("", self.root.binding().1), self.root.binding()],
                Some(DEPTH_OF_A_REEL),
            );
        }
        text.len() as u64
    }
}

fn entries(reel: &Node) -> impl Iterator<Item = &Node> {
    reel.children().filter(|child| child.name() == "AssetList").flat_map(Node::children)
}

fn id_of(node: &Node) -> Option<AssetId> {
    node.child("Id")?.text().parse().ok()
}

/// The entry with this id, and this length in whichever elements it states its own.
fn retimed(old: &Node, id: AssetId, frames: u64) -> Node {
    let mut entry = old.clone();
    for child in entry.children_mut() {
        match child.name() {
            "Id" => child.set_text(id),
            "EntryPoint" => child.set_text(0),
            "IntrinsicDuration" | "Duration" => child.set_text(frames),
            _ => {}
        }
    }
    entry
}

impl DerivedPlaylist {
    pub fn tree(&self) -> &PlaylistTree {
        &self.tree
    }

    pub fn length(&self) -> u64 {
        finished_length(self.tree.to_xml(), self.tree.standard, self.signer.as_ref())
    }

    /// `None` until `hashes` has all that it lacks.
    pub fn to_bytes(&self, hashes: &HashMap<AssetId, Digest>) -> Option<Result<Vec<u8>, Finding>> {
        if !self.awaited.iter().all(|id| hashes.contains_key(id)) {
            return None;
        }
        let mut tree = self.tree.clone();
        tree.put_hashes(|id| hashes.get(&id).copied().filter(|_| self.awaited.contains(&id)));
        Some(finish(tree.to_xml(), tree.standard, self.signer.as_ref()))
    }
}
