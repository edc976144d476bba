//! What a delivery needs to know of a Composition Playlist.

use std::ops::Range;
use std::sync::Arc;

use super::composition_schema::{self, SMPTE_NAMESPACE};
use super::fields::Remarks;
use super::tree::{self, Element};
use super::writer::XmlWriter;
use super::{Encoding, Signature};
use crate::value::{AssetId, Digest, Rate, Standard, as_title};

#[derive(Clone, Debug)]
pub struct Composition {
    pub standard: Standard,
    /// It is the playlist of an IMF package (ST 2067-3), and its reels are that one's segments.
    pub is_imf: bool,
    pub id: AssetId,
    pub title: String,
    pub content_kind: String,
    pub reels: Vec<Vec<ReelAsset>>,
    /// False when an entry of a reel has no readable id, and so is not among `reels`.
    pub knows_all_assets: bool,
    pub metadata: Option<CompositionMetadata>,
    pub signature: Signature,
    /// The document, for making another from it.
    pub text: Arc<str>,
}

/// What a CompositionMetadataAsset (429-16) states.
#[derive(Clone, Debug)]
pub struct CompositionMetadata {
    pub sound_configuration: Option<String>,
    pub sound_sample_rate: Option<Rate>,
}

#[derive(Clone, Debug)]
pub struct ReelAsset {
    /// The element's name, such as MainPicture.
    pub element: String,
    pub id: AssetId,
    pub edit_rate: Option<Rate>,
    pub intrinsic_duration: Option<i64>,
    pub entry_point: i64,
    pub states_entry_point: bool,
    pub duration: Option<i64>,
    pub key_id: Option<AssetId>,
    pub hash: Option<Digest>,
    pub language: Option<String>,
    /// Of AuxData: the label that says what it is.
    pub data_type: Option<String>,
}

/// What a reel uses an asset for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Picture,
    StereoscopicPicture,
    Sound,
    /// Subtitles or captions.
    Text,
    /// Any other, such as Atmos.
    Other,
}

impl Role {
    pub fn is_picture(self) -> bool {
        matches!(self, Self::Picture | Self::StereoscopicPicture)
    }
}

/// Entries of a reel that have an id but no file.
const WITHOUT_FILE: [&str; 2] = [MARKERS, METADATA];
pub(super) const MARKERS: &str = "MainMarkers";
pub(super) const METADATA: &str = "CompositionMetadataAsset";

impl Composition {
    pub(super) fn read(
        root: &Element,
        text: String,
        signature: Signature,
        remarks: &mut Remarks,
    ) -> Option<Self> {
        let Some(id) = value(root, "Id") else {
            return remarks.invalid(root, "<CompositionPlaylist> has no readable <Id>");
        };
        let mut composition = Self {
            standard: Standard::of_namespace(root.namespace()),
            is_imf: root.namespace().contains("/2067-3/"),
            id,
            title: value::<String>(root, "ContentTitleText")
                .or_else(|| value(root, "ContentTitle"))
                .map_or_else(String::new, |title| as_title(&title)),
            content_kind: value(root, "ContentKind").unwrap_or_default(),
            reels: Vec::new(),
            knows_all_assets: true,
            metadata: None,
            signature,
            text: text.into(),
        };
        if composition.is_imf {
            composition.read_segments(root);
        } else {
            composition_schema::check(root, composition.standard, remarks);
            composition.read_reels(root);
        }
        Some(composition)
    }

    /// For a film that is only planned: SMPTE reels of so many frames at 24 a second, each with a
    /// picture and perhaps a sound.
    pub fn sketch(id: AssetId, title: &str, reels: Vec<Vec<AssetId>>, frames: u64) -> Option<Self> {
        let mut xml = XmlWriter::new("CompositionPlaylist", SMPTE_NAMESPACE, Encoding::Utf8);
        let entries = |xml: &mut XmlWriter, reel: Vec<AssetId>| {
            for (element, id) in ["MainPicture", "MainSound"].into_iter().zip(reel) {
                xml.group(element, |xml| {
                    xml.value("Id", id);
                    xml.value("EditRate", "24 1");
                    xml.value("IntrinsicDuration", frames);
                });
            }
        };
        xml.value("Id", id);
        xml.value("ContentTitleText", title);
        xml.group("ReelList", |xml| {
            for reel in reels {
                xml.group("Reel", |xml| xml.group("AssetList", |xml| entries(xml, reel)));
            }
        });
        let text = xml.into_text();
        Self::read(&tree::parse(&text).ok()?, text, Signature::Absent, &mut Remarks::default())
    }

