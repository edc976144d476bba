//! What a pack or a plan has found and done so far. It becomes the outcome wherever the run ends.

use super::offer::Offer;
use crate::check::{Checked, Inside};
use crate::command::disks::DiskReport;
use crate::command::film_summary::FilmSummary;
use crate::command::outcome::{Outcome, Step, Stop, VolumeReport};
use crate::command::source::Source;
use crate::command::track_ends::TrackEnds;
use crate::finding::{Finding, any_error};
use crate::plan::Plan;
use crate::transfer::Engine;

#[derive(Default)]
pub struct Account {
    pub signer_warnings: Vec<Finding>,
    /// Of what would travel: the source's, and then the delivery's once there is one.
    pub summary: Checked,
    /// They make the summary's notes about unread ends moot.
    pub track_ends: TrackEnds,
    pub inside: Inside,
    /// What is wrong inside the track files, as far as has been seen.
    of_inside: Vec<Finding>,
    pub film: Option<FilmSummary>,
    /// Of the plan, the targets and the copy.
    pub findings: Vec<Finding>,
    plan: Option<Plan>,
    /// One for each volume of the plan.
    pub planned: Vec<VolumeReport>,
    /// One for each target that was opened. A mirror has several of one volume.
    pub written: Vec<VolumeReport>,
    pub disks: Vec<DiskReport>,
    pub read_back: Option<bool>,
}

impl Account {
    /// Runs the stages of a command, any of which may end it.
    pub fn outcome_of(engine: &Engine, stages: impl FnOnce(&mut Self) -> Step) -> Outcome {
        let mut account = Self::default();
        let result = stages(&mut account);
        account.findings.extend(engine.closing_findings());
        account.findings.extend(result.err().into_iter().flat_map(Stop::into_findings));
        account.into_outcome()
    }

    fn into_outcome(self) -> Outcome {
        let findings = self.all_findings();
        let Self { summary, film, plan, planned, written, disks, read_back, .. } = self;
        let is_untouched = |it: &VolumeReport| written.iter().all(|other| other.index != it.index);
        let mut volumes = Vec::from_iter(planned.into_iter().filter(is_untouched));
        volumes.extend(written);
        volumes.sort_by_key(|volume| volume.index);
        let Checked { compositions, signatures, .. } = summary;
        let film = film.map(|film| film.with_levels(compositions.first()));
        let outcome = Outcome {
            findings,
            plan,
            volumes,
            compositions,
            signatures,
            film,
            read_back,
            disks,
            ..Outcome::default()
        };
        outcome.concluded()
    }

    pub fn all_findings(&self) -> Vec<Finding> {
        let of_source = self.summary.findings.iter().filter(|it| !self.track_ends.outdates(it));
        let of_source = of_source.chain(&self.of_inside);
        self.signer_warnings.iter().chain(of_source).chain(&self.findings).cloned().collect()
    }

    /// Takes in all that has been seen inside the source's track files by now.
    pub fn judge_inside(&mut self, source: &Source) {
        self.of_inside = source.judge(&self.inside, &mut self.summary.compositions);
    }

    pub fn is_broken_inside(&self) -> bool {
        any_error(&self.of_inside)
    }

    /// Adds findings, and stops if there is an error by now.
    pub fn add_or_stop(&mut self, findings: impl IntoIterator<Item = Finding>) -> Step {
        self.findings.extend(findings);
        self.stop_if_failed()
    }

    pub fn stop_if_failed(&self) -> Step {
        let has_failed = any_error(&self.summary.findings)
            || self.is_broken_inside()
            || any_error(&self.findings);
        if has_failed { Err(Stop::AlreadyReported) } else { Ok(()) }
    }

    /// Takes a plan's volumes, with nothing written yet.
    pub fn add_plan(&mut self, plan: &Plan, offer: &Offer) {
        self.planned = VolumeReport::all_of(plan);
        for volume in self.planned.iter_mut().filter(|it| offer.of_unknown_room.contains(&it.drive))
        {
            volume.capacity = None;
        }
        self.plan = Some(plan.clone());
    }
}
