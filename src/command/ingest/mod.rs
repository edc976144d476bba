//! Ingest (429-9 §4.1): joins the volumes at hand into the target's work folder and, once nothing
//! is missing, makes an ordinary single-volume DCP of it.

mod checked_set;
mod choice;
mod joiner;
mod names;
mod pending;
mod room;
mod title;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::catalog::{Asset, FoundSet, Links, Reader, VolumeSet, has_map};
use crate::check::{self, Package};
use crate::command::outcome::{Outcome, Step, Stop};
use crate::command::pack::Destination;
use crate::command::signer::StoredSigner;
use crate::command::source::Source;
use crate::command::target::{
    check_writable, keep_out, occupants, occupied, old_damage, other_files, unknown_room,
};
use crate::finding::{AllowedRule, Finding, Rule, allow};
use crate::format::document::TitleInParts;
use crate::plan::Plan;
use crate::profile::{Profile, Rules};
use crate::storage::{
    FolderSink, MountNotes, SinkFaults, SourceTree, VolumeSink, journal, mount_of, work_folder,
};
use crate::transfer::{CopyOptions, Engine};
use crate::value::{AssetId, Digest};
use checked_set::Surroundings;
use choice::{Choice, choose};
use joiner::Joiner;
use pending::{JoinedDcp, PendingDcp, WrittenDcp};

/// What `ingest` takes, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct IngestOptions {
    /// The PKLs of the DCPs to take. None at all takes every DCP.
    pub select: Vec<AssetId>,
    /// Finds a map with a custom name or URL scheme.
    pub profile: Profile,
    /// How files are copied.
    pub copy: CopyOptions,
    /// Rules whose errors count as warnings.
    pub allow: Vec<AllowedRule>,
    /// Signs the new PKL of a title that is joined from parts.
    pub signer: Option<StoredSigner>,
}

/// The first line of an ingest's journal.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum IngestJournal {
    Ingest {
        set: AssetId,
        map: Digest,
        select: BTreeSet<AssetId>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        parts: bool,
    },
}

impl journal::JournalJob for IngestJournal {
    fn has_parts(&self) -> bool {
        matches!(self, Self::Ingest { parts: true, .. })
    }
}

/// The ingest of one set into one folder.
struct Ingest<'a> {
    engine: &'a Engine<'a>,
    reader: Reader<'a>,
    surroundings: &'a Surroundings,
    options: &'a IngestOptions,
    found_set: &'a FoundSet,
    /// If the set stands for the parts of a title.
    title: Option<&'a TitleInParts>,
    select: BTreeSet<AssetId>,
    out: PathBuf,
}

/// What a target holds of an ingest.
#[derive(Clone, Copy, PartialEq)]
enum IngestState {
    Nothing,
    Unfinished,
    Finished,
}

pub fn ingest(roots: &[PathBuf], out: &Path, options: &IngestOptions, engine: &Engine) -> Outcome {
    let Some(signer) = &options.signer else { return join_all(roots, out, options, engine) };
    let admit = || {
        let warnings = signer.admit(&Destination::folder(out), engine.storage)?;
        let source = Source::open(engine.storage, roots, &options.profile.rules);
        signer.keep_out_of(&source, engine.storage).map(|()| warnings)
    };
    match admit() {
        Ok(warnings) => join_all(roots, out, options, engine).with_signer(warnings),
        Err(fault) => Outcome::failed(fault),
    }
}

fn join_all(roots: &[PathBuf], out: &Path, options: &IngestOptions, engine: &Engine) -> Outcome {
    Outcome::of(|outcome| {
        let tree = &SourceTree::new(engine.storage);
        let reader = Reader { tree, rules: &options.profile.rules, links: Links::Confine };
        let mut findings = Vec::new();
        let (sets, strays) = reader.find_sets(roots, &mut findings);
        let given = title::merge(reader, &sets)?;
        let select = choice::with_all_parts(&given, &options.select);
        let (surroundings, left_behind) =
            Surroundings::read(reader, &sets, strays, &select, &mut findings);
        let findings = allow(findings, &options.allow);
        let mounting = outcome.add_or_stop(findings.into_iter().map(Finding::mended_by_copying));
        // A folder without a map fails the run, but does not keep the DCPs beside it out.
        outcome.findings.extend(left_behind);
        mounting?;
        let volume_roots = sets
            .iter()
            .flat_map(|set| set.volumes.values())
            .map(|volume| volume.root.to_path_buf());
        keep_out(
            engine.storage,
            out,
            &roots.iter().cloned().chain(volume_roots).collect::<Vec<_>>(),
        )?;
        let (surroundings, mut ingests) = (&surroundings, Vec::new());
        for Choice { set, select, out } in choose(engine.storage, &given, out, &select)? {
            let (found_set, title) = (&set.found, set.title.as_ref());
            ingests.push(Ingest {
                engine,
                reader,
                surroundings,
                options,
                found_set,
                title,
                select,
                out,
            });
        }
        for own in run_all(engine, &ingests) {
            outcome.absorb(own);
        }
        for report in &mut outcome.volumes {
            report.holder = report
                .root
                .as_ref()
                .filter(|root| root.parent() == Some(out))
                .map(|_| out.to_owned());
        }
        outcome.findings.extend(engine.closing_findings());
        Ok(())
    })
}

