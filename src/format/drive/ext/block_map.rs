//! Where on the drive a file's bytes are. Each look descends a tree of bounded depth, so a map
//! that points into itself costs no more than a sound one.

use std::io;

use super::fields::inode::{DIRECT_BLOCKS, POINTER};
use super::inode::{Body, encrypted};
use super::{ExtFileSystem, Inode, crc32c, damaged};
use crate::format::drive::DriveBytes;
use crate::format::drive::field::Field;

const MOST_DEPTH: usize = 5;
const EXTENT_MAGIC: u64 = 0xf30a;
/// A node's header has the size of each of its entries.
const EXTENT_BYTES: usize = 12;
/// An extent that is longer than this is that much shorter, and was never written.
const LONGEST_EXTENT: u64 = 32768;

const EH_MAGIC: Field = Field(0, 2);
const EH_ENTRIES: Field = Field(2, 2);
const EH_MAX: Field = Field(4, 2);
const EH_DEPTH: Field = Field(6, 2);
const EE_BLOCK: Field = Field(0, 4);
const EE_LEN: Field = Field(4, 2);
const EE_START_HI: Field = Field(6, 2);
const EE_START_LO: Field = Field(8, 4);
const EI_LEAF: Field = Field(4, 6);

/// Bytes of a file that follow each other on the drive.
pub struct Run {
    /// `None` for a hole, which reads as zeros.
    pub offset: Option<u64>,
    /// At least 1. It may reach beyond the file's end.
    pub length: u64,
}

/// The same in blocks.
struct Blocks {
    first: Option<u64>,
    count: u64,
}

/// Keeps the node of one file's map that was last read at each depth.
#[derive(Default)]
pub struct BlockMap {
    nodes: [(u64, Vec<u8>); MOST_DEPTH],
}

impl BlockMap {
    pub fn run_at(
        &mut self,
        system: &ExtFileSystem,
        inode: &Inode,
        drive: &mut dyn DriveBytes,
        offset: u64,
    ) -> io::Result<Run> {
        // Only holes could make it so, and reading those would take as long as it likes.
        if inode.length > system.length() {
            return Err(damaged(format!("inode {} is larger than the drive", inode.number)));
        }
        let (block, skipped) = (offset / system.block_bytes, offset % system.block_bytes);
        let blocks = match &inode.body {
            Body::Pointers(root) => self.by_pointers(system, drive, root, block)?,
            Body::Extents(root) => self.by_extents(system, inode, drive, root, block)?,
            Body::Inline(_) => None,
            Body::Encrypted => return Err(encrypted()),
        };
        let sign = || damaged(format!("the block map of inode {} is wrong", inode.number));
        let Blocks { first, count } = blocks.ok_or_else(sign)?;
        let start = first.map(|first| system.offset_of(first, count)).transpose()?;
        let length = count.saturating_mul(system.block_bytes) - skipped;
        Ok(Run { offset: start.map(|start| start + skipped), length })
    }

    fn node(
        &mut self,
        system: &ExtFileSystem,
        drive: &mut dyn DriveBytes,
        depth: usize,
        block: u64,
    ) -> io::Result<&[u8]> {
        let kept = &mut self.nodes[depth];
        if kept.0 != block || block == 0 {
            *kept = (block, system.read_block(drive, block)?);
        }
        Ok(&kept.1)
    }

