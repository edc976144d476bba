//! What a track file says of itself.

use std::fmt;

use serde::Serialize;

use super::klv::{ReadFault, garbled};
use super::label;
use super::metadata::HeaderMetadata;
use super::partition::Partition;
use super::sound::{AuxData, Sound, channel_assignment};
use crate::format::sound_labels::SoundLabels;
use crate::value::{AssetId, PictureSize, Rate, Standard};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum EssenceKind {
    Picture,
    Stereoscopic,
    Sound,
    TimedText,
    /// Any other, such as Atmos.
    Data,
}

impl EssenceKind {
    /// What a new track file is called. Reels count from 1.
    pub fn file_name(self, reel_number: usize, id: AssetId) -> String {
        let word = match self {
            Self::Picture | Self::Stereoscopic => "picture",
            Self::Sound => "sound",
            Self::TimedText | Self::Data => "subtitles",
        };
        format!("reel{reel_number}_{word}_{}.mxf", id.bare())
    }
}

impl fmt::Display for EssenceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Picture => "picture",
            Self::Stereoscopic => "stereoscopic picture",
            Self::Sound => "sound",
            Self::TimedText => "timed text",
            Self::Data => "data",
        })
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct TrackFile {
    pub id: AssetId,
    pub kind: EssenceKind,
    pub standard: Standard,
    pub edit_rate: Rate,
    pub duration: u64,
    pub encrypted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_id: Option<AssetId>,
    #[serde(flatten)]
    pub picture: Option<PictureSize>,
    #[serde(flatten)]
    pub sound: Option<Sound>,
    /// Its MCA labels, if it has any.
    #[serde(skip)]
    pub sound_labels: Option<Box<SoundLabels>>,
    /// For [`EssenceKind::Data`].
    #[serde(skip)]
    pub aux_data: Option<AuxData>,
    /// False for MPEG-2, which early Interop DCPs have.
    #[serde(skip)]
    pub is_jpeg_2000: bool,
    /// The Rsiz that its descriptor states.
    #[serde(skip)]
    pub picture_profile: Option<u16>,
}

impl TrackFile {
    /// How many packets an edit unit of picture has.
    pub fn eyes(&self) -> usize {
        if self.kind == EssenceKind::Stereoscopic { 2 } else { 1 }
    }

    pub(super) fn describe(
        header: &Partition,
        metadata: &HeaderMetadata,
    ) -> Result<Self, ReadFault> {
        Self::from_metadata(header, metadata)
            .map_or_else(|| garbled("has no file package with an essence track"), Ok)
    }

    fn from_metadata(header: &Partition, metadata: &HeaderMetadata) -> Option<Self> {
        let package = metadata.file_packages.first()?;
        let (track, descriptor) = (package.essence_tracks().next()?, &package.descriptor);
        let edit_rate = track.edit_rate.or(descriptor.sample_rate)?;
        // Interop has no stereoscopic sub-descriptor; two pictures per edit unit give it away.
        let two_eyes = metadata.stereoscopic
            || descriptor.sample_rate.is_some_and(|rate| rate.is_times(2, edit_rate));
        let kind = match track.definition {
            it if it.starts_with(label::PICTURE_TRACK) && two_eyes => EssenceKind::Stereoscopic,
            it if it.starts_with(label::PICTURE_TRACK) => EssenceKind::Picture,
            it if it.starts_with(label::SOUND_TRACK) => EssenceKind::Sound,
            _ if descriptor.timed_text => EssenceKind::TimedText,
            _ => EssenceKind::Data,
        };
        let sound = || {
            Some(Sound {
                channels: descriptor.channels?,
                sample_rate: descriptor.audio_rate?.per_second().round() as u32,
                bit_depth: descriptor.bits?,
                block_bytes: descriptor.block_bytes,
                assignment: descriptor.channel_assignment.and_then(channel_assignment),
            })
        };
        Some(Self {
            // The material number of the UMID (§6.3.2).
            id: AssetId::from_bytes(*package.umid.last_chunk()?),
            kind,
            standard: if header.pattern.starts_with(label::OP_ATOM) && header.pattern.version() == 1
            {
                Standard::Interop
            } else {
                Standard::Smpte
            },
            edit_rate,
            // A duration of -1 means that the writer did not know it.
            duration: [track.duration, descriptor.duration]
                .into_iter()
                .flatten()
                .find(|&it| it > 0 && it < 1 << 63)
                .unwrap_or(0),
            encrypted: metadata.encrypted
                || header.containers.iter().any(|it| it.starts_with(label::ENCRYPTED_CONTAINER)),
            key_id: metadata.key_id,
            picture: descriptor
                .width
                .zip(descriptor.height)
                .map(|(width, height)| PictureSize { width, height }),
            sound: sound(),
            sound_labels: descriptor.sound_labels.clone().map(Box::new),
            aux_data: (kind == EssenceKind::Data).then_some(descriptor.aux_data),
            is_jpeg_2000: descriptor
                .container
                .is_some_and(|it| it.starts_with(label::PICTURE_CONTAINER)),
            picture_profile: metadata.picture_profile,
        })
    }
}