/// One bad DCP on a drive does not keep the others out.
fn run_all(engine: &Engine, ingests: &[Ingest]) -> Vec<Outcome> {
    // A target that cannot be looked at may hold an earlier run's work.
    let is_resumed =
        ingests.iter().any(|ingest| work_folder::exists(engine.storage, &ingest.out) != Ok(false));
    let mut outcomes: Vec<Outcome> = ingests.iter().map(|_| Outcome::default()).collect();
    let mut waiting = Vec::new();
    for (ingest, outcome) in ingests.iter().zip(&mut outcomes) {
        if engine.control.is_cancelled() {
            break;
        }
        let written = match ingest.write(outcome) {
            Ok(written) => written,
            Err(stop) => {
                outcome.findings.extend(stop.into_finding());
                continue;
            }
        };
        // Writing the next DCP could spoil what an earlier run has left, and the other way round.
        let must_wait = is_resumed || matches!(written, WrittenDcp::Earlier(_));
        let pending = PendingDcp::new(ingest, written, outcome);
        if must_wait {
            waiting.push(pending);
        } else {
            pending::seal_all(vec![pending], is_resumed);
        }
    }
    pending::seal_all(waiting, is_resumed);
    outcomes
}

impl<'a> Ingest<'a> {
    fn journal(&self) -> IngestJournal {
        IngestJournal::Ingest {
            set: self.found_set.map.id,
            map: self.found_set.map_digest,
            select: self.select.clone(),
            parts: self.title.is_some(),
        }
    }

    /// The id of the map that this ingest writes. It is how a finished ingest is known again.
    fn result_id(&self) -> AssetId {
        self.found_set.map.id.derive(&format!(
            "ingest of {} {:?}",
            self.found_set.map_digest,
            Vec::from_iter(self.select.iter().map(|id| id.bare()))
        ))
    }

