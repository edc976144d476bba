//! What the system knows of a disk that might be erased.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::format::drive::Pool;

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
    pub overlaps: Vec<Overlap>,
    /// Empty for a disk that the system has no use for.
    pub obstacles: Vec<Obstacle>,
}

/// Another disk that has some of the same bytes, as one of the two is a loop device.
#[derive(Clone, Debug, PartialEq)]
pub struct Overlap {
    pub node: PathBuf,
    pub disk_number: u64,
}

impl DiskFacts {
    /// Disks that overlap count as one.
    pub fn is_same_disk(&self, other: &Self) -> bool {
        self.disk_number == other.disk_number
            || self.overlaps.iter().any(|it| it.disk_number == other.disk_number)
    }

    /// `None` unless it is a partition.
    pub fn whole_disk(&self) -> Option<&Path> {
        self.obstacles.iter().find_map(|obstacle| match obstacle {
            Obstacle::Partition(disk) => Some(disk.as_path()),
            _ => None,
        })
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
    Member(Pool),
    /// The system has this use for a disk that overlaps it.
    OfOverlap(PathBuf, Box<Obstacle>),
    /// Something that has none of the other signs has opened it for itself alone.
    Claimed,
    Locked,
    Source(PathBuf),
}

impl Obstacle {
    /// What a failed claim means. `None` for a plain I/O error.
    pub fn of_claim(error: &io::Error) -> Option<Self> {
        match error.kind() {
            io::ErrorKind::ResourceBusy => Some(Self::Claimed),
            io::ErrorKind::WouldBlock => Some(Self::Locked),
            _ => None,
        }
    }
}

/// The caller prefixes the disk's name.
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
            Self::Member(pool) => write!(f, "belongs to {pool}"),
            Self::OfOverlap(other, obstacle) => {
                write!(f, "shares its bytes with {}, which {obstacle}", other.display())
            }
            Self::Claimed => f.write_str("is in use by the system or another program"),
            Self::Locked => {
                f.write_str("is in use by a program that has locked it, such as another dcpspan")
            }
            Self::Source(source) => write!(f, "holds the source {}", source.display()),
        }
    }
}
