//! Reads ext2, ext3 and ext4, as the kernel's Documentation/filesystems/ext4 describes them.
//! No journal is replayed.
//!
//! The crates for this give neither inode numbers, which show a folder that holds itself, nor the
//! places of a file's blocks, which large direct reads need.

mod block_map;
pub(super) mod fields;
mod file_system;
mod folder;
mod inode;
mod superblock;

use std::io;

pub use block_map::BlockMap;
pub use file_system::ExtFileSystem;
pub use folder::FolderEntry;
pub use inode::{Inode, InodeKind};
pub use superblock::Superblock;

use crate::finding::Rule;

pub const ROOT_INODE: u64 = 2;

/// The caller prefixes the name of the file or the drive.
pub fn damaged(sign: impl std::fmt::Display) -> io::Error {
    Rule::DriveDamaged
        .says(format!("cannot be read, as the file system is damaged: {sign}"))
        .into_io_error()
}

/// Continues from `seed`, with neither of the inversions that CRC-32C has elsewhere.
fn crc32c(seed: u32, parts: &[&[u8]]) -> u32 {
    static CASTAGNOLI: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
    let mut digest = CASTAGNOLI.digest_with_initial(seed.reverse_bits());
    for part in parts {
        digest.update(part);
    }
    !digest.finalize()
}
