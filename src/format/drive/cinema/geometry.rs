//! The block groups of a file system. Each starts with a header: in some a copy of the superblock
//! and the descriptors, and in all two bitmaps and a table of inodes. The other blocks are usable,
//! and are numbered through.

use std::ops::Range;

use super::{BLOCK_BYTES, END_BYTES, MBR_LIMIT, PARTITION_START};
use crate::format::drive::ext::fields::{BACKUP_BASES, descriptor, inode, is_sparse_backup};

pub(super) const GROUP_BLOCKS: u64 = 8 * BLOCK_BYTES;
const INODES_PER_BLOCK: u64 = BLOCK_BYTES / inode::OLD_BYTES as u64;
/// The inode of lost+found. Those before it are ext's own, and have the root among them.
pub(super) const FIRST_INODE: u64 = 11;
/// The root and lost+found have one each at least.
const OWN_BLOCKS: u64 = 2;
/// A drive has at least this many, if it has as many blocks. That is enough for a festival's
/// subtitle images, and their tables take 13 MB.
const DRIVE_INODES: u64 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometry {
    pub(super) blocks: u64,
    pub(super) inodes_per_group: u64,
}

impl Geometry {
    fn new(blocks: u64, inodes: u64) -> Self {
        let per_group = inodes.div_ceil(blocks.div_ceil(GROUP_BLOCKS).max(1));
        Self { blocks, inodes_per_group: per_group.max(1).next_multiple_of(INODES_PER_BLOCK) }
    }

    /// For a partition that takes the whole of a drive, as far as an MBR reaches.
    pub fn of_drive(size: u64) -> Self {
        let with = |blocks: u64| Self::new(blocks, blocks.min(DRIVE_INODES));
        let whole = with(size.min(MBR_LIMIT).saturating_sub(PARTITION_START) / BLOCK_BYTES);
        if whole.has_stunted_group() { with((whole.groups() - 1) * GROUP_BLOCKS) } else { whole }
    }

    /// The smallest that has so many blocks and inodes free.
    pub fn with_free(blocks: u64, inodes: u64) -> Self {
        let inodes = inodes + FIRST_INODE;
        let mut geometry = Self::new(blocks.max(inodes), inodes);
        while geometry.free_blocks() < blocks || geometry.has_stunted_group() {
            let more = blocks.saturating_sub(geometry.free_blocks()).max(1);
            geometry = Self::new(geometry.blocks + more, inodes);
        }
        geometry
    }

    fn has_stunted_group(self) -> bool {
        let last = self.groups() - 1;
        last > 0 && self.blocks < self.header(last).end + END_BYTES / BLOCK_BYTES
    }

    /// The smallest drive that has room for it.
    pub fn drive_bytes(self) -> u64 {
        PARTITION_START + self.blocks * BLOCK_BYTES
    }

    /// Before anything is put on it.
    pub fn free_blocks(self) -> u64 {
        self.usable_blocks().saturating_sub(OWN_BLOCKS)
    }

    pub fn free_inodes(self) -> u64 {
        self.inodes() - FIRST_INODE
    }

    pub(super) fn inodes(self) -> u64 {
        self.groups() * self.inodes_per_group
    }

    pub(super) fn groups(self) -> u64 {
        self.blocks.div_ceil(GROUP_BLOCKS).max(1)
    }

    pub(super) fn descriptor_blocks(self) -> u64 {
        (self.groups() * descriptor::BYTES as u64).div_ceil(BLOCK_BYTES)
    }

    /// The two bitmaps and the inode table.
    fn own_header_blocks(self) -> u64 {
        2 + self.inodes_per_group / INODES_PER_BLOCK
    }

    /// The inode bitmap follows it, and then the inode table.
    pub(super) fn block_bitmap(self, group: u64) -> u64 {
        group * GROUP_BLOCKS + u64::from(is_sparse_backup(group)) * (1 + self.descriptor_blocks())
    }

    pub(super) fn header(self, group: u64) -> Range<u64> {
        group * GROUP_BLOCKS..self.block_bitmap(group) + self.own_header_blocks()
    }

    pub(super) fn end_of(self, group: u64) -> u64 {
        self.blocks.min((group + 1) * GROUP_BLOCKS)
    }

    /// The usable blocks in the groups before this one.
    pub(super) fn usable_before(self, group: u64) -> u64 {
        let copies = match group {
            0 | 1 => group,
            _ => {
                2 + BACKUP_BASES.iter().map(|&base| u64::from((group - 1).ilog(base))).sum::<u64>()
            }
        };
        group * (GROUP_BLOCKS - self.own_header_blocks()) - copies * (1 + self.descriptor_blocks())
    }

    pub(super) fn usable_blocks(self) -> u64 {
        let last = self.groups() - 1;
        self.usable_before(last) + self.blocks.saturating_sub(self.header(last).end)
    }

    /// The block that is the usable one with this number.
    pub(super) fn block_of(self, usable: u64) -> u64 {
        let mut group = usable / (GROUP_BLOCKS - self.own_header_blocks());
        while self.usable_before(group + 1) <= usable {
            group += 1;
        }
        self.header(group).end + usable - self.usable_before(group)
    }
}
