//! Packing to disks and images, which are partitioned and formatted on the way. The source is
//! planned, copied and proven as for folders. What differs is how a target is examined and opened.

mod erase_guards;
mod images;
mod job;
mod placement;
mod settling;

use std::path::PathBuf;

pub use job::begun_header;

use super::chunk_copy::OpenVolume;
use super::{Media, PackRequest, assets};
use crate::command::disks::DiskState;
use crate::command::outcome::{Outcome, Step};
use crate::finding::Finding;
use crate::plan::{Contents, Plan, VolumeSpec};
use crate::storage::{DriveRecord, DriveSink, DriveTarget, SinkFaults, VolumeSink};
use crate::transfer::Engine;
use crate::value::VolumeIndex;
use job::{Delivery, DriveJob};
use placement::PlacedVolume;

/// A disk or an image that may get a volume.
struct MediumTarget {
    path: PathBuf,
    kind: TargetKind,
    /// Of any pack, finished or not, unless the drive has been formatted since.
    record: Option<DriveRecord<DriveJob>>,
}

enum TargetKind {
    Disk(Box<DiskState>),
    /// An image that is not there yet.
    NewImage,
    /// A file that has nothing to lose.
    BlankImage,
    /// Any other file.
    FullImage,
}

impl MediumTarget {
    fn disk(&self) -> Option<&DiskState> {
        if let TargetKind::Disk(state) = &self.kind { Some(state) } else { None }
    }

    fn size(&self) -> Option<u64> {
        self.disk().map(|disk| disk.facts.size)
    }

    fn takes(&self, contents: &Contents) -> bool {
        let limits = self.size().map(|size| VolumeSpec::of_cinema_drive(size).drive().limits());
        limits.into_iter().flatten().all(|limit| contents.cost(limit.meter) <= limit.amount)
    }

    /// The volume of this plan's set that its record names, whatever options that was written with.
    fn volume_of(&self, plan: &Plan) -> Option<VolumeIndex> {
        let job = &self.record.as_ref()?.job;
        let is_planned = job.volume.position() < plan.volumes.len();
        (job.delivery.header.id == plan.id() && is_planned).then_some(job.volume)
    }

    /// The job in its record, if that is of this delivery.
    fn job_of(&self, delivery: &Delivery) -> Option<&DriveJob> {
        Some(&self.record.as_ref()?.job).filter(|job| job.delivery == *delivery)
    }
}

impl<'a> PackRequest<'a> {
    pub(super) fn to_drives(
        self,
        media: &Media,
        engine: &'a Engine,
        outcome: &mut Outcome,
    ) -> Step {
        // Examine.
        let storage = engine.storage;
        let mut targets = match media {
            Media::Image(path) => images::examine(storage, path, self.destination.numbered)?,
            Media::Disks(nodes) => erase_guards::examine(storage, nodes, self.source, outcome)?,
        };
        outcome.findings.extend(self.destination.warnings(storage)?);

        // Plan and assign.
        let settled = self.settle_for_drives(media, &mut targets, outcome)?;
        let dcps = self.packages(&settled.plan, &[], outcome)?;
        let assets = self.match_source(&settled.plan, &dcps, &[], outcome)?;
        let contents = settled.plan.contents();
        outcome.show(&settled.plan);
        let placed = self.place(&settled, &targets, &contents, &dcps, outcome)?;
        match media {
            Media::Image(_) => images::check(storage, &targets, &placed, self.dry_run, outcome)?,
            Media::Disks(_) => {
                let plan = &settled.plan;
                outcome.add_or_stop(erase_guards::keep_other_volumes(
                    storage, plan, &contents, &placed,
                ))?;
                erase_guards::show(storage, &targets, &placed, outcome);
            }
        }
        if self.dry_run {
            return Ok(());
        }
        outcome.add_or_stop(assets::compare_twins(engine, &assets))?;
        if matches!(media, Media::Disks(_)) {
            erase_guards::ask(self.consent, outcome)?;
        }

        // Copy and seal.
        let volumes = start_all(engine, placed)?;
        self.copy_and_seal(engine, &assets, &volumes, &dcps, &contents, outcome);
        Ok(())
    }
}

/// Nothing is written to any target before all are open.
fn start_all(engine: &Engine, placed: Vec<PlacedVolume>) -> Result<Vec<OpenVolume>, Finding> {
    let mut opened = Vec::new();
    for PlacedVolume { target, layout, job, written } in placed {
        let medium = match target.disk() {
            Some(shown) => erase_guards::open(engine.storage, &target.path, shown)?,
            None => images::open(engine.storage, target, layout.geometry().drive_bytes())?,
        };
        let reads_back = !engine.options.no_readback;
        opened.push((DriveSink::new(DriveTarget { medium, layout, written, reads_back })?, job));
    }
    let mut volumes = Vec::new();
    for (sink, job) in opened {
        if !engine.control.is_cancelled() {
            sink.attempt(|| sink.start(&job));
            let (index, needs_proof) = (job.volume, sink.is_resumed());
            volumes.push(OpenVolume { index, sink, was_finished: false, needs_proof }.boxed());
        }
    }
    Ok(volumes)
}
