//! What a delivery needs to know of a Composition Playlist.

use std::sync::Arc;

use super::composition_schema::{self, SMPTE_NAMESPACE};
use super::fields::Remarks;
use super::reel_asset::{ReelAsset, Role, reel_seconds, role_of};
use super::tree::{self, Element};
use super::writer::XmlWriter;
use super::{CompositionMetadata, Encoding, Marker, ReelMarkers, Signature};
use crate::value::{AssetId, Rate, Standard, Timestamp, as_title};

#[derive(Clone, Debug)]
pub struct Composition {
    pub standard: Standard,
    /// It is the playlist of an IMF package (ST 2067-3), and its reels are that one's segments.
    pub is_imf: bool,
    pub id: AssetId,
    pub title: String,
    pub annotation: Option<String>,
    pub issue_date: Option<Timestamp>,
    pub content_kind: String,
    /// What defines the kind, if 429-7 does not.
    pub kind_scope: Option<String>,
    /// The names of its texts for people that are there and blank.
    pub blank_texts: Vec<&'static str>,
    pub reels: Vec<Vec<ReelAsset>>,
    /// False when an entry of a reel has no readable id, and so is not among `reels`.
    pub knows_all_assets: bool,
    /// The ids that stand for no file: those of its reels, its markers and its metadata.
    pub inner_ids: Vec<AssetId>,
    pub markers: Vec<ReelMarkers>,
    pub metadata: Option<CompositionMetadata>,
    pub signature: Signature,
    /// The document, for making another from it.
    pub text: Arc<str>,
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
        let Some(id) = root.value("Id") else {
            return remarks.invalid(root, "<CompositionPlaylist> has no readable <Id>");
        };
        let mut composition = Self {
            standard: Standard::of_namespace(root.namespace()),
            is_imf: root.namespace().contains("/2067-3/"),
            id,
            title: root
                .value::<String>("ContentTitleText")
                .or_else(|| root.value("ContentTitle"))
                .map_or_else(String::new, |title| as_title(&title)),
            annotation: root.child("AnnotationText").map(|it| as_title(it.text())),
            issue_date: root.value("IssueDate"),
            content_kind: root.value("ContentKind").unwrap_or_default(),
            kind_scope: root
                .child("ContentKind")
                .and_then(|it| Some(it.attribute("scope")?.into())),
            blank_texts: blank_texts(root),
            reels: Vec::new(),
            knows_all_assets: true,
            inner_ids: Vec::new(),
            markers: Vec::new(),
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
            let position = self.reels.len();
            self.inner_ids.extend(reel.value::<AssetId>("Id"));
            for entry in children(reel, "AssetList") {
                if entry.name() == METADATA {
                    self.metadata.get_or_insert_with(|| CompositionMetadata::read(entry, position));
                } else if entry.name() == MARKERS {
                    self.markers.push(ReelMarkers::read(entry, position));
                }
                if WITHOUT_FILE.contains(&entry.name()) {
                    self.inner_ids.extend(entry.value::<AssetId>("Id"));
                    continue;
                }
                match entry.value("Id") {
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
                    if let Some(id) = resource.value("TrackFileId") {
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

    /// Each with its reel's number, from 1.
    pub fn numbered_assets(&self) -> impl Iterator<Item = (usize, &ReelAsset)> {
        (1..).zip(&self.reels).flat_map(|(number, reel)| reel.iter().map(move |it| (number, it)))
    }

    pub fn is_encrypted(&self) -> bool {
        self.assets().any(|asset| asset.key_id.is_some())
    }

    pub fn running_seconds(&self) -> f64 {
        seconds_of(&self.reels)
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

    /// The first marker with this standard label.
    pub fn marker(&self, label: &str) -> Option<(&ReelMarkers, &Marker)> {
        let is_it = |marker: &&Marker| marker.label == label && marker.has_standard_scope();
        self.markers.iter().find_map(|list| Some((list, list.markers.iter().find(is_it)?)))
    }

    /// Its time from the composition's start.
    pub fn marker_seconds(&self, label: &str) -> Option<f64> {
        let (list, marker) = self.marker(label)?;
        let rate = list.edit_rate.or(self.edit_rate())?;
        Some(seconds_of(self.reels.get(..list.reel)?) + marker.offset as f64 / rate.per_second())
    }

    /// The timecode of its marker FFEC.
    pub fn end_credits(&self) -> Option<String> {
        self.timecode(self.marker_seconds(Marker::END_CREDITS)?)
    }
}

fn seconds_of(reels: &[Vec<ReelAsset>]) -> f64 {
    reels.iter().filter_map(|reel| reel_seconds(reel)).fold(0.0, |sum, seconds| sum + seconds)
}

fn blank_texts(root: &Element) -> Vec<&'static str> {
    let mut names = vec!["AnnotationText", "Issuer", "Creator", "ContentTitleText", "LabelText"];
    let find = |name: &str| root.child(name).or_else(|| root.child("ContentVersion")?.child(name));
    names.retain(|name| find(name).is_some_and(|it| it.text().is_empty()));
    names
}

/// The children of every child of `parent` that has this name.
fn children<'a>(parent: &'a Element, list: &'a str) -> impl Iterator<Item = &'a Element> {
    parent.children.iter().filter(move |child| child.name() == list).flat_map(|it| &it.children)
}
