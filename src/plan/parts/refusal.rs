//! Why a title cannot go in parts on these drives, and the smallest drive on which it could.

use std::cell::LazyCell;

use super::cuttable_reel::CuttableReel;
use super::title::Title;
use super::units::Oversize;
use crate::finding::{Amount, Finding, Rule, Wording, words};
use crate::plan::advice::{self, RecutProspect, UnitName, would_do};
use crate::plan::placement::PlacementTask;
use crate::plan::{Drive, PlanRequest};
use crate::value::{ByteSize, first_true, limits, listed};

/// Suggests `--recut` at the end of a sentence, unless it was given or would not help.
fn recut_advice(request: PlanRequest) -> Wording {
    match (!request.layout.recut).then(|| RecutProspect::of(request)) {
        Some(RecutProspect::Works) => {
            words!("; or cut the reels shorter with --recut, which makes a new CPL")
        }
        Some(RecutProspect::Untried) => {
            words!("; or see whether --recut, which makes a new CPL, can cut the reels")
        }
        Some(RecutProspect::Refused) | None => Wording::default(),
    }
}

/// What keeps a reel from being cut, as far as that is cheap to find.
fn why_not_cut(request: PlanRequest, title: &Title, reel: usize) -> Option<Finding> {
    if !advice::may_read_indexes(request) {
        return CuttableReel::check_playlists(title, reel).err();
    }
    let fault = CuttableReel::open(title, reel, request.cutter).err();
    fault.filter(|fault| fault.rule == Rule::ReelUncuttable)
}

/// A sentence. Each probe is a whole plan, so the size that it gives is sure to work.
fn smallest_drive(request: PlanRequest, largest: &Drive) -> Wording {
    let works = |size| would_do(request, &largest.resized(size));
    let mut enough = largest.capacity().max(1);
    while !works(enough) {
        if enough > limits::BYTES {
            return "No drive with this file system or profile takes so large a file".into();
        }
        enough *= 4;
    }
    let smallest = first_true(largest.capacity()..enough, works);
    words!("The smallest drive that would do has {needed}", needed = Amount::exact(smallest))
}

pub fn oversize(
    request: PlanRequest,
    drives: &[Drive],
    all: Vec<(&Title, Oversize)>,
) -> Vec<Finding> {
    let Some(largest) = advice::largest_to_advise_on(drives, request.effort) else {
        return vec![advice::no_drive_left()];
    };
    let too_large = |what: Wording, size: u64| {
        words!(
            "{}, with {size}, fits no volume, the largest of which holds {largest}",
            what,
            size = Amount::exact(size),
            largest = ByteSize(largest.capacity())
        )
    };
    let smallest = smallest_drive(request, &largest);
    let way_out = LazyCell::new(|| recut_advice(request));
    let mut findings = Vec::new();
    for (title, oversize) in all {
        let (reels, size, refusal) = match oversize {
            Oversize::Reels { reels, size, refusal } => (reels, size, refusal),
            Oversize::LastPart { size } => {
                let what = words!("what only the last part of {} can carry", title.name);
                let message = words!("{}. {}", too_large(what, size), smallest);
                findings.push(Rule::AssetTooLarge.says(message));
                continue;
            }
        };
        let what = match reels.len() {
            1 => words!("{}", title.describe(&reels)),
            _ => words!("the picture file of {}", title.describe(&reels)),
        };
        let cause = too_large(what, size);
        let finding = if let Some(Finding { wording, .. }) = refusal {
            let message = words!("{}, and cannot be cut: it {}. {}", cause, *wording, smallest);
            Rule::ReelUncuttable.says(message)
        } else if let Some(Finding { wording, .. }) = why_not_cut(request, title, reels[0]) {
            let message =
                words!("{}, and --recut could not cut it: it {}. {}", cause, *wording, smallest);
            Rule::AssetTooLarge.says(message)
        } else {
            Rule::AssetTooLarge.says(words!("{}. {}{}", cause, smallest, *way_out))
        };
        let picture = &title.items[title.reels[reels[0]].picture];
        findings.push(finding.of_asset(picture.id).at(&picture.name));
    }
    findings
}

/// For units that all seemed to fit some drive.
pub fn no_plan(request: PlanRequest, task: PlacementTask, titles: &[&Title]) -> Vec<Finding> {
    let largest = advice::largest_to_advise_on(task.drives, request.effort);
    let Some(largest) = largest.filter(|largest| !would_do(request, largest)) else {
        // The drives are large enough, but too few.
        let unnamed = |_| UnitName {
            words: "a folder".into(),
            way_out: None,
            asset: None,
            path: String::new(),
        };
        return advice::why_not(request, task, &unnamed);
    };
    let reels = if request.layout.recut { "reels of at least 5 seconds" } else { "whole reels" };
    vec![Rule::AssetTooLarge.says(words!(
        "the delivery of {} does not go in {reels} on volumes of at most {largest}. {}{}",
        listed(titles.iter().map(|title| &title.name)),
        smallest_drive(request, &largest),
        recut_advice(request),
        largest = ByteSize(largest.capacity())
    ))]
}
