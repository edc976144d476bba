//! The plan for disks or images, which of them gets which volume, and where its files go there.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::job::{Delivery, DriveJob};
use super::{MediumTarget, images};
use crate::catalog::{Dcp, Origin};
use crate::command::outcome::{Outcome, Step, Stop};
use crate::command::pack::{Media, PackRequest, PlanChoice, fresh_header, issued, sealing};
use crate::finding::{Finding, Rule};
use crate::format::drive::cinema::{CinemaLayout, DriveLabel, Geometry, Stamp};
use crate::plan::{Contents, Drive, Header, Layout, Plan, VolumeSpec};
use crate::value::{AssetId, Digest, Hasher, RelPath, Timestamp, VolumeIndex};

/// A plan whose volumes have their targets.
pub struct Settled {
    pub plan: Plan,
    delivery: Delivery,
    /// The sizes of the disks that it was made for.
    disks: Vec<u64>,
    /// Each volume that is written, with the position of its target.
    assignments: Vec<(VolumeIndex, usize)>,
}

/// A volume as it is to lie on its target.
pub struct PlacedVolume<'a> {
    pub target: &'a MediumTarget,
    pub layout: CinemaLayout,
    pub job: DriveJob,
    /// How far an earlier run has come with it.
    pub written: Option<u64>,
}

impl MediumTarget {
    fn size(&self) -> Option<u64> {
        self.disk().map(|disk| disk.facts.size)
    }

    fn takes(&self, contents: &Contents) -> bool {
        let limits = self.size().map(|size| VolumeSpec::of_cinema_drive(size).drive().limits());
        limits.into_iter().flatten().all(|limit| contents.cost(limit.meter) <= limit.amount)
    }

    /// The job in its record, if that is of this delivery.
    fn job_of(&self, delivery: &Delivery) -> Option<&DriveJob> {
        Some(&self.record.as_ref()?.job).filter(|job| job.delivery == *delivery)
    }
}

impl<'a> PackRequest<'a> {
    fn delivery_under(self, header: &Header) -> Delivery {
        let layout = if let PlanChoice::New(layout) = self.choice { Some(layout) } else { None };
        Delivery::new(self.source, header, layout, self.destination)
    }

    /// A delivery that was begun keeps its plan, as long as the disks that are given can take it.
    /// Images that are yet to be made are added to `targets`.
    pub(super) fn settle_for_drives(
        self,
        media: &Media,
        targets: &mut Vec<MediumTarget>,
        outcome: &mut Outcome,
    ) -> Step<Settled> {
        let layout = match self.choice {
            PlanChoice::New(layout) => layout,
            PlanChoice::Saved(plan, _) => {
                outcome.findings.extend(plan.joining_note());
                return Ok(self.settle(plan.clone(), Vec::new(), media, targets)?);
            }
        };
        let film_header = self.source.film.as_ref().map(|film| &film.header);
        let is_ours = |job: &&DriveJob| {
            job.delivery == self.delivery_under(film_header.unwrap_or(&job.delivery.header))
        };
        let mut jobs = targets.iter().filter_map(|target| Some(&target.record.as_ref()?.job));
        if let Some(DriveJob { delivery, disks, .. }) = jobs.find(is_ours).cloned() {
            let mut findings = Vec::new();
            if let Some(plan) = self.plan_for(layout, &delivery.header, &disks, &mut findings)
                && let Ok(settled) = self.settle(plan, disks, media, targets)
                && settled.fits(targets)
            {
                outcome.findings.extend(findings);
                return Ok(settled);
            }
        }
        let header = film_header.cloned().unwrap_or_else(|| fresh_header(layout));
        let mut disks = Vec::from_iter(targets.iter().filter_map(MediumTarget::size));
        if self.destination.mirror {
            disks = Vec::from_iter(disks.into_iter().min());
        }
        let plan = self.plan_for(layout, &header, &disks, &mut outcome.findings);
        Ok(self.settle(plan.ok_or(Stop::AlreadyReported)?, disks, media, targets)?)
    }

    fn plan_for(
        self,
        layout: &Layout,
        header: &Header,
        disks: &[u64],
        findings: &mut Vec<Finding>,
    ) -> Option<Plan> {
        let specs = disks.iter().map(|&size| VolumeSpec::of_cinema_drive(size));
        let drives: Vec<Drive> =
            specs.chain(self.destination.specs.iter().copied()).map(VolumeSpec::drive).collect();
        self.source
            .plan_request(&issued(self.source, header), layout, header, &drives)
            .plan(findings)
    }

    fn settle(
        self,
        plan: Plan,
        disks: Vec<u64>,
        media: &Media,
        targets: &mut Vec<MediumTarget>,
    ) -> Result<Settled, Finding> {
        let (wanted, delivery) = (self.wanted_volumes(&plan)?, self.delivery_under(&plan.header));
        let mut settled = Settled { plan, delivery, disks, assignments: Vec::new() };
        match media {
            Media::Image(path) => {
                for volume in wanted {
                    let numbered = self.destination.numbered;
                    let file = if numbered { path.join(volume.image_name()) } else { path.clone() };
                    settled.assignments.push((volume, images::position_of(file, targets)));
                }
            }
            Media::Disks(_) if self.destination.mirror => {
                for volume in wanted {
                    settled.assignments.extend((0..targets.len()).map(|at| (volume, at)));
                }
            }
            Media::Disks(_) => settled.assign_disks(&wanted, targets)?,
        }
        Ok(settled)
    }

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
            let label = label.unwrap_or_else(|| DriveLabel::of_title(&report.title, &suffix));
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
    fn fits(&self, targets: &[MediumTarget]) -> bool {
        let contents = self.plan.contents();
        self.assignments.iter().all(|&(volume, at)| targets[at].takes(&contents[volume.position()]))
    }

    /// Volumes that were begun keep their disks. Of the others the largest chooses first, and
    /// takes the disk that was meant for it if it can.
    fn assign_disks(
        &mut self,
        wanted: &[VolumeIndex],
        targets: &[MediumTarget],
    ) -> Result<(), Finding> {
        let (mut waiting, mut free) = (wanted.to_vec(), Vec::new());
        for (at, target) in targets.iter().enumerate() {
            match target.job_of(&self.delivery).map(|job| job.volume) {
                Some(volume) if waiting.contains(&volume) => {
                    waiting.retain(|other| *other != volume);
                    self.assignments.push((volume, at));
                }
                _ => free.push(at),
            }
        }
        let (contents, volumes) = (self.plan.contents(), &self.plan.volumes);
        waiting.sort_by_key(|volume| Reverse(volumes[volume.position()].used));
        for volume in waiting {
            // A saved plan was made for no disk in particular.
            let position = volume.position();
            let meant = if self.disks.is_empty() { position } else { volumes[position].slot };
            free.sort_by_key(|&at| (!targets[at].takes(&contents[position]), at != meant, at));
            if free.is_empty() {
                let message = format!(
                    "the plan has {} volumes: give a disk for each, or add --only",
                    wanted.len()
                );
                return Err(Rule::Usage.says(message));
            }
            self.assignments.push((volume, free.remove(0)));
        }
        self.assignments.sort_unstable();
        Ok(())
    }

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
    turns.extend(sealing::document_names(contents, dcps).into_iter().map(|name| (name, 2)));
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
