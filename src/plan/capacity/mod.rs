//! How much fits a drive.

mod filesystem;
mod spec;

use std::collections::BTreeSet;

pub use filesystem::FileSystem;
pub use spec::VolumeSpec;

use crate::format::drive::cinema;
use crate::value::{ByteSize, RelPath, first_true, limits};

/// How a file system spends its blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allocation {
    pub block: u64,
    /// A record that each file and folder takes from the free space, as in NTFS and UDF.
    pub record: u64,
    /// One block goes to bookkeeping for this many blocks of a large file.
    pub index_ratio: Option<u64>,
}

/// One way of counting what a volume holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meter {
    Length,
    Blocks(Allocation),
    /// The very blocks that our own ext2 gives to files and folders.
    Cinema,
    Inodes,
}

/// ext2 and ext3 keep this many block numbers in the inode itself.
const DIRECT_BLOCKS: u64 = 12;
/// For the root folder to grow, and for the file system's own use while a file is written.
const SPARE_BLOCKS: u64 = 16;

impl Meter {
    pub fn file(self, size: u64, name_length: usize) -> u64 {
        match self {
            Self::Length => size,
            Self::Inodes => 1,
            Self::Cinema => cinema::blocks_for(size) * cinema::BLOCK_BYTES,
            Self::Blocks(Allocation { block, record, index_ratio }) => {
                let data = size.div_ceil(block);
                let index = match index_ratio.filter(|_| data > DIRECT_BLOCKS) {
                    None => 0,
                    Some(ratio) if data <= ratio => 1,
                    Some(ratio) => data.div_ceil(ratio) + 2,
                };
                // This covers FAT's long names and the half-empty blocks of an ext3 hash tree.
                let entry = 3 * (name_length as u64 + 32);
                (data + index) * block + record + entry
            }
        }
    }

    pub fn folder(self, name_length: usize) -> u64 {
        match self {
            Self::Blocks(allocation) => self.file(2 * allocation.block, name_length),
            Self::Cinema => cinema::BLOCK_BYTES,
            _ => self.file(0, name_length),
        }
    }

    /// The least that a package's documents take for growing by so many bytes in all. Some of those
    /// may fit in the blocks that its map, index, PKL and CPL have already.
    pub fn growth(self, bytes: u64) -> u64 {
        const DOCUMENTS: u64 = 4;
        let block = match self {
            Self::Length => return bytes,
            Self::Inodes => return 0,
            Self::Blocks(allocation) => allocation.block,
            Self::Cinema => cinema::BLOCK_BYTES,
        };
        (bytes / block).saturating_sub(DOCUMENTS) * block
    }

    /// What an unfinished volume holds beyond its files. It is gone when the volume is done, so
    /// it does not count against a bare size.
    pub fn working_room(self, journal: u64) -> u64 {
        match self {
            Self::Length | Self::Cinema => 0,
            Self::Inodes => 2,
            Self::Blocks(allocation) => {
                self.folder(0) + self.file(journal, 0) + SPARE_BLOCKS * allocation.block
            }
        }
    }

    /// The cost of these files and of the folders that they are in.
    pub fn files<'a>(self, files: impl IntoIterator<Item = (&'a RelPath, u64)>) -> u64 {
        let mut paths = Vec::new();
        let mut cost = 0_u64;
        for (path, size) in files {
            paths.push(path);
            cost = cost.saturating_add(self.file(size, path.file_name().len()));
        }
        cost.saturating_add(self.folders_of(paths))
    }

    fn folders_of(self, files: Vec<&RelPath>) -> u64 {
        if self == Self::Cinema {
            return cinema::blocks_for_folders(files) * cinema::BLOCK_BYTES;
        }
        let folders: BTreeSet<RelPath> = files.into_iter().flat_map(RelPath::folders).collect();
        folders.iter().map(|folder| self.folder(folder.file_name().len())).sum()
    }

    /// How many bytes of one large file `amount` holds.
    pub fn payload(self, amount: u64) -> u64 {
        match self {
            Self::Blocks(Allocation { index_ratio: Some(ratio), .. }) => {
                amount - amount.div_ceil(ratio + 1)
            }
            Self::Cinema => {
                let block = cinema::BLOCK_BYTES;
                let is_too_long = |blocks: u64| self.file((blocks + 1) * block, 0) > amount;
                first_true(0..amount / block, is_too_long) * block
            }
            _ => amount,
        }
    }
}

/// The most that a drive holds, by one way of counting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub meter: Meter,
    pub amount: u64,
}

/// A kind of drive on the shelf, or one that is mounted. A volume must keep all its limits.
#[derive(Clone, Debug)]
pub struct Drive {
    pub label: String,
    pub count: usize,
    /// The size of a bare volume, or the free space of a file system.
    pub space: Limit,
    pub length_cap: Option<u64>,
    pub inodes: Option<u64>,
    pub max_file: u64,
    /// Drives with the same pool are folders on one file system, and share `space`.
    pub pool: Option<u64>,
    /// The file system of a drive that is yet to be formatted.
    pub format: Option<FileSystem>,
    /// Its size could not be measured, so `space` is only a placeholder.
    pub room_is_unknown: bool,
}

impl Drive {
    pub fn bare(size: u64) -> Self {
        Self {
            label: ByteSize(size).to_string(),
            count: 1,
            space: Limit { meter: Meter::Length, amount: size },
            length_cap: None,
            inodes: None,
            max_file: u64::MAX,
            pool: None,
            format: None,
            room_is_unknown: false,
        }
    }

    /// Used when no drive was given. Stored plans know it by its empty label.
    pub fn unbounded() -> Self {
        Self { label: String::new(), room_is_unknown: true, ..Self::bare(4 * limits::BYTES) }
    }

    /// A drive of this kind in another size.
    pub fn resized(&self, size: u64) -> Self {
        match self.format {
            Some(format) => format.drive(size),
            None => Self {
                space: Limit { amount: size, ..self.space },
                max_file: self.max_file,
                ..Self::bare(size)
            },
        }
    }

    /// The limits in bytes, the tightest first, and then the inodes.
    pub fn limits(&self) -> Vec<Limit> {
        let mut limits = vec![self.space];
        limits.extend(self.length_cap.map(|amount| Limit { meter: Meter::Length, amount }));
        limits.sort_by_key(|limit| limit.meter.payload(limit.amount));
        limits.extend(self.inodes.map(|amount| Limit { meter: Meter::Inodes, amount }));
        limits
    }

    /// Usable bytes.
    pub fn capacity(&self) -> u64 {
        self.space.meter.payload(self.space.amount).min(self.length_cap.unwrap_or(u64::MAX))
    }
}
