//! The bytes of a drive that are no file's own.

use std::ops::Range;

use super::file_shape::{POINTERS, first_below, indirect_blocks, position_of};
use super::geometry::{FIRST_INODE, GROUP_BLOCKS};
use super::layout::offset_of;
use super::{BLOCK_BYTES, CinemaLayout, MBR_LIMIT, NodeId, PARTITION_START, blocks_for};
use crate::format::drive::ext::ROOT_INODE;
use crate::format::drive::ext::fields::inode::POINTER;
use crate::format::drive::ext::fields::{
    Feature, descriptor, feature, inode, is_sparse_backup, superblock,
};
use crate::format::drive::mbr;

const BLOCK_LENGTH: usize = BLOCK_BYTES as usize;
/// From 1980, as some tools take an earlier time for none, to the last second that an inode of
/// 128 bytes can hold, in 2038.
const TIMES: Range<i64> = 315_532_800..i32::MAX as i64;

/// Bytes, and where on the drive they go.
pub struct PlacedBytes {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

impl CinemaLayout {
    /// The block with the superblock, and the one with the MBR. Without them nothing mounts.
    pub fn seal(&self, drive_bytes: u64, sector_bytes: u64) -> [PlacedBytes; 2] {
        let (mut first, mut table) = (vec![0; BLOCK_LENGTH], vec![0; BLOCK_LENGTH]);
        self.put_superblock(&mut first[superblock::OFFSET..], 0);
        let sectors = PARTITION_START / sector_bytes..drive_bytes.min(MBR_LIMIT) / sector_bytes;
        mbr::write(&mut table, &self.stamp.id, &sectors);
        [
            PlacedBytes { offset: PARTITION_START, bytes: first },
            PlacedBytes { offset: 0, bytes: table },
        ]
    }

    /// The headers of the block groups from this place on the drive on, but for the superblock.
    pub fn group_headers(&self, from: u64) -> impl Iterator<Item = PlacedBytes> {
        let is_wanted = move |group: &u64| offset_of(group * GROUP_BLOCKS) >= from;
        (0..self.geometry.groups()).filter(is_wanted).map(|group| self.group_header(group))
    }

    /// What lies between this byte of a file and the data before it: indirect blocks, the header
    /// of a group, or as a rule nothing.
    pub fn lead(&self, node: NodeId, offset: u64) -> Option<PlacedBytes> {
        if !offset.is_multiple_of(BLOCK_BYTES) {
            return None;
        }
        let data_block = offset / BLOCK_BYTES;
        let usable = self.nodes[node.0].first + position_of(data_block);
        let levels = indirect_blocks(data_block + 1) - indirect_blocks(data_block);
        let mut bytes = Vec::new();
        for level in (0..=levels).rev() {
            let block = self.geometry.block_of(usable - level);
            if block == self.geometry.header(block / GROUP_BLOCKS).end {
                bytes.extend(self.group_header(block / GROUP_BLOCKS).bytes);
            }
            if level > 0 {
                bytes.extend(self.indirect_block(node, data_block, level as u32));
            }
        }
        let offset = offset_of(self.geometry.block_of(usable)) - bytes.len() as u64;
        (!bytes.is_empty()).then_some(PlacedBytes { offset, bytes })
    }

    /// The block that leads to a data block through so many levels, or 0 beyond the file's end.
    fn pointer(&self, node: NodeId, data_block: u64, levels: u32) -> u64 {
        if data_block * BLOCK_BYTES >= self.length(node) {
            return 0;
        }
        let position = position_of(data_block) - u64::from(levels);
        self.geometry.block_of(self.nodes[node.0].first + position)
    }

    fn indirect_block(&self, node: NodeId, first: u64, level: u32) -> Vec<u8> {
        let mut block = vec![0; BLOCK_LENGTH];
        for position in 0..POINTERS {
            let below = self.pointer(node, first + position * POINTERS.pow(level - 1), level - 1);
            POINTER.nth(position as usize).set(&mut block, below);
        }
        block
    }

    fn group_header(&self, group: u64) -> PlacedBytes {
        let geometry = self.geometry;
        let blocks = self.geometry.header(group);
        let mut bytes = vec![0; (blocks.end - blocks.start) as usize * BLOCK_LENGTH];
        let (copies, own) = bytes
            .split_at_mut((geometry.block_bitmap(group) - blocks.start) as usize * BLOCK_LENGTH);
        if is_sparse_backup(group) {
            self.put_superblock(copies, group);
            let records = copies[BLOCK_LENGTH..].chunks_mut(descriptor::BYTES);
            for (described, record) in (0..geometry.groups()).zip(records) {
                self.put_descriptor(record, described);
            }
        }
        let (bitmaps, table) = own.split_at_mut(2 * BLOCK_LENGTH);
        let (block_bitmap, inode_bitmap) = bitmaps.split_at_mut(BLOCK_LENGTH);
        let count = geometry.end_of(group) - blocks.start;
        put_bitmap(block_bitmap, count - self.free_blocks_in(group)..count);
        put_bitmap(
            inode_bitmap,
            self.inodes_in(group, self.last_inode())..geometry.inodes_per_group,
        );
        let numbers = group * geometry.inodes_per_group + 1..=self.last_inode();
        for (number, record) in numbers.zip(table.chunks_mut(inode::OLD_BYTES)) {
            match number {
                ROOT_INODE => self.put_inode(record, NodeId(0)),
                FIRST_INODE.. => {
                    self.put_inode(record, NodeId((number - FIRST_INODE) as usize + 1))
                }
                _ => {}
            }
        }
        if group == 0 {
            return PlacedBytes { offset: offset_of(1), bytes: bytes.split_off(BLOCK_LENGTH) };
        }
        PlacedBytes { offset: offset_of(blocks.start), bytes }
    }

