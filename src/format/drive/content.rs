//! What a partition holds, going by its signatures.

use std::ops::Range;
use std::{fmt, io};

use super::DriveBytes;
use super::ext::Superblock;
use super::field::Field;

/// As far in as the last signature at the start, which is btrfs's.
const HEAD_BYTES: usize = 68 << 10;
const RAID_MAGIC: &[u8] = &[0xfc, 0x4e, 0x2b, 0xa9];
const RAID: &str = "a RAID";

/// What makes a drive part of something larger, by the offset and the bytes that show it.
const MEMBERS: [(usize, &[u8], &str); 11] = [
    (0, b"LUKS\xba\xbe", "a LUKS crypt device"),
    (24, b"LVM2 001", "LVM"),
    (512 + 24, b"LVM2 001", "LVM"),
    (1024 + 24, b"LVM2 001", "LVM"),
    (1536 + 24, b"LVM2 001", "LVM"),
    (0, RAID_MAGIC, RAID),
    (4096, RAID_MAGIC, RAID),
    (4096 - 10, b"SWAPSPACE2", "swap space"),
    (16384 - 10, b"SWAPSPACE2", "swap space"),
    (65536 - 10, b"SWAPSPACE2", "swap space"),
    (4096 - 10, b"S1SUSPEND", "swap space"),
];
/// The first four start with a boot sector, which can pass for a partition table.
const FILE_SYSTEMS: [(usize, &[u8], &str); 13] = [
    (3, b"EXFAT   ", "exFAT"),
    (3, b"NTFS    ", "NTFS"),
    (82, b"FAT32   ", "FAT32"),
    (54, b"FAT1", "FAT"),
    (3, b"-FVE-FS-", "BitLocker"),
    (1024, b"H+\0\x04", "HFS+"),
    (1024, b"HX\0\x05", "HFS+"),
    (32, b"NXSB", "APFS"),
    (0, b"XFSB", "XFS"),
    (65536 + 64, b"_BHRfS_M", "btrfs"),
    (32769, b"BEA01", "UDF"),
    (32769, b"CD001", "ISO 9660"),
    (0, b"hsqs", "squashfs"),
];

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Ext(Superblock),
    /// Another file system, by its name and its label.
    Foreign(&'static str, String),
    /// It belongs to this: a RAID, LVM, a crypt device or swap space.
    Member(&'static str),
    Unknown,
}

impl Content {
    pub fn identify(drive: &mut dyn DriveBytes, bytes: &Range<u64>) -> io::Result<Self> {
        let length = bytes.end.saturating_sub(bytes.start);
        let head = drive.read(bytes.start, length.min(HEAD_BYTES as u64) as usize)?;
        let find = |signatures: &[(usize, &[u8], &'static str)]| {
            let is_there = |at: usize, magic: &[u8]| Field(at, magic.len()).bytes(&head) == magic;
            signatures.iter().find(|(at, magic, _)| is_there(*at, magic)).map(|(.., name)| *name)
        };
        if let Some(owner) = find(&MEMBERS) {
            return Ok(Self::Member(owner));
        }
        // Versions 0.90 and 1.0 of Linux's RAID keep their superblock at the end.
        let ends = [(length & !0xffff).checked_sub(0x10000), (length & !0xfff).checked_sub(0x2000)];
        for offset in ends.into_iter().flatten() {
            if drive.read(bytes.start + offset, RAID_MAGIC.len())? == RAID_MAGIC {
                return Ok(Self::Member(RAID));
            }
        }
        Ok(match (find(&FILE_SYSTEMS), Superblock::at_start_of(&head)) {
            (Some(name), _) => Self::Foreign(name, label(name, &head, drive, bytes.start)?),
            (None, Some(superblock)) => Self::Ext(superblock),
            (None, None) => Self::Unknown,
        })
    }

    pub fn is_ext(&self) -> bool {
        matches!(self, Self::Ext(_))
    }

    pub(super) fn has_boot_sector(&self) -> bool {
        matches!(self, Self::Foreign(name, _) if FILE_SYSTEMS[..4].iter().any(|it| it.2 == *name))
    }
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, label) = match self {
            Self::Ext(superblock) => (superblock.name(), superblock.label()),
            Self::Foreign(name, label) => (*name, label.clone()),
            Self::Member(owner) => return write!(f, "part of {owner}"),
            Self::Unknown => return f.write_str("no file system that we know"),
        };
        if label.is_empty() { f.write_str(name) } else { write!(f, "{name} \"{label}\"") }
    }
}

/// A label is how its owner knows a drive, so it is shown before one is erased.
fn label(name: &str, boot: &[u8], drive: &mut dyn DriveBytes, start: u64) -> io::Result<String> {
    let unnamed = |label: String| if label == "NO NAME" { String::new() } else { label };
    Ok(match name {
        "FAT32" => unnamed(Field(71, 11).text(boot)),
        "FAT" => unnamed(Field(43, 11).text(boot)),
        "exFAT" => exfat_label(&drive.read(start + exfat_root(boot), 4096)?),
        "NTFS" => ntfs_label(&drive.read(start + ntfs_volume_record(boot), 510)?),
        _ => String::new(),
    })
}

fn exfat_root(boot: &[u8]) -> u64 {
    let (heap, root_cluster) = (Field(88, 4).get(boot), Field(96, 4).get(boot));
    let (sector_shift, cluster_shift) = (Field(108, 1).get(boot), Field(109, 1).get(boot));
    (heap + (root_cluster.saturating_sub(2) << cluster_shift.min(16))) << sector_shift.min(12)
}

fn exfat_label(root: &[u8]) -> String {
    const LABEL_ENTRY: u8 = 0x83;
    let entry = root.chunks(32).find(|entry| entry[0] == LABEL_ENTRY).unwrap_or_default();
    utf16(Field(2, 2 * Field(1, 1).get(entry) as usize).bytes(entry))
}

/// Where `$Volume` is, the fourth record of the master file table.
fn ntfs_volume_record(boot: &[u8]) -> u64 {
    let cluster = Field(11, 2).get(boot) * Field(13, 1).get(boot);
    let record = match Field(64, 1).get(boot) {
        clusters @ ..0x80 => clusters * cluster,
        negative_shift => 1 << (0x100 - negative_shift).min(16),
    };
    Field(48, 4).get(boot) * cluster + 3 * record
}

fn ntfs_label(record: &[u8]) -> String {
    const VOLUME_NAME: u64 = 0x60;
    let mut rest = record.get(Field(20, 2).get(record) as usize..).unwrap_or_default();
    while Field(4, 4).get(rest) > 0 && Field(0, 4).get(rest) != VOLUME_NAME {
        rest = rest.get(Field(4, 4).get(rest) as usize..).unwrap_or_default();
    }
    utf16(Field(Field(20, 2).get(rest) as usize, Field(16, 2).get(rest) as usize).bytes(rest))
}

fn utf16(bytes: &[u8]) -> String {
    let units = Vec::from_iter(bytes.chunks(2).map(|pair| Field(0, 2).get(pair) as u16));
    String::from_utf16_lossy(&units)
}
