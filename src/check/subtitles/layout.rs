//! Where subtitles stand, and how much they put in view.

use std::collections::BTreeSet;

use super::showing::{Showing, Showings};
use super::{TextKind, of_spots};
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::subtitle::{Alignment, Line, Placement, Spot};
use crate::value::as_title;

/// These three are the limits of 429-2.
const MOST_AT_ONCE: usize = 2;
const MOST_TEXTS: usize = 6;
const MOST_IMAGES: usize = 3;
/// And these of RDD 52.
const MOST_LINES: usize = 3;
const ADVISED_CHARACTERS: usize = 52;
const MOST_CHARACTERS: usize = 79;
const MOST_CAPTION_CHARACTERS: usize = 32;
/// In percent of the screen. A line is about four high.
const SAME_PLACE: f64 = 1.0;

pub fn check(spots: &[Spot], kind: TextKind) -> Vec<Finding> {
    let fault = |rule, what: &str, has_fault: &dyn Fn(&Spot) -> bool| {
        of_spots(rule, what, spots.iter().filter(|spot| has_fault(spot)))
    };
    let too_long = |rule, most: usize, up_to: usize| {
        let is_too_long = |spot: &Spot| (most + 1..=up_to).contains(&longest_line(spot));
        fault(rule, &format!("has a line of over {most} characters"), &is_too_long)
    };
    let crowded = format!("has over {MOST_TEXTS} texts or over {MOST_IMAGES} images");
    let mut findings = vec![fault(Rule::SubtitleCrowded, &crowded, &is_crowded)];
    if kind.is_closed() {
        findings.extend([
            too_long(Rule::CaptionLayout, MOST_CAPTION_CHARACTERS, usize::MAX),
            fault(Rule::CaptionLayout, "has lines that differ in Valign", &has_mixed_alignment),
            fault(Rule::CaptionLayout, "does not list its lines from the top", &is_out_of_order),
        ]);
    } else {
        let edge = fault(Rule::SubtitlePosition, "has a line on the very edge", &is_on_the_edge);
        findings.extend([
            too_long(Rule::SubtitleCrowded, MOST_CHARACTERS, usize::MAX),
            too_long(Rule::Bv21Advice, ADVISED_CHARACTERS, MOST_CHARACTERS),
            fault(Rule::SubtitlePosition, "is off the screen", &is_off_the_screen),
            edge.map(|it| it.at_most(Severity::Note)),
        ]);
    }
    findings.into_iter().flatten().collect()
}

/// What is in view at one time.
pub fn check_together(showings: &Showings, kind: TextKind) -> Vec<Finding> {
    let crowded = showings.spots_among(|_, earlier| earlier.len() >= MOST_AT_ONCE);
    let what = format!("makes over {MOST_AT_ONCE} in view at once");
    let mut findings = Vec::from_iter(of_spots(Rule::SubtitleCrowded, &what, crowded));
    let rule = if kind.is_closed() { Rule::CaptionLayout } else { Rule::Bv21Advice };
    let tall = showings.spots_among(|own, earlier| lines_in_view(own, earlier, kind) > MOST_LINES);
    findings.extend(of_spots(rule, &format!("puts over {MOST_LINES} lines in view"), tall));
    if !kind.is_closed() {
        let covering = showings.spots_among(covers_other_text);
        findings.extend(of_spots(Rule::SubtitlePosition, "draws one text over another", covering));
    }
    findings
}

pub fn lines_from_the_top(spot: &Spot) -> Vec<String> {
    let mut lines = Vec::from_iter(first_lines(spot));
    lines.sort_by(|a, b| height(a).total_cmp(&height(b)));
    lines.iter().map(|line| as_title(&line.text())).collect()
}

/// A subtitle with more has a finding, and they are not all held against each other.
fn first_lines(spot: &Spot) -> impl Iterator<Item = &Line> {
    spot.lines.iter().take(2 * MOST_TEXTS).filter(|line| !line.is_blank())
}

/// In percent from the top.
fn height(line: &Line) -> f64 {
    line.placement.vertical.on_screen()
}

fn longest_line(spot: &Spot) -> usize {
    spot.lines.iter().map(|line| line.text().chars().count()).max().unwrap_or(0)
}

fn is_crowded(spot: &Spot) -> bool {
    spot.lines.len() > MOST_TEXTS || spot.images.len() > MOST_IMAGES
}

fn has_mixed_alignment(spot: &Spot) -> bool {
    let alignment = |line: &Line| line.placement.vertical.alignment;
    spot.lines.array_windows().any(|[one, next]| alignment(one) != alignment(next))
}

fn is_out_of_order(spot: &Spot) -> bool {
    !has_mixed_alignment(spot) && !spot.lines.is_sorted_by_key(height)
}

fn is_off_the_screen(spot: &Spot) -> bool {
    let of_lines = spot.written_lines().map(|line| &line.placement);
    let mut placements = of_lines.chain(spot.images.iter().map(|(_, placement)| placement));
    placements.any(|Placement { horizontal, vertical }| {
        [horizontal, vertical].iter().any(|position| {
            let starts_at_far_edge =
                position.alignment != Alignment::Centre && position.offset >= 100.0;
            starts_at_far_edge || !(0.0..=100.0).contains(&position.on_screen())
        })
    })
}

/// A line is placed by its baseline, so its letters reach beyond that.
fn is_on_the_edge(spot: &Spot) -> bool {
    let is_at_edge = |line: &Line| !line.is_vertical && [0.0, 100.0].contains(&height(line));
    spot.written_lines().any(is_at_edge) && !is_off_the_screen(spot)
}

/// On the screen, texts side by side are one line. A display gives each text its own.
fn lines_in_view(own: &Showing, earlier: &[&Showing], kind: TextKind) -> usize {
    let lines = earlier.iter().chain([&own]).flat_map(|showing| first_lines(showing.spot));
    if kind.is_closed() {
        return lines.count();
    }
    let place = |line: &Line| {
        let Placement { horizontal, vertical } = line.placement;
        let across = if line.is_vertical { horizontal } else { vertical };
        (line.is_vertical, (across.on_screen() / SAME_PLACE).round() as i64)
    };
    BTreeSet::from_iter(lines.map(place)).len()
}

/// One may fade into the next, and the same text twice in one place reads as once.
fn covers_other_text(own: &Showing, earlier: &[&Showing]) -> bool {
    let unfaded = earlier.iter().filter(|it| it.fading_from > own.frames.start);
    let mut below = Vec::from_iter(unfaded.flat_map(|showing| first_lines(showing.spot)));
    for line in first_lines(own.spot) {
        if below.iter().any(|other| is_in_same_place(line, other) && line.text() != other.text()) {
            return true;
        }
        below.push(line);
    }
    false
}

fn is_in_same_place(one: &Line, other: &Line) -> bool {
    let across = |line: &Line| line.placement.horizontal;
    across(one).alignment == across(other).alignment
        && (across(one).offset - across(other).offset).abs() < SAME_PLACE
        && (height(one) - height(other)).abs() < SAME_PLACE
}
