//! What `inspect` says of a disk or an image.

use serde::Serialize;

use crate::format::drive::{Content, Partition, Scheme};
use crate::storage::OpenDrive;

#[derive(Serialize)]
pub struct DriveFacts {
    pub path: String,
    pub size: u64,
    pub table: Scheme,
    /// What the table counts in.
    pub sector_size: u64,
    pub partitions: Vec<PartitionFacts>,
}

#[derive(Serialize)]
pub struct PartitionFacts {
    /// 0 without a table.
    pub number: usize,
    pub offset: u64,
    pub size: u64,
    pub content: String,
    #[serde(flatten)]
    pub ext: Option<ExtFacts>,
}

#[derive(Serialize)]
pub struct ExtFacts {
    pub file_system: &'static str,
    pub label: String,
    pub block_size: u64,
    pub inode_size: u64,
    pub clean: bool,
}

impl DriveFacts {
    pub fn of(drive: &OpenDrive) -> Self {
        Self {
            path: drive.path.display().to_string(),
            size: drive.length,
            table: drive.survey.scheme,
            sector_size: drive.survey.sector_bytes,
            partitions: drive.survey.partitions.iter().map(PartitionFacts::of).collect(),
        }
    }
}

impl PartitionFacts {
    fn of(partition: &Partition) -> Self {
        let ext = match &partition.content {
            Content::Ext(superblock) => Some(ExtFacts {
                file_system: superblock.name(),
                label: superblock.label(),
                block_size: superblock.block_bytes(),
                inode_size: superblock.inode_bytes(),
                clean: superblock.is_clean() && !superblock.has_errors(),
            }),
            _ => None,
        };
        Self {
            number: partition.number,
            offset: partition.bytes.start,
            size: partition.length(),
            content: partition.content.to_string(),
            ext,
        }
    }
}
