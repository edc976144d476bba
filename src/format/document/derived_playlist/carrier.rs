//! The CPL that plays a part's reels, so that a server ingests their files.

use std::collections::HashSet;

use super::{Making, ORDER, PlaylistTree, entries, id_of, retimed};
use crate::format::document::composition::{MARKERS, METADATA};
use crate::format::document::reel_asset::role_of;
use crate::format::document::{Marker, Node};
use crate::value::{AssetId, Recipe, Standard};

/// The edit rate and the frames of a reel's picture.
struct Extent {
    edit_rate: String,
    frames: u64,
}

impl Extent {
    fn of(entries: &[Node]) -> Option<Self> {
        let picture = entries.iter().find(|entry| role_of(entry.name()).is_picture())?;
        let number = |name| picture.child(name)?.text().parse::<u64>().ok();
        let to_the_end =
            || number("IntrinsicDuration")?.checked_sub(number("EntryPoint").unwrap_or(0));
        let frames = number("Duration").or_else(to_the_end)?;
        Some(Self { edit_rate: picture.child("EditRate")?.text(), frames })
    }
}

impl PlaylistTree {
    /// A CPL that plays the reels at these positions, with only the entries of `assets`. It is of
    /// the kind `test` and marks no credits, so that nothing takes it for the film.
    pub fn carrier(
        &self,
        making: Making,
        title: &str,
        positions: &[usize],
        assets: &HashSet<AssetId>,
    ) -> Self {
        let all = self.reels();
        let is_smpte = self.standard == Standard::Smpte;
        let mut reels = Vec::new();
        for reel in positions.iter().filter_map(|&position| all.get(position)) {
            let kept = entries(reel).filter(|it| id_of(it).is_some_and(|id| assets.contains(&id)));
            let mut kept = Vec::from_iter(kept.cloned());
            let id = making.id.derive(&format!("reel {}", reels.len()));
            if let Some(extent) =
                Extent::of(&kept).filter(|_| is_smpte && making.recipe != Recipe::First)
            {
                let mut markers = Vec::new();
                if reels.is_empty() {
                    markers.push((Marker::FIRST_FRAME, 1));
                    kept.extend(self.metadata(id, &extent, title));
                }
                if reels.len() + 1 == positions.len() {
                    markers.push((Marker::LAST_FRAME, extent.frames.saturating_sub(1)));
                }
                kept.splice(..0, self.markers(id, &extent, &markers));
            }
            reels.push(self.reel(id, kept));
        }
        let version =
            [self.value("Id", making.id.derive("content version")), self.value("LabelText", title)];
        let mut root = self.group("CompositionPlaylist", []);
        let children = [
            self.value("AnnotationText", title),
            self.value("ContentTitleText", title),
            self.value("ContentKind", "test"),
            self.group("RatingList", []),
            self.group("ReelList", reels),
        ];
        let version = is_smpte.then(|| self.group("ContentVersion", version));
        for child in self.credits(making).into_iter().chain(children).chain(version) {
            root.put(child, &ORDER);
        }
        Self { root, standard: self.standard }
    }

    /// The entry for these labels and offsets in the reel with this id, unless there are none.
    fn markers(&self, reel: AssetId, extent: &Extent, markers: &[(&str, u64)]) -> Option<Node> {
        let marker = |(label, offset): &(&str, u64)| {
            self.group("Marker", [self.value("Label", label), self.value("Offset", offset)])
        };
        let children = [
            self.value("Id", reel.derive("markers")),
            self.value("EditRate", &extent.edit_rate),
            self.value("IntrinsicDuration", extent.frames),
            self.group("MarkerList", markers.iter().map(marker)),
        ];
        (!markers.is_empty()).then(|| self.group(MARKERS, children))
    }

    /// The title's own, for a carrier whose first reel has this id.
    fn metadata(&self, reel: AssetId, extent: &Extent, title: &str) -> Option<Node> {
        let mut entries = self.reels().into_iter().flat_map(entries);
        let own = entries.find(|entry| entry.name() == METADATA)?;
        let mut metadata = retimed(own, reel.derive("metadata"), extent.frames);
        for child in metadata.children_mut() {
            match child.name() {
                "EditRate" => child.set_text(&extent.edit_rate),
                "FullContentTitleText" => child.set_text(title),
                _ => {}
            }
        }
        Some(metadata)
    }
}
