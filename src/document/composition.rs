//! What a delivery needs to know of a Composition Playlist.

use super::fields::{Remarks, quoted};
use super::tree::Element;
use crate::value::{AssetId, Digest, Rate, Standard};

#[derive(Clone, Debug)]
pub struct Composition {
    pub standard: Standard,
    pub id: AssetId,
    pub title: String,
    pub content_kind: String,
    pub reels: Vec<Vec<ReelAsset>>,
    pub signed: bool,
}

#[derive(Clone, Debug)]
pub struct ReelAsset {
    /// The element's name, such as MainPicture.
    pub role: String,
    pub id: AssetId,
    pub edit_rate: Option<Rate>,
    pub intrinsic_duration: Option<u64>,
    pub entry_point: u64,
    pub duration: Option<u64>,
    pub key_id: Option<AssetId>,
    pub hash: Option<Digest>,
}

/// Entries of a reel that have an id but no file.
const WITHOUT_FILE: [&str; 2] = ["MainMarkers", "CompositionMetadataAsset"];

impl Composition {
    pub(super) fn read(root: &Element, remarks: &mut Remarks) -> Option<Self> {
        let Some(id) = value(root, "Id") else {
            return remarks.invalid(root, "<CompositionPlaylist> has no readable <Id>");
        };
        let reels = root.child("ReelList").into_iter().flat_map(|list| &list.children);
        let reels = reels.filter_map(|reel| reel.child("AssetList")).map(|list| {
            let files = list.children.iter().filter(|entry| !WITHOUT_FILE.contains(&entry.name()));
            files.filter_map(|entry| ReelAsset::read(entry, remarks)).collect()
        });
        Some(Self {
            standard: Standard::of_namespace(root.namespace()),
            id,
            title: value(root, "ContentTitleText").unwrap_or_default(),
            content_kind: value(root, "ContentKind").unwrap_or_default(),
            reels: reels.collect(),
            signed: root.child("Signature").is_some(),
        })
    }

    pub fn assets(&self) -> impl Iterator<Item = &ReelAsset> {
        self.reels.iter().flatten()
    }

    pub fn is_encrypted(&self) -> bool {
        self.assets().any(|asset| asset.key_id.is_some())
    }

    /// A reel lasts as long as its picture.
    pub fn running_seconds(&self) -> f64 {
        let of_reel = |reel: &Vec<ReelAsset>| {
            let lead = reel.iter().find(|asset| asset.role.contains("Picture")).or(reel.first())?;
            Some(lead.played()? as f64 / lead.edit_rate?.per_second())
        };
        self.reels.iter().filter_map(of_reel).fold(0.0, |sum, seconds| sum + seconds)
    }
}

impl ReelAsset {
    fn read(entry: &Element, remarks: &mut Remarks) -> Option<Self> {
        let id = entry.child("Id")?;
        let rate = |text: &str| {
            let mut numbers = text.split_whitespace().map(|number| number.parse().ok());
            Rate::new(numbers.next()??, numbers.next()??)
        };
        Some(Self {
            role: entry.name().into(),
            id: id
                .text()
                .parse()
                .ok()
                .or_else(|| remarks.invalid(id, format!("{} is not a UUID", quoted(id))))?,
            edit_rate: entry.child("EditRate").and_then(|element| rate(element.text())),
            intrinsic_duration: value(entry, "IntrinsicDuration"),
            entry_point: value(entry, "EntryPoint").unwrap_or(0),
            duration: value(entry, "Duration"),
            key_id: value(entry, "KeyId"),
            hash: value(entry, "Hash"),
        })
    }

    /// The edit units that are played.
    pub fn played(&self) -> Option<u64> {
        self.duration.or(self.intrinsic_duration.map(|all| all.saturating_sub(self.entry_point)))
    }
}

fn value<T: std::str::FromStr>(parent: &Element, name: &str) -> Option<T> {
    parent.child(name)?.text().parse().ok()
}
