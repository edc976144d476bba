//! Packing. `PackRequest::run` has the steps, and each has a file of its own here.

mod assets;
mod chunk_copy;
mod copier;
mod cut_passes;
mod delivery;
mod folders;
mod media;
mod plans;
mod sealer;
mod writing;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet};

pub use crate::command::destination::{Destination, Media};
pub use crate::command::disks::Consent;

use crate::catalog::Dcp;
use crate::command::outcome::{Outcome, Step, Stop};
use crate::command::source::Source;
use crate::command::target::{check_writable, keep_out};
use crate::finding::{Rule, Severity};
use crate::format::document::AssetMap;
use crate::plan::parts::{has_part, issue};
use crate::plan::{Contents, Header, Layout, Plan, PlanRequest};
use crate::storage::{MountNotes, SinkFaults, Storage};
use crate::transfer::Engine;
use crate::value::{AssetId, VolumeIndex};
use assets::SourceAsset;
use chunk_copy::OpenVolume;
use copier::Copier;
use folders::assignment::{Assigner, TargetAssignment};
use folders::folder::{IsOurs, PackJournal, TargetExaminer};
use folders::{checks, folder, room};
use sealer::Sealer;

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
    /// Without it no disk is erased.
    pub consent: Option<&'a dyn Consent>,
}

/// The source's DCPs, with any new PKL issued under this header.
pub fn issued<'a>(source: &'a Source, header: &Header) -> Cow<'a, [Dcp]> {
    let mut dcps = Cow::from(&source.dcps);
    if dcps.iter().any(|dcp| dcp.draft.is_some()) {
        for dcp in dcps.to_mut() {
            dcp.issue_draft(header.id, &header.issue_date, &header.creator);
        }
    }
    dcps
}

/// Whether a folder with this map would be of the source's delivery under this header.
fn would_have(source: &Source, choice: PlanChoice, header: &Header, map: &AssetMap) -> bool {
    let has_list = |dcp: &Dcp| map.first_list() == Some(dcp.list_id(header.id));
    source.dcps.iter().any(has_list)
        || match choice {
            PlanChoice::Saved(plan, _) => plan.maps.iter().any(|own| own.id == map.id),
            PlanChoice::New(layout) => {
                has_part(source.plan_request(&issued(source, header), layout, header, &[]), map)
            }
        }
}

pub fn fresh_header(layout: &Layout) -> Header {
    folder::header(&[], layout)
}

/// The header that a pack to `destination` will have, for a source that needs it beforehand.
/// `source_under` makes that source.
pub fn header_for(
    layout: &Layout,
    destination: &Destination,
    engine: &Engine,
    source_under: &dyn Fn(&Header) -> Option<Source>,
) -> Header {
    if let Some(media) = &destination.media {
        let begun = media::begun_header(engine.storage, media, layout, destination, source_under);
        return begun.unwrap_or_else(|| fresh_header(layout));
    }
    let is_ours: IsOurs = &|header, map| {
        source_under(header).is_some_and(|it| would_have(&it, PlanChoice::New(layout), header, map))
    };
    let examiner = TargetExaminer {
        engine,
        rules: &layout.profile.rules,
        destination,
        standalone: layout.has_folders().then_some(is_ours),
        notes: MountNotes { storage: engine.storage, delivery: String::new() },
    };
    // The pack itself will say what is wrong with a target.
    folder::header(&examiner.all().unwrap_or_default(), layout)
}

