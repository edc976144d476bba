//! What a track file says of its essence: picture (429-4, 429-10), sound (429-2) or timed text
//! (429-5).

use super::encode::{self, Item, Set};
use super::header::ESSENCE_TRACK_ID;
use super::{CopiedDescriptor, CopiedSet, FIRST_RESOURCE_STREAM, NewTrack};
use crate::format::channels::{AudioLabel, ChannelLayout};
use crate::format::codestream::Coding;
use crate::format::mxf::EssenceKind;
use crate::format::mxf::dictionary::{property, set};
use crate::format::mxf::label::{self, Prefix};
use crate::format::pcm::SAMPLE_BYTES;
use crate::value::{AssetId, Language};

#[derive(Clone)]
pub enum Descriptor {
    Picture {
        coding: Coding,
        /// Its packets are the left eye's and the right eye's in turn.
        is_stereoscopic: bool,
    },
    Sound {
        sample_rate: u32,
        layout: ChannelLayout,
        language: Language,
    },
    TimedText {
        /// The id inside the XML, which is not the track file's.
        document: AssetId,
        namespace: String,
        language: Option<Language>,
        resources: Vec<(AssetId, ResourceKind)>,
    },
    /// Of picture or sound that is cut from another track file.
    Copied(CopiedDescriptor),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ResourceKind {
    Font,
    Image,
}

/// How one kind of essence sits in the generic container.
pub(super) struct Mapping {
    pub container: Prefix,
    pub definition: Prefix,
    /// It is also how its packets' keys end.
    pub track_number: [u8; 4],
    pub track_name: &'static str,
}

impl Descriptor {
    pub(super) fn mapping(&self) -> Mapping {
        let (container, definition, mut track_number, track_name) = match self.kind() {
            EssenceKind::Picture | EssenceKind::Stereoscopic => {
                (label::PICTURE_CONTAINER, label::PICTURE_TRACK, [0x15, 1, 8, 1], "Picture Track")
            }
            EssenceKind::Sound => {
                (label::SOUND_CONTAINER, label::SOUND_TRACK, [0x16, 1, 1, 1], "Sound Track")
            }
            EssenceKind::TimedText | EssenceKind::Data => {
                (label::TEXT_CONTAINER, label::DATA_TRACK, [0x17, 1, 11, 1], "Timed Text Track")
            }
        };
        if let Self::Copied(copied) = self {
            track_number = copied.track_number;
        }
        Mapping { container, definition, track_number, track_name }
    }

    pub fn kind(&self) -> EssenceKind {
        match self {
            Self::Picture { is_stereoscopic: true, .. } => EssenceKind::Stereoscopic,
            Self::Picture { .. } => EssenceKind::Picture,
            Self::Sound { .. } => EssenceKind::Sound,
            Self::TimedText { .. } => EssenceKind::TimedText,
            Self::Copied(copied) => copied.kind,
        }
    }

    pub(super) fn packets_per_edit_unit(&self) -> u32 {
        if self.kind() == EssenceKind::Stereoscopic { 2 } else { 1 }
    }

    pub(super) fn resource_count(&self) -> usize {
        if let Self::TimedText { resources, .. } = self { resources.len() } else { 0 }
    }

