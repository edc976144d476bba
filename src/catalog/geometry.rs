//! Do an asset's chunks tile it, and do map, PKL and disk agree on sizes (429-9 §7.3, §7.4)?

use super::{Asset, Chunk};
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::zip;
use crate::storage::Segment;

/// FAT32 holds one byte less than this; tools that wrap at 32 bits stop exactly here.
const FOUR_GIB: u64 = 1 << 32;

/// Checks sizes and offsets, and replaces each declared offset with the true one.
pub fn settle(asset: &mut Asset, findings: &mut Vec<Finding>) {
    asset.name = asset.joined_name();
    let listed_size = asset.listing.as_ref().map(|listing| listing.size);
    let whole_size = listed_size.filter(|_| asset.chunks.len() == 1);
    let mut offsets = Vec::new();
    // Where the chunks so far end, if that is known: truly, and by the map's own Offsets.
    let mut end = Some(0_u64);
    let mut declared_end = None;
    let mut tiles = true;
    for (position, chunk) in asset.chunks.iter().enumerate() {
        if let Some(file) = chunk.found()
            && let Some(fault) = check_size(file, chunk.length, whole_size)
        {
            findings.push(asset.blame_chunk(chunk, fault));
        }
        if let Some(end) = end
            && let Some(fault) = check_offset(asset, chunk, position, end, declared_end)
        {
            tiles &= !fault.is_error();
            findings.push(asset.blame_chunk(chunk, fault));
        }
        let start = end.or(chunk.offset);
        let length = chunk.length.or(chunk.size());
        offsets.push(start);
        declared_end = chunk.offset.zip(length).map(|(offset, length)| offset + length);
        end = start.zip(length).map(|(start, length)| start.saturating_add(length));
    }
    if let (Some(end), Some(size)) = (end, listed_size)
        && end != size
        && asset.chunks.len() > 1
    {
        let rule = match (tiles, end < size) {
            (false, _) => Rule::SizeMismatch,
            (true, true) => Rule::ChunkGap,
            (true, false) => Rule::ChunkOverlap,
        };
        let message = words!(
            "the chunks of {} have {found} bytes, but its PKL says {expected}",
            asset.name,
            found = Amount::bytes(end),
            expected = Amount::bytes(size)
        );
        findings.push(asset.blame(rule.says(message)));
    }
    for (chunk, offset) in asset.chunks.iter_mut().zip(offsets) {
        chunk.offset = offset;
    }
}

fn check_size(file: &Segment, length: Option<u64>, listed: Option<u64>) -> Option<Finding> {
    let (wanted, rule, document) = match (listed, length) {
        (Some(listed), _) if listed != file.length => (listed, Rule::SizeMismatch, "its PKL"),
        (_, Some(length)) if length != file.length => (length, Rule::LengthMismatch, "the map"),
        _ => return None,
    };
    if file.source.is_compressed() && zip::is_cut_to_32_bits(wanted, file.length) {
        return Some(zip::without_zip64().said_of(file.path().display()));
    }
    let message = words!(
        "{} has {found} bytes, but {document} says {expected}",
        file.path().display(),
        found = Amount::bytes(file.length),
        expected = Amount::bytes(wanted)
    );
    if wanted > file.length && (FOUR_GIB - 1..=FOUR_GIB).contains(&file.length) {
        return Some(
            Rule::CutAt4gib
                .says(words!("{}: it was cut at 4 GiB, most likely by a FAT32 drive", message)),
        );
    }
    Some(rule.says(message))
}

fn check_offset(
    asset: &Asset,
    chunk: &Chunk,
    position: usize,
    end: u64,
    declared_end: Option<u64>,
) -> Option<Finding> {
    let which = words!("chunk {} of {}", position + 1, asset.name);
    let Some(offset) = chunk.offset else {
        return (position > 0).then(|| {
            Rule::ChunkOffset.says(words!(
                "{} has no Offset; it was taken to start at {offset}",
                which,
                offset = Amount::bytes(end)
            ))
        });
    };
    // The samples in both standards start a chunk one byte after the end of the one before.
    let is_off_by_one = position > 0
        && (offset - offset.min(1) == end
            || declared_end
                .is_some_and(|it| it > end && it - end <= position as u64 && offset == it + 1));
    let rule = match offset {
        _ if offset == end => return None,
        _ if is_off_by_one => Rule::ChunkOffset,
        _ if offset > end => Rule::ChunkGap,
        _ => Rule::ChunkOverlap,
    };
    Some(rule.says(words!(
        "{} has Offset {found}, but {expected} bytes come before it",
        which,
        found = Amount::bytes(offset),
        expected = Amount::bytes(end)
    )))
}
