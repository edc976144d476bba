//! What a CPL's reels should be like, whatever the files. The caller prefixes the CPL's name
//! to each message.

use crate::finding::{Finding, Remedy, Rule, Severity, words};
use crate::format::document::{Composition, ReelAsset, Role};
use crate::value::listed;

pub fn check(composition: &Composition) -> Vec<Finding> {
    if composition.knows_all_assets && composition.assets().next().is_none() {
        let fault = Rule::ReelPictureMissing.says("has no picture, and plays nothing else either");
        return fault.with_severity(Severity::Error).with_remedy(Remedy::AskForNewPackage).into();
    }
    let mut findings = Vec::new();
    let mut without_picture = Vec::new();
    let mut without_sound = Vec::new();
    for (number, reel) in (1_usize..).zip(&composition.reels) {
        let pictures = reel.iter().filter(|asset| asset.role().is_picture()).count();
        let sounds = reel.iter().filter(|asset| asset.role() == Role::Sound).count();
        if pictures == 0 {
            without_picture.push(number);
        }
        if sounds == 0 {
            without_sound.push(number);
        }
        for (count, tracks) in [(pictures, "pictures"), (sounds, "sounds")] {
            if count > 1 {
                let message = words!("has {count} {tracks} in reel {number}", count = count);
                findings.push(Rule::ReelTrackRepeated.says(message));
            }
        }
        findings.extend(check_lengths(number, reel));
    }
    if !without_picture.is_empty() {
        let message = format!("has no picture in {}", reels(&without_picture));
        findings.push(Rule::ReelPictureMissing.says(message));
    }
    if !without_sound.is_empty() && without_sound.len() < composition.reels.len() {
        let message = format!("has sound, but none in {}", reels(&without_sound));
        findings.push(Rule::ReelSoundMissing.says(message));
    }
    findings
}

fn reels(numbers: &[usize]) -> String {
    format!("{} {}", if numbers.len() == 1 { "reel" } else { "reels" }, listed(numbers))
}

/// Lengths are compared as time, since edit rates may differ within a reel.
fn check_lengths(number: usize, reel: &[ReelAsset]) -> Option<Finding> {
    const SAME_SECONDS: f64 = 1e-6;
    let timed: Vec<(&ReelAsset, f64)> =
        reel.iter().filter_map(|asset| Some((asset, asset.seconds()?))).collect();
    let (_, first) = timed.first()?;
    if timed.iter().all(|(_, seconds)| (seconds - first).abs() < SAME_SECONDS) {
        return None;
    }
    let lengths = timed.iter().map(|(asset, seconds)| format!("{} {seconds:.3} s", asset.element));
    let message = format!("has assets of unequal length in reel {number}: {}", listed(lengths));
    Some(Rule::ReelLengthsDiffer.says(message))
}