    /// `None` for a block beyond what such a map can hold.
    fn by_pointers(
        &mut self,
        system: &ExtFileSystem,
        drive: &mut dyn DriveBytes,
        root: &[u8],
        block: u64,
    ) -> io::Result<Option<Blocks>> {
        if block < DIRECT_BLOCKS {
            return Ok(Some(consecutive(root, block, DIRECT_BLOCKS)));
        }
        let per_block = system.block_bytes / POINTER.1 as u64;
        let (mut position, mut levels) = (block - DIRECT_BLOCKS, 1);
        while position >= per_block.pow(levels) {
            position -= per_block.pow(levels);
            levels += 1;
            if levels > 3 {
                return Ok(None);
            }
        }
        let mut pointer = POINTER.nth(DIRECT_BLOCKS as usize + levels as usize - 1).get(root);
        for level in (0..levels).rev() {
            if pointer == 0 {
                return Ok(Some(Blocks {
                    first: None,
                    count: per_block.pow(level + 1) - position,
                }));
            }
            let node = self.node(system, drive, level as usize, pointer)?;
            if level == 0 {
                return Ok(Some(consecutive(node, position, per_block)));
            }
            pointer = POINTER.nth((position / per_block.pow(level)) as usize).get(node);
            position %= per_block.pow(level);
        }
        Ok(None)
    }

    /// `None` for a tree that breaks its rules.
    fn by_extents(
        &mut self,
        system: &ExtFileSystem,
        inode: &Inode,
        drive: &mut dyn DriveBytes,
        root: &[u8],
        block: u64,
    ) -> io::Result<Option<Blocks>> {
        let (mut node, mut depth) = (root, EH_DEPTH.get(root) as usize);
        // Where the next extent starts, as far as is known.
        let mut next = u64::MAX;
        loop {
            let Some(entries) = extent_entries(node, depth) else { return Ok(None) };
            let after = entries.partition_point(|entry| EE_BLOCK.get(entry) <= block);
            next = entries.get(after).map_or(next, |entry| EE_BLOCK.get(entry).min(next));
            let hole = Blocks { first: None, count: next - block };
            let Some(entry) = entries[..after].last() else { return Ok(Some(hole)) };
            if depth == 0 {
                return Ok(Some(rest_of_extent(entry, block).unwrap_or(hole)));
            }
            let child = EI_LEAF.get(entry);
            depth -= 1;
            let is_new = self.nodes[depth].0 != child;
            node = self.node(system, drive, depth, child)?;
            if is_new && inode.checksum_seed.is_some_and(|seed| !has_its_checksum(node, seed)) {
                self.nodes[depth].0 = 0;
                return Ok(None);
            }
        }
    }
}

/// The blocks from this position in a list of pointers, as far as they follow each other.
fn consecutive(pointers: &[u8], position: u64, end: u64) -> Blocks {
    let pointer = |at: u64| POINTER.nth(at as usize).get(pointers);
    let first = pointer(position);
    let follows = |at: &u64| pointer(*at) == if first == 0 { 0 } else { first + at - position };
    let count = (position..end).take_while(follows).count() as u64;
    Blocks { first: Some(first).filter(|&first| first != 0), count }
}

fn extent_entries(node: &[u8], depth: usize) -> Option<&[[u8; EXTENT_BYTES]]> {
    let (records, _) = node.as_chunks();
    let entries = records.get(1..1 + EH_ENTRIES.get(node) as usize)?;
    let is_sound = EH_MAGIC.get(node) == EXTENT_MAGIC
        && EH_DEPTH.get(node) == depth as u64
        && depth <= MOST_DEPTH
        && entries.is_sorted_by(|a, b| EE_BLOCK.get(a) < EE_BLOCK.get(b));
    is_sound.then_some(entries)
}

/// `None` if it ends before this block.
fn rest_of_extent(extent: &[u8], block: u64) -> Option<Blocks> {
    let (stated, skipped) = (EE_LEN.get(extent), block - EE_BLOCK.get(extent));
    let is_written = stated <= LONGEST_EXTENT;
    let length = if is_written { stated } else { stated - LONGEST_EXTENT };
    let first = (EE_START_LO.get(extent) | EE_START_HI.get(extent) << 32) + skipped;
    (skipped < length)
        .then(|| Blocks { first: is_written.then_some(first), count: length - skipped })
}

fn has_its_checksum(node: &[u8], seed: u32) -> bool {
    let end = EXTENT_BYTES * (1 + EH_MAX.get(node) as usize);
    Field(end, 4).get(node) == u64::from(crc32c(seed, &[Field(0, end).bytes(node)]))
}
