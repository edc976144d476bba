//! A file system that has passed the checks that a kernel makes when it mounts one.

use std::io;
use std::ops::Range;

use super::fields::{descriptor, feature, inode, superblock as field};
use super::{BlockMap, InodeKind, ROOT_INODE, Superblock, crc32c, damaged};
use crate::finding::{Amount, Rule, words};
use crate::format::drive::DriveBytes;
use crate::value::limits;

const JOURNAL_MAGIC: [u8; 4] = [0xc0, 0x3b, 0x39, 0x98];

pub struct ExtFileSystem {
    pub(super) superblock: Superblock,
    /// On the drive.
    start: u64,
    pub(super) block_bytes: u64,
    pub(super) blocks: u64,
    /// Each group's first block of inodes.
    pub(super) inode_tables: Vec<u64>,
    /// `None` when its records have no checksums.
    pub(super) checksum_seed: Option<u32>,
}

impl ExtFileSystem {
    /// `room` is the part of its partition that the drive has.
    pub fn open(
        drive: &mut dyn DriveBytes,
        superblock: Superblock,
        room: &Range<u64>,
    ) -> io::Result<Self> {
        if let Some(feature) = superblock.feature_not_read() {
            let message =
                format!("has a file system with a feature that we cannot read: {feature}");
            return Err(Rule::DriveUnreadable.says(message).into_io_error());
        }
        let mut system = Self {
            start: room.start,
            block_bytes: superblock.block_bytes(),
            blocks: superblock.blocks(),
            inode_tables: Vec::new(),
            checksum_seed: checksum_seed(&superblock)?,
            superblock,
        };
        let size = system.length();
        let there = room.end.saturating_sub(room.start);
        if size > there {
            let message = words!(
                "is cut short: its file system has {expected}, and {found} are there",
                expected = Amount::exact(size),
                found = Amount::exact(there)
            );
            return Err(Rule::DriveDamaged.says(message).into_io_error());
        }
        system.read_descriptors(drive)?;
        if system.inode(drive, ROOT_INODE)?.kind != InodeKind::Folder {
            return Err(damaged("its root is no folder"));
        }
        system.check_journal(drive)?;
        Ok(system)
    }

    pub fn length(&self) -> u64 {
        self.blocks.saturating_mul(self.block_bytes)
    }

    /// Where on the drive these blocks start, if the file system has them.
    pub(super) fn offset_of(&self, first: u64, count: u64) -> io::Result<u64> {
        if first == 0 || first.saturating_add(count) > self.blocks {
            return Err(damaged(format!("it points to block {first}, which it does not have")));
        }
        Ok(self.start + first * self.block_bytes)
    }

