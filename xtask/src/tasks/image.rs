//! Sparse drive images, and loop mounts that go away again.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{command, output};

/// The commands that the capacity model assumes. The lazy options only save time.
pub const MKFS: [(&str, &str); 8] = [
    ("isdcf", "mkfs -t ext3 -I 128 -m 0 -q -F -E lazy_itable_init=1,lazy_journal_init=1"),
    ("ext2", "mkfs -t ext2 -q -F -E lazy_itable_init=1"),
    ("ext3", "mkfs -t ext3 -q -F -E lazy_itable_init=1,lazy_journal_init=1"),
    ("ext4", "mkfs -t ext4 -q -F -E lazy_itable_init=1,lazy_journal_init=1"),
    ("exfat", "mkfs.exfat"),
    ("ntfs", "mkntfs -Q -F -q"),
    ("fat32", "mkfs.fat -F 32"),
    ("udf", "mkudffs"),
];

pub fn format(image: &Path, size: u64, system: &str) -> Result<()> {
    File::create(image)?.set_len(size)?;
    let mkfs = MKFS.iter().find(|(name, _)| *name == system).map_or("false", |(_, line)| line);
    output(command(mkfs, &[&image])).map(drop)
}

pub struct Mounted(pub PathBuf);

impl Mounted {
    pub fn new(image: &Path, at: &Path) -> Result<Self> {
        Self::with("loop", image, at)
    }

    pub fn with(options: &str, source: &Path, at: &Path) -> Result<Self> {
        Self::mount(&format!("mount -o {options}"), source, at)
    }

    pub fn of_kind(kind: &str, image: &Path, at: &Path) -> Result<Self> {
        Self::mount(&format!("mount -o loop -t {kind}"), image, at)
    }

    fn mount(line: &str, source: &Path, at: &Path) -> Result<Self> {
        fs::create_dir_all(at)?;
        output(command(line, &[&source, &at]))?;
        Ok(Self(at.to_owned()))
    }

    /// What a user who is not root may still use.
    pub fn available(&self) -> Result<u64> {
        let figures = output(command("stat -f -c", &[&"%a %S", &self.0]))?;
        Ok(figures.split_whitespace().map(str::parse::<u64>).product::<Result<_, _>>()?)
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        if let Err(error) = output(command("umount", &[&self.0])) {
            eprintln!("{error}");
        }
    }
}
