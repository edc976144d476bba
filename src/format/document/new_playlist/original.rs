//! What a version file takes over from the CPL of its original version.

use super::{Entry, Rating, Reel};
use crate::finding::Finding;
use crate::format::document::{Composition, Node, ReelAsset};
use crate::value::{Language, PictureSize, Territory};

/// All is empty for a film that has no original.
#[derive(Clone, Default)]
pub struct OriginalPlaylist {
    pub kind: String,
    pub kind_scope: Option<String>,
    pub ratings: Vec<Rating>,
    /// Their entries are as the original has them, whatever their kind.
    pub reels: Vec<Reel>,
    pub territory: Option<Territory>,
    pub studio: Option<String>,
    pub active_area: Option<PictureSize>,
    pub sound_configuration: Option<String>,
    pub sound_labels: Option<Node>,
    pub spoken_language: Option<Language>,
    pub subtitle_language: Option<Language>,
}

fn text_of(parent: &Node, name: &str) -> Option<String> {
    Some(parent.child(name)?.text()).filter(|text| !text.is_empty())
}

impl OriginalPlaylist {
    pub fn read(composition: &Composition) -> Result<Self, Finding> {
        let root = Node::of_text(&composition.text)?;
        let mut original = Self {
            kind: composition.content_kind.clone(),
            kind_scope: composition.kind_scope.clone(),
            ..Self::default()
        };
        for rating in root.all_named("Rating") {
            if let Some((agency, label)) = text_of(rating, "Agency").zip(text_of(rating, "Label")) {
                original.ratings.push(Rating { agency, label });
            }
        }
        for (node, assets) in root.all_named("Reel").into_iter().zip(&composition.reels) {
            original.reels.push(reel(node, assets));
        }
        for list in &composition.markers {
            if let Some(reel) = original.reels.get_mut(list.reel) {
                reel.markers.extend_from_slice(&list.markers);
            }
        }
        if let Some(metadata) = root.all_named("CompositionMetadataAsset").first() {
            original.take_metadata(metadata);
        }
        let language_in = |name: &str| {
            let mut entries = original.reels.iter().flat_map(|reel| &reel.entries);
            entries.find(|entry| entry.name() == name)?.language()
        };
        let (spoken, subtitles) = (language_in("MainSound"), language_in("MainSubtitle"));
        original.spoken_language = spoken.or(original.spoken_language);
        original.subtitle_language = subtitles.or(original.subtitle_language);
        Ok(original)
    }

    fn take_metadata(&mut self, metadata: &Node) {
        let language = |text: String| {
            let first = text.split_whitespace().next()?.parse().ok();
            first.filter(|it| *it != Language::undetermined())
        };
        let area = |area: &Node| {
            let [width, height] = ["Width", "Height"].map(|it| text_of(area, it)?.parse().ok());
            Some(PictureSize { width: width?, height: height? })
        };
        self.territory = text_of(metadata, "ReleaseTerritory").and_then(|it| it.parse().ok());
        self.studio = text_of(metadata, "Distributor");
        self.active_area = metadata.child("MainPictureActiveArea").and_then(area);
        self.sound_configuration = text_of(metadata, "MainSoundConfiguration");
        self.sound_labels = metadata.child("MCASubDescriptors").cloned();
        let spoken = metadata.all_named("RFC5646SpokenLanguage").first().map(|it| it.text());
        self.spoken_language = spoken.and_then(language);
        self.subtitle_language = text_of(metadata, "MainSubtitleLanguageList").and_then(language);
    }
}

fn reel(node: &Node, assets: &[ReelAsset]) -> Reel {
    let played = |asset: &ReelAsset| asset.played().unwrap_or(0).max(0).unsigned_abs();
    let frames = assets.iter().find(|asset| asset.role().is_picture()).map_or(0, played);
    let mut reel = Reel { frames, markers: Vec::new(), entries: Vec::new() };
    for element in node.child("AssetList").into_iter().flat_map(Node::children) {
        let id = text_of(element, "Id").and_then(|id| id.parse().ok());
        if let Some(asset) =
            assets.iter().find(|it| Some(it.id) == id && it.element == element.name())
        {
            let entry_point = asset.entry_point.unsigned_abs();
            let mut entry = Entry::playing(asset.id, element.clone(), entry_point, played(asset));
            entry.hash = asset.hash;
            reel.entries.push(entry);
        }
    }
    reel
}
