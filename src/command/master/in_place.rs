//! Repairs a folder by adding the documents that it lacks. Nothing in it is changed or moved.

use std::collections::HashMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Mastering, Placing};
use crate::catalog::{Item, Links, Reader, has_map};
use crate::command::outcome::{FileCheck, Outcome, Step, Stop, VolumeState};
use crate::command::pack::{fresh_header, issued};
use crate::command::target::{check_writable, occupants, occupied};
use crate::command::verify::{VerifyOptions, verify};
use crate::finding::{Rule, any_error, hash_mismatch};
use crate::format::document::IndexDocument;
use crate::plan::PlanRequest;
use crate::storage::{FileKind, FolderSink, Sink, SinkFaults, SourceTree, journal, seal};
use crate::transfer::{self};
use crate::value::{NamedBytes, RelPath, VolumeIndex};

/// The first line of the journal.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum InPlaceJournal {
    MasterInPlace,
}

pub fn in_place(mastering: &Mastering, dry_run: bool) -> Outcome {
    Outcome::of(|outcome| {
        let tree = mastering.engine.storage;
        let folder = match mastering.inputs {
            [folder] if tree.examine(folder)?.kind == FileKind::Folder => folder,
            _ => return Err(Rule::Usage.says("--in-place takes one folder").into()),
        };
        let sink = mastering.engine.lock_folder(folder)?;
        if let Some(journal) = journal::read::<InPlaceJournal>(tree, folder)?.filter(|_| !dry_run) {
            sink.adopt(journal);
            sink.check_file_system()?;
            let rules = &mastering.layout.profile.rules;
            let mut placed = Vec::from_iter(sink.state().placed);
            placed.sort_by_key(|name| rules.is_map_name(name.as_str()));
            sink.unseal(&placed)?;
        }
        let result = add_documents(mastering, folder, (!dry_run).then_some(&sink), outcome);
        outcome.findings.extend(mastering.engine.closing_findings());
        result
    })
}

fn add_documents(
    mastering: &Mastering,
    folder: &Path,
    sink: Option<&FolderSink>,
    outcome: &mut Outcome,
) -> Step {
    let (rules, inside) =
        (&mastering.layout.profile.rules, occupants(mastering.engine.storage, folder)?);
    let has_index = inside.iter().any(|entry| {
        rules
            .known_names()
            .iter()
            .any(|names| names.index.folded() == RelPath::named(&entry.name).folded())
    });
    let engine = mastering.engine;
    let write = |documents: Vec<NamedBytes>, maps: Vec<NamedBytes>| {
        let Some(sink) = sink else { return Ok(()) };
        if documents.len() + maps.len() > 0 {
            // The folder is the user's source, and a damaged file system could spoil it.
            sink.check_file_system()?;
            sink.start(&InPlaceJournal::MasterInPlace, &[])?;
            sink.prepare(&[], documents, maps)?;
        }
        seal(|| vec![sink]);
        sink.failure().cloned().map_or(Ok(()), Err)
    };
    if has_map(&inside, rules) {
        let roots = [folder.to_owned()];
        *outcome = verify(
            &roots,
            &VerifyOptions {
                quick: sink.is_none(),
                allow: mastering.allow.to_vec(),
                ..VerifyOptions::default()
            },
            mastering.engine,
        );
        let set = Reader { tree: &SourceTree::new(engine.storage), rules, links: Links::Follow }
            .find_set_at(folder);
        let Some(set) = set.filter(|_| !any_error(&outcome.findings)) else {
            return Err(occupied(folder, "a DCP that does not verify, and --in-place overwrites nothing. If only its map is at fault, move the map to another folder first").into());
        };
        let index = IndexDocument {
            standard: set.map.standard,
            index: VolumeIndex::FIRST,
            annotation: None,
        };
        let index =
            (rules.names(set.map.standard).index.clone(), index.to_bytes(rules.encoding).into());
        outcome.findings.retain(|finding| finding.rule != Rule::VolumeIndexMissing);
        if !has_index {
            check_writable(engine.storage, folder)?;
        }
        let documents = if has_index { Vec::new() } else { vec![index] };
        return Ok(write(documents, Vec::new())?);
    }
    let source = mastering.source(Placing::InPlace);
    outcome.compositions = source.compositions.clone();
    outcome.add_or_stop(source.findings.clone())?;
    let header = fresh_header(mastering.layout);
    let dcps = issued(&source, &header);
    let request =
        PlanRequest { keep_names: true, ..PlanRequest::new(&dcps, mastering.layout, &header, &[]) };
    let plan = request.plan(&mut outcome.findings).ok_or(Stop::AlreadyReported)?;
    outcome.show(&plan);
    check_writable(engine.storage, folder)?;
    if sink.is_none() {
        return Ok(());
    }
    let items: HashMap<_, &Item> = source.items().map(|item| (item.id, item)).collect();
    let jobs: Vec<_> =
        items.values().map(|item| transfer::Job::check(item.id, item.segments.clone())).collect();
    let mut hashes = HashMap::new();
    for (item, result) in items.values().zip(mastering.engine.run(&jobs)) {
        let found = result
            .map_err(|error| error.into_finding().map_or(Stop::AlreadyReported, Stop::Because))?
            .whole;
        if let Some(expected) = item.hash.filter(|&expected| expected != found) {
            let fault = hash_mismatch(item.shown(), item.id, found, expected);
            outcome.findings.push(fault.at(&item.name));
        }
        hashes.insert(item.id, found);
    }
    outcome.stop_if_failed()?;
    let all = plan.contents();
    let contents = all.first().ok_or(Stop::AlreadyReported)?;
    let lists = dcps.iter().filter_map(|dcp| {
        Some((dcp.items.first()?.name.clone(), dcp.finished_list(&hashes)?.into()))
    });
    write(
        lists.chain(contents.indexes.iter().filter(|_| !has_index).cloned()).collect(),
        contents.maps.clone(),
    )?;
    for report in &mut outcome.volumes {
        (report.state, report.root) = (VolumeState::Finished, Some(folder.to_owned()));
        let check = |id| {
            if items.get(&id).is_some_and(|item| item.hash_is_listed) {
                FileCheck::PackingList
            } else {
                FileCheck::Read
            }
        };
        for file in &mut report.files {
            file.checked = check(file.asset);
            file.hash = hashes.get(&file.asset).copied();
        }
    }
    Ok(())
}
