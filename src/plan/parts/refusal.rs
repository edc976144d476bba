//! Why a title cannot go in parts on these drives, and the smallest drive on which it could.

use super::super::advice::{RecutProspect, would_do};
use super::super::placement::PlacementTask;
use super::super::{Drive, PlanRequest, advice};
use super::cuttable_reel::CuttableReel;
use super::title::Title;
use super::units::Oversize;
use crate::finding::{Finding, Rule};
use crate::value::{ByteSize, first_true, limits, listed};

/// `--recut` as a way out, for the end of a sentence. Empty where it was given, or would not do.
fn recut_advice(request: PlanRequest) -> &'static str {
    if request.layout.recut {
        return "";
    }
    match RecutProspect::of(request) {
        RecutProspect::Works => "; or cut the reels shorter with --recut, which makes a new CPL",
        RecutProspect::Untried => {
            "; or see whether --recut, which makes a new CPL, can cut the reels"
        }
        RecutProspect::Refused => "",
    }
}

/// What keeps a reel from being cut, as far as that is cheap to find.
fn why_not_cut(request: PlanRequest, title: &Title, reel: usize) -> Option<String> {
    if !advice::may_read_indexes(request) {
        return CuttableReel::ruled_out(title, reel).map(String::from);
    }
    let refusal = CuttableReel::open(title, reel, request.cutter).err()?;
    (refusal.rule == Rule::ReelUncuttable).then_some(refusal.message)
}

/// A sentence. Each probe is a whole plan, so the size that it gives is sure to do.
fn smallest_drive(request: PlanRequest, largest: &Drive) -> String {
    let does = |size| would_do(request, &largest.resized(size));
    let mut enough = largest.capacity().max(1);
    while !does(enough) {
        if enough > limits::BYTES {
            return "No drive with this file system or profile takes so large a file".into();
        }
        enough *= 4;
    }
    let smallest = first_true(largest.capacity()..enough, does);
    format!("The smallest drive that would do has {}", ByteSize(smallest).exact())
}

pub fn oversize(
    request: PlanRequest,
    drives: &[Drive],
    all: Vec<(&Title, Oversize)>,
) -> Vec<Finding> {
    let Some(largest) = advice::largest_to_advise_on(drives, request.effort) else {
        return vec![advice::no_drive_left()];
    };
    let (holds, smallest) = (ByteSize(largest.capacity()), smallest_drive(request, &largest));
    let way_out = recut_advice(request);
    let mut findings = Vec::new();
    for (title, Oversize { reels, size, refusal }) in all {
        let size = ByteSize(size).exact();
        let too_large = |what: String| {
            format!("{what}, with {size}, fits no volume, the largest of which holds {holds}")
        };
        let Some(&first) = reels.first() else {
            let what = format!("what only the last part of {} can carry", title.name);
            findings.push(Rule::AssetTooLarge.says(format!("{}. {smallest}", too_large(what))));
            continue;
        };
        let cause = too_large(match reels.len() {
            1 => title.describe(&reels),
            _ => format!("the picture file of {}", title.describe(&reels)),
        });
        let finding = if let Some(refusal) = refusal {
            Rule::ReelUncuttable
                .says(format!("{cause}, and cannot be cut: it {refusal}. {smallest}"))
        } else if let Some(reason) = why_not_cut(request, title, first) {
            Rule::AssetTooLarge
                .says(format!("{cause}, and --recut could not cut it: it {reason}. {smallest}"))
        } else {
            Rule::AssetTooLarge.says(format!("{cause}. {smallest}{way_out}"))
        };
        let picture = &title.items[title.reels[first].picture];
        findings.push(finding.of_asset(picture.id).at(&picture.name));
    }
    findings
}

/// For units that all seemed to fit some drive.
pub fn no_plan(request: PlanRequest, task: PlacementTask, titles: &[&Title]) -> Vec<Finding> {
    let largest = advice::largest_to_advise_on(task.drives, request.effort);
    let Some(largest) = largest.filter(|largest| !would_do(request, largest)) else {
        return advice::too_few_drives(request, task);
    };
    let names = listed(titles.iter().map(|title| &title.name));
    let (holds, smallest) = (ByteSize(largest.capacity()), smallest_drive(request, &largest));
    let reels = if request.layout.recut { "reels of at least 5 seconds" } else { "whole reels" };
    let way_out = recut_advice(request);
    let message = format!(
        "the delivery of {names} does not go in {reels} on volumes of at most {holds}. {smallest}{way_out}"
    );
    vec![Rule::AssetTooLarge.says(message)]
}
