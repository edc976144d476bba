//! The fields of ext's records, under the kernel's names. The reader and the writer share them.

pub mod superblock {
    use crate::format::drive::field::Field;

    pub const OFFSET: usize = 1024;
    pub const BYTES: usize = 1024;
    pub const EXT_MAGIC: u64 = 0xef53;
    pub const STATE_CLEAN: u64 = 1;
    pub const STATE_ERRORS: u64 = 2;

    pub const INODES_COUNT: Field = Field(0x00, 4);
    pub const BLOCKS_COUNT: Field = Field(0x04, 4);
    pub const FREE_BLOCKS_COUNT: Field = Field(0x0c, 4);
    pub const FREE_INODES_COUNT: Field = Field(0x10, 4);
    pub const FIRST_DATA_BLOCK: Field = Field(0x14, 4);
    pub const LOG_BLOCK_SIZE: Field = Field(0x18, 4);
    pub const LOG_CLUSTER_SIZE: Field = Field(0x1c, 4);
    pub const BLOCKS_PER_GROUP: Field = Field(0x20, 4);
    pub const CLUSTERS_PER_GROUP: Field = Field(0x24, 4);
    pub const INODES_PER_GROUP: Field = Field(0x28, 4);
    pub const WTIME: Field = Field(0x30, 4);
    pub const MAX_MNT_COUNT: Field = Field(0x36, 2);
    pub const MAGIC: Field = Field(0x38, 2);
    pub const STATE: Field = Field(0x3a, 2);
    pub const ERRORS: Field = Field(0x3c, 2);
    pub const LASTCHECK: Field = Field(0x40, 4);
    pub const REV_LEVEL: Field = Field(0x4c, 4);
    pub const FIRST_INO: Field = Field(0x54, 4);
    pub const INODE_SIZE: Field = Field(0x58, 2);
    pub const BLOCK_GROUP_NR: Field = Field(0x5a, 2);
    pub const FEATURE_COMPAT: Field = Field(0x5c, 4);
    pub const FEATURE_INCOMPAT: Field = Field(0x60, 4);
    pub const FEATURE_RO_COMPAT: Field = Field(0x64, 4);
    pub const UUID: Field = Field(0x68, 16);
    pub const VOLUME_NAME: Field = Field(0x78, 16);
    pub const JOURNAL_INUM: Field = Field(0xe0, 4);
    pub const DESC_SIZE: Field = Field(0xfe, 2);
    pub const FIRST_META_BG: Field = Field(0x104, 4);
    pub const MKFS_TIME: Field = Field(0x108, 4);
    pub const BLOCKS_COUNT_HI: Field = Field(0x150, 4);
    pub const FLAGS: Field = Field(0x160, 4);
    pub const BACKUP_BGS: Field = Field(0x24c, 4);
    pub const CHECKSUM_SEED: Field = Field(0x270, 4);
    pub const CHECKSUM: Field = Field(0x3fc, 4);
}

pub mod descriptor {
    use crate::format::drive::field::Field;

    /// Without the feature `64bit`.
    pub const BYTES: usize = 32;

    pub const BLOCK_BITMAP: Field = Field(0x00, 4);
    pub const INODE_BITMAP: Field = Field(0x04, 4);
    pub const INODE_TABLE: Field = Field(0x08, 4);
    pub const FREE_BLOCKS_COUNT: Field = Field(0x0c, 2);
    pub const FREE_INODES_COUNT: Field = Field(0x0e, 2);
    pub const USED_DIRS_COUNT: Field = Field(0x10, 2);
    pub const CHECKSUM: Field = Field(0x1e, 2);
    pub const BLOCK_BITMAP_HI: Field = Field(0x20, 4);
    pub const INODE_BITMAP_HI: Field = Field(0x24, 4);
    pub const INODE_TABLE_HI: Field = Field(0x28, 4);
}

pub mod inode {
    use crate::format::drive::field::Field;

    /// The size that ext2 began with, and that cinema servers want.
    pub const OLD_BYTES: usize = 128;
    pub const DIRECT_BLOCKS: u64 = 12;
    pub const TYPE_MASK: u64 = 0xf000;
    pub const TYPE_FOLDER: u64 = 0x4000;
    pub const TYPE_FILE: u64 = 0x8000;
    pub const TYPE_LINK: u64 = 0xa000;

    pub const MODE: Field = Field(0x00, 2);
    pub const SIZE: Field = Field(0x04, 4);
    pub const ATIME: Field = Field(0x08, 4);
    pub const CTIME: Field = Field(0x0c, 4);
    pub const MTIME: Field = Field(0x10, 4);
    pub const LINKS_COUNT: Field = Field(0x1a, 2);
    pub const BLOCKS: Field = Field(0x1c, 4);
    pub const FLAGS: Field = Field(0x20, 4);
    pub const BLOCK: Field = Field(0x28, 60);
    pub const GENERATION: Field = Field(0x64, 4);
    pub const SIZE_HIGH: Field = Field(0x6c, 4);
    pub const CHECKSUM_LO: Field = Field(0x7c, 2);
    pub const EXTRA_ISIZE: Field = Field(0x80, 2);
    pub const CHECKSUM_HI: Field = Field(0x82, 2);
    /// The first block number in `BLOCK`, or in an indirect block.
    pub const POINTER: Field = Field(0, 4);
}

pub mod folder_entry {
    use crate::format::drive::field::Field;

    pub const NAME_OFFSET: usize = 8;

    pub const INODE: Field = Field(0, 4);
    pub const REC_LEN: Field = Field(4, 2);
    pub const NAME_LEN: Field = Field(6, 1);
    pub const FILE_TYPE: Field = Field(7, 1);
}

/// A bit in one of the superblock's three lists of features.
#[derive(Clone, Copy)]
pub struct Feature(pub crate::format::drive::field::Field, pub u64);

pub mod feature {
    use super::Feature;
    use super::superblock::{FEATURE_COMPAT, FEATURE_INCOMPAT, FEATURE_RO_COMPAT};

    pub const HAS_JOURNAL: Feature = Feature(FEATURE_COMPAT, 0x4);
    pub const SPARSE_SUPER2: Feature = Feature(FEATURE_COMPAT, 0x200);
    pub const FILETYPE: Feature = Feature(FEATURE_INCOMPAT, 0x2);
    pub const NEEDS_RECOVERY: Feature = Feature(FEATURE_INCOMPAT, 0x4);
    pub const META_BG: Feature = Feature(FEATURE_INCOMPAT, 0x10);
    pub const SIXTY_FOUR_BIT: Feature = Feature(FEATURE_INCOMPAT, 0x80);
    pub const FLEX_BG: Feature = Feature(FEATURE_INCOMPAT, 0x200);
    pub const CSUM_SEED: Feature = Feature(FEATURE_INCOMPAT, 0x2000);
    pub const SPARSE_SUPER: Feature = Feature(FEATURE_RO_COMPAT, 0x1);
    pub const LARGE_FILE: Feature = Feature(FEATURE_RO_COMPAT, 0x2);
    pub const METADATA_CSUM: Feature = Feature(FEATURE_RO_COMPAT, 0x400);
}

/// Under `sparse_super`, the groups with a superblock are 0, 1 and the powers of these.
pub const BACKUP_BASES: [u64; 3] = [3, 5, 7];

pub fn is_sparse_backup(group: u64) -> bool {
    group <= 1 || BACKUP_BASES.iter().any(|&base| base.pow(group.ilog(base)) == group)
}
