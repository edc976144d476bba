//! Gives the joined assets their names, and the DCP its map.

use super::Ingest;
use super::joining::Joiner;
use crate::catalog::VolumeSet;
use crate::command::outcome::{FileCheck, Outcome, Step, Stop, VolumeReport, VolumeState};
use crate::finding::{Finding, Rule};
use crate::plan::{Header, Layout, Plan, PlanRequest, told_apart};
use crate::profile::Rules;
use crate::storage::journal::Record;
use crate::storage::{FolderSink, Sink, is_same_file, work_folder};
use crate::value::{RelPath, Timestamp};

/// The single Annex A volume that the ingest will be.
pub fn plan(ingest: &Ingest, set: &VolumeSet, outcome: &mut Outcome) -> Step<Plan> {
    let mut dcps = set.dcps();
    dcps.retain(|dcp| ingest.select.is_empty() || ingest.select.contains(&dcp.id));
    for item in dcps.iter_mut().flat_map(|dcp| &mut dcp.items) {
        // A name that pack changed only to tell it from another DCP's can be had back.
        let original = set.asset(item.id).and_then(|asset| asset.original_file_name());
        if let Some(original) =
            original.filter(|original| told_apart(original, item.id) == item.name.file_name())
        {
            item.name = item.name.with_file_name(original);
        }
    }
    let header =
        Header::new(ingest.result_id(), set.map.issue_date.clone().unwrap_or_else(Timestamp::now));
    let plan =
        PlanRequest::new(&dcps, &Layout::default(), &header, &[]).plan(&mut outcome.findings);
    plan.ok_or(Stop::AlreadyReported)
}

/// Does all the writing that is left: it names the assets, and prepares the index and the map.
pub fn prepare(
    ingest: &Ingest,
    set: &VolumeSet,
    joiner: &mut Joiner,
    outcome: &mut Outcome,
) -> Step<Plan> {
    if set.packing_lists.is_empty() {
        return Err(Rule::PklMissing
            .says(format!("set {} has no packing list", set.map.id.bare()))
            .into());
    }
    let plan = plan(ingest, set, outcome)?;
    let contents = plan.contents().into_iter().next().ok_or(Stop::AlreadyReported)?;
    let names = || contents.files.iter().map(|(asset, chunk)| (asset.id, &chunk.path));
    let sink = &joiner.sink;
    sink.record(names().map(|(asset, path)| Record::Named { asset, path: path.clone() }))?;
    sink.checkpoint()?;
    for (asset, path) in names() {
        // One that is gone fails its proof, and is then asked for again.
        if sink.find(&work_folder::staged(asset))?.is_some() {
            sink.rename(&work_folder::staged(asset), path)?;
            joiner.names.insert(asset, path.clone());
        }
    }
    sink.prepare(&Vec::from_iter(names().map(|(_, path)| path)), contents.indexes, contents.maps)?;
    Ok(plan)
}

/// The fault of a file that no proof has covered.
pub fn unproven(plan: &Plan, joiner: &Joiner) -> Option<Finding> {
    let asset = plan.assets().find(|asset| !joiner.hashes.contains_key(&asset.id))?;
    let name = &asset.chunks.first()?.path;
    Some(Rule::IoError.says(format!("{name} could not be joined")).of_asset(asset.id))
}

/// Shows the finished DCP.
pub fn show(ingest: &Ingest, set: &VolumeSet, plan: &Plan, outcome: &mut Outcome) {
    outcome.volumes = VolumeReport::all_of(plan);
    for report in &mut outcome.volumes {
        (report.state, report.root) = (VolumeState::Finished, Some(ingest.out.clone()));
        for file in &mut report.files {
            let is_listed =
                set.asset(file.asset).is_some_and(|asset| asset.listed_hash().is_some());
            file.checked = if set.is_signed_list(file.asset) {
                FileCheck::Signature
            } else if is_listed {
                FileCheck::PackingList
            } else {
                FileCheck::Source
            };
        }
    }
}

/// Takes back the last steps of a run that stopped in them, so that every run starts alike.
pub fn undo(sink: &FolderSink) -> Result<(), Finding> {
    let names = Rules::default().known_names();
    let documents: Vec<RelPath> = names
        .iter()
        .map(|it| it.index.clone())
        .chain(names.iter().map(|it| it.map.clone()))
        .collect();
    sink.unseal(&documents)?;
    for (asset, path) in sink.state().named {
        let staged = work_folder::staged(asset);
        let (named_file, staged_file) = (path.under(&sink.root), staged.under(&sink.root));
        if sink.find(&path)?.is_none() {
            continue;
        }
        if sink.find(&staged)?.is_none() {
            sink.rename(&path, &staged)?;
        } else if is_same_file(sink.tree(), &named_file, &staged_file) {
            // Without a journal of its own, a file system may keep both names of a rename.
            sink.remove(&path)?;
        }
    }
    Ok(())
}
