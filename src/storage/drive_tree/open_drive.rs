//! Finds the file systems of a disk or an image, and says why one cannot be read.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::ext_tree::ExtTree;
use crate::finding::{Finding, Remedy, Rule, Severity};
use crate::format::drive::{Content, LINUX_PARTITION, Partition, Scheme, Survey};
use crate::storage::{RawDrive, Tree, is_unfinished_pack};

/// A disk or an image that is being read.
#[derive(Clone)]
pub struct OpenDrive {
    pub path: PathBuf,
    pub length: u64,
    pub sector_bytes: Option<u64>,
    /// It is known to be one partition of a disk.
    pub is_partition: bool,
    pub survey: Survey,
}

impl OpenDrive {
    /// Where a film may be that we do not see.
    pub fn blind_spots(&self) -> Vec<Finding> {
        let findings = self.survey.partitions.iter().filter_map(blind_spot);
        findings.map(|finding| finding.in_file(self.path.display())).collect()
    }
}

fn blind_spot(Partition { number, content, is_auxiliary, .. }: &Partition) -> Option<Finding> {
    const UNCLEAN: &str = "it is still mounted, or was not unmounted cleanly";
    match content {
        Content::Ext(superblock) if superblock.needs_recovery() => {
            let message = format!("{UNCLEAN}, so its journal may hold films that were not read");
            let fault = Rule::FileSystemUnclean.says(message).with_severity(Severity::Error);
            Some(fault.with_remedy(Remedy::MountOnce))
        }
        Content::Ext(superblock) if !superblock.is_clean() => {
            let message = format!("{UNCLEAN}, so a mount may show other files than were read");
            Some(Rule::FileSystemUnclean.says(message))
        }
        Content::Ext(_) => None,
        _ if *is_auxiliary => None,
        _ => {
            let message = format!("partition {number} was not read, as it holds {content}");
            Some(Rule::DriveUnreadable.says(message).at_most(Severity::Warning))
        }
    }
}

/// A file system, and the path that its root is given.
pub type RootedTree = (PathBuf, Result<Arc<ExtTree>, Finding>);

/// `None` if nothing in it shows it to be a drive. One ext file system has the drive's own path,
/// and several are folders in it.
pub fn open(
    storage: &dyn Tree,
    path: &Path,
) -> Result<Option<(OpenDrive, Vec<RootedTree>)>, Finding> {
    let unread = |error: io::Error| Finding::io("read", path, &error);
    let lock = storage.lock_for_reading(path).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => Rule::TargetBusy
            .says("is locked by a program that writes to it")
            .said_of(path.display()),
        _ => unread(error),
    })?;
    let raw = storage.drive(path).map_err(unread)?;
    let survey = raw.survey().map_err(unread)?;
    if !survey.is_of_a_drive() {
        if is_unfinished_pack(&mut raw.open().map_err(unread)?).map_err(unread)? {
            return Err(Rule::VolumeUnfinished
                .says("holds an unfinished pack")
                .said_of(path.display()));
        }
        return Ok(None);
    }
    let mut trees = Vec::new();
    let is_alone = survey.partitions.iter().filter(|it| it.content.is_ext()).count() == 1;
    for partition in &survey.partitions {
        let Content::Ext(superblock) = &partition.content else { continue };
        let root = if is_alone {
            path.into()
        } else {
            path.join(format!("partition-{}", partition.number))
        };
        let tree = ExtTree::open(&raw, lock.clone(), partition, superblock);
        let tree = tree.map(Arc::new).map_err(|error| Finding::io("read", &root, &error));
        trees.push((root, tree));
    }
    match &trees[..] {
        [] => Err(without_ext(&raw, &survey).said_of(path.display())),
        [(_, Err(fault))] => Err(fault.clone()),
        _ => {
            let RawDrive { length, sector_bytes, is_partition, .. } = raw;
            Ok(Some((
                OpenDrive { path: path.to_owned(), length, sector_bytes, is_partition, survey },
                trees,
            )))
        }
    }
}

fn without_ext(raw: &RawDrive, survey: &Survey) -> Finding {
    let is_lost =
        |it: &Partition| it.mbr_type == Some(LINUX_PARTITION) && it.content == Content::Unknown;
    if survey.scheme == Scheme::Gpt && survey.partitions.is_empty() {
        Rule::DriveDamaged.says("has a GPT that is damaged, or lists no partition")
    } else if survey.partitions.iter().all(|it| it.bytes.start >= raw.length) {
        Rule::DriveDamaged.says("is cut short: it ends before its partitions begin")
    } else if survey.partitions.iter().any(is_lost) {
        Rule::DriveDamaged.says("has a Linux partition without a superblock")
    } else {
        Rule::DriveUnreadable.says(format!("has no ext file system; it holds {survey}"))
    }
}
