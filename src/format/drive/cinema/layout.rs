//! Where each file and folder of a drive is. They take the usable blocks one after the other, the
//! folders first, and their inodes likewise.

use std::collections::HashMap;

use super::file_shape::{next_break, position_of};
use super::folders::{self, LOST_AND_FOUND};
use super::geometry::{FIRST_INODE, GROUP_BLOCKS};
use super::{BLOCK_BYTES, DriveLabel, Geometry, LARGEST_FILE, PARTITION_START, blocks_for};
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::drive::ext::ROOT_INODE;
use crate::value::{RelPath, total};

const LONGEST_NAME: usize = 255;
/// The ext2 driver allows no more, and each subfolder adds one to its parent's.
const MOST_LINKS: u64 = 32_000;

/// What tells a drive from another with the same files.
#[derive(Clone)]
pub struct Stamp {
    /// The file system's UUID. The MBR gets its first four bytes.
    pub id: [u8; 16],
    pub label: DriveLabel,
    /// Of all files, in seconds since 1970.
    pub time: i64,
}

/// A file or a folder.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(pub(super) usize);

pub(super) struct Node {
    pub length: u64,
    /// Its first among the usable blocks.
    pub first: u64,
    pub links: u64,
}

pub struct CinemaLayout {
    pub(super) geometry: Geometry,
    pub(super) stamp: Stamp,
    pub(super) nodes: Vec<Node>,
    /// The bytes of the first nodes, which are the folders.
    pub(super) folders: Vec<Vec<u8>>,
    pub(super) used_blocks: u64,
    by_path: HashMap<String, NodeId>,
}

impl NodeId {
    pub(super) fn inode(self) -> u64 {
        if self.0 == 0 { ROOT_INODE } else { FIRST_INODE + self.0 as u64 - 1 }
    }
}

impl CinemaLayout {
    /// Places files of these lengths in this order. The caller prefixes the drive's name to a fault.
    pub fn new(
        geometry: Geometry,
        files: &[(&RelPath, u64)],
        stamp: Stamp,
    ) -> Result<Self, Finding> {
        let listings = folders::listings(files.iter().map(|(path, _)| *path));
        let mut paths = vec!["", LOST_AND_FOUND];
        paths.extend(listings.keys().filter(|path| !["", LOST_AND_FOUND].contains(path)));
        let mut lengths = Vec::from_iter(paths.iter().map(|it| folders::length_of(&listings[it])));
        paths.extend(files.iter().map(|(path, _)| path.as_str()));
        lengths.extend(files.iter().map(|(_, length)| *length));
        check_room(geometry, &lengths)?;

        let (nodes, folders, by_path) = Default::default();
        let mut layout = Self { geometry, stamp, nodes, folders, used_blocks: 0, by_path };
        for (position, (&path, length)) in paths.iter().zip(lengths).enumerate() {
            let (parent, name) = folders::split(path);
            let is_new = layout.by_path.insert(path.into(), NodeId(position)).is_none();
            let is_folder = position < listings.len();
            let links = if is_folder { 2 } else { 1 };
            layout.nodes.push(Node { length, first: layout.used_blocks, links });
            layout.used_blocks += blocks_for(length);
            let parent = &mut layout.nodes[layout.by_path[parent].0];
            parent.links += u64::from(is_folder && position > 0);
            if !is_new
                || name.len() > LONGEST_NAME
                || length > LARGEST_FILE
                || parent.links > MOST_LINKS
            {
                let message = format!("cannot hold {path}: ext2 has no room for its name or size");
                return Err(Rule::TargetUnusable.says(message));
            }
        }
        for folder in &paths[..listings.len()] {
            let inode_of = |name: &str| {
                let node = match name {
                    "." => layout.by_path[*folder],
                    ".." => layout.by_path[folders::split(folder).0],
                    _ if folder.is_empty() => layout.by_path[name],
                    _ => layout.by_path[&format!("{folder}/{name}")],
                };
                (node.inode(), node.0 < listings.len())
            };
            let bytes = folders::to_bytes(&listings[folder], inode_of);
            layout.folders.push(bytes);
        }
        Ok(layout)
    }

    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    pub fn node(&self, path: &RelPath) -> Option<NodeId> {
        self.by_path.get(path.as_str()).copied()
    }

    pub fn length(&self, node: NodeId) -> u64 {
        self.nodes[node.0].length
    }

    /// Each with its bytes.
    pub fn folders(&self) -> impl Iterator<Item = (NodeId, &[u8])> {
        self.folders.iter().enumerate().map(|(position, bytes)| (NodeId(position), &bytes[..]))
    }

    pub(super) fn data_block(&self, node: NodeId, data_block: u64) -> u64 {
        self.geometry.block_of(self.nodes[node.0].first + position_of(data_block))
    }

    /// Where on the drive this byte of a file is, and how many follow it there without a break.
    pub fn place_of(&self, node: NodeId, offset: u64) -> (u64, u64) {
        let data_block = offset / BLOCK_BYTES;
        let skipped = offset % BLOCK_BYTES;
        let block = self.data_block(node, data_block);
        let blocks = (next_break(data_block) - data_block).min(GROUP_BLOCKS - block % GROUP_BLOCKS);
        (offset_of(block) + skipped, blocks * BLOCK_BYTES - skipped)
    }

    /// How many of a file's bytes lie before this place on the drive.
    pub fn bytes_before(&self, node: NodeId, place: u64) -> u64 {
        let mut offset = 0;
        let length = self.length(node);
        while offset < length {
            let (start, run) = self.place_of(node, offset);
            if start + run > place {
                return length.min(offset + place.saturating_sub(start));
            }
            offset += run;
        }
        length
    }

    /// Where on the drive the last file ends.
    pub fn end_of_files(&self) -> u64 {
        offset_of(self.geometry.block_of(self.used_blocks - 1) + 1)
    }
}

/// Where on the drive a block is.
pub(super) fn offset_of(block: u64) -> u64 {
    PARTITION_START + block * BLOCK_BYTES
}

/// `lengths` are of all files and folders.
fn check_room(geometry: Geometry, lengths: &[u64]) -> Result<(), Finding> {
    let blocks = total(lengths.iter().map(|&length| blocks_for(length)));
    let missing = blocks.saturating_sub(geometry.usable_blocks()).saturating_mul(BLOCK_BYTES);
    // The root and lost+found have inodes of their own.
    let inodes = lengths.len() as u64 - 2;
    let free = geometry.free_inodes();
    if missing > 0 {
        Err(Rule::NoRoom
            .says(words!("is too small: {missing} are missing", missing = Amount::exact(missing))))
    } else if inodes > free {
        Err(Rule::NoRoom.says(words!(
            "has {free} inodes, but {needed} are needed",
            free = free,
            needed = inodes
        )))
    } else {
        Ok(())
    }
}
