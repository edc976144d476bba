//! The final names of the joined assets, which are given last and can be taken back.

use super::checked_set::CheckedSet;
use super::joiner::Joiner;
use crate::catalog::Dcp;
use crate::command::outcome::{Step, Stop};
use crate::finding::{Finding, Rule, Severity};
use crate::plan::Plan;
use crate::profile::Rules;
use crate::storage::journal::Record;
use crate::storage::{FolderSink, Sink, VolumeSink, is_same_file, work_folder};
use crate::value::AssetId;

/// Names the assets, and prepares the new documents and the map.
pub fn give(checked: &CheckedSet, plan: &Plan, joiner: &mut Joiner) -> Step {
    let contents = plan.contents().into_iter().next().ok_or(Stop::AlreadyReported)?;
    let mut names = Vec::new();
    let mut documents = Vec::new();
    for (asset, chunk) in &contents.files {
        if checked.set.asset(asset.id).is_some() {
            names.push((asset.id, &chunk.path));
        } else {
            documents.push((chunk.path.clone(), new_list(asset.id, &checked.dcps, joiner)?.into()));
        }
    }
    documents.extend(contents.indexes);
    let sink = &joiner.sink;
    sink.record(names.iter().map(|&(asset, path)| Record::Named { asset, path: path.clone() }))?;
    sink.checkpoint()?;
    for &(asset, path) in &names {
        // One that is gone fails its proof, and is then asked for again.
        if sink.find(&work_folder::staged(asset))?.is_some() {
            sink.rename(&work_folder::staged(asset), path)?;
            joiner.names.insert(asset, path.clone());
        }
    }
    let paths = Vec::from_iter(names.into_iter().map(|(_, path)| path));
    Ok(sink.prepare(&paths, documents, contents.maps)?)
}

/// The PKL of joined parts. It has the hashes of theirs, which the proof holds every file against.
fn new_list(id: AssetId, dcps: &[Dcp], joiner: &Joiner) -> Result<Vec<u8>, Finding> {
    if let Some(dcp) = dcps.iter().find(|dcp| dcp.id == id)
        && let Some((_, list)) = dcp.finished_drafts(&joiner.hashes)?.pop()
    {
        return Ok(list);
    }
    let fault = Rule::HashAbsent.says("a part's PKL lacks a hash, so no PKL can be made of them");
    Err(fault.with_severity(Severity::Error))
}

/// Takes back the last steps of a run that stopped in them, so that every run starts alike.
pub fn take_back(sink: &FolderSink) -> Result<(), Finding> {
    let mut documents = Vec::from_iter(sink.state().placed);
    documents
        .sort_by_cached_key(|name| (Rules::default().is_map_name(name.as_str()), name.clone()));
    sink.unseal(&documents)?;
    for (asset, path) in sink.state().named {
        let staged = work_folder::staged(asset);
        if sink.find(&path)?.is_none() {
            continue;
        }
        if sink.find(&staged)?.is_none() {
            sink.rename(&path, &staged)?;
        } else if is_same_file(sink.tree(), &path.under(&sink.root), &staged.under(&sink.root)) {
            // Without a journal of its own, a file system may keep both names of a rename.
            sink.remove(&path)?;
        }
    }
    Ok(())
}
