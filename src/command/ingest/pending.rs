//! DCPs whose writing is over. They are proven and sealed together, after the run's last write.

use std::rc::Rc;

use super::joiner::Joiner;
use super::{Ingest, names};
use crate::catalog::VolumeSet;
use crate::command::outcome::{Outcome, Step};
use crate::command::verify::{VerifyOptions, verify};
use crate::plan::Plan;
use crate::storage::{FolderSink, Sink, SinkFaults, VolumeSink, seal};

pub enum WrittenDcp<'a> {
    /// An earlier run has finished it.
    Earlier(Rc<FolderSink>),
    Now(Box<JoinedDcp<'a>>),
}

/// A DCP that lacks only its proof and its map's name.
pub struct JoinedDcp<'a> {
    pub joiner: Joiner<'a>,
    pub set: VolumeSet,
    pub plan: Plan,
}

/// A DCP that waits to be proven and sealed.
pub struct PendingDcp<'a> {
    ingest: &'a Ingest<'a>,
    written: WrittenDcp<'a>,
    outcome: &'a mut Outcome,
}

/// `read_all` has every asset read again, even those that this run has written and read back.
pub fn seal_all(mut all: Vec<PendingDcp>, read_all: bool) {
    let sinks: Vec<Rc<FolderSink>> = all.iter().map(PendingDcp::sink).collect();
    let finished = seal(|| {
        let mut proven = Vec::new();
        for (pending, sink) in all.iter_mut().zip(&sinks) {
            match pending.prove(read_all) {
                Ok(()) => proven.push(&**sink as &dyn Sink),
                Err(stop) => pending.outcome.findings.extend(stop.into_finding()),
            }
        }
        proven
    });
    for (pending, sink) in all.into_iter().zip(&sinks) {
        let is_finished = finished.contains(&sink.root);
        pending.conclude(is_finished, read_all);
    }
}

impl<'a> PendingDcp<'a> {
    pub(super) fn new(
        ingest: &'a Ingest<'a>,
        written: WrittenDcp<'a>,
        outcome: &'a mut Outcome,
    ) -> Self {
        Self { ingest, written, outcome }
    }

    fn sink(&self) -> Rc<FolderSink> {
        match &self.written {
            WrittenDcp::Earlier(sink) => Rc::clone(sink),
            WrittenDcp::Now(joined) => Rc::clone(&joined.joiner.sink),
        }
    }

    fn prove(&mut self, read_all: bool) -> Step {
        let Self { ingest, written, outcome } = self;
        outcome.stop_if_failed()?;
        let WrittenDcp::Now(joined) = written else {
            let roots = [ingest.out.clone()];
            let options =
                VerifyOptions { allow: ingest.options.allow.clone(), ..Default::default() };
            **outcome = verify(&roots, &options, ingest.engine);
            return outcome.stop_if_failed();
        };
        let JoinedDcp { joiner, set, plan } = &mut **joined;
        let wanted = ingest.wanted(set)?;
        outcome.findings.extend(joiner.prove(&wanted, read_all));
        ingest.stop_unless_whole(joiner, set, &wanted, outcome)?;
        outcome.add_or_stop(names::unproven(plan, set, joiner))
    }

    fn conclude(self, is_finished: bool, has_read_all: bool) {
        let (sink, engine) = (self.sink(), self.ingest.engine);
        let outcome = self.outcome;
        match &self.written {
            WrittenDcp::Earlier(_) => outcome.findings.extend(sink.failure().cloned()),
            WrittenDcp::Now(joined) if is_finished => {
                names::show(self.ingest, &joined.set, &joined.plan, outcome);
                outcome.read_back = Some(has_read_all || !engine.options.no_readback);
            }
            WrittenDcp::Now(_) => {
                // No file that failed its proof keeps a name that makes it look whole.
                sink.attempt(|| names::undo(&sink));
                outcome.findings.extend(sink.leave_unfinished());
            }
        }
        if is_finished {
            outcome.findings.extend(sink.closing_findings());
        }
    }
}
