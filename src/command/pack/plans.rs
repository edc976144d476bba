//! Which header and which plan a pack follows: those that were begun, saved ones, or new ones.

use std::path::PathBuf;

use super::offer::Offer;
use super::request::{PackRequest, PlanChoice};
use super::targets::Targets;
use crate::command::outcome::{Step, Stop};
use crate::command::source::Source;
use crate::command::target::occupied;
use crate::finding::{Finding, Rule, any_error, words};
use crate::plan::{Header, Kept, Layout, Plan, PlanRequest};
use crate::transfer::Control;
use crate::value::{AssetId, Timestamp};

pub fn random_header() -> Header {
    Header::new(AssetId::random(), Timestamp::now())
}

/// The header of an earlier run or else a new one, unless the layout gives an id or a date.
pub fn header_for(layout: &Layout, begun: Option<Header>) -> Header {
    let header = begun.unwrap_or_else(random_header);
    Header {
        id: layout.id.unwrap_or(header.id),
        issue_date: layout.issue_date.clone().unwrap_or(header.issue_date),
        ..header
    }
}

/// Makes new plans of one issued source.
pub struct Planner<'a> {
    pub source: &'a Source,
    pub layout: &'a Layout,
    pub header: &'a Header,
    pub is_mirror: bool,
    pub control: &'a Control,
}

impl Planner<'_> {
    /// `None` comes with an error among the findings, unless the run was cancelled.
    pub fn plan(
        &self,
        offer: &Offer,
        kept: Option<&Kept>,
        findings: &mut Vec<Finding>,
    ) -> Option<Plan> {
        let request = PlanRequest {
            kept,
            is_mirror: self.is_mirror,
            is_cancelled: &|| self.control.is_cancelled(),
            ..self.source.plan_request(self.layout, self.header, &offer.drives)
        };
        request.plan(findings)
    }
}

/// Where the plan comes from, unless one was begun on the targets.
pub enum PlanSource<'a> {
    Saved(Box<Plan>),
    New(Planner<'a>),
}

impl<'a> PlanSource<'a> {
    /// The parts of a saved plan are signed by this run's signer.
    pub fn of(
        request: PackRequest<'a>,
        source: &'a Source,
        header: &'a Header,
        control: &'a Control,
    ) -> Result<Self, Finding> {
        Ok(match request.choice {
            PlanChoice::Saved(plan, _) => {
                Self::Saved(Box::new(plan.signed_anew(&source.dcps, source.issuing(header))?))
            }
            PlanChoice::New(layout) => {
                let is_mirror = request.destination.mirror;
                Self::New(Planner { source, layout, header, is_mirror, control })
            }
        })
    }

    pub fn choose(self, targets: &dyn Targets, findings: &mut Vec<Finding>) -> Step<ChosenPlan> {
        findings.extend(targets.offer().warnings.iter().cloned());
        let planner = match self {
            Self::New(planner) => planner,
            Self::Saved(plan) => {
                targets.begun_plan(Some(&plan))?;
                findings.extend(plan.joining_note());
                return Ok(ChosenPlan { plan: *plan, journal_root: None });
            }
        };
        if let Some(begun) = targets.begun_plan(None)? {
            findings.extend(begun.findings);
            return Ok(ChosenPlan { plan: begun.plan, journal_root: begun.journal_root });
        }
        let mut own = Vec::new();
        let plan = planner.plan(targets.offer(), targets.kept().as_ref(), &mut own);
        // A drive that is full of another delivery is occupied rather than too small.
        if let Some(full) = targets.first_finished().filter(|_| any_error(&own)) {
            return Err(occupied(full, "another delivery").into());
        }
        findings.extend(own);
        Ok(ChosenPlan { plan: plan.ok_or(Stop::AlreadyReported)?, journal_root: None })
    }
}

/// The plan that a pack follows.
pub struct ChosenPlan {
    pub plan: Plan,
    /// The folder whose journal it came from.
    journal_root: Option<PathBuf>,
}

impl ChosenPlan {
    /// Adds to a `source-changed` fault what the source was compared with.
    pub fn explain(&self, fault: Finding, request: PackRequest) -> Finding {
        match (fault.rule, &self.journal_root, request.choice) {
            (Rule::SourceChanged, Some(root), PlanChoice::New(layout)) => {
                let what = request.input.what_may_change(layout);
                let root = root.display();
                let message =
                    words!("{} has changed since the pack in {} was begun: {fault}", what, root);
                Rule::ResumeMismatch.says(message).at(root)
            }
            (Rule::SourceChanged, ..) => Rule::SourceChanged
                .says(format!("the source is not the one that was planned: {fault}")),
            _ => fault,
        }
    }
}
