//! The one kind of drive that we write: an MBR with one partition, and in it ext2 with blocks of
//! 4 KiB and inodes of 128 bytes.
//!
//! All files and their lengths are known beforehand, so every byte of the drive that is not a
//! file's own follows from its [`CinemaLayout`], and can be made at any time and in any order.
//! These bytes are its structure. An unfinished drive can be resumed only if they stay the same.

mod file_shape;
mod folders;
mod geometry;
mod label;
mod layout;
mod structure;

pub use file_shape::{LARGEST_FILE, blocks_for};
pub use folders::blocks_for_folders;
pub use geometry::Geometry;
pub use label::DriveLabel;
pub use layout::{CinemaLayout, NodeId, Stamp};
pub use structure::PlacedBytes;

pub const BLOCK_BYTES: u64 = 4096;
/// Where the partition starts, as with every partitioner of today.
pub const PARTITION_START: u64 = 1 << 20;
/// 2^32 sectors of 512 bytes: all that MBR, FAT32 and UDF can address.
pub const MBR_LIMIT: u64 = 1 << 41;
/// So much at the end of a drive, where RAID and GPT have signatures, holds none of the structure
/// that describes block groups.
pub const END_BYTES: u64 = 2 << 20;

#[cfg(test)]
mod tests;
