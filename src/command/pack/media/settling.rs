//! The plan for disks or images, and which of them gets which volume.

use std::cmp::Reverse;

use super::job::{Delivery, DriveJob};
use super::{MediumTarget, images};
use crate::command::outcome::{Outcome, Step, Stop};
use crate::command::pack::{Media, PackRequest, PlanChoice, fresh_header, issued};
use crate::finding::{Finding, Rule};
use crate::plan::{Drive, Header, Layout, Plan, PlanRequest, VolumeSpec};
use crate::value::VolumeIndex;

/// A plan whose volumes have their targets.
pub struct Settled {
    pub plan: Plan,
    pub delivery: Delivery,
    /// The sizes of the disks that it was made for.
    pub disks: Vec<u64>,
    /// Each volume that is written, with the position of its target.
    pub assignments: Vec<(VolumeIndex, usize)>,
}

impl PackRequest<'_> {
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
        let dcps = issued(self.source, header);
        let request = self.source.plan_request(&dcps, layout, header, &drives);
        PlanRequest { is_mirror: self.destination.mirror, ..request }.plan(findings)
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
            match target.volume_of(&self.plan) {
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
            free.sort_by_cached_key(|&at| {
                (!targets[at].takes(&contents[position]), at != meant, at)
            });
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
}
