//! The header metadata (SMPTE 377M), reduced to what 429-3 speaks of.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek};

use super::dictionary::{Property, property, set};
use super::klv::{Bytes, Packets, ReadFault, garbled};
use super::label::{self, Label};
use super::partition::Partition;
use super::sound::{AuxData, DataCoding, mca_symbol};
use super::writing::CopiedSet;
use crate::format::sound_labels::{ChannelLabel, SoundLabels};
use crate::value::{AssetId, Rate};

/// References are followed this far, so that sets that all point at each other cost nothing.
const MOST_REFERENCES: usize = 32;

type Umid = [u8; 32];

pub struct HeaderMetadata {
    pub pattern: Option<Label>,
    pub containers: Vec<Label>,
    pub has_dm_label: bool,
    pub material_packages: Vec<MxfPackage>,
    /// The top-level ones only.
    pub file_packages: Vec<MxfPackage>,
    pub earlier_packages: Vec<MxfPackage>,
    pub stereoscopic: bool,
    /// The Rsiz that a JPEG 2000 sub-descriptor states.
    pub picture_profile: Option<u16>,
    pub encrypted: bool,
    pub key_id: Option<AssetId>,
}

pub struct MxfPackage {
    pub umid: Umid,
    pub tracks: Vec<Track>,
    pub descriptor: Descriptor,
}

pub struct Track {
    pub definition: Label,
    pub is_static: bool,
    pub edit_rate: Option<Rate>,
    pub duration: Option<u64>,
    pub is_one_timecode: bool,
    pub has_dm_framework: bool,
    sources: Vec<Umid>,
}

#[derive(Default)]
pub struct Descriptor {
    pub timed_text: bool,
    pub container: Option<Label>,
    pub sample_rate: Option<Rate>,
    pub duration: Option<u64>,
    pub width: Option<u32>,
    pub height: Option<u32>,
    pub channels: Option<u32>,
    pub audio_rate: Option<Rate>,
    pub bits: Option<u32>,
    pub block_bytes: Option<u16>,
    pub channel_assignment: Option<Label>,
    pub sound_labels: Option<SoundLabels>,
    pub aux_data: AuxData,
}

impl MxfPackage {
    pub fn essence_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.definition.starts_with(label::ESSENCE_TRACK))
    }
}

#[derive(Clone, Copy)]
struct Set<'a> {
    key: Label,
    value: Bytes<'a>,
}

impl<'a> Set<'a> {
    /// More items than any set that we read has.
    const MOST_ITEMS: usize = 128;

    fn is(self, kind: u8) -> bool {
        self.key.starts_with(label::STRUCTURAL_SET) && self.key.0[14] == kind
    }

    /// An absent item reads as an empty one, from which no field can be taken.
    fn item(self, property: Property) -> Bytes<'a> {
        property.tag.map_or(Bytes(&[]), |tag| self.tagged(tag))
    }

    fn tagged(self, tag: u16) -> Bytes<'a> {
        let found =
            self.value.local_items().take(Self::MOST_ITEMS).find(|(found, _)| *found == tag);
        found.map_or(Bytes(&[]), |(_, value)| value)
    }
}

struct Sets<'a> {
    all: Vec<Set<'a>>,
    by_instance: HashMap<[u8; 16], Set<'a>>,
    /// What each tag stands for.
    primer: HashMap<u16, Label>,
}

impl HeaderMetadata {
    /// Also gives the offset at which the metadata ends.
    pub fn read(
        packets: &mut Packets<impl Read + Seek>,
        header: &Partition,
    ) -> Result<(Self, u64), ReadFault> {
        let (bytes, end) = bytes_after(packets, header)?;
        match Sets::split(Bytes(&bytes)).and_then(|sets| sets.interpret()) {
            Some(metadata) => Ok((metadata, end)),
            None => garbled("is garbled: its header metadata is absent or cannot be followed"),
        }
    }

    /// The file package's descriptor and its sub-descriptors, with every item.
    pub fn copy_descriptor(
        &self,
        packets: &mut Packets<impl Read + Seek>,
        header: &Partition,
    ) -> Result<(CopiedSet, Vec<CopiedSet>), ReadFault> {
        let (bytes, _) = bytes_after(packets, header)?;
        let copy = || Sets::split(Bytes(&bytes))?.copy_descriptor(self.file_packages.first()?.umid);
        copy().map_or_else(|| garbled("has a descriptor that cannot be followed"), Ok)
    }
}

