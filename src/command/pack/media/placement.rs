//! Where the files of each volume go on its disk or image.

use std::collections::HashMap;

use super::job::DriveJob;
use super::settling::Settled;
use super::{MediumTarget, images};
use crate::catalog::{Dcp, Origin};
use crate::command::outcome::{Outcome, Step};
use crate::command::pack::{PackRequest, sealer};
use crate::format::drive::cinema::{CinemaLayout, DriveLabel, Geometry, Stamp};
use crate::plan::Contents;
use crate::value::{AssetId, Digest, Hasher, RelPath, Timestamp, VolumeIndex, listed};

/// A volume as it is to lie on its target.
pub struct PlacedVolume<'a> {
    pub target: &'a MediumTarget,
    pub layout: CinemaLayout,
    pub job: DriveJob,
    /// How far an earlier run has come with it.
    pub written: Option<u64>,
}

impl PackRequest<'_> {
    /// Fails unless each volume fits its target to the block.
    pub(super) fn place<'t>(
        self,
        settled: &Settled,
        targets: &'t [MediumTarget],
        contents: &[Contents],
        dcps: &[Dcp],
        outcome: &mut Outcome,
    ) -> Step<Vec<PlacedVolume<'t>>> {
        let mut placed = Vec::new();
        for &(volume, at) in &settled.assignments {
            let (target, files) = (&targets[at], in_order(&contents[volume.position()], dcps));
            let planned = &settled.plan.volumes[volume.position()];
            let geometry = match target.size() {
                Some(size) => Geometry::of_drive(size),
                None => images::geometry(&files, planned, self.destination.specs.get(planned.slot)),
            };
            let (job, written) = settled.job_for(target, volume, digest_of(geometry, &files));
            let report = &mut outcome.volumes[volume.position()];
            let suffix = if contents.len() > 1 { format!("_{volume}") } else { String::new() };
            let label = self.destination.label.clone();
            let label =
                label.unwrap_or_else(|| DriveLabel::of_title(&listed(&report.titles), &suffix));
            report.root.get_or_insert_with(|| target.path.clone());
            let stamp = Stamp { id: job.id.to_bytes(), label, time: job.time };
            match CinemaLayout::new(geometry, &files, stamp) {
                Ok(layout) => placed.push(PlacedVolume { target, layout, job, written }),
                Err(fault) => {
                    outcome.findings.push(fault.said_of(target.path.display()).on(volume))
                }
            }
        }
        outcome.stop_if_failed()?;
        Ok(placed)
    }
}

impl Settled {
    /// The job of an earlier run with how far that came, or else a new one.
    fn job_for(
        &self,
        target: &MediumTarget,
        volume: VolumeIndex,
        placement: Digest,
    ) -> (DriveJob, Option<u64>) {
        let (header, earlier) = (&self.plan.header, target.job_of(&self.delivery));
        if let Some(job) = earlier.filter(|job| (job.volume, job.placement) == (volume, placement))
        {
            return (job.clone(), target.record.as_ref().map(|record| record.written));
        }
        // Two disks of a mirror may meet in one machine. An image comes out the same each time.
        let id = match target.disk() {
            Some(_) => AssetId::random(),
            None => header.id.derive(&volume.image_name()),
        };
        // fsck takes a time in the future for a fault.
        let time = header.issue_date.unix_seconds().min(Timestamp::now().unix_seconds());
        let (delivery, disks) = (self.delivery.clone(), self.disks.clone());
        (DriveJob { delivery, disks, volume, placement, id, time }, None)
    }
}

/// A volume's files in the order in which they are written: those that are copied whole, those
/// that are cut from others, and those that are made at the end.
fn in_order<'c>(contents: &'c Contents, dcps: &[Dcp]) -> Vec<(&'c RelPath, u64)> {
    let items = dcps.iter().flat_map(|dcp| &dcp.items);
    let cut =
        Vec::from_iter(items.filter(|it| matches!(it.origin, Origin::Cut(_))).map(|it| it.id));
    let mut turns: HashMap<RelPath, usize> = HashMap::new();
    for (_, chunk) in contents.files.iter().filter(|(asset, _)| cut.contains(&asset.id)) {
        turns.insert(chunk.path.clone(), 1);
    }
    turns.extend(sealer::document_names(contents, dcps).into_iter().map(|name| (name, 2)));
    let mut files = contents.sizes();
    files.sort_by_key(|(path, _)| turns.get(*path));
    files
}

fn digest_of(geometry: Geometry, files: &[(&RelPath, u64)]) -> Digest {
    let mut hasher = Hasher::default();
    hasher.update(format!("{} {}\n", geometry.drive_bytes(), geometry.free_inodes()).as_bytes());
    for (path, length) in files {
        hasher.update(format!("{length} {path}\n").as_bytes());
    }
    hasher.digest()
}
