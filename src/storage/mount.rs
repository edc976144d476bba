//! A mounted file system, and how far to believe what the system says of it.

use std::path::PathBuf;

/// Kernel drivers of local disks. They pass direct reads to the device, and write everything out
/// when the whole file system is synced. Network, FUSE and unknown kinds may do neither.
const LOCAL: [&str; 12] = [
    "ext2", "ext3", "ext4", "xfs", "btrfs", "f2fs", "vfat", "msdos", "exfat", "ntfs3", "udf",
    "hfsplus",
];
/// Other kinds report what they like: macOS gives exFAT and FAT one inode, and none free.
const WITH_INODES: [&str; 7] = ["ext2", "ext3", "ext4", "xfs", "f2fs", "ufs", "tmpfs"];

/// A mounted file system as it is now, seen from one of its folders.
#[derive(Clone, Debug, Default)]
pub struct Mount {
    /// Equal for all folders of one file system, whatever their mount or subvolume.
    pub id: u64,
    /// The system's name for the file system, in lower case. Empty when unknown.
    pub kind: String,
    /// Where it is mounted.
    pub point: PathBuf,
    /// The folder's path from the root of the file system, where the system tells.
    pub path_inside: Option<PathBuf>,
    /// Whether the folder is the root of the file system.
    pub is_root: bool,
    pub access: Access,
    pub block: u64,
    /// `None` when the file system does not say.
    pub bytes: Option<Count>,
    /// `None` when it has no fixed number of them.
    pub inodes: Option<Count>,
    /// It is an ext file system without a journal, and not the one that the system repairs when it
    /// starts. After a pulled cable it may take the blocks of a file for free, and give them to
    /// another.
    pub can_lose_blocks: bool,
    /// How often the kernel has found it damaged since it was last repaired, where that is kept.
    pub errors: u64,
    pub device: Device,
}

/// Whether this process may write to a folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]

pub enum Access {
    #[default]
    Writable,
    ReadOnly,
    Denied,
}

/// The bytes or inodes of a file system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    pub total: u64,
    pub used: u64,
    /// What a user who is not root may still use.
    pub available: u64,
}

/// The hardware behind a folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Device {
    /// Equal for partitions of one disk, where the system tells.
    pub id: u64,
    pub spins: bool,
    /// A direct read is known to come from the device, and from no cache on the way.
    pub reads_are_physical: bool,
    /// One sync of the file system is known to do for all its files, and to report their errors.
    pub syncs_in_bulk: bool,
}

/// The figures of `statfs`.
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub block: u64,
    pub blocks: u64,
    pub free_blocks: u64,
    pub available_blocks: u64,
    pub inodes: u64,
    pub free_inodes: u64,
}

impl Mount {
    /// All that follows from a file system's name and figures.
    pub fn of(kind: &str, figures: Statistics) -> Self {
        let block = figures.block.max(1);
        let bytes = Count {
            total: figures.blocks.saturating_mul(block),
            used: figures.blocks.saturating_sub(figures.free_blocks).saturating_mul(block),
            available: figures.available_blocks.saturating_mul(block),
        };
        let inodes = Count {
            total: figures.inodes,
            used: figures.inodes.saturating_sub(figures.free_inodes),
            available: figures.free_inodes,
        };
        let is_local = LOCAL.contains(&kind);
        Self {
            kind: kind.into(),
            block,
            // A FUSE file system that does not answer `statfs` has no blocks at all.
            bytes: (bytes.total > 0).then_some(bytes),
            inodes: (inodes.total > 0 && WITH_INODES.contains(&kind)).then_some(inodes),
            can_lose_blocks: kind == "ext2",
            device: Device {
                reads_are_physical: is_local,
                syncs_in_bulk: is_local,
                ..Device::default()
            },
            ..Self::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DRIVE: Statistics = Statistics {
        block: 4096,
        blocks: 100,
        free_blocks: 60,
        available_blocks: 55,
        inodes: 1,
        free_inodes: 0,
    };

    #[test]
    fn inodes_count_only_where_the_file_system_has_them() {
        for kind in ["exfat", "msdos", "vfat", "ntfs", "fuseblk", "smbfs", "btrfs", ""] {
            assert_eq!(Mount::of(kind, DRIVE).inodes, None, "{kind}");
        }
        assert_eq!(
            Mount::of("ext3", DRIVE).inodes,
            Some(Count { total: 1, used: 1, available: 0 })
        );
        assert_eq!(Mount::of("tmpfs", Statistics { inodes: 0, ..DRIVE }).inodes, None);
    }

    #[test]
    fn no_blocks_at_all_means_unknown_and_none_free_means_full() {
        assert_eq!(Mount::of("fuse.s3fs", Statistics::default()).bytes, None);
        let full = Statistics { free_blocks: 0, available_blocks: 0, ..DRIVE };
        assert_eq!(
            Mount::of("fuse.s3fs", full).bytes,
            Some(Count { total: 409_600, used: 409_600, available: 0 })
        );
    }

    #[test]
    fn only_known_local_kinds_are_read_from_the_device() {
        let is_physical = |kind| Mount::of(kind, DRIVE).device.reads_are_physical;
        for kind in ["ceph", "lustre", "gpfs", "nfs4", "overlay", "fuseblk", "zfs", "newfs", ""] {
            assert!(!is_physical(kind), "{kind}");
        }
        assert!(["ext2", "ext3", "xfs", "exfat"].into_iter().all(is_physical));
    }
}
