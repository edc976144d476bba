//! What the system knows of a disk that might be erased.

use std::fmt;
use std::path::PathBuf;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct DiskFacts {
    /// Its own node, such as `/dev/sdb`.
    pub node: PathBuf,
    /// The device number of the disk, also where a partition was asked about.
    pub disk_number: u64,
    /// It changes when another medium or file gets this node.
    pub sequence: Option<u64>,
    pub size: u64,
    pub sector_bytes: u64,
    pub model: Option<String>,
    pub serial: Option<String>,
    /// The file behind a loop device.
    pub backing_file: Option<PathBuf>,
    /// Empty for a disk that the system has no use for.
    pub obstacles: Vec<Obstacle>,
}

impl DiskFacts {
    /// Two loop devices on one file count as one disk.
    pub fn is_same_disk(&self, other: &Self) -> bool {
        self.disk_number == other.disk_number
            || (self.backing_file.is_some() && self.backing_file == other.backing_file)
    }

    pub fn is_partition(&self) -> bool {
        self.obstacles.iter().any(|obstacle| matches!(obstacle, Obstacle::Partition(_)))
    }
}

/// Why a disk is never erased.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux erases disks"))]
pub enum Obstacle {
    /// It is a partition of this disk.
    Partition(PathBuf),
    /// LVM, RAID or the like has made it of other disks.
    Composite,
    NoMedium,
    ReadOnly,
    /// A sector is larger than a block of the file system.
    SectorSize(u64),
    /// This folder of the running system is on it.
    System(PathBuf),
    Mounted(PathBuf),
    Swap,
    /// This device is built on it.
    Holder(String),
    /// Its signatures say that it belongs to this, though that is not running.
    Member(&'static str),
    /// Something that has none of the other signs has opened it for itself alone.
    Claimed,
    Source(PathBuf),
}

/// It goes on from the disk's name.
impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Partition(disk) => write!(f, "is a partition; its disk is {}", disk.display()),
            Self::Composite => f.write_str("is no plain disk, but is made of others"),
            Self::NoMedium => f.write_str("has no medium"),
            Self::ReadOnly => f.write_str("is read-only"),
            Self::SectorSize(bytes) => write!(f, "has sectors of {bytes} bytes"),
            Self::System(folder) => write!(f, "holds the system, at {}", folder.display()),
            Self::Mounted(point) => write!(f, "is mounted at {}", point.display()),
            Self::Swap => f.write_str("is in use as swap space"),
            Self::Holder(device) => write!(f, "is in use by {device}"),
            Self::Member(owner) => write!(f, "belongs to {owner}"),
            Self::Claimed => f.write_str("is in use by the system or another program"),
            Self::Source(source) => write!(f, "holds the source {}", source.display()),
        }
    }
}