/// Plans for the drives as they are, without looking at what they hold.
pub fn plan(
    source: &Source,
    layout: &Layout,
    destination: &Destination,
    storage: &dyn Storage,
) -> Outcome {
    Outcome::of(|outcome| {
        outcome.findings.extend(source.check_signer(destination, storage)?);
        destination.check(storage)?;
        source.summarize_in(outcome);
        outcome.add_or_stop(source.findings_for_a_plan())?;
        let header = fresh_header(layout);
        outcome.findings.extend(destination.warnings(storage)?);
        for root in destination.folders() {
            let fault = check_writable(storage, root).err();
            outcome.findings.extend(fault.map(|fault| fault.at_most(Severity::Warning)));
        }
        let drives = destination.measure(storage)?;
        let request = PlanRequest {
            is_mirror: destination.mirror,
            ..source.plan_request(&source.dcps, layout, &header, &drives)
        };
        let plan = request.plan(&mut outcome.findings).ok_or(Stop::AlreadyReported)?;
        let titles = issue(&plan, &source.dcps, source.issuing(&header))?;
        delivery::show(&titles, outcome);
        // It has kept room for the signatures.
        let unsigned = delivery::lacks_signer(source, &titles);
        outcome.findings.extend(unsigned.map(|fault| fault.at_most(Severity::Warning)));
        outcome.show(&plan);
        Ok(())
    })
}

pub fn pack(request: PackRequest, engine: &Engine) -> Outcome {
    Outcome::of(|outcome| {
        outcome.findings.extend(request.source.check_signer(request.destination, engine.storage)?);
        let result = match request.choice {
            PlanChoice::Saved(plan, only) if !plan.titles.is_empty() => {
                request.check_source(engine, outcome)?;
                let source = request.source;
                let plan = &plan.signed_anew(&source.dcps, source.issuing(&plan.header))?;
                PackRequest { choice: PlanChoice::Saved(plan, only), ..request }
                    .run(engine, outcome)
            }
            _ => request.run(engine, outcome),
        };
        outcome.findings.extend(engine.closing_findings());
        result
    })
}

impl<'a> PackRequest<'a> {
    fn run(self, engine: &'a Engine, outcome: &mut Outcome) -> Step {
        if self.destination.drive_count() == 0 && self.destination.paths().next().is_none() {
            return Err(Rule::Usage.says("no drive or folder was given to write to").into());
        }
        self.destination.check(engine.storage)?;
        self.check_source(engine, outcome)?;
        match &self.destination.media {
            None => self.to_folders(engine, outcome),
            Some(media) => self.to_drives(media, engine, outcome),
        }
    }

    fn to_folders(self, engine: &'a Engine, outcome: &mut Outcome) -> Step {
        // Examine.
        let is_ours = |header: &_, map: &_| would_have(self.source, self.choice, header, map);
        let examiner = self.examiner(engine, &is_ours);
        let targets = examiner.all()?;
        outcome.findings.extend(self.destination.warnings(engine.storage)?);

        // Plan.
        let plan = self.settle_plan(engine.storage, &targets, outcome)?;
        let dcps = self.packages(&plan, &targets, outcome)?;
        let assets = self.match_source(&plan, &dcps, &targets, outcome)?;
        let contents = plan.contents();

        // Assign.
        let assigner = Assigner { examiner: &examiner, plan: &plan, contents: &contents };
        let assignments = assigner.assign(targets, &self.wanted_volumes(&plan)?)?;
        outcome.show(&plan);
        self.check_targets(engine, &assignments, &contents, outcome)?;
        if self.dry_run {
            return Ok(());
        }
        outcome.add_or_stop(assets::compare_twins(engine, &assets))?;

        // Copy and seal.
        let volumes = self.start_volumes(&examiner, assignments, &plan, &contents, &dcps)?;
        self.copy_and_seal(engine, &assets, &volumes, &dcps, &contents, outcome);
        Ok(())
    }

    fn copy_and_seal(
        self,
        engine: &Engine,
        assets: &[SourceAsset],
        volumes: &[OpenVolume],
        dcps: &[Dcp],
        contents: &[Contents],
        outcome: &mut Outcome,
    ) {
        engine.control.announce(&outcome.findings);
        let mut copier = Copier::new(engine, assets, volumes, dcps);
        copier.copy();
        copier.check_track_ends(self.source, &mut outcome.findings);
        let sealer = Sealer::new(copier, dcps, self.source.film.is_some());
        writing::seal_and_report(sealer, volumes, contents, outcome);
        let has_read_all = volumes.iter().all(|volume| volume.needs_proof);
        outcome.read_back = Some(has_read_all || !engine.options.no_readback);
    }

