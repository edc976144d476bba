//! Packing: look at the targets, settle on a plan, fill the volumes, and seal them.

mod assigning;
mod copying;
mod destination;
mod examining;
mod fitness;
mod origin;
mod room;
mod sealing;
mod writing;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet};

pub use destination::Destination;

use crate::catalog::Dcp;
use crate::command::outcome::{Outcome, Step, Stop};
use crate::command::source::Source;
use crate::command::target::{check_writable, keep_out, occupied};
use crate::finding::{Finding, Rule, Severity};
use crate::plan::{Header, Layout, Plan, PlanRequest};
use crate::storage::{MountNotes, Storage};
use crate::transfer::Engine;
use crate::value::{AssetId, VolumeIndex};
use assigning::Assigner;
use copying::OpenVolume;
use examining::{PackJournal, PlanOptions, Target, TargetExaminer, TargetState};

/// What a pack follows.
#[derive(Clone, Copy)]
pub enum PlanChoice<'a> {
    New(&'a Layout),
    /// All its volumes, or only one.
    Saved(&'a Plan, Option<VolumeIndex>),
}

#[derive(Clone, Copy)]
pub struct PackRequest<'a> {
    pub source: &'a Source,
    pub choice: PlanChoice<'a>,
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
    examining::header(&[], layout)
}

/// Plans for the drives as they are, without looking at what they hold.
pub fn plan(
    source: &Source,
    layout: &Layout,
    destination: &Destination,
    storage: &dyn Storage,
) -> Outcome {
    Outcome::of(|outcome| {
        destination.check(storage)?;
        outcome.compositions = source.compositions.clone();
        outcome.add_or_stop(source.findings_for_a_plan())?;
        let header = fresh_header(layout);
        outcome.findings.extend(destination.warnings(storage)?);
        for root in destination.folders() {
            let fault = check_writable(storage, root).err();
            outcome.findings.extend(fault.map(|fault| fault.at_most(Severity::Warning)));
        }
        let drives = destination.measure(storage)?;
        let plan =
            PlanRequest::new(&source.dcps, layout, &header, &drives).plan(&mut outcome.findings);
        outcome.show(&plan.ok_or(Stop::AlreadyReported)?);
        Ok(())
    })
}

pub fn pack(request: PackRequest, engine: &Engine) -> Outcome {
    Outcome::of(|outcome| {
        let result = request.run(engine, outcome);
        outcome.findings.extend(engine.closing_findings());
        result
    })
}

