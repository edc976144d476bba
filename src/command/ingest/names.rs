//! Gives the joined assets their names, and the DCP its map.

use super::joiner::Joiner;
use super::{Ingest, title};
use crate::catalog::{Dcp, VolumeSet};
use crate::command::outcome::{FileCheck, Outcome, Step, Stop, VolumeReport, VolumeState};
use crate::finding::{Finding, Rule, Severity};
use crate::plan::{Header, Layout, Plan, PlanRequest, told_apart};
use crate::profile::Rules;
use crate::storage::journal::Record;
use crate::storage::{FolderSink, Sink, VolumeSink, is_same_file, work_folder};
use crate::value::{AssetId, Timestamp};

fn header(ingest: &Ingest, set: &VolumeSet) -> Header {
    Header::new(ingest.result_id(), set.map.issue_date.clone().unwrap_or_else(Timestamp::now))
}

/// The one DCP that a title's parts will be.
pub fn joined_parts(ingest: &Ingest, set: &VolumeSet) -> Option<Dcp> {
    let signer = ingest.options.signer.as_ref().map(|stored| &stored.signer);
    Some(title::joined(ingest.title?, set, &header(ingest, set), signer))
}

/// The single Annex A volume that the ingest will be, and its DCPs.
pub fn plan(ingest: &Ingest, set: &VolumeSet, outcome: &mut Outcome) -> Step<(Plan, Vec<Dcp>)> {
    let mut dcps = joined_parts(ingest, set).map_or_else(|| set.dcps(), |joined| vec![joined]);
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
    let header = header(ingest, set);
    let plan =
        PlanRequest::new(&dcps, &Layout::default(), &header, &[]).plan(&mut outcome.findings);
    Ok((plan.ok_or(Stop::AlreadyReported)?, dcps))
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
    let (plan, dcps) = plan(ingest, set, outcome)?;
    let contents = plan.contents().into_iter().next().ok_or(Stop::AlreadyReported)?;
    let files = contents.files.iter().map(|(asset, chunk)| (asset.id, &chunk.path));
    let (joined, new): (Vec<_>, Vec<_>) = files.partition(|(id, _)| set.asset(*id).is_some());
    let mut documents = Vec::new();
    for (id, path) in new {
        documents.push((path.clone(), new_list(id, &dcps, joiner)?.into()));
    }
    documents.extend(contents.indexes.iter().cloned());
    let names = || joined.iter().copied();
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
    sink.prepare(&Vec::from_iter(names().map(|(_, path)| path)), documents, contents.maps.clone())?;
    Ok(plan)
}

/// The PKL of joined parts. It has the hashes of theirs, which the proof holds every file against.
fn new_list(id: AssetId, dcps: &[Dcp], joiner: &Joiner) -> Result<Vec<u8>, Finding> {
    let dcp = dcps.iter().find(|dcp| dcp.id == id);
    let list =
        dcp.map(|dcp| dcp.finished_drafts(&joiner.hashes)).transpose()?.and_then(|mut it| it.pop());
    let lacking =
        || Rule::HashAbsent.says("a part's PKL lacks a hash, so no PKL can be made of them");
    Ok(list.ok_or_else(|| lacking().with_severity(Severity::Error))?.1)
}

/// The fault of a file that no proof has covered.
pub fn unproven(plan: &Plan, set: &VolumeSet, joiner: &Joiner) -> Option<Finding> {
    let mut joined = plan.assets().filter(|asset| set.asset(asset.id).is_some());
    let asset = joined.find(|asset| !joiner.hashes.contains_key(&asset.id))?;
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
            let is_new = set.asset(file.asset).is_none();
            file.checked =
                if set.is_signed_list(file.asset) || (is_new && ingest.options.signer.is_some()) {
                    FileCheck::Signature
                } else if is_new {
                    FileCheck::Made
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
    let mut documents = Vec::from_iter(sink.state().placed);
    documents
        .sort_by_cached_key(|name| (Rules::default().is_map_name(name.as_str()), name.clone()));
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
