//! A file, a folder or a link, apart from its names.

use std::io;

use super::fields::{inode as field, superblock};
use super::{BlockMap, ExtFileSystem, crc32c, damaged};
use crate::finding::Rule;
use crate::format::drive::DriveBytes;
use crate::format::drive::field::Field;

const FLAG_ENCRYPTED: u64 = 0x800;
const FLAG_EXTENTS: u64 = 0x8_0000;
const FLAG_INLINE_DATA: u64 = 0x1000_0000;

#[derive(Clone, Copy, PartialEq)]
pub enum InodeKind {
    File,
    Folder,
    Link,
    Special,
}

/// How an inode leads to its bytes.
#[derive(Clone)]
pub(super) enum Body {
    /// Twelve direct pointers, and one for each level of indirect blocks.
    Pointers(Vec<u8>),
    /// The root of a tree of extents.
    Extents(Vec<u8>),
    /// The bytes themselves.
    Inline(Vec<u8>),
    Encrypted,
}

#[derive(Clone)]
pub struct Inode {
    pub number: u64,
    pub kind: InodeKind,
    pub permissions: u32,
    pub length: u64,
    /// In seconds since 1970.
    pub modified: u64,
    pub(super) body: Body,
    /// For the checksums of its own blocks.
    pub(super) checksum_seed: Option<u32>,
}

impl Inode {
    /// Its bytes, if it has no blocks for them.
    pub fn inline_bytes(&self) -> Option<&[u8]> {
        let Body::Inline(bytes) = &self.body else { return None };
        Some(bytes)
    }
}

pub(super) fn encrypted() -> io::Error {
    Rule::DriveUnreadable.says("is encrypted by its file system").into_io_error()
}

impl ExtFileSystem {
    pub fn inode(&self, drive: &mut dyn DriveBytes, number: u64) -> io::Result<Inode> {
        let mut record = self.inode_record(drive, number)?;
        let fault = |sign: &str| Err(damaged(format!("inode {number} {sign}")));
        let generation = field::GENERATION.bytes(&record);
        let own_seed = |seed| crc32c(seed, &[&(number as u32).to_le_bytes(), generation]);
        let checksum_seed = self.checksum_seed.map(own_seed);
        if checksum_seed.is_some_and(|seed| !has_its_checksum(&mut record, seed)) {
            return fault("has a wrong checksum");
        }
        let (mode, flags) = (field::MODE.get(&record), field::FLAGS.get(&record));
        if mode & field::TYPE_MASK == 0 || field::LINKS_COUNT.get(&record) == 0 {
            return fault("has a name, but is not in use");
        }
        let kind = match mode & field::TYPE_MASK {
            field::TYPE_FILE => InodeKind::File,
            field::TYPE_FOLDER => InodeKind::Folder,
            field::TYPE_LINK => InodeKind::Link,
            _ => InodeKind::Special,
        };
        let high = if kind == InodeKind::File { field::SIZE_HIGH.get(&record) } else { 0 };
        let length = field::SIZE.get(&record) | high << 32;
        let pointers = field::BLOCK.bytes(&record).to_vec();
        let body = if flags & FLAG_ENCRYPTED != 0 {
            Body::Encrypted
        } else if flags & FLAG_INLINE_DATA != 0 {
            Body::Inline([&pointers, inline_rest(&record)].concat())
        } else if kind == InodeKind::Link && length < pointers.len() as u64 {
            Body::Inline(pointers)
        } else if flags & FLAG_EXTENTS != 0 {
            Body::Extents(pointers)
        } else {
            Body::Pointers(pointers)
        };
        let (permissions, modified) = (mode as u32 & 0o777, field::MTIME.get(&record));
        Ok(Inode { number, kind, permissions, length, modified, body, checksum_seed })
    }

    fn inode_record(&self, drive: &mut dyn DriveBytes, number: u64) -> io::Result<Vec<u8>> {
        let (per_group, size) =
            (self.superblock.get(superblock::INODES_PER_GROUP), self.superblock.inode_bytes());
        let position = number.wrapping_sub(1);
        let table =
            usize::try_from(position / per_group).ok().and_then(|it| self.inode_tables.get(it));
        let table = table
            .ok_or_else(|| damaged(format!("it names inode {number}, which it does not have")))?;
        let offset = position % per_group * size;
        let block = self.read_block(drive, table + offset / self.block_bytes)?;
        Ok(Field((offset % self.block_bytes) as usize, size as usize).bytes(&block).to_vec())
    }

    /// What a link leads to.
    pub fn link_target(&self, drive: &mut dyn DriveBytes, link: &Inode) -> io::Result<Vec<u8>> {
        let length = link.length.min(self.block_bytes) as usize;
        match link.inline_bytes() {
            Some(mut bytes) => bytes.read(0, length),
            None => match BlockMap::default().run_at(self, link, drive, 0)?.offset {
                Some(offset) => drive.read(offset, length),
                None => Err(damaged(format!("the link in inode {} is lost", link.number))),
            },
        }
    }
}

fn has_its_checksum(record: &mut [u8], seed: u32) -> bool {
    let has_high = field::EXTRA_ISIZE.get(record) >= 4;
    let mut stated = field::CHECKSUM_LO.get(record);
    field::CHECKSUM_LO.set(record, 0);
    if has_high {
        stated |= field::CHECKSUM_HI.get(record) << 16;
        field::CHECKSUM_HI.set(record, 0);
    }
    stated == u64::from(crc32c(seed, &[record]) & if has_high { !0 } else { 0xffff })
}

/// Inline data goes on in the attribute `system.data`, which is in the inode too.
fn inline_rest(record: &[u8]) -> &[u8] {
    const NAME_LEN: Field = Field(0, 1);
    const NAME_INDEX: Field = Field(1, 1);
    const VALUE_OFFS: Field = Field(2, 2);
    const VALUE_SIZE: Field = Field(8, 2);
    const NAME_OFFSET: usize = 16;
    const SYSTEM: u64 = 7;
    // The entries follow a magic number, and their values count from the first of them.
    let first = field::OLD_BYTES + field::EXTRA_ISIZE.get(record) as usize + 4;
    let entries = record.get(first..).unwrap_or_default();
    let mut rest = entries;
    while NAME_LEN.get(rest) > 0 || NAME_INDEX.get(rest) > 0 {
        let name = Field(NAME_OFFSET, NAME_LEN.get(rest) as usize);
        if NAME_INDEX.get(rest) == SYSTEM && name.bytes(rest) == b"data" {
            let value = Field(VALUE_OFFS.get(rest) as usize, VALUE_SIZE.get(rest) as usize);
            return value.bytes(entries);
        }
        rest = rest.get((NAME_OFFSET + name.1).next_multiple_of(4)..).unwrap_or_default();
    }
    &[]
}
