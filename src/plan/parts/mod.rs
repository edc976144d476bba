//! A title on several drives that a cinema can ingest: each part is a single volume with whole
//! reels. The first ones look like original versions and have a carrier CPL, and the last looks
//! like a version file and has the title's own. DCPs that fit a drive stay whole beside them.
//!
//! The `planner` finds each `title` that is too large, hands its `units` to the search and reads a
//! `division` off the result. The `packages` follow from that, for the plan and again for the run.

mod cuttable_reel;
mod cutter;
mod division;
mod ids;
mod issued_title;
mod packages;
mod planner;
mod recut;
mod refusal;
mod title;
mod units;
mod weights;

pub use cutter::{CuttableTrack, NewPiece, NoCutter, TrackCutter};
pub use division::{Division, PlannedTitle, annotation_in, read_annotation};
pub use issued_title::{IssuedTitle, issue};
pub use packages::Issuing;

use super::{Plan, PlanRequest};
use crate::finding::{Finding, Rule};
use crate::format::document::AssetMap;
use crate::profile::{Rules, Split};
use planner::PartsPlanner;
use weights::MustFit;

/// The limits of `basic-v2`, which is all that today's validators accept.
const LONGEST_PATH: usize = 100;
const MOST_SEGMENTS: usize = 10;

pub fn plan(request: PlanRequest, findings: &mut Vec<Finding>) -> Option<Plan> {
    let rules = &rules_for_parts(&request.layout.profile.rules);
    let mut own = Vec::new();
    let mut plan = PartsPlanner::plan(request, rules, MustFit::SomeDrive, &mut own);
    // The drives that are large enough for a DCP or a reel may be too few.
    let lacks_room = |it: &Finding| matches!(it.rule, Rule::NoRoom | Rule::AssetTooLarge);
    if plan.is_none() && own.iter().any(lacks_room) {
        let mut of_retry = Vec::new();
        plan = PartsPlanner::plan(request, rules, MustFit::EveryDrive, &mut of_retry);
        if plan.is_some() {
            own = of_retry;
        }
    }
    findings.extend(own);
    plan
}

/// Whether this is the map of a part that was made of the request's DCPs, under its header.
pub fn has_part(request: PlanRequest, map: &AssetMap) -> bool {
    let Some(mark) = annotation_in(map) else { return false };
    let rules = &rules_for_parts(&request.layout.profile.rules);
    PartsPlanner::new(request, rules, &[mark], &mut Vec::new()).is_some_and(|it| it.has_titles())
}

fn rules_for_parts(rules: &Rules) -> Rules {
    let mut rules = rules.clone();
    rules.split = Split::Never;
    rules.paths.max_length = rules.paths.max_length.min(LONGEST_PATH);
    rules.paths.max_segments = rules.paths.max_segments.min(MOST_SEGMENTS);
    rules
}
