//! What a file system leaves of a drive. `cargo xtask calibrate` checks these figures against
//! real mkfs runs; docs/capacity.md lists the options that they assume.

use std::fmt;

use super::{Allocation, Drive, Limit, Meter};
use crate::format::drive::cinema::{self, Geometry, MBR_LIMIT};
use crate::value::{ByteSize, limits};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;

/// A partition starts at 1 MiB, and GPT keeps a copy of its table at the end.
const PARTITIONING: u64 = 2 * MIB;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileSystem {
    /// What `--erase` and `--image` write.
    Cinema,
    Isdcf,
    Ext2,
    Ext3,
    Ext4,
    Exfat,
    Ntfs,
    Fat32,
    Udf,
}

/// What a file system has right after mkfs.
struct Formatted {
    block: u64,
    free: u64,
    inodes: Option<u64>,
}

impl FileSystem {
    pub const ALL: [Self; 9] = [
        Self::Cinema,
        Self::Isdcf,
        Self::Ext2,
        Self::Ext3,
        Self::Ext4,
        Self::Exfat,
        Self::Ntfs,
        Self::Fat32,
        Self::Udf,
    ];

    /// By the name that the system gives a mounted one.
    pub fn of_mount(kind: &str) -> Option<Self> {
        match kind {
            "vfat" | "msdos" | "fat" => Some(Self::Fat32),
            "ntfs3" => Some(Self::Ntfs),
            _ => Self::ALL.into_iter().find(|known| known.to_string() == kind),
        }
    }

    /// A drive as sold, freshly formatted.
    pub(in crate::plan) fn drive(self, size: u64) -> Drive {
        // mkfs changes its choices at round sizes, and the partition may fall on either side.
        let lost = if self == Self::Cinema { 0 } else { PARTITIONING };
        let whole = self.format(size);
        let partition = self.format(size.saturating_sub(lost));
        let block = whole.block.max(partition.block);
        Drive {
            label: format!("{} {self}", ByteSize(size)),
            inodes: whole.inodes.min(partition.inodes),
            format: Some(self),
            ..Drive::on(Some(self), block, whole.free.min(partition.free) / block * block)
        }
    }

    fn format(self, size: u64) -> Formatted {
        let by_size = |steps: &[(u64, u64)], last: u64| {
            steps.iter().find(|(up_to, _)| size <= *up_to).map_or(last, |(_, block)| *block)
        };
        let without_inodes = |block, size: u64, overhead| Formatted {
            block,
            free: size.saturating_sub(overhead),
            inodes: None,
        };
        match self {
            Self::Cinema => {
                let geometry = Geometry::of_drive(size);
                let block = cinema::BLOCK_BYTES;
                let free = geometry.free_blocks() * block;
                Formatted { block, free, inodes: Some(geometry.free_inodes()) }
            }
            Self::Isdcf | Self::Ext2 | Self::Ext3 | Self::Ext4 => self.format_ext(size),
            Self::Exfat => {
                let cluster = by_size(&[(256 * MIB, 4 * KIB), (32 * GIB, 32 * KIB)], 128 * KIB);
                // The FAT and the bitmap, two alignments to 1 MiB, the up-case table and the root.
                without_inodes(cluster, size, size / cluster * 33 / 8 + 2 * MIB + 4 * cluster)
            }
            Self::Fat32 => {
                let steps = [
                    (260 * MIB, 512),
                    (8 * GIB, 4 * KIB),
                    (16 * GIB, 8 * KIB),
                    (32 * GIB, 16 * KIB),
                ];
                let cluster = by_size(&steps, 32 * KIB);
                let size = size.min(MBR_LIMIT);
                without_inodes(cluster, size, size / cluster * 8 + MIB)
            }
            Self::Ntfs => {
                let bitmap = size / (32 * KIB);
                let log_file = (size / 150).clamp(2 * MIB, 64 * MIB);
                // The other system files take 2 MiB.
                without_inodes(4 * KIB, size, bitmap + log_file + 2 * MIB)
            }
            Self::Udf => {
                let size = size.min(MBR_LIMIT);
                without_inodes(512, size, size / (4 * KIB) + MIB)
            }
        }
    }

