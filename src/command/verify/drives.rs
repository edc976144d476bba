//! What a mount hides of a drive, and would keep a server from mounting it.

use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::drive::cinema::{BLOCK_BYTES, MBR_LIMIT};
use crate::format::drive::ext::Superblock;
use crate::format::drive::{Content, LINUX_PARTITION, Partition, Scheme};
use crate::storage::OpenDrive;
use crate::value::{ByteSize, listed};

const CINEMA_INODE_BYTES: u64 = 128;

pub fn check(drive: &OpenDrive) -> Vec<Finding> {
    let mut findings = check_table(drive);
    for partition in &drive.survey.partitions {
        if let Content::Ext(superblock) = &partition.content {
            findings.extend(check_file_system(partition, superblock));
        }
    }
    findings.into_iter().map(|finding| finding.said_of(drive.path.display())).collect()
}

fn unexpected(what: impl std::fmt::Display) -> Finding {
    Rule::DriveUnexpected.says(format!("{what}, which a cinema server may not read"))
}

fn check_table(drive: &OpenDrive) -> Vec<Finding> {
    let survey = &drive.survey;
    let mut findings = Vec::new();
    match survey.scheme {
        Scheme::Mbr => {}
        Scheme::Gpt => findings.push(unexpected("has a GPT in place of an MBR")),
        Scheme::None if drive.is_partition => findings.push(
            Rule::DriveUnexpected
                .says("is a partition, so the table of its disk was not checked")
                .at_most(Severity::Note),
        ),
        Scheme::None => findings.push(unexpected("has a file system without a partition table")),
    }
    if survey.partitions.len() > 1 {
        findings.push(unexpected(format!("has {} partitions", survey.partitions.len())));
    }
    if let Some(own) = drive.sector_bytes.filter(|&own| own != survey.sector_bytes) {
        findings.push(Rule::SectorMismatch.says(words!("has sectors of {found} bytes, but its partition table is for {expected}, so nothing will mount it through this adapter", found = Amount::bytes(own), expected = Amount::bytes(survey.sector_bytes))));
    }
    if survey.partitions.iter().any(|partition| partition.bytes.end > drive.length) {
        findings.push(unexpected("has a partition that reaches beyond its end"));
    }
    findings
}

fn check_file_system(partition: &Partition, superblock: &Superblock) -> Vec<Finding> {
    let inode = superblock.inode_bytes();
    let block = superblock.block_bytes();
    let features = superblock.features_beyond_ext3();
    let size = partition.length();
    let kind = partition.mbr_type.unwrap_or(LINUX_PARTITION);
    let mut findings = Vec::new();
    for (is_odd, oddity) in [
        (kind != LINUX_PARTITION, format!("has a partition of type {kind:#04x} in place of 0x83")),
        (size > MBR_LIMIT, format!("has a partition of {}, over 2 TiB", ByteSize(size))),
        (
            inode != CINEMA_INODE_BYTES,
            format!("has inodes of {inode} bytes in place of {CINEMA_INODE_BYTES}"),
        ),
        (block > BLOCK_BYTES, format!("has blocks of {block} bytes")),
        (!features.is_empty(), format!("has features of ext4 ({})", listed(&features))),
    ] {
        if is_odd {
            findings.push(unexpected(oddity));
        }
    }
    if superblock.has_errors() {
        findings.push(
            Rule::FileSystemUnclean.says("has a file system in which a kernel has recorded errors"),
        );
    }
    findings
}
