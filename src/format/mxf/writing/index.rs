//! The index table segments of a new track file's footer.

use super::encode::{self, Item, Primer};
use super::{BODY_STREAM, INDEX_STREAM, NewTrack};
use crate::format::mxf::dictionary::{Property, property};
use crate::format::mxf::{EssenceKind, label};

/// An item has at most 65,535 bytes.
const ENTRIES_PER_SEGMENT: usize = 5_000;
/// What each frame of picture takes in the index.
pub const ENTRY_BYTES: usize = 11;
/// The flag of an edit unit that can be decoded alone.
const RANDOM_ACCESS: u8 = 0x80;

/// The header's primer has to name these too.
pub const PROPERTIES: [Property; 10] = [
    property::INDEX_EDIT_RATE,
    property::INDEX_START,
    property::INDEX_DURATION,
    property::EDIT_UNIT_BYTES,
    property::INDEX_STREAM,
    property::BODY_STREAM,
    property::SLICE_COUNT,
    property::POSITION_TABLE_COUNT,
    property::DELTA_ENTRIES,
    property::INDEX_ENTRIES,
];

/// `starts` has the start of each packet in the body, and then the end of the last.
pub fn segments(track: &NewTrack, starts: &[u64]) -> Vec<u8> {
    let [first, second, ..] = *starts else { return Vec::new() };
    if track.descriptor.kind() == EssenceKind::Sound {
        // All its edit units have one size, so it needs no entries.
        let no_entries = vec![(property::INDEX_ENTRIES, encode::batch::<ENTRY_BYTES>(&[]))];
        return segment(track, 0, track.duration, (second - first) as u32, no_entries);
    }
    let packets = &starts[..starts.len() - 1];
    let edit_units =
        packets.iter().step_by((packets.len() / track.duration.max(1) as usize).max(1));
    let entries = Vec::from_iter(edit_units.map(|start| entry(start - first)));
    let mut bytes = Vec::new();
    for (start, entries) in
        (0..).step_by(ENTRIES_PER_SEGMENT).zip(entries.chunks(ENTRIES_PER_SEGMENT))
    {
        let arrays = vec![
            (property::DELTA_ENTRIES, encode::batch(&[[0; 6]])),
            (property::INDEX_ENTRIES, encode::batch(entries)),
        ];
        bytes.extend(segment(track, start, entries.len() as u64, 0, arrays));
    }
    bytes
}

/// No reordering, no key frame to go back to, the flags, and the offset from the first packet.
fn entry(offset: u64) -> [u8; ENTRY_BYTES] {
    let mut entry = [0; ENTRY_BYTES];
    entry[2] = RANDOM_ACCESS;
    entry[3..].copy_from_slice(&offset.to_be_bytes());
    entry
}

fn segment(
    track: &NewTrack,
    start: u64,
    duration: u64,
    edit_unit_bytes: u32,
    arrays: Vec<Item>,
) -> Vec<u8> {
    let mut items = vec![
        (property::INDEX_EDIT_RATE, encode::rational(track.rate.get(), 1)),
        (property::INDEX_START, encode::u64(start)),
        (property::INDEX_DURATION, encode::u64(duration)),
        (property::EDIT_UNIT_BYTES, encode::u32(edit_unit_bytes)),
        (property::INDEX_STREAM, encode::u32(INDEX_STREAM)),
        (property::BODY_STREAM, encode::u32(BODY_STREAM)),
        (property::SLICE_COUNT, vec![0]),
        (property::POSITION_TABLE_COUNT, vec![0]),
    ];
    items.extend(arrays);
    let instance = track.id.derive(&format!("index from {start}")).to_bytes();
    Primer::default().local_set(label::INDEX_SEGMENT.with(&[1]), instance, &items)
}
