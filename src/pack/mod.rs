//! Packing: look at the targets, settle on a plan, fill the volumes, and seal them.

mod destination;
mod filling;
mod origin;
mod sealing;
mod seating;
mod survey;

use std::borrow::Cow;
use std::collections::HashSet;

pub use destination::Destination;

use crate::catalog::{Dcp, Source};
use crate::finding::{Finding, Rule, Severity};
use crate::outcome::{Outcome, Step, Stop, VolumeState};
use crate::plan::{Blueprint, Contents, Header, Layout, Request};
use crate::target::{keep_out, occupied};
use crate::transfer::{Engine, Workspace};
use crate::value::{AssetId, VolumeIndex};
use filling::{Filling, OpenVolume};
use origin::Origin;
use sealing::Sealer;
use seating::{Seat, Seating};
use survey::{Job, Options, State, Surveyor, Target};

/// What a pack follows.
#[derive(Clone, Copy)]
pub enum Basis<'a> {
    New(&'a Layout),
    /// All its volumes, or only one.
    Saved(&'a Blueprint, Option<VolumeIndex>),
}

#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub source: &'a Source,
    pub plan: Basis<'a>,
    pub destination: &'a Destination,
    pub dry_run: bool,
}

/// The source's DCPs, with any new PKL issued under this header.
pub fn issued<'a>(source: &'a Source, header: &Header) -> Cow<'a, [Dcp]> {
    let mut dcps = Cow::from(&source.dcps);
    if dcps.iter().any(|dcp| dcp.draft.is_some()) {
        dcps.to_mut()
            .iter_mut()
            .for_each(|dcp| dcp.issue_draft(header.id, &header.issue_date, &header.creator));
    }
    dcps
}

pub fn fresh_header(layout: &Layout) -> Header {
    survey::header(&[], layout)
}

/// Plans for the drives as they are, without looking at what they hold.
pub fn plan(source: &Source, layout: &Layout, destination: &Destination) -> Outcome {
    Outcome::of(|outcome| {
        destination.check()?;
        outcome.gate(source.findings_needing(|_| false))?;
        let header = fresh_header(layout);
        let drives = destination.measure(&mut outcome.findings)?;
        let blueprint =
            Request::new(&source.dcps, layout, &header, &drives).plan(&mut outcome.findings);
        outcome.show(&blueprint.ok_or(Stop(None))?);
        Ok(())
    })
}

pub fn pack(order: Order, engine: &Engine) -> Outcome {
    Outcome::of(|outcome| {
        let result = order.run(engine, outcome);
        outcome.findings.extend(engine.closing_findings());
        result
    })
}

