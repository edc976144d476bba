//! What it takes to cut a track file: where each edit unit of picture or sound lies, or the
//! document and resources of timed text. The caller prefixes the file's name to a refusal.

use std::collections::HashMap;
use std::io::{Cursor, Read, Seek};

use super::index;
use super::klv::{Packets, ReadFault, garbled};
use super::metadata::HeaderMetadata;
use super::outline::first_essence;
use super::partition::{Partition, Partitions};
use super::writing::{CopiedDescriptor, MOST_RESOURCES};
use super::{EssenceKind, TextPacket, TimedText, TrackFile, label};
use crate::value::{AssetId, Standard, limits};

/// A header, a body and a footer. In a file with more, the index does not count their packs.
const MOST_PARTITIONS: usize = 3;

/// The essence of a track file.
pub enum TrackBody {
    EditUnits(EditUnits),
    TimedText {
        /// All of it, as read once for both the hash and the rest.
        file: Vec<u8>,
        document: Vec<u8>,
        resources: HashMap<AssetId, Vec<u8>>,
    },
}

/// Picture or sound, as its index has it.
pub struct EditUnits {
    pub descriptor: CopiedDescriptor,
    /// Where each starts in the file, and then where the last one ends.
    pub starts: Vec<u64>,
    /// What each starts with.
    pub key: [u8; 16],
}

/// `Garbled` gives a reason against cutting.
pub fn read(file: impl Read + Seek) -> Result<(TrackFile, TrackBody), ReadFault> {
    let packets = &mut Packets::new(file)?;
    let header = Partition::header(packets)?;
    let (metadata, metadata_end) = HeaderMetadata::read(packets, &header)?;
    let track = TrackFile::describe(&header, &metadata)?;
    if track.encrypted {
        return garbled("is encrypted");
    }
    if track.standard == Standard::Interop {
        return garbled("is an Interop track file");
    }
    let container = match track.kind {
        EssenceKind::Picture | EssenceKind::Stereoscopic => label::PICTURE_CONTAINER,
        EssenceKind::Sound => label::SOUND_CONTAINER,
        EssenceKind::TimedText => label::TEXT_CONTAINER,
        EssenceKind::Data => return garbled("holds data, such as Atmos"),
    };
    let own = metadata.file_packages.first().and_then(|package| package.descriptor.container);
    if !own.is_some_and(|own| own.starts_with(container)) {
        return garbled("is not frame-wrapped JPEG 2000, PCM sound or timed text");
    }
    if track.kind == EssenceKind::TimedText {
        return Ok((track, timed_text(packets.whole(limits::TIMED_TEXT_BYTES)?)?));
    }
    let (set, sub_descriptors) = metadata.copy_descriptor(packets, &header)?;
    let first = first_essence(packets, metadata_end)?;
    let starts = starts(packets, header, first.start, &track)?;
    let [.., a, b, c, d] = first.key.0;
    let descriptor =
        CopiedDescriptor { kind: track.kind, track_number: [a, b, c, d], set, sub_descriptors };
    Ok((track, TrackBody::EditUnits(EditUnits { descriptor, starts, key: first.key.0 })))
}

fn starts(
    packets: &mut Packets<impl Read + Seek>,
    header: Partition,
    first: u64,
    track: &TrackFile,
) -> Result<Vec<u64>, ReadFault> {
    let layout = Partitions::read(packets, header)?;
    if layout.partitions.len() > MOST_PARTITIONS {
        return garbled("has its essence in several partitions");
    }
    let offsets = index::all_offsets(index::read(packets, &layout)?, track.duration);
    let (Some(offsets), Some(footer)) = (offsets, layout.footer()) else {
        return garbled("has no index of all its frames in its footer");
    };
    let origin = offsets.first().copied().unwrap_or(0);
    let in_file = |offset: &u64| first.saturating_add(offset.saturating_sub(origin));
    let mut starts = Vec::from_iter(offsets.iter().map(in_file));
    starts.push(footer.pack.start);
    let sizes = || starts.array_windows().map(|[start, end]| end.saturating_sub(*start));
    if !sizes().all(CopiedDescriptor::can_wrap) {
        return garbled("has an index that does not agree with its essence");
    }
    if track.kind == EssenceKind::Sound && sizes().min() != sizes().max() {
        return garbled("has edit units of sound that differ in size");
    }
    Ok(starts)
}

fn timed_text(file: Vec<u8>) -> Result<TrackBody, ReadFault> {
    let mut text = TimedText::open(Cursor::new(&file))?;
    if text.resource_count() > MOST_RESOURCES {
        return garbled(format!("has more than {MOST_RESOURCES} fonts and images"));
    }
    let whole = |packet: TextPacket| {
        let too_long = format!("has a packet of over {} MiB", limits::SUBTITLE_BYTES >> 20);
        packet.bytes.ok_or(ReadFault::Garbled(too_long))
    };
    let document = whole(text.document()?)?;
    let mut resources = HashMap::new();
    while let Some((listed, packet)) = text.next_resource()? {
        resources.insert(listed.id, whole(packet)?);
    }
    Ok(TrackBody::TimedText { file, document, resources })
}