/// The metadata of a partition, and the offset at which it ends.
fn bytes_after(
    packets: &mut Packets<impl Read + Seek>,
    header: &Partition,
) -> Result<(Vec<u8>, u64), ReadFault> {
    let start = packets.after_fill(header.pack.end)?.start;
    Ok((packets.bytes(start, header.metadata_bytes)?, start + header.metadata_bytes))
}

impl<'a> Sets<'a> {
    fn split(mut bytes: Bytes<'a>) -> Option<Self> {
        let mut sets =
            Self { all: Vec::new(), by_instance: HashMap::new(), primer: HashMap::new() };
        while !bytes.0.is_empty() {
            let (key, length) = bytes.key_and_length()?;
            let mut value = Bytes(bytes.take(length.try_into().ok()?)?);
            if key.starts_with(label::PRIMER) {
                for [high, low, label @ ..] in value.batch::<18>() {
                    sets.primer.insert(u16::from_be_bytes([high, low]), Label(label));
                }
            } else if key.starts_with(label::LOCAL_SET) {
                let set = Set { key, value };
                sets.all.push(set);
                sets.by_instance
                    .extend(set.item(property::INSTANCE).array().map(|instance| (instance, set)));
            }
        }
        Some(sets)
    }

    /// An item whose tag each file chooses.
    fn labelled(&self, set: Set<'a>, label: Label) -> Bytes<'a> {
        let mut items = set.value.local_items().take(Set::MOST_ITEMS);
        items.find(|(tag, _)| self.primer.get(tag) == Some(&label)).map_or(Bytes(&[]), |it| it.1)
    }

    /// `None` if it has an item that the primer does not name.
    fn copy(&self, set: Set) -> Option<CopiedSet> {
        let mut items = Vec::new();
        for (tag, value) in set.value.local_items().take(Set::MOST_ITEMS) {
            items.push((Property::of_primer(tag, *self.primer.get(&tag)?), value.0.to_vec()));
        }
        Some(CopiedSet { key: set.key, instance: set.item(property::INSTANCE).array()?, items })
    }

    fn copy_descriptor(&self, package: Umid) -> Option<(CopiedSet, Vec<CopiedSet>)> {
        let mut packages = self.of_kind(set::SOURCE_PACKAGE);
        let package =
            packages.find(|it| it.item(property::PACKAGE_UID).array() == Some(package))?;
        let descriptor = self.one(package, property::DESCRIPTOR)?;
        let mut instances = self.labelled(descriptor, property::SUB_DESCRIPTORS.label()).batch();
        // Each once, so that the copy is no larger than the header.
        let (mut seen, mut sub_descriptors) = (HashSet::new(), Vec::new());
        instances.retain(|instance| seen.insert(*instance));
        for instance in instances {
            sub_descriptors.push(self.copy(*self.by_instance.get(&instance)?)?);
        }
        Some((self.copy(descriptor)?, sub_descriptors))
    }

    fn of_kind(&self, kind: u8) -> impl Iterator<Item = Set<'a>> {
        self.all.iter().copied().filter(move |set| set.is(kind)).take(MOST_REFERENCES)
    }