    /// A station that writes one volume needs only that volume's files.
    fn check_source(self, engine: &Engine, outcome: &mut Outcome) -> Step {
        let mut on_only_volume: Option<HashSet<AssetId>> = None;
        if let PlanChoice::Saved(plan, Some(only)) = self.choice {
            let assets =
                plan.assets().filter(|it| it.chunks.iter().any(|chunk| chunk.volume == only));
            on_only_volume = Some(assets.map(|asset| asset.id).collect());
        }
        let is_needed =
            |id| !self.dry_run && on_only_volume.as_ref().is_none_or(|ids| ids.contains(&id));
        self.source.summarize_in(outcome);
        outcome.add_or_stop(self.source.findings_needing(is_needed))?;
        for target in self.destination.paths() {
            keep_out(engine.storage, target, &self.source.folders())?;
        }
        Ok(())
    }

    fn examiner(self, engine: &'a Engine, is_ours: IsOurs<'a>) -> TargetExaminer<'a> {
        let (profile, is_standalone) = match self.choice {
            PlanChoice::New(layout) => (&layout.profile, layout.has_folders()),
            PlanChoice::Saved(plan, _) => (&plan.profile, plan.is_standalone()),
        };
        TargetExaminer {
            engine,
            rules: &profile.rules,
            destination: self.destination,
            standalone: is_standalone.then_some(is_ours),
            notes: MountNotes { storage: engine.storage, delivery: self.delivery() },
        }
    }

    /// The last checks before anything is written.
    fn check_targets(
        self,
        engine: &Engine,
        assignments: &[TargetAssignment],
        contents: &[Contents],
        outcome: &mut Outcome,
    ) -> Step {
        let (storage, destination) = (engine.storage, self.destination);
        checks::keep_out_of(storage, &self.source.folders(), assignments, contents)?;
        outcome.findings.extend(checks::check(engine, assignments, destination));
        outcome.add_or_stop(room::check(storage, assignments, contents, destination, self.dry_run))
    }

    /// Makes the targets that are not there yet, and gives each unfinished one its journal.
    fn start_volumes(
        self,
        examiner: &TargetExaminer,
        assignments: Vec<TargetAssignment>,
        plan: &Plan,
        contents: &[Contents],
        dcps: &[Dcp],
    ) -> Step<Vec<OpenVolume>> {
        let on_drives = checks::volumes_on_drives(examiner.engine.storage, &assignments);
        let volumes = writing::open_all(examiner.engine, assignments)?;
        for OpenVolume { index, sink, was_finished, .. } in &volumes {
            examiner.notes.remember(&sink.root, &sink.mount);
            if !was_finished {
                let journal = PackJournal::Pack {
                    volume: *index,
                    options: self.plan_options(),
                    on_drives: on_drives.clone(),
                    plan: plan.clone(),
                };
                writing::start(sink, &journal, &contents[index.position()], dcps);
            }
        }
        // Starting one volume may have shown that the file system of another is damaged.
        for OpenVolume { sink, .. } in volumes.iter().filter(|volume| volume.needs_proof) {
            sink.attempt(|| sink.check_file_system());
        }
        Ok(volumes.into_iter().map(OpenVolume::boxed).collect())
    }

    /// What tells this request from others, and is the same when it is given again.
    fn delivery(self) -> String {
        match self.choice {
            PlanChoice::Saved(plan, None) => format!("plan {}", plan.header.id),
            PlanChoice::Saved(plan, Some(only)) => {
                format!("plan {} {only}", plan.header.id)
            }
            PlanChoice::New(_) if let Some(film) = &self.source.film => {
                format!("film {}", film.essence.hex())
            }
            PlanChoice::New(_) => {
                let assets: BTreeSet<String> = self.source.items().map(|it| it.id.bare()).collect();
                format!("pack {}", String::from_iter(assets))
            }
        }
    }
}
