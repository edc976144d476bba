//! Whether a composition's markers are there, and where they belong.

use std::collections::BTreeSet;

use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{Composition, Marker, reel_seconds};
use crate::value::{Standard, as_title, listed};

/// The labels of 429-7: the first and last frame of the composition, the title credits, the
/// intermission, the rating band, the end credits and the moving credits.
const PAIRS: [[&str; 2]; 6] = [
    [Marker::FIRST_FRAME, Marker::LAST_FRAME],
    ["FFTC", "LFTC"],
    ["FFOI", "LFOI"],
    ["FFOB", "LFOB"],
    [Marker::END_CREDITS, "LFEC"],
    [Marker::MOVING_CREDITS, "LFMC"],
];

pub fn check(composition: &Composition) -> Vec<Finding> {
    let mut findings = Vec::from_iter(check_range(composition));
    let mut faults = faults_of_labels(composition);
    faults.extend(faults_of_order(composition));
    if composition.standard == Standard::Smpte {
        faults.extend(faults_of_ends(composition));
        let mut missing = vec![Marker::FIRST_FRAME, Marker::LAST_FRAME];
        missing.retain(|label| composition.marker(label).is_none());
        if !missing.is_empty() {
            findings.push(Rule::MarkerMissing.says(format!("does not mark {}", listed(missing))));
        }
    }
    findings.extend(faults.into_iter().map(|fault| Rule::MarkerMisplaced.says(fault)));
    findings
}

/// A cue that lies past its reel never fires. Makers differ on whether the end itself is in it.
fn check_range(composition: &Composition) -> Option<Finding> {
    let mut outside = Vec::new();
    for list in &composition.markers {
        let seconds = composition.reels.get(list.reel).and_then(|reel| reel_seconds(reel));
        let Some((seconds, rate)) = seconds.zip(list.edit_rate) else { continue };
        let length = (seconds * rate.per_second()).round() as u64;
        for Marker { label, offset, .. } in list.markers.iter().filter(|it| it.offset > length) {
            let label = as_title(label);
            let number = list.reel + 1;
            outside.push(format!("{label} at {offset} of {length} in reel {number}"));
        }
    }
    (!outside.is_empty()).then(|| {
        let message = format!("has markers past the end of their reel: {}", listed(outside));
        Rule::MarkerMisplaced.says(message).with_severity(Severity::Warning)
    })
}

fn faults_of_labels(composition: &Composition) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let mut unknown = BTreeSet::new();
    let mut repeated = BTreeSet::new();
    let markers = composition.markers.iter().flat_map(|list| &list.markers);
    for Marker { label, .. } in markers.filter(|marker| marker.has_standard_scope()) {
        if !PAIRS.as_flattened().contains(&label.as_str()) {
            unknown.insert(format!("{:?}", as_title(label)));
        } else if !seen.insert(label) {
            repeated.insert(label);
        }
    }
    let mut faults = Vec::new();
    if !unknown.is_empty() {
        faults.push(format!("has markers that no standard defines: {}", listed(unknown)));
    }
    if !repeated.is_empty() {
        faults.push(format!("marks {} more than once", listed(repeated)));
    }
    faults
}

fn faults_of_order(composition: &Composition) -> Vec<String> {
    let mut faults = Vec::new();
    for [first, second] in PAIRS.into_iter().chain([[Marker::END_CREDITS, Marker::MOVING_CREDITS]])
    {
        let times = composition.marker_seconds(first).zip(composition.marker_seconds(second));
        if times.is_some_and(|(first, second)| second < first) {
            faults.push(format!("marks {second} before {first}"));
        }
    }
    faults
}

fn faults_of_ends(composition: &Composition) -> Vec<String> {
    let mut expected = vec![(Marker::FIRST_FRAME, 0, 1)];
    if let Some(last) = composition.reels.last()
        && let Some(picture) = last.iter().find(|used| used.role().is_picture())
        && let Some(frames) = picture.played().and_then(|it| u64::try_from(it).ok())
    {
        expected.push((Marker::LAST_FRAME, composition.reels.len() - 1, frames.saturating_sub(1)));
    }
    let mut faults = Vec::new();
    for (label, reel, offset) in expected {
        let Some((list, marker)) = composition.marker(label) else { continue };
        if list.reel != reel || marker.offset != offset {
            faults.push(format!(
                "marks {label} at {} in reel {}, and not at {offset} in reel {}",
                marker.offset,
                list.reel + 1,
                reel + 1
            ));
        }
    }
    faults
}
