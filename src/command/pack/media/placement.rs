//! Where the files of a volume go on its disk or image.

use std::collections::{HashMap, HashSet};

use super::target::{MediumAssignment, MediumTarget};
use crate::catalog::Origin;
use crate::command::keys::{DeliveryKey, DriveJob, image_uuid, placement_digest};
use crate::command::pack::delivery::Delivery;
use crate::finding::Finding;
use crate::format::drive::cinema::{
    BLOCK_BYTES, CinemaLayout, DriveLabel, Geometry, MBR_LIMIT, Stamp,
};
use crate::plan::{Meter, PlannedVolume, VolumeSpec};
use crate::value::{AssetId, Digest, RelPath, Timestamp, VolumeIndex};

/// An image has room for a few small files more, such as KDMs.
const SPARE_BYTES: u64 = 512 << 10;
const SPARE_INODES: u64 = 32;

/// A volume as it is to lie on its target.
pub struct PlacedVolume {
    pub target: MediumTarget,
    pub layout: CinemaLayout,
    pub job: DriveJob,
    /// How far an earlier run has come with it.
    pub written: Option<u64>,
}

/// Lays out the volumes of one delivery.
pub struct Placer<'a, 'd> {
    pub delivery: &'a Delivery<'d>,
    pub key: DeliveryKey,
    /// The sizes of the disks that the plan was made for.
    pub disks: &'a [u64],
    pub shelf: &'a [VolumeSpec],
}

impl Placer<'_, '_> {
    /// Fails unless the volume fits its target to the block.
    pub fn place(
        &self,
        MediumAssignment { volume, target }: MediumAssignment,
        label: DriveLabel,
    ) -> Result<PlacedVolume, Finding> {
        let files = files_in_order(self.delivery, volume);
        let planned = &self.delivery.plan.volumes[volume.position()];
        let geometry = match target.size() {
            Some(size) => Geometry::of_drive(size),
            None => image_geometry(&files, planned, self.shelf.get(planned.slot)),
        };
        let placement = placement_digest(geometry, &files);
        let earlier = target.record.as_ref().filter(|record| {
            let job = &record.job;
            job.delivery == self.key && job.volume == volume && job.placement == placement
        });
        let written = earlier.map(|record| record.written);
        let job = match earlier {
            Some(record) => record.job.clone(),
            None => self.new_job(&target, volume, placement),
        };
        let stamp = Stamp { id: job.id.to_bytes(), label, time: job.time };
        match CinemaLayout::new(geometry, &files, stamp) {
            Ok(layout) => Ok(PlacedVolume { target, layout, job, written }),
            Err(fault) => Err(fault.said_of(target.path.display()).on(volume)),
        }
    }

    fn new_job(&self, target: &MediumTarget, volume: VolumeIndex, placement: Digest) -> DriveJob {
        let header = &self.delivery.plan.header;
        // Two disks of a mirror may meet in one machine.
        let id = match target.disk() {
            Some(_) => AssetId::random(),
            None => image_uuid(header, volume),
        };
        // fsck takes a time in the future for a fault.
        let time = header.issue_date.unix_seconds().min(Timestamp::now().unix_seconds());
        let disks = self.disks.to_vec();
        DriveJob { delivery: self.key.clone(), disks, volume, placement, id, time }
    }
}

/// The order in which files are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    CopiedWhole,
    CutFromAnother,
    MadeAtTheEnd,
}

fn files_in_order<'a>(delivery: &'a Delivery, volume: VolumeIndex) -> Vec<(&'a RelPath, u64)> {
    let contents = delivery.contents(volume);
    let items = delivery.dcps().flat_map(|dcp| &dcp.items);
    let cut =
        items.filter(|item| matches!(&item.origin, Origin::Cut(it) if it.source.hash.is_some()));
    let cut: HashSet<AssetId> = cut.map(|item| item.id).collect();
    let mut turns: HashMap<RelPath, Turn> = HashMap::new();
    for (_, chunk) in contents.files.iter().filter(|(asset, _)| cut.contains(&asset.id)) {
        turns.insert(chunk.path.clone(), Turn::CutFromAnother);
    }
    for name in delivery.document_names(volume) {
        turns.insert(name, Turn::MadeAtTheEnd);
    }
    let mut files = contents.sizes();
    files.sort_by_key(|(path, _)| turns.get(*path).copied().unwrap_or(Turn::CopiedWhole));
    files
}

/// As small as its files allow, and no larger than the drive that it was planned for.
fn image_geometry(
    files: &[(&RelPath, u64)],
    planned: &PlannedVolume,
    spec: Option<&VolumeSpec>,
) -> Geometry {
    let free = if planned.is_unbounded() {
        u64::MAX
    } else {
        planned.capacity.saturating_sub(planned.used)
    };
    let cost = |meter: Meter| meter.files(files.iter().copied());
    let most = spec.map_or(MBR_LIMIT, |spec| spec.size().min(MBR_LIMIT));
    let blocks = cost(Meter::Cinema).saturating_add(free.min(SPARE_BYTES)).min(most) / BLOCK_BYTES;
    let smallest = Geometry::with_free(blocks, cost(Meter::Inodes) + SPARE_INODES);
    if smallest.drive_bytes() <= most { smallest } else { Geometry::of_drive(most) }
}