impl Order<'_> {
    fn run(self, engine: &Engine, outcome: &mut Outcome) -> Step {
        let Self { source, destination, .. } = self;
        destination.check()?;
        self.check_source(outcome)?;
        destination.folders().try_for_each(|folder| keep_out(folder, &source.folders()))?;
        let (profile, standalone) = match self.plan {
            Basis::New(layout) => (&layout.profile, layout.standalone),
            Basis::Saved(blueprint, _) => (&blueprint.profile, blueprint.is_standalone()),
        };
        let standalone = standalone.then(|| source.dcps.iter().map(|dcp| dcp.id).collect());
        let surveyor = Surveyor { engine, rules: &profile.rules, destination, standalone };
        let targets = surveyor.all()?;
        let blueprint = self.settle_plan(&targets, outcome)?;
        let dcps = issued(source, &blueprint.header);
        let origins = origin::match_up(&blueprint, &dcps, matches!(self.plan, Basis::Saved(..)))
            .map_err(|difference| self.changed_source(&targets, &difference))?;
        let contents = blueprint.contents();
        let seating = Seating { surveyor: &surveyor, blueprint: &blueprint, contents: &contents };
        let seats = seating.assign(targets, &self.wanted(&blueprint)?)?;
        seats.iter().try_for_each(|seat| keep_out(&seat.target.root, &source.folders()))?;
        outcome.show(&blueprint);
        // A dry run is often made far from the disk that will take the volumes.
        let weigh = |it: Finding| {
            if self.dry_run && it.rule == Rule::TargetFull {
                it.at_most(Severity::Warning)
            } else {
                it
            }
        };
        outcome.gate(seating.check_room(&seats).into_iter().map(weigh))?;
        if self.dry_run {
            return Ok(());
        }
        outcome.gate(origin::compare_twins(engine, &origins))?;
        let drives =
            seats.into_iter().map(|seat| take(engine, seat)).collect::<Result<Vec<_>, _>>()?;
        for OpenVolume { workspace, volume, .. } in
            drives.iter().filter(|drive| !drive.was_finished)
        {
            let documents = sealing::document_names(&contents[volume.position()], &dcps);
            let job = Job::Pack { volume: *volume, options: self.options(), plan: &blueprint };
            workspace.attempt(|| workspace.start(&job).and_then(|()| workspace.unseal(&documents)));
        }
        engine.control.announce(&outcome.findings);
        write(engine, &origins, &drives, &contents, &dcps, outcome);
        Ok(())
    }

    /// A station that writes one volume needs only that volume's files.
    fn check_source(self, outcome: &mut Outcome) -> Step {
        let only: Option<HashSet<AssetId>> = match self.plan {
            Basis::Saved(blueprint, Some(volume)) => Some(
                blueprint
                    .assets()
                    .filter(|asset| asset.chunks.iter().any(|chunk| chunk.volume == volume))
                    .map(|asset| asset.id)
                    .collect(),
            ),
            _ => None,
        };
        let is_needed = |id| !self.dry_run && only.as_ref().is_none_or(|ids| ids.contains(&id));
        outcome.gate(
            self.source
                .findings_needing(is_needed)
                .into_iter()
                .chain(self.source.check_tracks(is_needed)),
        )
    }

    fn options(self) -> Option<Options> {
        if let Basis::New(layout) = self.plan {
            Some(Options::of(layout, self.destination))
        } else {
            None
        }
    }

    /// The plan that was begun, if there is one; else the saved one, or a new one.
    fn settle_plan(self, targets: &[Target], outcome: &mut Outcome) -> Step<Blueprint> {
        let mut known =
            if let Basis::Saved(blueprint, _) = self.plan { Some(blueprint) } else { None };
        for target in targets {
            let State::Unfinished(job) = &target.state else { continue };
            let Job::Pack { options, plan, .. } = &**job;
            let is_same_order = match self.plan {
                Basis::New(layout) => {
                    *options == self.options() && plan.profile.rules == layout.profile.rules
                }
                Basis::Saved(..) => true,
            };
            if !is_same_order
                || plan.check().is_err()
                || !known.get_or_insert(plan).is_same_set(plan)
            {
                let root = target.root.display();
                return Err(Rule::ResumeMismatch
                    .says(format!(
                        "{root} holds an unfinished pack that was begun with other options"
                    ))
                    .at(root)
                    .into());
            }
        }
        let layout = match (known, self.plan) {
            (Some(blueprint), _) | (None, Basis::Saved(blueprint, _)) => {
                outcome.findings.extend(blueprint.joining_note());
                return Ok(blueprint.clone());
            }
            (None, Basis::New(layout)) => layout,
        };
        let header = survey::header(targets, layout);
        let (dcps, drives) =
            (issued(self.source, &header), self.destination.measure(&mut outcome.findings)?);
        let kept = survey::kept(targets, layout, self.destination);
        let mut findings = Vec::new();
        let blueprint =
            Request { kept: kept.as_ref(), ..Request::new(&dcps, layout, &header, &drives) }
                .plan(&mut findings);
        // A drive that is full of another delivery is occupied rather than too small.
        if let Some(full) = targets
            .iter()
            .find(|target| matches!(target.state, State::Mapped(_)))
            .filter(|_| blueprint.is_none())
        {
            return Err(occupied(&full.root, "another delivery").into());
        }
        outcome.findings.extend(findings);
        blueprint.ok_or(Stop(None))
    }

    fn changed_source(self, targets: &[Target], difference: &str) -> Finding {
        match (
            self.plan,
            targets.iter().find(|target| matches!(target.state, State::Unfinished(_))),
        ) {
            (Basis::New(_), Some(target)) => {
                let root = target.root.display();
                Rule::ResumeMismatch
                    .says(format!(
                        "the source has changed since the pack in {root} was begun: {difference}"
                    ))
                    .at(root)
            }
            _ => Rule::SourceChanged
                .says(format!("the source is not the one that was planned: {difference}")),
        }
    }

    fn wanted(self, blueprint: &Blueprint) -> Result<Vec<VolumeIndex>, Finding> {
        let count = blueprint.volumes.len();
        match self.plan {
            Basis::Saved(_, Some(only)) if only.position() >= count => {
                Err(Rule::Usage.says(format!("--only {only}: the plan's last volume is {count}")))
            }
            Basis::Saved(_, Some(only)) => Ok(vec![only]),
            _ if self.destination.mirror && count > 1 => Err(Rule::Usage
                .says(format!("--mirror takes one volume, but the plan has {count}; add --only"))),
            _ => Ok(blueprint.volumes.iter().map(|volume| volume.index).collect()),
        }
    }
}

fn take(engine: &Engine, Seat { volume, target }: Seat) -> Result<OpenVolume, Finding> {
    let workspace = target.workspace.map_or_else(|| Workspace::create(engine, &target.root), Ok)?;
    Ok(OpenVolume {
        volume,
        ours: workspace.state().placed,
        workspace,
        was_finished: matches!(target.state, State::Mapped(_)),
    })
}

fn write(
    engine: &Engine,
    origins: &[Origin],
    drives: &[OpenVolume],
    contents: &[Contents],
    dcps: &[Dcp],
    outcome: &mut Outcome,
) {
    let filling = Filling::run(engine, origins, drives, dcps.iter().any(|dcp| dcp.draft.is_some()));
    let sealer = Sealer::new(&filling, dcps);
    let planned = std::mem::take(&mut outcome.volumes);
    for (at, drive) in drives.iter().enumerate() {
        // No volume of a damaged source may look ready to ship.
        let may_seal = filling.source_faults.is_empty() && !engine.control.is_cancelled();
        let position = drive.volume.position();
        let is_finished =
            may_seal && sealer.seal(at, drive, &contents[position], &mut outcome.findings);
        let sheet = sealer.sheet(at, drive, planned[position].clone(), is_finished);
        if sheet.state == VolumeState::Unfinished {
            drive.workspace.drop_parts();
        }
        outcome
            .findings
            .extend(drive.workspace.failure().map(|fault| fault.clone().on(drive.volume)));
        if may_seal && !is_finished && (!drive.was_finished || drive.workspace.failure().is_some())
        {
            let (volume, root) = (drive.volume, drive.workspace.root.display());
            outcome.findings.push(
                Rule::VolumeFailed
                    .says(format!("redo volume {volume} in {root}"))
                    .at(root)
                    .on(volume),
            );
        }
        outcome.volumes.push(sheet);
    }
    outcome.volumes.extend(
        planned.into_iter().filter(|sheet| drives.iter().all(|drive| drive.volume != sheet.index)),
    );
    outcome.volumes.sort_by_key(|sheet| sheet.index);
    outcome.findings.extend(filling.source_faults.iter().chain(&filling.damage).cloned());
    outcome.read_back =
        Some(!engine.options.no_readback || drives.iter().all(|drive| drive.was_finished));
}