    pub(super) fn set(&self, track: &NewTrack) -> Set {
        let key = |kind: u8| label::STRUCTURAL_SET.with(&[kind]);
        let (key, own_items, sub_descriptors) = match self {
            Self::Picture { coding, is_stereoscopic } => {
                let mut subs = vec![jpeg_2000(coding, track.id)];
                if *is_stereoscopic {
                    subs.push(Set::new(set::STEREOSCOPIC, track.id.derive("3D"), Vec::new()));
                }
                (key(set::PICTURE), picture(coding), subs)
            }
            Self::Sound { sample_rate, layout, language } => {
                let labels = layout.labels(track.id);
                let subs = labels.iter().map(|label| audio_label(label, language)).collect();
                (key(set::SOUND), sound(*sample_rate, layout.0.len() as u32), subs)
            }
            Self::TimedText { document, namespace, language, resources } => {
                let items = timed_text(*document, namespace, language.as_ref());
                (key(set::TIMED_TEXT), items, text_resources(resources, track.id))
            }
            Self::Copied(CopiedDescriptor { set, sub_descriptors, .. }) => {
                (set.key, set.kept_items(), sub_descriptors.iter().map(CopiedSet::to_set).collect())
            }
        };
        let packet_rate = track.rate.get() * self.packets_per_edit_unit();
        let mut items = vec![
            (property::LINKED_TRACK, encode::u32(ESSENCE_TRACK_ID)),
            (property::SAMPLE_RATE, encode::rational(packet_rate, 1)),
            (property::CONTAINER_DURATION, encode::u64(track.duration)),
            (property::CONTAINER, self.mapping().container.label().0.into()),
        ];
        items.extend(own_items);
        let descriptor = Set::with_key(key, track.id.derive("descriptor").to_bytes(), items);
        if sub_descriptors.is_empty() {
            return descriptor;
        }
        descriptor.owning_all(property::SUB_DESCRIPTORS, sub_descriptors)
    }
}

fn picture(coding: &Coding) -> Vec<Item> {
    const FULL_FRAME: u8 = 0;
    let (size, profile) = (coding.size, if coding.size.is_4k() { 4 } else { 3 });
    vec![
        (property::FRAME_LAYOUT, vec![FULL_FRAME]),
        (property::WIDTH, encode::u32(size.width)),
        (property::HEIGHT, encode::u32(size.height)),
        (property::ASPECT_RATIO, encode::rational(size.width, size.height)),
        (property::PICTURE_CODING, label::JPEG_2000_CODING.with(&[profile]).0.into()),
        (property::COMPONENT_MAXIMUM, encode::u32(4095)),
        (property::COMPONENT_MINIMUM, encode::u32(0)),
        (property::PIXEL_LAYOUT, vec![0; 16]),
    ]
}

fn jpeg_2000(coding: &Coding, track: AssetId) -> Set {
    const SIZ_FIELD_BYTES: [usize; 10] = [2, 4, 4, 4, 4, 4, 4, 4, 4, 2];
    let (mut items, mut siz) = (Vec::new(), &coding.siz[..]);
    for (number, length) in (1..).zip(SIZ_FIELD_BYTES) {
        items.push((property::siz_field(number), siz.split_off(..length).unwrap_or(&[]).into()));
    }
    items.extend([
        (property::COMPONENT_SIZING, encode::batch(siz.as_chunks::<3>().0)),
        (property::CODING_STYLE, coding.cod.clone()),
        (property::QUANTIZATION, coding.qcd.clone()),
    ]);
    Set::new(set::JPEG_2000, track.derive("JPEG 2000"), items)
}

fn sound(sample_rate: u32, channels: u32) -> Vec<Item> {
    let block_bytes = channels * SAMPLE_BYTES as u32;
    vec![
        (property::AUDIO_RATE, encode::rational(sample_rate, 1)),
        (property::LOCKED, vec![0]),
        (property::CHANNELS, encode::u32(channels)),
        (property::BITS, encode::u32(8 * SAMPLE_BYTES as u32)),
        (property::BLOCK_BYTES, encode::u16(block_bytes as u16)),
        (property::BYTES_PER_SECOND, encode::u32(block_bytes * sample_rate)),
        (property::CHANNEL_ASSIGNMENT, label::OPEN_CHANNELS.label().0.into()),
    ]
}

fn audio_label(label: &AudioLabel, language: &Language) -> Set {
    let mut items = vec![
        (property::MCA_DICTIONARY_ID, label.dictionary_id.into()),
        (property::MCA_LINK, encode::id(label.link)),
        (property::MCA_SYMBOL, encode::text(&label.symbol)),
        (property::MCA_NAME, encode::text(label.name)),
    ];
    if let Some(channel) = label.channel {
        items.push((property::MCA_CHANNEL, encode::u32(channel)));
    }
    items.push((property::SPOKEN_LANGUAGE, language.to_string().into()));
    if let Some(field) = label.sound_field {
        items.push((property::MCA_SOUND_FIELD_LINK, encode::id(field)));
    }
    let kind = if label.channel.is_some() { set::CHANNEL_LABEL } else { set::SOUND_FIELD_LABEL };
    Set::new(kind, label.instance, items)
}

fn timed_text(document: AssetId, namespace: &str, language: Option<&Language>) -> Vec<Item> {
    let mut items = vec![
        (property::DATA_CODING, vec![0; 16]),
        (property::RESOURCE_ID, encode::id(document)),
        (property::TEXT_ENCODING, encode::text("UTF-8")),
        (property::NAMESPACE, encode::text(namespace)),
    ];
    if let Some(language) = language {
        items.push((property::TEXT_LANGUAGES, encode::text(&language.to_string())));
    }
    items
}

fn text_resources(resources: &[(AssetId, ResourceKind)], track: AssetId) -> Vec<Set> {
    let mut sets = Vec::new();
    for (stream, (id, kind)) in (FIRST_RESOURCE_STREAM..).zip(resources) {
        let media_type = match kind {
            ResourceKind::Font => "application/x-font-opentype",
            ResourceKind::Image => "image/png",
        };
        let items = vec![
            (property::ANCILLARY_ID, encode::id(*id)),
            (property::MEDIA_TYPE, encode::text(media_type)),
            (property::BODY_STREAM, encode::u32(stream)),
        ];
        sets.push(Set::new(set::TIMED_TEXT_RESOURCE, track.derive(&id.bare()), items));
    }
    sets
}
