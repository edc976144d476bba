//! Disks and images as targets. They are partitioned and formatted on the way, and an unfinished
//! one has a record from which its plan is worked out again.

mod disks;
mod erase_guards;
mod images;
mod placement;
mod target;

use std::path::PathBuf;

use super::account::Account;
use super::delivery::Delivery;
use super::offer::Offer;
use super::plans::Planner;
use super::request::PackRequest;
use super::targets::{BegunPlan, OpenVolume, Targets};
use crate::command::destination::VolumePath;
use crate::command::keys::DeliveryKey;
use crate::command::outcome::Step;
use crate::finding::Finding;
use crate::format::drive::cinema::DriveLabel;
use crate::plan::{Contents, Header, Plan};
use crate::storage::{DriveSink, DriveTarget, SinkFaults, VolumeSink};
use crate::transfer::Engine;
use crate::value::listed;
use placement::{PlacedVolume, Placer};
use target::{MediumAssignment, MediumTarget};

pub struct Media<'a> {
    request: PackRequest<'a>,
    engine: &'a Engine<'a>,
    kind: MediaKind<'a>,
    found: Vec<MediumTarget>,
    /// The sizes of the disks that the plan is made for.
    disk_sizes: Vec<u64>,
    offer: Offer,
    begun: Option<BegunPlan>,
    placed: Vec<PlacedVolume>,
}

#[derive(Clone, Copy)]
enum MediaKind<'a> {
    Images(&'a VolumePath),
    Disks,
}

impl<'a> Media<'a> {
    pub fn examine_images(
        path: &'a VolumePath,
        request: PackRequest<'a>,
        engine: &'a Engine,
    ) -> Result<Self, Finding> {
        let found = images::examine(engine.storage, path)?;
        Self::new(MediaKind::Images(path), found, request, engine)
    }

    pub fn examine_disks(
        nodes: &[PathBuf],
        request: PackRequest<'a>,
        engine: &'a Engine,
    ) -> Result<Self, Vec<Finding>> {
        let found = erase_guards::examine(engine.storage, nodes, &request.input.folders())?;
        Ok(Self::new(MediaKind::Disks, found, request, engine)?)
    }

    fn new(
        kind: MediaKind<'a>,
        found: Vec<MediumTarget>,
        request: PackRequest<'a>,
        engine: &'a Engine,
    ) -> Result<Self, Finding> {
        // A saved plan was made for no disk in particular.
        let mut disk_sizes = Vec::new();
        if request.choice.layout().is_some() {
            disk_sizes.extend(found.iter().filter_map(MediumTarget::size));
        }
        if request.destination.mirror {
            disk_sizes = Vec::from_iter(disk_sizes.into_iter().min());
        }
        let offer = match kind {
            MediaKind::Images(_) => Offer::of(request.destination, engine.storage)?,
            MediaKind::Disks => Offer::of_disks(&disk_sizes),
        };
        let mut media = Self {
            request,
            engine,
            kind,
            found,
            disk_sizes,
            offer,
            begun: None,
            placed: Vec::new(),
        };
        if let Some((begun, disk_sizes)) = media.find_begun() {
            media.begun = Some(begun);
            media.disk_sizes = disk_sizes;
        }
        Ok(media)
    }

    /// The plan that this delivery was begun with, and the sizes of the disks that it was made for.
    /// It holds as long as the targets that are given now can take it.
    fn find_begun(&self) -> Option<(BegunPlan, Vec<u64>)> {
        let request = self.request;
        let layout = request.choice.layout()?;
        let (job, source) = self.found.iter().filter_map(MediumTarget::job).find_map(|job| {
            let source = request.input.issue(&job.delivery.header).ok()?;
            let key =
                DeliveryKey::new(&source, &job.delivery.header, Some(layout), request.destination);
            (key == job.delivery).then_some((job, source))
        })?;
        let planner = Planner {
            source: &source,
            layout,
            header: &job.delivery.header,
            is_mirror: request.destination.mirror,
            control: self.engine.control,
        };
        let offer = match self.kind {
            MediaKind::Images(_) => &self.offer,
            MediaKind::Disks => &Offer::of_disks(&job.disks),
        };
        let mut findings = Vec::new();
        let plan = planner.plan(offer, None, &mut findings)?;
        let contents = plan.contents();
        let assignments = self.assignments(&plan, &contents).ok()?;
        let fits = assignments.iter().all(|it| it.target.takes(&contents[it.volume.position()]));
        fits.then(|| (BegunPlan { plan, findings, journal_root: None }, job.disks.clone()))
    }

