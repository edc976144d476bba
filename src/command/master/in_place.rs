//! Repairs a folder by adding the documents that it lacks. Nothing in it is changed or moved.

use std::collections::HashMap;

use super::{Mastering, Placing};
use crate::catalog::{Dcp, Links, Reader, has_map};
use crate::check::{FileKey, Inside};
use crate::command::keys::InPlaceJournal;
use crate::command::outcome::{FileCheck, FileReport, Outcome, Step, Stop, VolumeReport};
use crate::command::pack::header_for;
use crate::command::scan_tap::ScanTap;
use crate::command::source::Source;
use crate::command::target::{check_writable, occupants, occupied};
use crate::command::verify::{VerifyOptions, verify};
use crate::finding::{Finding, Rule, words};
use crate::format::document::IndexDocument;
use crate::plan::{Plan, PlanRequest};
use crate::storage::{FileKind, FolderSink, Sink, SinkFaults, SourceTree, journal, seal};
use crate::transfer::Job;
use crate::value::{AssetId, Digest, NamedBytes, VolumeIndex, fold_name};

pub fn in_place(mastering: &Mastering, dry_run: bool) -> Outcome {
    Outcome::of(|outcome| {
        let tree = mastering.engine.storage;
        let folder = match mastering.inputs {
            [folder] if tree.examine(folder)?.kind == FileKind::Folder => folder,
            _ => return Err(Rule::Usage.says(words!("--in-place takes one folder")).into()),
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
        let result = Repair::new(mastering, &sink, dry_run).and_then(|repair| {
            if repair.has_map {
                repair.add_index(outcome)
            } else {
                repair.add_all_documents(outcome)
            }
        });
        outcome.findings.extend(mastering.engine.closing_findings());
        result
    })
}

/// The repair of one locked folder.
struct Repair<'a> {
    mastering: &'a Mastering<'a>,
    sink: &'a FolderSink,
    dry_run: bool,
    has_map: bool,
    has_index: bool,
}

impl<'a> Repair<'a> {
    fn new(mastering: &'a Mastering, sink: &'a FolderSink, dry_run: bool) -> Step<Self> {
        let rules = &mastering.layout.profile.rules;
        let inside = occupants(sink.tree(), &sink.root)?;
        let index_names: Vec<String> =
            rules.known_names().iter().map(|names| names.index.folded()).collect();
        let has_index = inside.iter().any(|entry| index_names.contains(&fold_name(&entry.name)));
        Ok(Self { mastering, sink, dry_run, has_map: has_map(&inside, rules), has_index })
    }

    /// A folder with a map may lack nothing but its index.
    fn add_index(&self, outcome: &mut Outcome) -> Step {
        let Mastering { engine, layout, allow, .. } = self.mastering;
        let folder = &*self.sink.root;
        let rules = &layout.profile.rules;
        let options = VerifyOptions {
            quick: self.dry_run,
            allow: allow.to_vec(),
            ..VerifyOptions::default()
        };
        let verified = verify(&[folder.to_owned()], &options, engine);
        let reader = Reader { tree: &SourceTree::new(engine.storage), rules, links: Links::Follow };
        let Some(set) = reader.find_set_at(folder).filter(|_| verified.stop_if_failed().is_ok())
        else {
            outcome.absorb(verified);
            let fault = words!(
                "a DCP that does not verify, and --in-place overwrites nothing. If only its map is at fault, move the map to another folder first"
            );
            return Err(occupied(folder, fault).into());
        };
        // The missing index is what this run mends.
        let others = verified.findings.into_iter().filter(|it| it.rule != Rule::VolumeIndexMissing);
        outcome.absorb(Outcome { findings: others.collect(), ..verified });
        let mut documents = Vec::new();
        if !self.has_index {
            check_writable(engine.storage, folder)?;
            let standard = set.map.standard;
            let index = IndexDocument { standard, index: VolumeIndex::FIRST, annotation: None };
            documents
                .push((rules.names(standard).index.clone(), index.to_bytes(rules.encoding).into()));
        }
        Ok(self.write(documents, Vec::new())?)
    }