impl PackRequest<'_> {
    fn run(self, engine: &Engine, outcome: &mut Outcome) -> Step {
        let Self { source, destination, .. } = self;
        destination.check(engine.storage)?;
        self.check_source(outcome)?;
        destination
            .folders()
            .try_for_each(|folder| keep_out(engine.storage, folder, &source.folders()))?;
        let (profile, standalone) = match self.choice {
            PlanChoice::New(layout) => (&layout.profile, layout.standalone),
            PlanChoice::Saved(plan, _) => (&plan.profile, plan.is_standalone()),
        };
        let standalone = standalone.then(|| source.dcps.iter().map(|dcp| dcp.id).collect());
        let notes = MountNotes { storage: engine.storage, delivery: self.delivery() };
        let examiner =
            TargetExaminer { engine, rules: &profile.rules, destination, standalone, notes };
        let targets = examiner.all()?;
        outcome.findings.extend(destination.warnings(engine.storage)?);
        let plan = self.settle_plan(engine, &targets, outcome)?;
        let dcps = issued(source, &plan.header);
        // The first release did not see a DCP inside another, so its unfinished packs lack those.
        let may_be_unplanned = |dcp: &Dcp| {
            matches!(self.choice, PlanChoice::Saved(..)) || source.is_inside_another(dcp.id)
        };
        let origins = origin::match_up(&plan, &dcps, may_be_unplanned)
            .map_err(|difference| self.changed_source(&targets, &difference))?;
        Self::check_unplanned(&plan, &dcps, outcome);
        let contents = plan.contents();
        let assigner = Assigner { examiner: &examiner, plan: &plan, contents: &contents };
        let assignments = assigner.assign(targets, &self.wanted(&plan)?)?;
        outcome.show(&plan);
        fitness::keep_out_of(engine.storage, &source.folders(), &assignments, &contents)?;
        outcome.findings.extend(fitness::check(engine, &assignments, destination));
        outcome.add_or_stop(room::check(
            engine.storage,
            &assignments,
            &contents,
            destination,
            self.dry_run,
        ))?;
        if self.dry_run {
            return Ok(());
        }
        outcome.add_or_stop(origin::compare_twins(engine, &origins))?;
        let on_drives = fitness::volumes_on_drives(engine.storage, &assignments);
        let drives = writing::open_all(engine, assignments)?;
        for OpenVolume { sink, volume, was_finished, .. } in &drives {
            examiner.notes.remember(&sink.root, &sink.mount);
            if *was_finished {
                continue;
            }
            let (contents, on_drives) = (&contents[volume.position()], on_drives.clone());
            let job = PackJournal::Pack {
                volume: *volume,
                options: self.options(),
                on_drives,
                plan: plan.clone(),
            };
            writing::start(sink, &job, contents, &dcps);
        }
        engine.control.announce(&outcome.findings);
        writing::write(engine, &origins, &drives, &contents, &dcps, outcome);
        Ok(())
    }

    /// What tells this order from others, and is the same when it is given again.
    fn delivery(self) -> String {
        match self.choice {
            PlanChoice::Saved(plan, None) => format!("plan {}", plan.header.id),
            PlanChoice::Saved(plan, Some(only)) => {
                format!("plan {} {only}", plan.header.id)
            }
            PlanChoice::New(_) => {
                let assets: BTreeSet<String> = self.source.items().map(|it| it.id.bare()).collect();
                format!("pack {}", String::from_iter(assets))
            }
        }
    }

    /// A station that writes one volume needs only that volume's files.
    fn check_source(self, outcome: &mut Outcome) -> Step {
        let only: Option<HashSet<AssetId>> = match self.choice {
            PlanChoice::Saved(plan, Some(volume)) => Some(
                plan.assets()
                    .filter(|asset| asset.chunks.iter().any(|chunk| chunk.volume == volume))
                    .map(|asset| asset.id)
                    .collect(),
            ),
            _ => None,
        };
        let is_needed = |id| !self.dry_run && only.as_ref().is_none_or(|ids| ids.contains(&id));
        outcome.compositions = self.source.compositions.clone();
        outcome.add_or_stop(self.source.findings_needing(is_needed))
    }

    /// Names the DCPs that a saved or resumed plan does not have.
    fn check_unplanned(plan: &Plan, dcps: &[Dcp], outcome: &mut Outcome) {
        let documents = plan.assets().filter(|asset| !asset.kind.is_media());
        let planned: HashSet<AssetId> = documents.map(|asset| asset.id).collect();
        for dcp in dcps.iter().filter(|dcp| !planned.contains(&dcp.id)) {
            let message = format!("the DCP {} is not in the plan, and stays behind", dcp.folder);
            outcome.findings.push(Rule::LeftBehind.says(message).of_asset(dcp.id));
        }
        outcome.compositions.retain(|composition| planned.contains(&composition.id));
    }

    fn options(self) -> Option<PlanOptions> {
        if let PlanChoice::New(layout) = self.choice {
            Some(PlanOptions::of(layout, self.destination))
        } else {
            None
        }
    }

    /// The plan that was begun, if there is one; else the saved one, or a new one.
    fn settle_plan(self, engine: &Engine, targets: &[Target], outcome: &mut Outcome) -> Step<Plan> {
        let mut known =
            if let PlanChoice::Saved(plan, _) = self.choice { Some(plan) } else { None };
        for target in targets {
            let TargetState::Unfinished(job) = &target.state else { continue };
            let PackJournal::Pack { options, plan, .. } = &**job;
            let is_same_request = match self.choice {
                PlanChoice::New(layout) => {
                    *options == self.options() && plan.profile.rules == layout.profile.rules
                }
                PlanChoice::Saved(..) => true,
            };
            if !is_same_request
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
        let layout = match (known, self.choice) {
            (Some(plan), _) | (None, PlanChoice::Saved(plan, _)) => {
                outcome.findings.extend(plan.joining_note());
                return Ok(plan.clone());
            }
            (None, PlanChoice::New(layout)) => layout,
        };
        let header = examining::header(targets, layout);
        let (dcps, drives) =
            (issued(self.source, &header), self.destination.measure(engine.storage)?);
        let kept = examining::kept(targets, layout, self.destination);
        let mut findings = Vec::new();
        let plan = PlanRequest {
            kept: kept.as_ref(),
            ..PlanRequest::new(&dcps, layout, &header, &drives)
        }
        .plan(&mut findings);
        // A drive that is full of another delivery is occupied rather than too small.
        if let Some(full) = targets
            .iter()
            .find(|target| matches!(target.state, TargetState::Mapped(_)))
            .filter(|_| plan.is_none())
        {
            return Err(occupied(&full.root, "another delivery").into());
        }
        outcome.findings.extend(findings);
        plan.ok_or(Stop::AlreadyReported)
    }

    fn changed_source(self, targets: &[Target], difference: &str) -> Finding {
        match (
            self.choice,
            targets.iter().find(|target| matches!(target.state, TargetState::Unfinished(_))),
        ) {
            (PlanChoice::New(_), Some(target)) => {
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

    fn wanted(self, plan: &Plan) -> Result<Vec<VolumeIndex>, Finding> {
        let count = plan.volumes.len();
        match self.choice {
            PlanChoice::Saved(_, Some(only)) if only.position() >= count => {
                Err(Rule::Usage.says(format!("--only {only}: the plan's last volume is {count}")))
            }
            PlanChoice::Saved(_, Some(only)) => Ok(vec![only]),
            _ if self.destination.mirror && count > 1 => Err(Rule::Usage
                .says(format!("--mirror takes one volume, but the plan has {count}; add --only"))),
            _ => Ok(plan.volumes.iter().map(|volume| volume.index).collect()),
        }
    }
}
