//! Packing. [`pack`] names the stages. A new kind of input implements [`PackInput`], and a new kind
//! of target [`Targets`].

mod account;
mod assets;
mod chunk_copy;
mod copier;
mod cut_passes;
mod delivery;
mod folders;
mod media;
mod offer;
mod plans;
mod request;
mod sealer;
mod targets;

use std::collections::HashSet;

pub use account::Account;
pub use delivery::Delivery;
pub use offer::Offer;
pub use plans::{Planner, header_for};
pub use request::{PackInput, PackRequest, PlanChoice};

use crate::command::destination::DestinationKind;
use crate::command::outcome::{Outcome, Step};
use crate::command::source::Source;
use crate::command::target::keep_out;
use crate::finding::{Finding, Rule};
use crate::plan::Header;
use crate::transfer::Engine;
use crate::value::AssetId;
use assets::SourceAsset;
use copier::Copier;
use folders::Folders;
use media::Media;
use plans::PlanSource;
use sealer::Sealer;
use targets::{OpenVolume, Targets};

pub fn pack(request: PackRequest, engine: &Engine) -> Outcome {
    Account::outcome_of(engine, |account| {
        check_request(request, engine, account)?;
        // It locks the targets and writes nothing. Its faults wait, as the source's come first.
        let examined = examine_targets(request, engine);
        let header = settle_header(request.choice, examined.as_deref().ok());
        let source = request.input.issue(&header)?;
        check_source(&source, request, engine, account)?;
        let plan_source = PlanSource::of(request, &source, &header, engine.control)?;
        let mut targets = examined?;
        let chosen = plan_source.choose(&*targets, &mut account.findings)?;
        targets.check_count(&chosen.plan)?;
        let explain = |fault| chosen.explain(fault, request);

        let delivery = Delivery::new(&source, &chosen.plan).map_err(explain)?;
        account.add_or_stop(delivery.lacks_signer())?;
        account.summary = delivery.summary(&account.summary, &mut account.findings);
        let assets = assets::find(&delivery, request.choice).map_err(explain)?;
        delivery.leave_out_unplanned(&mut account.summary, &mut account.findings);

        targets.assign(&delivery, account)?;
        if request.dry_run {
            return Ok(());
        }
        let copies = request.destination.copies();
        account.add_or_stop(assets::compare_twins(engine, &assets, copies))?;
        let volumes = targets.open(&delivery, account)?;
        copy_and_seal(&delivery, &assets, &volumes, engine, account);
        Ok(())
    })
}

type ExaminedTargets<'a> = Result<Box<dyn Targets + 'a>, Vec<Finding>>;

fn check_request(request: PackRequest, engine: &Engine, account: &mut Account) -> Step {
    account.signer_warnings = request.input.check_signer(request.destination, engine.storage)?;
    if request.destination.is_empty() {
        return Err(Rule::Usage.says("no drive or folder was given to write to").into());
    }
    Ok(request.destination.check(engine.storage)?)
}

fn examine_targets<'a>(request: PackRequest<'a>, engine: &'a Engine) -> ExaminedTargets<'a> {
    Ok(match &request.destination.kind {
        DestinationKind::Drives(_) | DestinationKind::Folders(_) => {
            Box::new(Folders::examine(request, engine)?)
        }
        DestinationKind::Images(path) => Box::new(Media::examine_images(path, request, engine)?),
        DestinationKind::Disks(nodes, _) => Box::new(Media::examine_disks(nodes, request, engine)?),
    })
}

fn settle_header(choice: PlanChoice, targets: Option<&(dyn Targets + '_)>) -> Header {
    match choice {
        PlanChoice::Saved(plan, _) => plan.header.clone(),
        PlanChoice::New(layout) => header_for(layout, targets.and_then(Targets::begun_header)),
    }
}

/// A station that writes one volume needs only that volume's files, and a dry run needs none.
fn check_source(
    source: &Source,
    request: PackRequest,
    engine: &Engine,
    account: &mut Account,
) -> Step {
    let mut on_only_volume: Option<HashSet<AssetId>> = None;
    if let PlanChoice::Saved(plan, Some(only)) = request.choice {
        let assets = plan.assets().filter(|it| it.chunks.iter().any(|chunk| chunk.volume == only));
        on_only_volume = Some(assets.map(|asset| asset.id).collect());
    }
    let is_needed =
        |id| !request.dry_run && on_only_volume.as_ref().is_none_or(|ids| ids.contains(&id));
    account.summary = source.summary(source.findings_needing(is_needed));
    account.film = source.film.clone();
    account.inside = source.look_inside(engine.options.reach(!request.dry_run));
    account.judge_inside(source);
    account.stop_if_failed()?;
    for target in request.destination.paths() {
        keep_out(engine.storage, target, &source.folders())?;
    }
    Ok(())
}

fn copy_and_seal(
    delivery: &Delivery,
    assets: &[SourceAsset],
    volumes: &[OpenVolume],
    engine: &Engine,
    account: &mut Account,
) {
    engine.control.announce(&account.all_findings());
    let mut copier = Copier::new(engine, assets, volumes, delivery);
    copier.copy(&mut account.inside);
    copier.check_track_ends(delivery.source, account);
    Sealer::new(copier, delivery).seal_and_report(volumes, delivery, account);
    let has_read_all = volumes.iter().all(|volume| volume.needs_proof);
    account.read_back = Some(has_read_all || !engine.options.no_readback);
}
