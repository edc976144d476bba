//! Gives the joined assets their names, and the DCP its map.

use super::Ingest;
use super::joining::Joining;
use crate::catalog::VolumeSet;
use crate::finding::{Finding, Rule};
use crate::outcome::{Check, Outcome, Step, Stop, VolumeSheet, VolumeState};
use crate::plan::{Blueprint, Header, Layout, Request, told_apart};
use crate::profile::Rules;
use crate::transfer::Workspace;
use crate::transfer::journal::Record;
use crate::value::{RelPath, Timestamp};

/// The single Annex A volume that the ingest will be.
pub fn plan(ingest: &Ingest, set: &VolumeSet, outcome: &mut Outcome) -> Step<Blueprint> {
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
    let blueprint =
        Request::new(&dcps, &Layout::default(), &header, &[]).plan(&mut outcome.findings);
    blueprint.ok_or(Stop(None))
}

pub fn finish(
    ingest: &Ingest,
    set: &VolumeSet,
    workspace: &Workspace,
    joining: &Joining,
    outcome: &mut Outcome,
) -> Step {
    if set.packing_lists.is_empty() {
        return Err(Rule::PklMissing
            .says(format!("set {} has no packing list", set.map.id.bare()))
            .into());
    }
    let blueprint = plan(ingest, set, outcome)?;
    let all = blueprint.contents();
    let contents = all.first().ok_or(Stop(None))?;
    if let Some((asset, chunk)) =
        contents.files.iter().find(|(asset, _)| !joining.hashes.contains_key(&asset.id))
    {
        return Err(Rule::IoError
            .says(format!("{} could not be joined", chunk.path))
            .of_asset(asset.id)
            .into());
    }
    for (asset, chunk) in &contents.files {
        workspace.record(Record::Named { asset: asset.id, path: chunk.path.clone() })?;
    }
    workspace.checkpoint()?;
    contents.files.iter().try_for_each(|(asset, chunk)| {
        workspace.rename(&Workspace::staged(asset.id), &chunk.path)
    })?;
    workspace.seal(
        contents.files.iter().map(|(_, chunk)| &chunk.path),
        &contents.indexes,
        &contents.maps,
    )?;
    outcome.volumes = VolumeSheet::all_of(&blueprint);
    for sheet in &mut outcome.volumes {
        (sheet.state, sheet.root) = (VolumeState::Finished, Some(ingest.out.clone()));
        for file in &mut sheet.files {
            let is_listed =
                set.asset(file.asset).is_some_and(|asset| asset.listed_hash().is_some());
            file.checked = if is_listed { Check::PackingList } else { Check::Source };
        }
    }
    outcome.read_back = Some(!ingest.engine.options.no_readback);
    Ok(())
}

/// Takes back the last steps of a run that stopped in them, so that every run starts alike.
pub fn undo(workspace: &Workspace) -> Result<(), Finding> {
    let names = Rules::default().known_names();
    let documents: Vec<RelPath> = names
        .iter()
        .map(|it| it.index.clone())
        .chain(names.iter().map(|it| it.map.clone()))
        .collect();
    workspace.unseal(&documents)?;
    let exists = |path: &RelPath| path.under(&workspace.root).exists();
    let moved = workspace
        .state()
        .named
        .into_iter()
        .filter(|(asset, path)| exists(path) && !exists(&Workspace::staged(*asset)));
    moved
        .into_iter()
        .try_for_each(|(asset, path)| workspace.rename(&path, &Workspace::staged(asset)))
}
