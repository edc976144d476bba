//! What a superblock says, before any of it is believed.

use super::fields::superblock::{self as field, STATE_CLEAN, STATE_ERRORS};
use super::fields::{Feature, feature, inode, is_sparse_backup};
use crate::format::drive::field::Field;

/// The incompatible features by their bits, as mke2fs names them.
const INCOMPATIBLE: [&str; 18] = [
    "compression",
    "filetype",
    "needs_recovery",
    "journal_dev",
    "meta_bg",
    "",
    "extent",
    "64bit",
    "mmp",
    "flex_bg",
    "ea_inode",
    "",
    "dirdata",
    "metadata_csum_seed",
    "large_dir",
    "inline_data",
    "encrypt",
    "casefold",
];
/// Likewise those that an old kernel can mount only for reading.
const READ_ONLY: [&str; 17] = [
    "sparse_super",
    "large_file",
    "btree_dir",
    "huge_file",
    "uninit_bg",
    "dir_nlink",
    "extra_isize",
    "snapshot",
    "quota",
    "bigalloc",
    "metadata_csum",
    "replica",
    "read-only",
    "project",
    "shared_blocks",
    "verity",
    "orphan_present",
];
/// What the ext3 driver of Linux 2.6 knew.
const OF_EXT3: [&str; 6] =
    ["filetype", "needs_recovery", "meta_bg", "sparse_super", "large_file", "btree_dir"];
const NOT_READ: [&str; 4] = ["compression", "journal_dev", "dirdata", UNKNOWN];
const UNKNOWN: &str = "unknown";

#[derive(Clone, Debug, PartialEq)]
pub struct Superblock(pub(super) Vec<u8>);

impl Superblock {
    /// `None` unless the partition that starts so has ext's magic number, and a revision and a block
    /// size that exist. Two bytes alone are there by chance in one file of 65,536.
    pub fn at_start_of(head: &[u8]) -> Option<Self> {
        let superblock = Self(Field(field::OFFSET, field::BYTES).bytes(head).to_vec());
        let is_plausible =
            superblock.get(field::REV_LEVEL) <= 1 && superblock.get(field::LOG_BLOCK_SIZE) <= 6;
        (superblock.get(field::MAGIC) == field::EXT_MAGIC && is_plausible).then_some(superblock)
    }

    pub(super) fn get(&self, field: Field) -> u64 {
        field.get(&self.0)
    }

    pub(super) fn has(&self, Feature(list, bit): Feature) -> bool {
        self.get(list) & bit != 0
    }

    pub fn name(&self) -> &'static str {
        match (self.features_beyond_ext3().is_empty(), self.has(feature::HAS_JOURNAL)) {
            (false, _) => "ext4",
            (true, true) => "ext3",
            (true, false) => "ext2",
        }
    }

    pub fn label(&self) -> String {
        field::VOLUME_NAME.text(&self.0)
    }

    pub fn uuid(&self) -> &[u8] {
        field::UUID.bytes(&self.0)
    }

    pub fn block_bytes(&self) -> u64 {
        1024 << self.get(field::LOG_BLOCK_SIZE)
    }

    pub fn inode_bytes(&self) -> u64 {
        match self.get(field::REV_LEVEL) {
            0 => inode::OLD_BYTES as u64,
            _ => self.get(field::INODE_SIZE),
        }
    }

    pub(super) fn blocks(&self) -> u64 {
        let has_high = self.has(feature::SIXTY_FOUR_BIT);
        self.get(field::BLOCKS_COUNT)
            | (u64::from(has_high) * self.get(field::BLOCKS_COUNT_HI)) << 32
    }

    /// Whether it was unmounted after it was last written to.
    pub fn is_clean(&self) -> bool {
        self.get(field::STATE) & STATE_CLEAN != 0 && !self.needs_recovery()
    }

    /// Whether its journal may hold changes that are nowhere else yet.
    pub fn needs_recovery(&self) -> bool {
        self.has(feature::NEEDS_RECOVERY)
    }

    /// Whether a kernel has found it damaged since it was last repaired.
    pub fn has_errors(&self) -> bool {
        self.get(field::STATE) & STATE_ERRORS != 0
    }

    fn features(&self, list: Field, names: &[&'static str]) -> Vec<&'static str> {
        let bits = (0..32).filter(|bit| self.get(list) >> bit & 1 == 1);
        let name = |bit: usize| names.get(bit).copied().filter(|name| !name.is_empty());
        bits.map(|bit| name(bit).unwrap_or(UNKNOWN)).collect()
    }

    pub fn features_beyond_ext3(&self) -> Vec<&'static str> {
        let mut features = self.features(field::FEATURE_INCOMPAT, &INCOMPATIBLE);
        features.extend(self.features(field::FEATURE_RO_COMPAT, &READ_ONLY));
        features.retain(|name| !OF_EXT3.contains(name));
        features
    }

    pub(super) fn feature_not_read(&self) -> Option<&'static str> {
        let features = self.features(field::FEATURE_INCOMPAT, &INCOMPATIBLE);
        features.into_iter().find(|name| NOT_READ.contains(name))
    }

    /// Whether a group starts with a copy of it.
    pub(super) fn is_in_group(&self, group: u64) -> bool {
        if self.has(feature::SPARSE_SUPER2) {
            [0, self.get(field::BACKUP_BGS), self.get(field::BACKUP_BGS.nth(1))].contains(&group)
        } else {
            !self.has(feature::SPARSE_SUPER) || is_sparse_backup(group)
        }
    }
}
