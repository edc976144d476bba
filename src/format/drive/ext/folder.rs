//! The names in a folder. A hash tree hides in entries that are not in use, so it is passed over.

use std::io;

use super::fields::{folder_entry as field, inode};
use super::{BlockMap, ExtFileSystem, Inode, crc32c, damaged};
use crate::format::drive::DriveBytes;
use crate::format::drive::field::Field;

/// How the entry starts that ends a block and holds its checksum.
const TAIL: [u8; 8] = [0, 0, 0, 0, 12, 0, 0, 0xde];

/// An inline folder starts with its parent's inode.
const PARENT_BYTES: usize = 4;

pub struct FolderEntry {
    pub name: Vec<u8>,
    pub inode: u64,
}

impl ExtFileSystem {
    /// Without `.` and `..`. It stops soon after it has found more than `most`.
    pub fn list(
        &self,
        drive: &mut dyn DriveBytes,
        folder: &Inode,
        most: usize,
    ) -> io::Result<Vec<FolderEntry>> {
        let garbled = || damaged(format!("the folder in inode {} is garbled", folder.number));
        let mut entries = Vec::new();
        if let Some(bytes) = folder.inline_bytes() {
            let (first, rest) = bytes.split_at(inode::BLOCK.1);
            for records in [&first[PARENT_BYTES..], rest] {
                add_entries(records, &mut entries).ok_or_else(garbled)?;
            }
            return Ok(entries);
        }
        if folder.length == 0 {
            return Err(garbled());
        }
        let mut map = BlockMap::default();
        for start in (0..folder.length).step_by(self.block_bytes as usize) {
            let Some(offset) = map.run_at(self, folder, drive, start)?.offset else { continue };
            let block = drive.read(offset, self.block_bytes as usize)?;
            let last = add_entries(&block, &mut entries).ok_or_else(garbled)?;
            if folder.checksum_seed.is_some_and(|seed| !has_its_checksum(&block, last, seed)) {
                return Err(garbled());
            }
            if entries.len() > most {
                break;
            }
        }
        Ok(entries)
    }
}

/// Gives the last record. `None` if they do not fill the block exactly, or a name cannot be one.
fn add_entries<'a>(mut rest: &'a [u8], entries: &mut Vec<FolderEntry>) -> Option<&'a [u8]> {
    let mut last = rest;
    while !rest.is_empty() {
        let length = match field::REC_LEN.get(rest) as usize {
            // A record that takes a whole block of 64 KiB.
            0 | 0xffff if rest.len() == 1 << 16 => rest.len(),
            length => length,
        };
        let (record, after) = rest.split_at_checked(length).filter(|_| length % 4 == 0)?;
        let name_length = field::NAME_LEN.get(record) as usize;
        let name = record.get(field::NAME_OFFSET..field::NAME_OFFSET + name_length)?;
        let inode = field::INODE.get(record);
        if inode != 0 && name != b"." && name != b".." {
            if name.is_empty() || name.contains(&b'/') || name.contains(&0) {
                return None;
            }
            entries.push(FolderEntry { name: name.to_vec(), inode });
        }
        (last, rest) = (record, after);
    }
    Some(last)
}

/// A block of a hash tree has no tail, though the bytes of an earlier one may still be in it.
fn has_its_checksum(block: &[u8], last_record: &[u8], seed: u32) -> bool {
    let before = &block[..block.len() - last_record.len()];
    !last_record.starts_with(&TAIL)
        || Field(TAIL.len(), 4).get(last_record) == u64::from(crc32c(seed, &[before]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_tail_that_is_a_record_has_a_checksum() {
        for (first_length, is_accepted) in [(1024, true), (1012, false)] {
            let mut block = vec![0; 1024];
            field::REC_LEN.set(&mut block, first_length);
            Field(1012, 8).put(&mut block, &TAIL);
            let last = add_entries(&block, &mut Vec::new()).unwrap();
            assert_eq!(has_its_checksum(&block, last, 7), is_accepted);
        }
    }
}