    pub(super) fn read_block(&self, drive: &mut dyn DriveBytes, block: u64) -> io::Result<Vec<u8>> {
        let bytes = drive.read(self.offset_of(block, 1)?, self.block_bytes as usize)?;
        if bytes.len() as u64 == self.block_bytes {
            Ok(bytes)
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }

    fn descriptor_bytes(&self) -> u64 {
        if self.superblock.has(feature::SIXTY_FOUR_BIT) {
            self.superblock.get(field::DESC_SIZE)
        } else {
            descriptor::BYTES as u64
        }
    }

    fn count_groups(&self) -> io::Result<u64> {
        let get = |field| self.superblock.get(field);
        let is_size = |bytes: u64, least: usize| {
            bytes.is_power_of_two() && (least as u64..=self.block_bytes).contains(&bytes)
        };
        let grouped = self.blocks.saturating_sub(get(field::FIRST_DATA_BLOCK));
        let groups = grouped.div_ceil(get(field::BLOCKS_PER_GROUP).max(1));
        if get(field::BLOCKS_PER_GROUP) == 0
            || !(1..=limits::BLOCK_GROUPS).contains(&groups)
            || !(1..=8 * self.block_bytes).contains(&get(field::INODES_PER_GROUP))
            || groups * get(field::INODES_PER_GROUP) != get(field::INODES_COUNT)
            || !is_size(self.superblock.inode_bytes(), inode::OLD_BYTES)
            || !is_size(self.descriptor_bytes(), descriptor::BYTES)
        {
            return Err(damaged("the numbers in its superblock do not add up"));
        }
        Ok(groups)
    }

    fn blocks_of_group(&self, group: u64) -> Range<u64> {
        let per_group = self.superblock.get(field::BLOCKS_PER_GROUP);
        let first = self.superblock.get(field::FIRST_DATA_BLOCK) + group * per_group;
        first..self.blocks.min(first + per_group)
    }

    /// Where the block of descriptors is whose first is of this group.
    fn descriptor_block(&self, group: u64, per_block: u64) -> u64 {
        let superblock = &self.superblock;
        let number = group / per_block;
        let is_in_its_group = superblock.has(feature::META_BG)
            && number >= superblock.get(field::FIRST_META_BG).max(1);
        if is_in_its_group {
            self.blocks_of_group(group).start + u64::from(superblock.is_in_group(group))
        } else {
            field::OFFSET as u64 / self.block_bytes + 1 + number
        }
    }

    fn read_descriptors(&mut self, drive: &mut dyn DriveBytes) -> io::Result<()> {
        let groups = self.count_groups()?;
        let size = self.descriptor_bytes();
        let per_block = self.block_bytes / size;
        for first in (0..groups).step_by(per_block as usize) {
            let mut block = self.read_block(drive, self.descriptor_block(first, per_block))?;
            for (group, record) in (first..groups).zip(block.chunks_mut(size as usize)) {
                let table = self.inode_table(group, record);
                let sign = || damaged(format!("the descriptor of block group {group} is wrong"));
                self.inode_tables.push(table.ok_or_else(sign)?);
            }
        }
        Ok(())
    }

    /// `None` for a descriptor that cannot be right.
    fn inode_table(&self, group: u64, record: &mut [u8]) -> Option<u64> {
        if let Some(seed) = self.checksum_seed {
            let stated = descriptor::CHECKSUM.get(record);
            descriptor::CHECKSUM.set(record, 0);
            let computed = crc32c(seed, &[&(group as u32).to_le_bytes(), record]);
            if stated != u64::from(computed & 0xffff) {
                return None;
            }
        }
        let places = [
            (descriptor::BLOCK_BITMAP, descriptor::BLOCK_BITMAP_HI),
            (descriptor::INODE_BITMAP, descriptor::INODE_BITMAP_HI),
            (descriptor::INODE_TABLE, descriptor::INODE_TABLE_HI),
        ];
        let blocks = places.map(|(low, high)| low.get(record) | high.get(record) << 32);
        let is_flexible = self.superblock.has(feature::FLEX_BG);
        let room = if is_flexible { 1..self.blocks } else { self.blocks_of_group(group) };
        blocks.iter().all(|block| *block > 0 && room.contains(block)).then_some(blocks[2])
    }

    fn check_journal(&self, drive: &mut dyn DriveBytes) -> io::Result<()> {
        let number = self.superblock.get(field::JOURNAL_INUM);
        if !self.superblock.has(feature::HAS_JOURNAL) || number == 0 {
            return Ok(());
        }
        let journal = self.inode(drive, number)?;
        match BlockMap::default().run_at(self, &journal, drive, 0)?.offset {
            Some(offset) if drive.read(offset, JOURNAL_MAGIC.len())? == JOURNAL_MAGIC => Ok(()),
            _ => Err(damaged("its journal is lost")),
        }
    }
}

/// It checks the superblock's own checksum on the way.
fn checksum_seed(superblock: &Superblock) -> io::Result<Option<u32>> {
    if !superblock.has(feature::METADATA_CSUM) {
        return Ok(None);
    }
    if superblock.get(field::CHECKSUM)
        != u64::from(crc32c(!0, &[&superblock.0[..field::CHECKSUM.0]]))
    {
        return Err(damaged("its superblock has a wrong checksum"));
    }
    Ok(Some(if superblock.has(feature::CSUM_SEED) {
        superblock.get(field::CHECKSUM_SEED) as u32
    } else {
        crc32c(!0, &[superblock.uuid()])
    }))
}
