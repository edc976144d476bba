//! What a partition holds, going by its signatures.

use std::ops::Range;
use std::{fmt, io};

use super::DriveBytes;
use super::ext::Superblock;
use super::field::has_at;
use super::labels::label;
use super::pools::{BTRFS_MAGIC, Pool};

/// As far in as the last signature at the start, which is btrfs's.
const HEAD_BYTES: usize = 68 << 10;

/// By the offset and the bytes that show each.
const FILE_SYSTEMS: [(usize, &[u8], &str); 14] = [
    (3, b"EXFAT   ", "exFAT"),
    (3, b"NTFS    ", "NTFS"),
    (82, b"FAT32   ", "FAT32"),
    (54, b"FAT1", "FAT"),
    (3, b"-FVE-FS-", "BitLocker"),
    (1024, b"H+\0\x04", "HFS+"),
    (1024, b"HX\0\x05", "HFS+"),
    (32, b"NXSB", "APFS"),
    (0, b"XFSB", "XFS"),
    (BTRFS_MAGIC.0, BTRFS_MAGIC.1, "btrfs"),
    (1024, b"\x10\x20\xf5\xf2", "F2FS"),
    (32769, b"BEA01", "UDF"),
    (32769, b"CD001", "ISO 9660"),
    (0, b"hsqs", "squashfs"),
];

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Ext(Superblock),
    /// Another file system, by its name and its label.
    Foreign(&'static str, String),
    Member(Pool),
    Unknown,
}

impl Content {
    pub fn identify(drive: &mut dyn DriveBytes, bytes: &Range<u64>) -> io::Result<Self> {
        let length = bytes.end.saturating_sub(bytes.start);
        let head = drive.read(bytes.start, length.min(HEAD_BYTES as u64) as usize)?;
        if let Some(pool) = Pool::of_member(drive, bytes, &head)? {
            return Ok(Self::Member(pool));
        }
        let foreign = FILE_SYSTEMS.iter().find(|(at, magic, _)| has_at(&head, *at, magic));
        Ok(match (foreign, Superblock::at_start_of(&head)) {
            (Some((.., name)), _) => Self::Foreign(name, label(name, &head, drive, bytes.start)?),
            (None, Some(superblock)) => Self::Ext(superblock),
            (None, None) => Self::Unknown,
        })
    }

    pub fn is_ext(&self) -> bool {
        matches!(self, Self::Ext(_))
    }
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, label) = match self {
            Self::Ext(superblock) => (superblock.name(), superblock.label()),
            Self::Foreign(name, label) => (*name, label.clone()),
            Self::Member(pool) => return write!(f, "part of {pool}"),
            Self::Unknown => return f.write_str("no file system that we know"),
        };
        if label.is_empty() { f.write_str(name) } else { write!(f, "{name} \"{label}\"") }
    }
}
