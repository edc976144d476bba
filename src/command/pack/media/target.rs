//! A disk or an image that may get a volume, and what an earlier pack has recorded on it.

use std::io;
use std::path::PathBuf;

use crate::command::disks::DiskState;
use crate::command::keys::DriveJob;
use crate::format::drive::{Content, Partition};
use crate::plan::{Contents, Plan, VolumeSpec};
use crate::storage::{DriveRecord, RawDrive, is_unfinished_pack};
use crate::value::VolumeIndex;

#[derive(Clone)]
pub struct MediumTarget {
    pub path: PathBuf,
    pub kind: TargetKind,
    /// Of any pack, finished or not, unless the drive has been formatted since.
    pub record: Option<DriveRecord<DriveJob>>,
}

#[derive(Clone)]
pub enum TargetKind {
    Disk(Box<DiskState>),
    /// An image that is not there yet.
    NewImage,
    /// A file that has nothing to lose.
    BlankImage,
    /// Any other file.
    FullImage,
}

impl MediumTarget {
    pub fn disk(&self) -> Option<&DiskState> {
        if let TargetKind::Disk(state) = &self.kind { Some(state) } else { None }
    }

    pub fn size(&self) -> Option<u64> {
        self.disk().map(|disk| disk.facts.size)
    }

    pub fn takes(&self, contents: &Contents) -> bool {
        let limits = self.size().map(|size| VolumeSpec::of_cinema_drive(size).drive().limits());
        limits.into_iter().flatten().all(|limit| contents.cost(limit.meter) <= limit.amount)
    }

    /// The volume of this plan's set that its record names, whatever options that was written with.
    pub fn volume_of(&self, plan: &Plan) -> Option<VolumeIndex> {
        let job = self.job()?;
        let is_planned = job.volume.position() < plan.volumes.len();
        (job.delivery.header.id == plan.id() && is_planned).then_some(job.volume)
    }

    pub fn job(&self) -> Option<&DriveJob> {
        Some(&self.record.as_ref()?.job)
    }
}

/// A volume and its target.
pub struct MediumAssignment {
    pub volume: VolumeIndex,
    pub target: MediumTarget,
}

/// `None` for a drive that has been formatted since. Formatting passes over the record's place.
pub fn read_record(drive: &RawDrive) -> io::Result<Option<DriveRecord<DriveJob>>> {
    let mut reader = drive.open()?;
    let Some(record) = DriveRecord::<DriveJob>::read(&mut reader)? else { return Ok(None) };
    let is_its_own = |partition: &Partition| match &partition.content {
        Content::Ext(superblock) => superblock.uuid() == record.job.id.to_bytes(),
        _ => false,
    };
    let is_current =
        is_unfinished_pack(&mut reader)? || drive.survey()?.partitions.iter().any(is_its_own);
    Ok(is_current.then_some(record))
}
