//! The signatures that make a disk or a partition a member of something larger. Erasing it would
//! destroy more than it seems to hold. `wipefs` clears each of them.

use std::ops::Range;
use std::{fmt, io};

use super::DriveBytes;
use super::field::{Field, has_at};
use super::labels::BTRFS_LABEL;

const RAID: &str = "a RAID";
const LINUX_RAID_MAGIC: &[u8] = &[0xfc, 0x4e, 0x2b, 0xa9];
const BCACHE_MAGIC: &[u8] = b"\xc6\x85\x73\xf6\x4e\x1a\x45\xca\x82\x65\xf5\x7f\x48\xba\x6d\x81";
const BCACHEFS_MAGIC: &[u8] = b"\xc6\x85\x73\xf6\x66\xce\x90\xa9\xd9\x6a\x60\xcf\x80\x3d\xf7\xef";

/// By their offsets from the start.
const AT_THE_START: [(usize, &[u8], &str); 14] = [
    (0, b"LUKS\xba\xbe", "a LUKS crypt device"),
    (24, b"LVM2 001", "LVM"),
    (512 + 24, b"LVM2 001", "LVM"),
    (1024 + 24, b"LVM2 001", "LVM"),
    (1536 + 24, b"LVM2 001", "LVM"),
    (0, LINUX_RAID_MAGIC, RAID),
    (4096, LINUX_RAID_MAGIC, RAID),
    (4096 - 10, b"SWAPSPACE2", "swap space"),
    (16384 - 10, b"SWAPSPACE2", "swap space"),
    (65536 - 10, b"SWAPSPACE2", "swap space"),
    (4096 - 10, b"S1SUSPEND", "swap space"),
    (4096 + 24, BCACHE_MAGIC, "a bcache pool"),
    (4096 + 24, BCACHEFS_MAGIC, "a bcachefs pool"),
    (0, b"bluestore block device", "a Ceph pool"),
];

pub const BTRFS_MAGIC: (usize, &[u8]) = (65536 + 0x40, b"_BHRfS_M");
const BTRFS_DEVICES: Field = Field(65536 + 0x88, 8);

/// ZFS keeps two labels at each end. Each has a list of settings, and then a ring of uberblocks.
const ZFS_LABEL_BYTES: u64 = 256 << 10;
const ZFS_RING_BYTES: u64 = 128 << 10;
const ZFS_SETTINGS: Field = Field(16 << 10, 4096);
const ZFS_UBERBLOCK_MAGIC: u64 = 0x00ba_b10c;
/// The setting `name`, of the type string, in XDR. Its length and its text follow.
const ZFS_NAME_KEY: &[u8] = b"\0\0\0\x04name\0\0\0\x09\0\0\0\x01";

/// A RAID, a volume group, a pool of a file system, a crypt device or swap space.
#[derive(Clone, Debug, PartialEq)]
pub struct Pool {
    kind: &'static str,
    name: Option<String>,
}

impl Pool {
    /// The one that these `bytes` of a drive belong to. `head` is their start.
    pub(super) fn of_member(
        drive: &mut dyn DriveBytes,
        bytes: &Range<u64>,
        head: &[u8],
    ) -> io::Result<Option<Self>> {
        let at_the_start = AT_THE_START.iter().find(|(at, magic, _)| has_at(head, *at, magic));
        let (kind, name) = if let Some(&(.., kind)) = at_the_start {
            (kind, None)
        } else if has_at(head, BTRFS_MAGIC.0, BTRFS_MAGIC.1) && BTRFS_DEVICES.get(head) > 1 {
            ("a btrfs pool", Some(BTRFS_LABEL.text(head)))
        } else if is_zfs(drive, bytes, head)? {
            ("a ZFS pool", zfs_name(ZFS_SETTINGS.bytes(head)))
        } else if ends_as_a_raid(drive, bytes)? {
            (RAID, None)
        } else {
            return Ok(None);
        };
        Ok(Some(Self { kind, name: name.filter(|name| !name.is_empty()) }))
    }
}

impl fmt::Display for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{} named \"{name}\"", self.kind),
            None => f.write_str(self.kind),
        }
    }
}

fn ends_as_a_raid(drive: &mut dyn DriveBytes, bytes: &Range<u64>) -> io::Result<bool> {
    let length = bytes.end.saturating_sub(bytes.start);
    // Versions 0.90 and 1.0 of Linux's RAID, SNIA's DDF, and Intel's firmware RAID.
    for (alignment, before_end, magic) in [
        (65536, 65536, LINUX_RAID_MAGIC),
        (4096, 8192, LINUX_RAID_MAGIC),
        (512, 512, b"\xde\x11\xde\x11"),
        (512, 1024, b"Intel Raid ISM Cfg Sig. "),
    ] {
        if let Some(offset) = (length - length % alignment).checked_sub(before_end)
            && drive.read(bytes.start + offset, magic.len())? == magic
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Newer versions of `wipefs` clear the head of the settings, and older ones all but three
/// uberblocks. So it takes both.
fn is_zfs(drive: &mut dyn DriveBytes, bytes: &Range<u64>, head: &[u8]) -> io::Result<bool> {
    let labels = bytes.end.saturating_sub(bytes.start) / ZFS_LABEL_BYTES;
    if labels < 4 || !matches!(ZFS_SETTINGS.bytes(head), [1, 0 | 1, 0, 0, ..]) {
        return Ok(false);
    }
    let magics = [ZFS_UBERBLOCK_MAGIC, ZFS_UBERBLOCK_MAGIC.swap_bytes()];
    let mut uberblocks = 0;
    for label in [0, 1, labels - 2, labels - 1] {
        let offset = bytes.start + (label + 1) * ZFS_LABEL_BYTES - ZFS_RING_BYTES;
        let ring = drive.read(offset, ZFS_RING_BYTES as usize)?;
        uberblocks += ring.chunks(1024).filter(|it| magics.contains(&Field(0, 8).get(it))).count();
    }
    Ok(uberblocks >= 4)
}

fn zfs_name(settings: &[u8]) -> Option<String> {
    let at = settings.windows(ZFS_NAME_KEY.len()).position(|it| it == ZFS_NAME_KEY)?;
    let (length, text) = settings[at + ZFS_NAME_KEY.len()..].split_first_chunk()?;
    Some(Field(0, u32::from_be_bytes(*length) as usize).text(text))
}
