//! Ingest (429-9 §4.1): joins the volumes at hand into the target's work folder and, once nothing
//! is missing, makes an ordinary single-volume DCP of it.

mod checked_set;
mod choice;
mod joiner;
mod names;
mod pending;
mod room;
mod title;

use std::mem::{replace, take};
use std::path::{Path, PathBuf};

use crate::catalog::{Links, Reader, VolumeSet, has_map};
use crate::check::{self, Inside};
use crate::command::destination::Destination;
use crate::command::keys::IngestJournal;
use crate::command::outcome::{Outcome, Step, Stop, VolumeReport};
use crate::command::signer::StoredSigner;
use crate::command::target::{
    check_writable, keep_out, occupants, occupied, old_damage, other_files, unknown_room,
};
use crate::command::track_ends::TrackEnds;
use crate::finding::{AllowedRule, Finding, Rule, allow, any_error, words};
use crate::plan::Plan;
use crate::profile::{Profile, Rules};
use crate::storage::{
    FolderSink, MountNotes, SinkFaults, SourceTree, VolumeSink, journal, mount_of, work_folder,
};
use crate::transfer::{CopyOptions, Engine};
use crate::value::{AssetId, total};
use checked_set::{CheckedSet, Surroundings};
use choice::{Choice, Incoming};
use joiner::{Joiner, Proof};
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

/// The ingest of one set or title into one folder.
struct Ingest<'a> {
    engine: &'a Engine<'a>,
    surroundings: &'a Surroundings<'a>,
    options: &'a IngestOptions,
    choice: Choice<'a>,
    /// The command's target. The choice's folder is this one, or lies in it.
    top: &'a Path,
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
        // Unlike the ingest itself this follows links, so that it also finds a link to the key.
        let tree = &SourceTree::new(engine.storage);
        let reader = Reader { tree, rules: &options.profile.rules, links: Links::Follow };
        let (sets, _) = reader.open(roots, &mut Vec::new());
        let dcps = Vec::from_iter(sets.iter().flat_map(VolumeSet::dcps));
        signer.keep_out_of(&dcps, engine.storage).map(|()| warnings)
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
        let incoming = Incoming::gather(reader, &sets)?;
        let select = choice::with_all_parts(&incoming, &options.select);
        let (surroundings, left_behind) =
            Surroundings::read(reader, &sets, strays, &select, &mut findings);
        let findings = allow(findings, &options.allow);
        let mounting = outcome.add_or_stop(findings.into_iter().map(Finding::mended_by_copying));
        // A folder without a map fails the run, but does not keep the DCPs beside it out.
        outcome.findings.extend(left_behind);
        mounting?;
        let mut sources = roots.to_vec();
        sources.extend(
            sets.iter().flat_map(|set| set.volumes.values()).map(|it| it.root.to_path_buf()),
        );
        keep_out(engine.storage, out, &sources)?;
        let mut ingests = Vec::new();
        for choice in choice::choose(engine.storage, &incoming, out, &select)? {
            ingests.push(Ingest { engine, surroundings: &surroundings, options, choice, top: out });
        }
        for own in run_all(engine, &ingests) {
            outcome.absorb(own);
        }
        outcome.findings.extend(engine.closing_findings());
        Ok(())
    })
}

/// One bad DCP on a drive does not keep the others out.
fn run_all(engine: &Engine, ingests: &[Ingest]) -> Vec<Outcome> {
    // A target that cannot be looked at may hold an earlier run's work.
    let is_resumed = ingests
        .iter()
        .any(|ingest| work_folder::exists(engine.storage, &ingest.choice.out) != Ok(false));
    let mut outcomes: Vec<Outcome> = ingests.iter().map(|_| Outcome::default()).collect();
    let mut waiting = Vec::new();
    let proof = if is_resumed { Proof::OfAll } else { Proof::OfUnseen };
    let passes = engine.options.passes() + u64::from(is_resumed);
    let mut bytes_left = total(ingests.iter().map(Ingest::size));
    for (ingest, outcome) in ingests.iter().zip(&mut outcomes) {
        if engine.control.is_cancelled() {
            break;
        }
        engine.progress.estimate_rest(bytes_left.saturating_mul(passes));
        bytes_left = bytes_left.saturating_sub(ingest.size());
        let written = match ingest.write(proof, outcome) {
            Ok(written) => written,
            Err(stop) => {
                outcome.findings.extend(stop.into_findings());
                continue;
            }
        };
        // Writing the next DCP could spoil what an earlier run has left, and the other way round.
        let must_wait = is_resumed || matches!(written, WrittenDcp::Earlier { .. });
        let pending = PendingDcp { ingest, written, outcome };
        if must_wait {
            waiting.push(pending);
        } else {
            pending::seal_all(vec![pending]);
        }
    }
    engine.progress.estimate_rest(0);
    pending::seal_all(waiting);
    outcomes
}