    fn add_all_documents(&self, outcome: &mut Outcome) -> Step {
        let layout = self.mastering.layout;
        let source = self.mastering.source(Placing::InPlace);
        outcome.compositions = source.compositions.clone();
        outcome.signatures = source.signatures.clone();
        let mut inside = source.look_inside(self.mastering.engine.options.reach(!self.dry_run));
        outcome.add_or_stop(source.findings.clone())?;
        let header = header_for(layout, None);
        let dcps = &source.issued(&header).dcps;
        let request =
            PlanRequest { keep_names: true, ..PlanRequest::new(dcps, layout, &header, &[]) };
        let plan = request.plan(&mut outcome.findings).ok_or(Stop::AlreadyReported)?;
        let mut volumes = VolumeReport::all_of(&plan);
        let written = self.write_planned(&source, &mut inside, dcps, &plan, outcome);
        if let Ok(Some(hashes)) = &written {
            let items = Dcp::items_by_id(dcps);
            let source_of = |file: &FileReport| {
                (items.get(&file.asset).copied(), hashes.get(&file.asset).copied())
            };
            let finish =
                |it: VolumeReport| it.finished(&self.sink.root, FileCheck::Read, source_of);
            volumes = volumes.into_iter().map(finish).collect();
        }
        outcome.volumes = volumes;
        outcome.plan = Some(plan);
        written.map(drop)
    }

    /// Returns the hashes of the folder's assets, or `None` in a dry run.
    fn write_planned(
        &self,
        source: &Source,
        inside: &mut Inside,
        dcps: &[Dcp],
        plan: &Plan,
        outcome: &mut Outcome,
    ) -> Step<Option<HashMap<AssetId, Digest>>> {
        check_writable(self.sink.tree(), &self.sink.root)?;
        let hashes = (!self.dry_run).then(|| self.hash_all(source, inside, outcome)).transpose()?;
        let findings = source.judge(inside, &mut outcome.compositions);
        outcome.add_or_stop(findings)?;
        let Some(hashes) = hashes else { return Ok(None) };
        let contents = plan.contents().into_iter().next().ok_or(Stop::AlreadyReported)?;
        let mut documents = Vec::new();
        for dcp in dcps {
            if let Some((_, list)) = dcp.finished_drafts(&hashes)?.pop()
                && let Some(own) = dcp.items.first()
            {
                documents.push((own.name.clone(), list.into()));
            }
        }
        if !self.has_index {
            documents.extend(contents.indexes);
        }
        self.write(documents, contents.maps)?;
        Ok(Some(hashes))
    }

    fn hash_all(
        &self,
        source: &Source,
        inside: &mut Inside,
        outcome: &mut Outcome,
    ) -> Step<HashMap<AssetId, Digest>> {
        let items = Dcp::items_by_id(&source.dcps);
        let mut jobs = Vec::new();
        let mut taps = Vec::new();
        for item in items.values() {
            let mut job = Job::check(item.id, item.segments.clone());
            taps.extend(ScanTap::on(&mut job, FileKey::of_item(item), inside));
            jobs.push(job);
        }
        let mut hashes = HashMap::new();
        for (item, result) in items.values().zip(self.mastering.engine.run(&jobs)) {
            let found = match result {
                Ok(digests) => digests.whole,
                Err(error) => {
                    return Err(Vec::from_iter(error.into_finding()).into());
                }
            };
            outcome.findings.extend(item.check_hash(found, item.hash).err());
            hashes.insert(item.id, found);
        }
        outcome.stop_if_failed()?;
        for tap in taps {
            tap.keep(inside);
        }
        Ok(hashes)
    }

    fn write(&self, documents: Vec<NamedBytes>, maps: Vec<NamedBytes>) -> Result<(), Finding> {
        let sink = self.sink;
        if self.dry_run {
            return Ok(());
        }
        if !documents.is_empty() || !maps.is_empty() {
            // The folder is the user's source, and a damaged file system could spoil it.
            sink.check_file_system()?;
            sink.start(&InPlaceJournal::MasterInPlace, &[])?;
            sink.prepare(&[], documents, maps)?;
        }
        seal(|| vec![sink]);
        match sink.failure() {
            Some(fault) => Err(fault.clone()),
            None => Ok(()),
        }
    }
}
