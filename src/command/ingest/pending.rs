//! DCPs whose writing is over. They are proven and sealed together, after the run's last write.

use std::rc::Rc;

use super::checked_set::CheckedSet;
use super::joiner::{Joiner, Proof};
use super::{Ingest, names};
use crate::catalog::Dcp;
use crate::command::outcome::{FileCheck, Outcome, Step, VolumeReport};
use crate::command::verify::{VerifyOptions, verify};
use crate::finding::{Finding, Rule};
use crate::plan::Plan;
use crate::storage::{FolderSink, Sink, SinkFaults, VolumeSink, seal};

pub enum WrittenDcp<'a> {
    /// An earlier run has finished it. `verified` is its latest proof, as sealing may ask for two.
    Earlier {
        sink: Rc<FolderSink>,
        verified: Option<Box<Outcome>>,
    },
    Now(Box<JoinedDcp<'a>>),
}

/// A DCP that lacks only its proof and its map's name.
pub struct JoinedDcp<'a> {
    pub joiner: Joiner<'a>,
    pub checked: CheckedSet,
    pub plan: Plan,
}

impl JoinedDcp<'_> {
    /// The fault of a file that no proof has covered.
    fn unproven(&self) -> Option<Finding> {
        let mut joined = self.plan.assets().filter(|it| self.checked.set.asset(it.id).is_some());
        let asset = joined.find(|asset| !self.joiner.hashes.contains_key(&asset.id))?;
        let name = &asset.chunks.first()?.path;
        Some(Rule::IoError.says(format!("{name} could not be joined")).of_asset(asset.id))
    }
}

/// A DCP that waits to be proven and sealed.
pub(super) struct PendingDcp<'a> {
    pub ingest: &'a Ingest<'a>,
    pub written: WrittenDcp<'a>,
    pub outcome: &'a mut Outcome,
}

pub(super) fn seal_all(mut all: Vec<PendingDcp>) {
    let sinks: Vec<Rc<FolderSink>> = all.iter().map(PendingDcp::sink).collect();
    let finished = seal(|| {
        let mut proven = Vec::new();
        for (pending, sink) in all.iter_mut().zip(&sinks) {
            match pending.prove() {
                Ok(()) => proven.push(&**sink as &dyn Sink),
                Err(stop) => pending.outcome.findings.extend(stop.into_findings()),
            }
        }
        proven
    });
    for (pending, sink) in all.into_iter().zip(&sinks) {
        let is_finished = finished.contains(&sink.root);
        pending.conclude(is_finished);
    }
}

impl PendingDcp<'_> {
    fn sink(&self) -> Rc<FolderSink> {
        match &self.written {
            WrittenDcp::Earlier { sink, .. } => Rc::clone(sink),
            WrittenDcp::Now(joined) => Rc::clone(&joined.joiner.sink),
        }
    }

    fn prove(&mut self) -> Step {
        let Self { ingest, written, outcome } = self;
        match written {
            WrittenDcp::Earlier { verified, .. } => {
                verified.as_deref().map_or(Ok(()), Outcome::stop_if_failed)?;
                let roots = [ingest.choice.out.clone()];
                let options =
                    VerifyOptions { allow: ingest.options.allow.clone(), ..Default::default() };
                verified.insert(Box::new(verify(&roots, &options, ingest.engine))).stop_if_failed()
            }
            WrittenDcp::Now(joined) => {
                outcome.stop_if_failed()?;
                outcome.findings.extend(joined.joiner.prove(&joined.checked.wanted()));
                ingest.stop_unless_whole(&joined.joiner, &joined.checked, outcome)?;
                outcome.add_or_stop(joined.unproven())?;
                let findings = ingest.judge(&joined.joiner.inside, &mut joined.checked);
                outcome.compositions = joined.checked.compositions.clone();
                outcome.add_or_stop(findings)
            }
        }
    }

    fn conclude(self, is_finished: bool) {
        let sink = self.sink();
        let Self { ingest, written, outcome } = self;
        match written {
            WrittenDcp::Earlier { verified, .. } => {
                let verified = *verified.unwrap_or_default();
                let volumes = verified.volumes.into_iter().map(|it| ingest.with_holder(it));
                outcome.absorb(Outcome { volumes: volumes.collect(), ..verified });
                outcome.findings.extend(sink.failure().cloned());
            }
            WrittenDcp::Now(joined) if is_finished => {
                let items = Dcp::items_by_id(&joined.checked.dcps);
                for planned in VolumeReport::all_of(&joined.plan) {
                    let report = planned.finished(&ingest.choice.out, FileCheck::Source, |file| {
                        (items.get(&file.asset).copied(), None)
                    });
                    outcome.volumes.push(ingest.with_holder(report));
                }
                let has_read_all = joined.joiner.proof == Proof::OfAll;
                outcome.read_back = Some(has_read_all || !ingest.engine.options.no_readback);
            }
            WrittenDcp::Now(_) => {
                // No file that failed its proof keeps a name that makes it look whole.
                sink.attempt(|| names::take_back(&sink));
                outcome.findings.extend(sink.leave_unfinished());
            }
        }
        if is_finished {
            outcome.findings.extend(sink.closing_findings());
        }
    }
}
