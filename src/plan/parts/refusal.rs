//! Why a title cannot go in parts on these drives, and the smallest drive on which it could.

use super::super::arrange::PlacementTask;
use super::super::{Drive, PlanRequest, advice};
use super::cuttable::CuttableReel;
use super::title::Title;
use super::units::Oversize;
use crate::finding::{Finding, Rule};
use crate::value::{ByteSize, first_true, limits, listed};

/// Whether there is a plan on as many drives like this as it takes.
fn would_do(request: PlanRequest, drive: &Drive) -> bool {
    let plenty = Drive { count: limits::VOLUMES as usize, pool: None, ..drive.clone() };
    request.volumes_needed(request.layout, &[plenty]).is_some()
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
        let finding = match (refusal, CuttableReel::ruled_out(title, first)) {
            (Some(refusal), _) => Rule::ReelUncuttable
                .says(format!("{cause}, and cannot be cut: it {refusal}. {smallest}")),
            (None, Some(reason)) => Rule::AssetTooLarge
                .says(format!("{cause}, and --recut could not cut it: it {reason}. {smallest}")),
            (None, None) => Rule::AssetTooLarge.says(format!(
                "{cause}. {smallest}; or cut it into shorter reels with --recut, which makes a new CPL"
            )),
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
    let (reels, way_out) = match request.layout.recut {
        true => ("reels of at least 5 seconds", ""),
        false => ("whole reels", "; or cut them with --recut"),
    };
    let message = format!(
        "the delivery of {names} does not go in {reels} on volumes of at most {holds}. {smallest}{way_out}"
    );
    vec![Rule::AssetTooLarge.says(message)]
}