    fn last_inode(&self) -> u64 {
        NodeId(self.nodes.len() - 1).inode()
    }

    /// How many of the inodes up to `last` are in a group.
    fn inodes_in(&self, group: u64, last: u64) -> u64 {
        let per_group = self.geometry.inodes_per_group;
        last.saturating_sub(group * per_group).min(per_group)
    }

    fn free_blocks_in(&self, group: u64) -> u64 {
        let usable = self.geometry.end_of(group) - self.geometry.header(group).end;
        usable.saturating_sub(self.used_blocks.saturating_sub(self.geometry.usable_before(group)))
    }

    fn time(&self) -> u64 {
        self.stamp.time.clamp(TIMES.start, TIMES.end) as u64
    }

    fn put_superblock(&self, record: &mut [u8], group: u64) {
        use superblock::*;
        const CONTINUE_ON_ERRORS: u64 = 1;
        const NEVER: u64 = 0xffff;
        const SIGNED_HASH: u64 = 1;
        let geometry = self.geometry;
        let log_size = u64::from((BLOCK_BYTES / 1024).ilog2());
        for (field, number) in [
            (INODES_COUNT, geometry.inodes()),
            (BLOCKS_COUNT, geometry.blocks),
            (FREE_BLOCKS_COUNT, geometry.usable_blocks() - self.used_blocks),
            (FREE_INODES_COUNT, geometry.inodes() - self.last_inode()),
            (LOG_BLOCK_SIZE, log_size),
            (LOG_CLUSTER_SIZE, log_size),
            (BLOCKS_PER_GROUP, GROUP_BLOCKS),
            (CLUSTERS_PER_GROUP, GROUP_BLOCKS),
            (INODES_PER_GROUP, geometry.inodes_per_group),
            (WTIME, self.time()),
            (LASTCHECK, self.time()),
            (MKFS_TIME, self.time()),
            (MAX_MNT_COUNT, NEVER),
            (MAGIC, EXT_MAGIC),
            // Whoever falls back on a copy has to check the file system.
            (STATE, if group == 0 { STATE_CLEAN } else { 0 }),
            (ERRORS, CONTINUE_ON_ERRORS),
            (REV_LEVEL, 1),
            (FIRST_INO, FIRST_INODE),
            (INODE_SIZE, inode::OLD_BYTES as u64),
            (BLOCK_GROUP_NR, group),
            (FLAGS, SIGNED_HASH),
        ] {
            field.set(record, number);
        }
        for Feature(list, bit) in [feature::FILETYPE, feature::SPARSE_SUPER, feature::LARGE_FILE] {
            list.set(record, list.get(record) | bit);
        }
        UUID.put(record, &self.stamp.id);
        VOLUME_NAME.put(record, self.stamp.label.as_str().as_bytes());
    }

    fn put_descriptor(&self, record: &mut [u8], group: u64) {
        use descriptor::*;
        let bitmap = self.geometry.block_bitmap(group);
        let used_inodes = self.inodes_in(group, self.last_inode());
        // Of ext's own inodes only the root is a folder.
        let others = if group == 0 { FIRST_INODE - 2 } else { 0 };
        let folders = self.inodes_in(group, NodeId(self.folders.len() - 1).inode()) - others;
        for (field, number) in [
            (BLOCK_BITMAP, bitmap),
            (INODE_BITMAP, bitmap + 1),
            (INODE_TABLE, bitmap + 2),
            (FREE_BLOCKS_COUNT, self.free_blocks_in(group)),
            (FREE_INODES_COUNT, self.geometry.inodes_per_group - used_inodes),
            (USED_DIRS_COUNT, folders),
        ] {
            field.set(record, number);
        }
    }

    fn put_inode(&self, record: &mut [u8], node: NodeId) {
        use inode::*;
        let length = self.length(node);
        let is_folder = node.0 < self.folders.len();
        for (field, number) in [
            (MODE, if is_folder { TYPE_FOLDER | 0o755 } else { TYPE_FILE | 0o644 }),
            (SIZE, length),
            (SIZE_HIGH, length >> 32),
            (ATIME, self.time()),
            (CTIME, self.time()),
            (MTIME, self.time()),
            (LINKS_COUNT, self.nodes[node.0].links),
            (BLOCKS, blocks_for(length) * (BLOCK_BYTES / 512)),
        ] {
            field.set(record, number);
        }
        let direct = (0..DIRECT_BLOCKS).map(|data_block| self.pointer(node, data_block, 0));
        let indirect = (1..=3).map(|levels| self.pointer(node, first_below(levels), levels));
        for (position, block) in direct.chain(indirect).enumerate() {
            POINTER.nth(position).set(&mut record[BLOCK.0..], block);
        }
    }
}

/// Sets all bits but the free ones, so also those that stand for nothing.
fn put_bitmap(bitmap: &mut [u8], free: Range<u64>) {
    let bits_below =
        |bit: u64, byte: usize| (1_u16 << bit.saturating_sub(8 * byte as u64).min(8)) - 1;
    for (position, byte) in bitmap.iter_mut().enumerate() {
        *byte = (bits_below(free.start, position) | !bits_below(free.end, position)) as u8;
    }
}
