//! The blocks of one file. Each indirect block comes right before the first data block that it
//! leads to, so a file is written and read in one direction.

use super::{BLOCK_BYTES, MBR_LIMIT};
use crate::format::drive::ext::fields::inode::{DIRECT_BLOCKS, POINTER};

pub(super) const POINTERS: u64 = BLOCK_BYTES / POINTER.1 as u64;
/// An inode counts its sectors in 32 bits, those of its indirect blocks too.
pub const LARGEST_FILE: u64 = MBR_LIMIT - (4 << 30);

/// How many blocks a file of this length takes, with its indirect ones.
pub fn blocks_for(length: u64) -> u64 {
    let data = length.div_ceil(BLOCK_BYTES);
    data + indirect_blocks(data)
}

/// The first data block below the inode's pointer with this many levels of indirect blocks.
pub(super) fn first_below(levels: u32) -> u64 {
    DIRECT_BLOCKS + (1..levels).map(|level| POINTERS.pow(level)).sum::<u64>()
}

/// How many it takes to lead to so many data blocks.
pub(super) fn indirect_blocks(data: u64) -> u64 {
    let mut count = 0;
    for levels in 1..=3 {
        let below = data.saturating_sub(first_below(levels)).min(POINTERS.pow(levels));
        count += (1..=levels).map(|level| below.div_ceil(POINTERS.pow(level))).sum::<u64>();
    }
    count
}

/// Where a data block is among all the blocks of its file.
pub(super) fn position_of(data_block: u64) -> u64 {
    data_block + indirect_blocks(data_block + 1)
}

/// The next data block after this one that has an indirect block before it.
pub(super) fn next_break(data_block: u64) -> u64 {
    DIRECT_BLOCKS + (data_block + 1).saturating_sub(DIRECT_BLOCKS).next_multiple_of(POINTERS)
}