    fn one(&self, set: Set, property: Property) -> Option<Set<'a>> {
        self.by_instance.get(&set.item(property).array()?).copied()
    }

    fn many(&self, set: Set, property: Property) -> Vec<Set<'a>> {
        let instances = set.item(property).batch().into_iter().take(MOST_REFERENCES);
        instances.filter_map(|instance| self.by_instance.get(&instance).copied()).collect()
    }

    fn interpret(&self) -> Option<HeaderMetadata> {
        let preface = self.of_kind(set::PREFACE).next()?;
        let packages =
            |kind| self.of_kind(kind).map(|set| self.package(set)).collect::<Option<Vec<_>>>();
        let material_packages = packages(set::MATERIAL_PACKAGE)?;
        let played = material_packages
            .iter()
            .flat_map(|package| &package.tracks)
            .flat_map(|track| track.sources.clone());
        let stored = self
            .of_kind(set::CONTAINER_DATA)
            .filter_map(|set| set.item(property::LINKED_PACKAGE).array());
        let top_level: HashSet<Umid> = played.chain(stored).collect();
        let mut sources = packages(set::SOURCE_PACKAGE)?;
        let only_one = sources.len() == 1;
        let file_packages = sources
            .extract_if(.., |package| only_one || top_level.contains(&package.umid))
            .collect();
        let cipher = self.all.iter().find(|set| set.key.starts_with(label::CRYPTOGRAPHIC_CONTEXT));
        Some(HeaderMetadata {
            pattern: preface.item(property::PATTERN).label(),
            containers: preface.item(property::CONTAINERS).batch().into_iter().map(Label).collect(),
            has_dm_label: !preface.item(property::DM_SCHEMES).batch::<16>().is_empty(),
            material_packages,
            file_packages,
            earlier_packages: sources,
            stereoscopic: self.of_kind(set::STEREOSCOPIC).next().is_some(),
            picture_profile: self
                .of_kind(set::JPEG_2000)
                .find_map(|set| self.labelled(set, property::siz_field(1).label()).u16()),
            encrypted: cipher.is_some(),
            key_id: cipher
                .and_then(|set| self.labelled(*set, label::CRYPTOGRAPHIC_KEY_ID.label()).array())
                .map(AssetId::from_bytes),
        })
    }

    fn package(&self, set: Set) -> Option<MxfPackage> {
        Some(MxfPackage {
            umid: set.item(property::PACKAGE_UID).array()?,
            tracks: self
                .many(set, property::TRACKS)
                .into_iter()
                .filter_map(|track| self.track(track))
                .collect(),
            descriptor: self
                .one(set, property::DESCRIPTOR)
                .map(|descriptor| self.descriptor(descriptor))
                .unwrap_or_default(),
        })
    }

    fn descriptor(&self, set: Set<'a>) -> Descriptor {
        let instances = self.labelled(set, property::SUB_DESCRIPTORS.label()).batch();
        let instances = instances.iter().take(MOST_REFERENCES);
        let sub_descriptors =
            Vec::from_iter(instances.filter_map(|it| self.by_instance.get(it).copied()));
        let count = |property: Property| {
            sub_descriptors.iter().find_map(|&it| self.labelled(it, property.label()).u16())
        };
        Descriptor {
            timed_text: set.is(set::TIMED_TEXT),
            container: set.item(property::CONTAINER).label(),
            sample_rate: set.item(property::SAMPLE_RATE).rate(),
            duration: set.item(property::CONTAINER_DURATION).u64(),
            width: set.item(property::WIDTH).u32(),
            height: set.item(property::HEIGHT).u32(),
            channels: set.item(property::CHANNELS).u32(),
            audio_rate: set.item(property::AUDIO_RATE).rate(),
            bits: set.item(property::BITS).u32(),
            block_bytes: set.item(property::BLOCK_BYTES).u16(),
            channel_assignment: set.item(property::CHANNEL_ASSIGNMENT).label(),
            sound_labels: self.sound_labels(&sub_descriptors),
            aux_data: AuxData {
                coding: set.item(property::DATA_CODING).label().map(DataCoding),
                bed_channels: count(property::MOST_BED_CHANNELS),
                objects: count(property::MOST_OBJECTS),
            },
        }
    }

    /// `None` if there are none.
    fn sound_labels(&self, sub_descriptors: &[Set<'a>]) -> Option<SoundLabels> {
        let mut labels = SoundLabels::default();
        for &set in sub_descriptors {
            let symbol = mca_symbol(self.labelled(set, property::MCA_SYMBOL.label()));
            let number = self.labelled(set, property::MCA_CHANNEL.label()).u32();
            if set.is(set::SOUND_FIELD_LABEL) {
                labels.sound_field.get_or_insert(symbol);
            } else if let Some(number) = number.filter(|_| set.is(set::CHANNEL_LABEL)) {
                labels.channels.push(ChannelLabel { number, symbol });
            }
        }
        (labels != SoundLabels::default()).then_some(labels)
    }

    fn track(&self, set: Set) -> Option<Track> {
        let sequence = self.one(set, property::SEQUENCE)?;
        // A track may point straight at its only component.
        let components = Some(self.many(sequence, property::COMPONENTS))
            .filter(|all| !all.is_empty())
            .unwrap_or(vec![sequence]);
        let of_kind = |kind| components.iter().filter(move |component| component.is(kind));
        Some(Track {
            definition: sequence.item(property::DATA_DEFINITION).label()?,
            is_static: set.is(set::STATIC_TRACK),
            edit_rate: set.item(property::EDIT_RATE).rate(),
            duration: sequence.item(property::DURATION).u64(),
            is_one_timecode: matches!(components[..], [only] if only.is(set::TIMECODE)),
            // Clipster's timed text has segments that point at no framework; they describe nothing.
            has_dm_framework: of_kind(set::DM_SEGMENT)
                .any(|segment| self.one(*segment, property::DM_FRAMEWORK).is_some()),
            sources: of_kind(set::SOURCE_CLIP)
                .filter_map(|clip| clip.item(property::SOURCE_PACKAGE).array())
                .collect(),
        })
    }
}
