//! A loop device on a sparse file of our own, which goes away again. No check erases any other disk.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::image::Mounted;
use super::{command, output};

pub const PARTITION_START: u64 = 1 << 20;

pub struct LoopDisk {
    pub node: String,
    pub file: PathBuf,
}

impl LoopDisk {
    pub fn new(file: &Path, size: u64, options: &str) -> Result<Self> {
        File::create(file)?.set_len(size)?;
        Self::on(file, options)
    }

    pub fn on(file: &Path, options: &str) -> Result<Self> {
        let node =
            output(command(&format!("losetup --find --show --partscan {options}"), &[&file]))?;
        Ok(Self { node: node.trim().into(), file: file.to_owned() })
    }

    /// The node of its first partition. A kernel may have been built to read no table itself.
    pub fn partition(&self) -> Result<String> {
        output(command("partx --update", &[&self.node]))?;
        Ok(format!("{}p1", self.node))
    }

    pub fn mount(&self, at: &Path) -> Result<Mounted> {
        Mounted::with("rw", self.partition()?.as_ref(), at)
    }

    /// How many bytes have been written to it.
    pub fn bytes_written(&self) -> Result<u64> {
        const SECTORS_WRITTEN: usize = 6;
        let figures = fs::read_to_string(self.node.replace("/dev/", "/sys/block/") + "/stat")?;
        Ok(figures.split_whitespace().nth(SECTORS_WRITTEN).unwrap_or_default().parse::<u64>()?
            * 512)
    }
}

impl Drop for LoopDisk {
    fn drop(&mut self) {
        if let Err(error) = output(command("losetup --detach", &[&self.node])) {
            eprintln!("{error}");
        }
    }
}
