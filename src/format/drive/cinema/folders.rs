//! The folders of a drive, and the blocks that list their names.

use std::collections::{BTreeMap, BTreeSet};

use super::{BLOCK_BYTES, blocks_for};
use crate::format::drive::ext::fields::folder_entry as field;
use crate::value::RelPath;

pub(super) const LOST_AND_FOUND: &str = "lost+found";
const TYPE_FILE: u64 = 1;
const TYPE_FOLDER: u64 = 2;

/// The names in each folder, by its path. The root's is empty.
pub(super) type Listings<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

/// A path's folder, and its last name.
pub(super) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

pub(super) fn listings<'a>(files: impl IntoIterator<Item = &'a RelPath>) -> Listings<'a> {
    let mut listings = Listings::from([("", [LOST_AND_FOUND].into()), (LOST_AND_FOUND, [].into())]);
    for file in files {
        let (mut folder, mut name) = split(file.as_str());
        while listings.entry(folder).or_default().insert(name) && !folder.is_empty() {
            (folder, name) = split(folder);
        }
    }
    listings
}

/// What the folders of these files take, beyond the first blocks of the root and of lost+found.
pub fn blocks_for_folders<'a>(files: impl IntoIterator<Item = &'a RelPath>) -> u64 {
    let listings = listings(files);
    listings.values().map(|names| blocks_for(length_of(names))).sum::<u64>() - 2
}

/// Where each name's record starts, from `.` and `..` on. None crosses the end of a block.
fn record_starts(names: &BTreeSet<&str>) -> Vec<u64> {
    let (mut starts, mut end) = (Vec::new(), 0_u64);
    for name in [".", ".."].iter().chain(names) {
        let length = (field::NAME_OFFSET + name.len()).next_multiple_of(4) as u64;
        let next_block = end.next_multiple_of(BLOCK_BYTES);
        let start = if end + length > next_block { next_block } else { end };
        starts.push(start);
        end = start + length;
    }
    starts
}

pub(super) fn length_of(names: &BTreeSet<&str>) -> u64 {
    (record_starts(names).last().unwrap_or(&0) + 1).next_multiple_of(BLOCK_BYTES)
}

/// `inode_of` gives what a name stands for, and whether that is a folder.
pub(super) fn to_bytes(names: &BTreeSet<&str>, inode_of: impl Fn(&str) -> (u64, bool)) -> Vec<u8> {
    let (starts, length) = (record_starts(names), length_of(names));
    let mut bytes = vec![0; length as usize];
    for (position, name) in [".", ".."].iter().chain(names).enumerate() {
        // The last record of a block takes the rest of it.
        let (start, end) = (starts[position], *starts.get(position + 1).unwrap_or(&length));
        let (record, (inode, is_folder)) = (&mut bytes[start as usize..], inode_of(name));
        field::INODE.set(record, inode);
        field::REC_LEN.set(record, end - start);
        field::NAME_LEN.set(record, name.len() as u64);
        field::FILE_TYPE.set(record, if is_folder { TYPE_FOLDER } else { TYPE_FILE });
        record[field::NAME_OFFSET..][..name.len()].copy_from_slice(name.as_bytes());
    }
    bytes
}