    fn assignments(
        &self,
        plan: &Plan,
        contents: &[Contents],
    ) -> Result<Vec<MediumAssignment>, Finding> {
        match self.kind {
            MediaKind::Images(path) => {
                let wanted = self.request.wanted_volumes(plan)?.into_iter();
                Ok(wanted.map(|volume| images::assign(volume, path, &self.found)).collect())
            }
            MediaKind::Disks => disks::assign(self.request, plan, contents, &self.found),
        }
    }

    fn place_all(&mut self, delivery: &Delivery, account: &mut Account) -> Step {
        let plan = delivery.plan;
        let destination = self.request.destination;
        let assignments = self.assignments(plan, delivery.all_contents())?;
        account.add_plan(plan, &self.offer);
        let placer = Placer {
            delivery,
            key: DeliveryKey::new(
                delivery.source,
                &plan.header,
                self.request.choice.layout(),
                destination,
            ),
            disks: &self.disk_sizes,
            shelf: &destination.shelf,
        };
        for assignment in assignments {
            let volume = assignment.volume;
            let report = &mut account.planned[volume.position()];
            report.root.get_or_insert_with(|| assignment.target.path.clone());
            let suffix = if plan.volumes.len() > 1 { format!("_{volume}") } else { String::new() };
            let by_title = || DriveLabel::of_title(&listed(&report.titles), &suffix);
            match placer.place(assignment, destination.label.clone().unwrap_or_else(by_title)) {
                Ok(placed) => self.placed.push(placed),
                Err(fault) => account.findings.push(fault),
            }
        }
        account.stop_if_failed()
    }
}

impl Targets for Media<'_> {
    fn begun_header(&self) -> Option<Header> {
        Some(self.begun.as_ref()?.plan.header.clone())
    }

    /// A disk with other work is erased if its owner agrees, and such an image is refused later.
    fn begun_plan(&self, _: Option<&Plan>) -> Result<Option<BegunPlan>, Finding> {
        Ok(self.begun.clone())
    }

    fn offer(&self) -> &Offer {
        &self.offer
    }

    fn check_count(&self, plan: &Plan) -> Result<(), Finding> {
        match self.kind {
            MediaKind::Images(_) => self.request.wanted_volumes(plan).map(drop),
            MediaKind::Disks => disks::wanted_volumes(self.request, plan, &self.found).map(drop),
        }
    }

    fn assign(&mut self, delivery: &Delivery, account: &mut Account) -> Step {
        self.place_all(delivery, account)?;
        let Self { request, found, placed, .. } = &*self;
        let storage = self.engine.storage;
        match self.kind {
            MediaKind::Images(_) => {
                images::check(storage, found, placed, request.dry_run, &mut account.findings)?;
            }
            MediaKind::Disks => {
                let plan = delivery.plan;
                let contents = delivery.all_contents();
                account.add_or_stop(erase_guards::keep_other_volumes(
                    storage, plan, contents, placed,
                ))?;
                erase_guards::report(storage, found, placed, plan, account);
            }
        }
        account.stop_if_failed()
    }

    /// Nothing is written to any target before all are open.
    fn open(&mut self, _: &Delivery, account: &Account) -> Step<Vec<OpenVolume>> {
        let engine = self.engine;
        if let MediaKind::Disks = self.kind {
            erase_guards::ask(self.request.consent, account)?;
        }
        let mut opened = Vec::new();
        for PlacedVolume { target, layout, job, written } in self.placed.drain(..) {
            let medium = match target.disk() {
                Some(shown) => erase_guards::open(engine.storage, &target.path, shown)?,
                None => images::open(engine.storage, &target, layout.geometry().drive_bytes())?,
            };
            let reads_back = !engine.options.no_readback;
            opened
                .push((DriveSink::new(DriveTarget { medium, layout, written, reads_back })?, job));
        }
        let mut volumes = Vec::new();
        for (sink, job) in opened.into_iter().take_while(|_| !engine.control.is_cancelled()) {
            sink.attempt(|| sink.start(&job));
            volumes.push(OpenVolume {
                index: job.volume,
                was_finished: false,
                needs_proof: sink.is_resumed(),
                sink: Box::new(sink),
            });
        }
        Ok(volumes)
    }
}