    /// Follows mke2fs 1.47 with its default configuration.
    fn format_ext(self, size: u64) -> Formatted {
        let (block, bytes_per_inode) = match size {
            _ if size < 512 * MIB => (KIB, 4 * KIB),
            _ if size < 4096 * GIB => (4 * KIB, 16 * KIB),
            _ if size < 16384 * GIB => (4 * KIB, 32 * KIB),
            _ => (4 * KIB, 64 * KIB),
        };
        let blocks =
            if self == Self::Ext4 { size / block } else { (size / block).min(u32::MAX.into()) };
        let groups = blocks.div_ceil(8 * block);
        let inode_size = if self == Self::Isdcf { 128 } else { 256 };
        let inode_tables = groups * (8 * block / (bytes_per_inode / inode_size));
        let descriptors = (groups * if self == Self::Ext4 { 64 } else { 32 }).div_ceil(block);
        // Groups 0, 1 and the powers of 3, 5 and 7 hold the superblock and the descriptors.
        let copies =
            2 + [3, 5, 7].map(|base| u64::from(groups.max(1).ilog(base))).iter().sum::<u64>();
        let journal_steps =
            [(32, 1), (256, 4), (512, 8), (4096, 16), (8192, 32), (16384, 64), (32768, 128)];
        let journal = KIB
            * journal_steps
                .iter()
                .find(|(below, _)| blocks < below * KIB)
                .map_or(256, |(_, size)| *size);
        let journal = if self == Self::Ext2 { 0 } else { journal + journal / 128 };
        let for_root = if self == Self::Isdcf { 0 } else { blocks / 20 };
        let for_kernel = if self == Self::Ext4 { (blocks / 50).min(4096) } else { 0 };
        let overhead = inode_tables
            + 2 * groups
            + copies * (1 + descriptors + block / 4)
            + journal
            + for_root
            + for_kernel
            + 128;
        let inodes = (blocks * block / bytes_per_inode * 15 / 16).min(1 << 31);
        Formatted { block, free: blocks.saturating_sub(overhead) * block, inodes: Some(inodes) }
    }
}

impl Drive {
    /// A file system with `free` bytes in blocks of `block`. An unknown one is given wide margins.
    pub fn on(system: Option<FileSystem>, block: u64, free: u64) -> Self {
        use FileSystem::{Cinema, Exfat, Ext2, Ext3, Ext4, Fat32, Isdcf, Ntfs, Udf};
        let pointers = (block / 4).clamp(2, 1 << 14);
        let (record, index_ratio, max_file) = match system {
            Some(Cinema) => {
                let space = Limit { meter: Meter::Cinema, amount: free };
                return Self { space, max_file: cinema::LARGEST_FILE, ..Self::bare(free) };
            }
            // Three levels of indirect blocks, and a count of 512-byte sectors in 32 bits.
            Some(Isdcf | Ext2 | Ext3) => {
                (0, Some(pointers - 1), (pointers.pow(3) * block).min(cinema::LARGEST_FILE))
            }
            // A volume made as ext3 keeps its indirect blocks when it is mounted as ext4.
            Some(Ext4) => (0, Some(pointers - 1), block.saturating_mul(u32::MAX.into())),
            Some(Exfat) => (0, None, u64::MAX),
            Some(Fat32) => (0, None, 4 * GIB - 1),
            Some(Ntfs) => (2 * KIB, Some(4096), u64::MAX),
            Some(Udf) => (block, Some(4096), u64::MAX),
            None => (2 * KIB, Some(511), u64::MAX),
        };
        let meter = Meter::Blocks(Allocation { block, record, index_ratio });
        Self {
            space: Limit { meter, amount: free.min(limits::BYTES) },
            max_file,
            ..Self::bare(free)
        }
    }
}

impl fmt::Display for FileSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