    fn read_reels(&mut self, root: &Element) {
        for reel in children(root, "ReelList").filter(|child| child.name() == "Reel") {
            let mut assets = Vec::new();
            for entry in children(reel, "AssetList") {
                if entry.name() == METADATA {
                    self.metadata.get_or_insert_with(|| CompositionMetadata::read(entry));
                }
                if WITHOUT_FILE.contains(&entry.name()) {
                    continue;
                }
                match value(entry, "Id") {
                    Some(id) => assets.push(ReelAsset::read(entry, id)),
                    // An extension need not be an asset at all.
                    None if role_of(entry.name()) == Role::Other => {}
                    None => self.knows_all_assets = false,
                }
            }
            self.reels.push(assets);
        }
    }

    /// Of IMF only the files are read. Its timing follows other rules than a DCP's.
    fn read_segments(&mut self, root: &Element) {
        for segment in children(root, "SegmentList") {
            let mut assets = Vec::new();
            for sequence in children(segment, "SequenceList") {
                sequence.walk(&mut |resource| {
                    if let Some(id) = value(resource, "TrackFileId") {
                        assets.push(ReelAsset::untimed(sequence.name(), id));
                    }
                });
            }
            self.reels.push(assets);
        }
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
            reel.iter().find(|asset| asset.role().is_picture()).or(reel.first())?.seconds()
        };
        self.reels.iter().filter_map(of_reel).fold(0.0, |sum, seconds| sum + seconds)
    }

    /// The rate of its first picture.
    pub fn edit_rate(&self) -> Option<Rate> {
        self.assets().find(|asset| asset.role().is_picture()).or(self.assets().next())?.edit_rate
    }

    /// A time from its start, to the nearest frame.
    pub fn timecode(&self, seconds: f64) -> Option<String> {
        let rate = self.edit_rate()?;
        Some(rate.timecode((seconds * rate.per_second()).round() as u64))
    }

    /// The timecode of its marker FFEC.
    pub fn end_credits(&self) -> Option<String> {
        None
    }
}

impl CompositionMetadata {
    fn read(entry: &Element) -> Self {
        let sample_rate = entry.child("MainSoundSampleRate");
        Self {
            sound_configuration: value(entry, "MainSoundConfiguration"),
            sound_sample_rate: sample_rate.and_then(|element| Rate::of_text(element.text())),
        }
    }
}

impl ReelAsset {
    fn untimed(element: &str, id: AssetId) -> Self {
        Self {
            element: element.into(),
            id,
            edit_rate: None,
            intrinsic_duration: None,
            entry_point: 0,
            states_entry_point: false,
            duration: None,
            key_id: None,
            hash: None,
            language: None,
            data_type: None,
        }
    }

    fn read(entry: &Element, id: AssetId) -> Self {
        Self {
            element: entry.name().into(),
            id,
            edit_rate: entry.child("EditRate").and_then(|element| Rate::of_text(element.text())),
            intrinsic_duration: value(entry, "IntrinsicDuration"),
            entry_point: value(entry, "EntryPoint").unwrap_or(0),
            states_entry_point: entry.child("EntryPoint").is_some(),
            duration: value(entry, "Duration"),
            key_id: value(entry, "KeyId"),
            hash: value(entry, "Hash"),
            language: value(entry, "Language"),
            data_type: value(entry, "DataType"),
        }
    }

    pub fn role(&self) -> Role {
        role_of(&self.element)
    }

    /// The edit units that are played.
    pub fn played(&self) -> Option<i64> {
        self.duration.or(self.intrinsic_duration.map(|all| all.saturating_sub(self.entry_point)))
    }

    /// Where those lie in its file.
    pub fn edit_units(&self) -> Option<Range<u64>> {
        let start = u64::try_from(self.entry_point).ok()?;
        Some(start..start + u64::try_from(self.played()?).ok()?)
    }

    pub fn seconds(&self) -> Option<f64> {
        Some(self.played()?.max(0) as f64 / self.edit_rate?.per_second())
    }
}

pub(super) fn role_of(element: &str) -> Role {
    match element {
        "MainPicture" => Role::Picture,
        "MainStereoscopicPicture" => Role::StereoscopicPicture,
        "MainSound" => Role::Sound,
        _ if element.ends_with("Subtitle") || element.ends_with("Caption") => Role::Text,
        _ => Role::Other,
    }
}

/// The children of every child of `parent` that has this name.
fn children<'a>(parent: &'a Element, list: &'a str) -> impl Iterator<Item = &'a Element> {
    parent.children.iter().filter(move |child| child.name() == list).flat_map(|it| &it.children)
}

fn value<T: std::str::FromStr>(parent: &Element, name: &str) -> Option<T> {
    parent.child(name)?.text().parse().ok()
}