impl<'a> Ingest<'a> {
    fn size(&self) -> u64 {
        self.surroundings.size_of(&self.choice)
    }

    /// Does all the writing of this ingest but for the map's name.
    fn write(&self, proof: Proof, outcome: &mut Outcome) -> Step<WrittenDcp<'a>> {
        let storage = self.engine.storage;
        let out = &self.choice.out;
        let existing = self.engine.lock_if_there(out)?;
        let state = self.take_up(existing.as_ref())?;
        let existing = match existing {
            Some(sink) if state == IngestState::Finished => {
                self.engine.progress.expect_check(out, self.size());
                return Ok(WrittenDcp::Earlier { sink: sink.into(), verified: None });
            }
            other => other,
        };
        let notes = MountNotes { storage, delivery: self.choice.journal().mount_note_key() };
        if state == IngestState::Nothing {
            notes.check(out)?;
        }
        check_writable(storage, out)?;
        if let Some(sink) = &existing {
            sink.check_file_system()?;
            names::take_back(sink)?;
        }
        let mut of_source = Vec::new();
        let mut checked = self.read(existing.as_ref(), &mut of_source)?;
        let inside = self.look_inside(&checked);
        let mut of_inside = self.judge(&inside, &mut checked);
        // The source's findings come first, and which of its notes still hold is known only after.
        let mut taking = Outcome::default();
        let mut ends = TrackEnds::default();
        let is_sound = !any_error(&of_source) && !any_error(&of_inside);
        let fit = if is_sound {
            self.check_fit(&checked, &mut taking)
        } else {
            Err(Stop::AlreadyReported)
        };
        let joined = fit.and_then(|()| {
            let sink = existing.map_or_else(|| self.engine.create_folder(out), Ok)?;
            notes.remember(out, &sink.mount);
            let mut joiner = Joiner::new(self.engine, sink, proof, inside);
            match self.join(&mut checked, &mut joiner, &mut ends, &mut taking) {
                Ok(plan) => Ok((joiner, plan)),
                Err(stop) => {
                    of_inside = self.judge(&joiner.inside, &mut checked);
                    taking.findings.extend(stop.into_findings());
                    taking.findings.extend(joiner.sink.leave_unfinished());
                    Err(Stop::AlreadyReported)
                }
            }
        });
        outcome.findings.extend(of_source.into_iter().filter(|it| !ends.outdates(it)));
        // A DCP that is joined is judged again after its proof.
        outcome.findings.extend(of_inside.into_iter().filter(|_| joined.is_err()));
        outcome.absorb(taking);
        // These are reported however far the ingest got.
        outcome.compositions = checked.compositions.clone();
        outcome.signatures = take(&mut checked.signatures);
        let (joiner, plan) = joined?;
        Ok(WrittenDcp::Now(Box::new(JoinedDcp { joiner, checked, plan })))
    }

    /// Looks at the target and picks up its journal. It writes nothing.
    fn take_up(&self, sink: Option<&FolderSink>) -> Result<IngestState, Finding> {
        let tree = self.engine.storage;
        let out = &self.choice.out;
        let own = self.choice.journal();
        let inside = occupants(tree, out)?;
        if let Some((journal, sink)) = journal::read::<IngestJournal>(tree, out)?.zip(sink) {
            let IngestJournal::Ingest { set, map, .. } = &journal.job;
            let found = self.choice.incoming.found();
            let difference = if *set != found.map.id {
                let other = found.map.id.bare();
                words!("of set {}, but this volume is of another set, {other}", set.bare())
            } else if *map != found.map_digest {
                "of this set, but this volume's map differs from the one before".into()
            } else if journal.job != own {
                words!("with another --select")
            } else {
                sink.adopt(journal);
                return Ok(IngestState::Unfinished);
            };
            let message = words!("{} holds an unfinished ingest {}", out.display(), difference);
            return Err(Rule::ResumeMismatch.says(message).at(out.display()));
        }
        let rules = Rules::default();
        if has_map(&inside, &rules) {
            let reader =
                Reader { tree: &SourceTree::new(tree), rules: &rules, links: Links::Confine };
            return match reader.find_set_at(out) {
                Some(set) if set.map.id == own.result_id() => Ok(IngestState::Finished),
                _ => Err(occupied(out, "another delivery")),
            };
        }
        if inside.is_empty() {
            Ok(IngestState::Nothing)
        } else {
            Err(occupied(out, other_files(&inside)))
        }
    }

    fn read(
        &self,
        sink: Option<&FolderSink>,
        findings: &mut Vec<Finding>,
    ) -> Result<CheckedSet, Finding> {
        CheckedSet::read(&self.choice, self.surroundings, self.options, sink, findings)
    }

    fn look_inside(&self, checked: &CheckedSet) -> Inside {
        let own = std::slice::from_ref(&checked.package);
        Inside::read(own, &self.surroundings.packages, self.engine.options.reach(true))
    }

    /// What is wrong inside the track files, as far as has been seen.
    fn judge(&self, inside: &Inside, checked: &mut CheckedSet) -> Vec<Finding> {
        let own = std::slice::from_ref(&checked.package);
        let findings = inside.judge(own, &self.surroundings.packages, &mut checked.compositions);
        allow(findings, &self.options.allow)
    }

    /// Stops unless the set can be laid out, and has room.
    fn check_fit(&self, checked: &CheckedSet, outcome: &mut Outcome) -> Step {
        if checked.set.knows_all_lists {
            checked.plan(&mut outcome.findings)?;
        }
        let Choice { out, select, .. } = &self.choice;
        let mount = mount_of(self.engine.storage, out)?;
        outcome.findings.extend(unknown_room(out, &mount));
        outcome.findings.extend(old_damage(&mount));
        let wanted = checked.wanted();
        let mut due = wanted.clone();
        // It is not known yet which of the assets on other volumes are wanted.
        if !select.is_empty() && !checked.set.knows_all_lists {
            due.retain(|asset| asset.chunks.iter().any(|chunk| chunk.found().is_some()));
        }
        Ok(room::check(self.engine.storage, out, &mount, &wanted, &due)?)
    }

    /// Takes what is at hand, and checks the `ends` of its compressed track files. If nothing is
    /// missing then, it brings `checked` up to the whole set, and gives the assets their names.
    fn join(
        &self,
        checked: &mut CheckedSet,
        joiner: &mut Joiner,
        ends: &mut TrackEnds,
        outcome: &mut Outcome,
    ) -> Step<Plan> {
        joiner.sink.start(&self.choice.journal(), &[])?;
        if let Incoming::Title(title) = self.choice.incoming {
            joiner.sink.record(title.records())?;
        }
        joiner.take(&checked.set, &checked.wanted(), &mut outcome.findings);
        if joiner.sink.failure().is_none() && !any_error(&outcome.findings) {
            let own = std::slice::from_ref(&checked.package);
            *ends = TrackEnds::check(self.engine, own, &self.surroundings.packages, |_| true);
            outcome.findings.extend(allow(ends.faults.clone(), &self.options.allow));
        }
        self.stop_unless_whole(joiner, checked, outcome)?;
        if !checked.set.missing_volumes().is_empty() {
            // Only now can documents and track files that came in pieces be read.
            *checked = self.read(Some(&joiner.sink), &mut outcome.findings)?;
            let earlier = replace(&mut joiner.inside, self.look_inside(checked));
            joiner.inside.adopt_scans(earlier);
            outcome.stop_if_failed()?;
            self.stop_unless_whole(joiner, checked, outcome)?;
        }
        if checked.set.packing_lists.is_empty() {
            let message = format!("set {} has no packing list", checked.set.map.id.bare());
            return Err(Rule::PklMissing.says(message).into());
        }
        let plan = checked.plan(&mut outcome.findings)?;
        names::give(checked, &plan, joiner)?;
        Ok(plan)
    }

    /// Stops unless all has gone well and nothing is missing.
    fn stop_unless_whole(
        &self,
        joiner: &Joiner,
        checked: &CheckedSet,
        outcome: &mut Outcome,
    ) -> Step {
        let missing = joiner.missing_volumes(&checked.set, &checked.wanted());
        outcome.findings.extend(joiner.sink.failure().cloned());
        match self.choice.incoming {
            Incoming::Set(found) => {
                outcome.findings.extend(VolumeSet::name_missing(&found.map, &missing));
                outcome.missing.volumes.extend(missing);
            }
            Incoming::Title(found) => {
                let parts = found.missing_parts(&checked.set, &missing);
                outcome.findings.extend(check::parts::name_missing(&found.title, &parts));
                outcome.missing.parts.extend(parts);
            }
        }
        if self.engine.control.is_cancelled() {
            outcome.findings.extend(self.engine.closing_findings());
        }
        outcome.stop_if_failed()
    }

    /// The DCPs that lie side by side in the command's target are shown as one drive.
    fn with_holder(&self, report: VolumeReport) -> VolumeReport {
        let parent = report.root.as_deref().and_then(Path::parent);
        VolumeReport { holder: (parent == Some(self.top)).then(|| self.top.to_owned()), ..report }
    }
}