    /// Does all the writing of this ingest but for the map's name.
    fn write(&self, outcome: &mut Outcome) -> Step<WrittenDcp<'a>> {
        let (storage, out) = (self.engine.storage, &self.out);
        let existing = self.engine.lock_if_there(out)?;
        let found = self.take_up(existing.as_ref())?;
        let existing = match existing {
            Some(sink) if found == IngestState::Finished => {
                return Ok(WrittenDcp::Earlier(sink.into()));
            }
            other => other,
        };
        let notes = MountNotes { storage, delivery: format!("ingest {}", self.result_id()) };
        if found == IngestState::Nothing {
            notes.check(out)?;
        }
        check_writable(storage, out)?;
        if let Some(sink) = &existing {
            sink.check_file_system()?;
            names::undo(sink)?;
        }
        let (set, package) = self.read(existing.as_ref(), outcome)?;
        let wanted = self.wanted(&set)?;
        if set.knows_all_lists {
            names::plan(self, &set, outcome)?;
        }
        self.check_room(&set, &wanted, outcome)?;
        let sink = existing.map_or_else(|| self.engine.create_folder(out), Ok)?;
        notes.remember(out, &sink.mount);
        let mut joiner = Joiner::new(self.engine, sink);
        match self.join(set, package, &mut joiner, outcome) {
            Ok((set, plan)) => Ok(WrittenDcp::Now(Box::new(JoinedDcp { joiner, set, plan }))),
            Err(stop) => {
                outcome.findings.extend(stop.into_finding());
                outcome.findings.extend(joiner.sink.leave_unfinished());
                Err(Stop::AlreadyReported)
            }
        }
    }

    fn check_room(&self, set: &VolumeSet, wanted: &[&Asset], outcome: &mut Outcome) -> Step {
        let mount = mount_of(self.engine.storage, &self.out)?;
        outcome.findings.extend(unknown_room(&self.out, &mount));
        outcome.findings.extend(old_damage(&mount));
        let mut due = wanted.to_vec();
        // It is not known yet which of the assets on other volumes are wanted.
        if !self.select.is_empty() && !set.knows_all_lists {
            due.retain(|asset| asset.chunks.iter().any(|chunk| chunk.found().is_some()));
        }
        Ok(room::check(self.engine.storage, &self.out, &mount, wanted, &due)?)
    }

    /// Takes what is at hand. If nothing is missing then, it gives the whole set and its layout.
    fn join(
        &self,
        set: VolumeSet,
        package: Package,
        joiner: &mut Joiner,
        outcome: &mut Outcome,
    ) -> Step<(VolumeSet, Plan)> {
        joiner.sink.start(&self.journal(), &[])?;
        if self.title.is_some() {
            joiner.sink.record(title::records(self.found_set))?;
        }
        let wanted = self.wanted(&set)?;
        joiner.take(&set, &wanted, &mut outcome.findings);
        if joiner.sink.failure().is_none() {
            self.check_track_ends(package, outcome);
        }
        self.stop_unless_whole(joiner, &set, &wanted, outcome)?;
        // Only now can documents and track files that came in pieces be read.
        let whole = if set.missing_volumes().is_empty() {
            set
        } else {
            self.read(Some(&joiner.sink), outcome)?.0
        };
        self.stop_unless_whole(joiner, &whole, &self.wanted(&whole)?, outcome)?;
        let plan = names::prepare(self, &whole, joiner, outcome)?;
        Ok((whole, plan))
    }

    /// Looks at the target and picks up its journal. It writes nothing.
    fn take_up(&self, sink: Option<&FolderSink>) -> Result<IngestState, Finding> {
        let tree = self.engine.storage;
        let (inside, shown) = (occupants(tree, &self.out)?, self.out.display());
        if let Some((journal, sink)) = journal::read::<IngestJournal>(tree, &self.out)?.zip(sink) {
            let (IngestJournal::Ingest { set, map, .. }, own) = (&journal.job, &self.found_set.map);
            let difference = if *set != own.id {
                format!(
                    "of set {}, but this volume is of another set, {}",
                    set.bare(),
                    own.id.bare()
                )
            } else if *map != self.found_set.map_digest {
                "of this set, but this volume's map differs from the one before".into()
            } else if journal.job != self.journal() {
                "with another --select".into()
            } else {
                sink.adopt(journal);
                return Ok(IngestState::Unfinished);
            };
            return Err(Rule::ResumeMismatch
                .says(format!("{shown} holds an unfinished ingest {difference}"))
                .at(shown));
        }
        let rules = Rules::default();
        if has_map(&inside, &rules) {
            let reader =
                Reader { tree: &SourceTree::new(tree), rules: &rules, links: Links::Confine };
            return match reader.find_set_at(&self.out) {
                Some(set) if set.map.id == self.result_id() => Ok(IngestState::Finished),
                _ => Err(occupied(&self.out, "another delivery")),
            };
        }
        if inside.is_empty() {
            Ok(IngestState::Nothing)
        } else {
            Err(occupied(&self.out, &other_files(&inside)))
        }
    }

    /// Stops unless all has gone well and nothing is missing.
    fn stop_unless_whole(
        &self,
        joiner: &Joiner,
        set: &VolumeSet,
        wanted: &[&Asset],
        outcome: &mut Outcome,
    ) -> Step {
        let sink = &joiner.sink;
        let missing = joiner.missing_volumes(set, wanted);
        outcome.findings.extend(sink.failure().cloned());
        if let Some(title) = self.title {
            let parts = title::missing(title, set, &missing);
            outcome.findings.extend(check::parts::name_missing(title, &parts));
            outcome.missing.parts = parts.into_iter().collect();
        } else {
            outcome.findings.extend(VolumeSet::name_missing(&set.map, &missing));
            outcome.missing.volumes = missing.into_iter().collect();
        }
        if self.engine.control.is_cancelled() {
            outcome.findings.extend(self.engine.closing_findings());
        }
        outcome.stop_if_failed()
    }
}
