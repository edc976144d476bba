//! A reel's entry for a track file, as a CPL has it.

use std::ops::Range;

use super::tree::Element;
use crate::value::{AssetId, Digest, Rate};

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
    pub frame_rate: Option<Rate>,
    /// The ScreenAspectRatio, as width over height.
    pub aspect_ratio: Option<f64>,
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

impl ReelAsset {
    pub(super) fn untimed(element: &str, id: AssetId) -> Self {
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
            frame_rate: None,
            aspect_ratio: None,
            data_type: None,
        }
    }

    pub(super) fn read(entry: &Element, id: AssetId) -> Self {
        Self {
            element: entry.name().into(),
            id,
            edit_rate: entry.rate("EditRate"),
            intrinsic_duration: entry.value("IntrinsicDuration"),
            entry_point: entry.value("EntryPoint").unwrap_or(0),
            states_entry_point: entry.child("EntryPoint").is_some(),
            duration: entry.value("Duration"),
            key_id: entry.value("KeyId"),
            hash: entry.value("Hash"),
            language: entry.value("Language"),
            frame_rate: entry.rate("FrameRate"),
            aspect_ratio: aspect_ratio(entry),
            data_type: entry.value("DataType"),
        }
    }

    pub fn role(&self) -> Role {
        role_of(&self.element)
    }

    /// Atmos travels in such a track.
    pub fn is_aux_data(&self) -> bool {
        self.element == "AuxData"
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

/// A reel lasts as long as its picture.
pub fn reel_seconds(reel: &[ReelAsset]) -> Option<f64> {
    reel.iter().find(|asset| asset.role().is_picture()).or(reel.first())?.seconds()
}

/// SMPTE has a rational, and Interop a decimal.
fn aspect_ratio(entry: &Element) -> Option<f64> {
    let rational = entry.rate("ScreenAspectRatio").map(Rate::per_second);
    rational.or(entry.value("ScreenAspectRatio")).filter(|ratio| ratio.is_normal())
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
