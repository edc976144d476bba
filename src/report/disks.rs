//! Disks and images, as `drives`, `--erase` and `inspect` show them.

use std::fmt;

use super::inspection::field;
use super::printable;
use crate::command::disks::{DiskAction, DiskReport};
use crate::command::inspect::DriveFacts;
use crate::format::drive::Scheme;
use crate::value::{ByteSize, listed};

/// A block for each.
pub fn lines(disks: &[DiskReport]) -> Vec<String> {
    let blocks = Vec::from_iter(disks.iter().map(disk));
    blocks.join(&String::new()).iter().map(|line| printable(line)).collect()
}

/// A few lines on what it is and holds, and on what a pack would do with it.
impl fmt::Display for DiskReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&lines(std::slice::from_ref(self)).join("\n"))
    }
}

fn disk(disk: &DiskReport) -> Vec<String> {
    let known = |text: &Option<String>| text.clone().unwrap_or_else(|| "not known".into());
    let mut lines = vec![disk.device.clone()];
    match &disk.backing_file {
        Some(file) => lines.push(field("Model", format!("loop device on {file}"))),
        None => lines.push(field("Model", known(&disk.model))),
    }
    lines.push(field(
        "Size",
        format!("{}, in sectors of {} bytes", ByteSize(disk.size), disk.sector_size),
    ));
    lines.push(field("Serial", known(&disk.serial)));
    lines.push(field("Holds", known(&disk.content)));
    if !disk.names.is_empty() {
        let more = (disk.more_names > 0).then(|| format!("{} more", disk.more_names));
        lines.push(field("In it", listed(disk.names.iter().chain(&more))));
    }
    let volume = disk.volume.map(|volume| volume.get()).unwrap_or_default();
    lines.extend(disk.action.map(|action| match action {
        DiskAction::Erase => field("Will be", format!("ERASED, and get volume {volume}")),
        DiskAction::Resume => {
            field("Will be", format!("resumed as volume {volume}; all else on it is ERASED"))
        }
        DiskAction::Leave => field("Will be", "left as it is"),
    }));
    lines
}

pub(super) fn inspected(drive: &DriveFacts) -> Vec<String> {
    let table = match drive.table {
        Scheme::None => "none".into(),
        Scheme::Mbr => format!("MBR, for sectors of {} bytes", drive.sector_size),
        Scheme::Gpt => format!("GPT, for sectors of {} bytes", drive.sector_size),
    };
    let mut lines =
        vec![format!("{}: a drive of {}", drive.path, ByteSize(drive.size)), field("Table", table)];
    for partition in &drive.partitions {
        let mut facts = vec![ByteSize(partition.size).to_string(), partition.content.clone()];
        if let Some(ext) = &partition.ext {
            facts.push(format!("inodes of {} bytes", ext.inode_size));
            facts.push(if ext.clean { "clean" } else { "NOT clean" }.into());
        }
        let name = match partition.number {
            0 => "File system".into(),
            number => format!("Partition {number}"),
        };
        lines.push(field(&name, facts.join(", ")));
    }
    lines
}
