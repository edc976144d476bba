//! What RDD 52 asks or advises of subtitles, and mastering cannot mend.

use std::collections::HashSet;

use super::SubtitleReel;
use super::timing::Showing;
use crate::finding::{Finding, Rule, words};
use crate::value::examples;

/// Some servers miss a subtitle that comes sooner.
pub const QUIET_SECONDS: u64 = 4;
const LEAST_FRAMES: u64 = 15;
const LEAST_GAP: u64 = 2;
const MOST_LINES: usize = 3;
const MOST_CHARACTERS: usize = 52;

pub fn about(reel: &SubtitleReel) -> Vec<Finding> {
    let mut findings = Vec::new();
    let loaded = reel.root.all_named("LoadFont");
    let fonts = loaded.len();
    if fonts != 1 && !reel.root.all_named("Text").is_empty() {
        let message =
            words!("has text and loads {fonts} fonts, where Bv2.1 wants one", fonts = fonts);
        findings.push(Rule::Bv21Departure.says(message));
    }
    let mut used = reel.root.all_named("Font").into_iter().filter_map(|font| font.attribute("ID"));
    let ids: HashSet<&str> = loaded.iter().filter_map(|font| font.attribute("ID")).collect();
    if let Some(unknown) = used.find(|id| !ids.contains(id)) {
        findings.push(
            Rule::Bv21Departure.says(format!("uses the font {unknown:?}, and does not load it")),
        );
    }
    let mut subtitles = reel.root.all_named("Subtitle");
    subtitles.sort_by_cached_key(|subtitle| Showing::of(subtitle, reel.rate).start);
    let mut spots = [
        format!("come in the first {QUIET_SECONDS} seconds"),
        format!("last under {LEAST_FRAMES} frames"),
        format!("follow another within {LEAST_GAP} frames"),
        format!("have over {MOST_LINES} lines"),
        format!("have a line of over {MOST_CHARACTERS} characters"),
    ]
    .map(|what| (what, Vec::new()));
    let mut last_end = None;
    for subtitle in subtitles {
        let Showing { start, end } = Showing::of(subtitle, reel.rate);
        let lines = subtitle.all_named("Text");
        let traits = [
            start < QUIET_SECONDS * reel.rate.second(),
            end - start < LEAST_FRAMES,
            last_end.is_some_and(|last_end| start < last_end + LEAST_GAP),
            lines.len() > MOST_LINES,
            lines.iter().any(|line| line.text().chars().count() > MOST_CHARACTERS),
        ];
        for (has_it, (_, spots)) in traits.into_iter().zip(&mut spots) {
            if has_it {
                spots.push(subtitle.attribute("SpotNumber").unwrap_or_default().to_owned());
            }
        }
        last_end = Some(end);
    }
    for (what, spots) in spots.iter().filter(|(_, spots)| !spots.is_empty()) {
        let message = format!("has subtitles that {what}: {}", examples(spots));
        findings.push(Rule::Bv21Advice.says(message));
    }
    findings
}
