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
        let message = format!("has no picture in {}", reel_numbers(&without_picture));
        findings.push(Rule::ReelPictureMissing.says(message));
    }
    if !without_sound.is_empty() && without_sound.len() < composition.reels.len() {
        let message = format!("has sound, but none in {}", reel_numbers(&without_sound));
        findings.push(Rule::ReelSoundMissing.says(message));
    }
    findings
}

/// What a carrier may lack, and a composition that is screened may not.
pub fn check_for_screening(composition: &Composition) -> Vec<Finding> {
    let mut findings = Vec::new();
    let has_picture = composition.assets().any(|asset| asset.role().is_picture());
    let has_sound = composition.assets().any(|asset| asset.role() == Role::Sound);
    if composition.knows_all_assets && has_picture && !has_sound {
        let message = "has no sound at all; even a silent film needs a sound track";
        findings.push(Rule::ReelSoundMissing.says(message));
    }
    findings.extend(check_short(composition));
    findings
}

fn check_short(composition: &Composition) -> Option<Finding> {
    let mut short = composition.numbered_assets().filter_map(|(number, asset)| {
        Some((number, asset, asset.seconds().filter(|&seconds| seconds < 1.0)?))
    });
    let (first, asset, seconds) = short.next()?;
    let mut numbers = Vec::from_iter([first].into_iter().chain(short.map(|(number, ..)| number)));
    numbers.dedup();
    Some(Rule::ReelTooShort.says(format!(
        "plays for under a second in {}, as its {} of {seconds:.3} s does",
        reel_numbers(&numbers),
        asset.element
    )))
}

/// Such as "reels 1 and 3".
pub fn reel_numbers(numbers: &[usize]) -> String {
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
