//! The entries of a reel that plays a stretch of a longer one.

use std::collections::HashMap;
use std::ops::Range;

use super::{PlaylistTree, entries, id_of, retimed};
use crate::format::document::Node;
use crate::format::document::composition::{MARKERS, METADATA};
use crate::format::document::new_playlist::ENTRY_ORDER;
use crate::value::{AssetId, Rate};

/// One of the shorter reels that a reel is cut into.
pub struct ReelPiece {
    /// Counted from the first frame that the whole reel plays.
    pub frames: Range<u64>,
    pub is_last: bool,
    /// The new track file for each old one.
    pub track_files: HashMap<AssetId, AssetId>,
}

/// What the reel at `position` has, besides its track files, that could not follow a cut. The
/// caller prefixes the reel's name to the reason.
pub fn why_not_cuttable(tree: &PlaylistTree, position: usize, rate: Rate) -> Option<String> {
    for entry in entries(tree.reels().get(position)?) {
        let own_rate = entry.child("EditRate").and_then(|it| Rate::of_text(&it.text()));
        if id_of(entry).is_none() {
            return Some(format!("has a <{}>, which we do not know how to cut", entry.name()));
        }
        if own_rate != Some(rate) && entry.name() != METADATA {
            return Some(format!("has a <{}> at another edit rate than its picture", entry.name()));
        }
    }
    None
}

impl ReelPiece {
    /// `id` is the new reel's.
    pub(super) fn entries(&self, reel: &Node, id: AssetId) -> Vec<Node> {
        let mut kept = Vec::new();
        for entry in entries(reel) {
            kept.extend(match entry.name() {
                MARKERS => self.markers(entry, id.derive("markers")),
                // 429-16 has it in the first reel only, and as long as that.
                METADATA if self.frames.start > 0 => None,
                METADATA => Some(retimed(entry, id.derive("metadata"), self.length())),
                _ => id_of(entry)
                    .and_then(|old| self.track_files.get(&old))
                    .map(|&new| self.track_file(entry, new)),
            });
        }
        kept
    }

    fn length(&self) -> u64 {
        self.frames.end - self.frames.start
    }

    fn track_file(&self, old: &Node, id: AssetId) -> Node {
        let mut entry = retimed(old, id, self.length());
        // It is mostly the old file's name.
        entry.retain_children(|child| child.name() != "AnnotationText");
        // Bv2.1 wants both stated.
        let binding = old.child("Id").unwrap_or(old).binding();
        entry.put(Node::value(binding, "EntryPoint", 0), &ENTRY_ORDER);
        entry.put(Node::value(binding, "Duration", self.length()), &ENTRY_ORDER);
        entry
    }

    /// `None` if this piece has no marker. Those past the old reel's end go with its last piece.
    fn markers(&self, old: &Node, id: AssetId) -> Option<Node> {
        let number = |node: &Node, name: &str| node.child(name)?.text().parse::<u64>().ok();
        let entry_point = number(old, "EntryPoint").unwrap_or(0);
        let mut entry = retimed(old, id, self.length());
        entry.edit(&mut |node| {
            if node.name() != "Marker" {
                return true;
            }
            let frame = number(node, "Offset").unwrap_or(0).saturating_sub(entry_point);
            for offset in node.children_mut().filter(|child| child.name() == "Offset") {
                offset.set_text(frame.saturating_sub(self.frames.start));
            }
            frame >= self.frames.start && (frame < self.frames.end || self.is_last)
        });
        (!entry.all_named("Marker").is_empty()).then_some(entry)
    }
}
