//! Finds a film's frames among the names in a folder, and puts them in the order of their numbers.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::finding::{Amount, Finding, Rule, Severity, Wording, words};
use crate::storage::{Entry, FileKind};
use crate::value::{examples, is_litter};

const CODESTREAM_ENDINGS: [&str; 3] = ["j2c", "j2k", "jpc"];
/// Enough to see what went wrong.
const MOST_FAULTS: usize = 10;

/// Frames without a gap.
pub struct Sequence {
    pub first_number: u64,
    pub paths: Vec<PathBuf>,
}

fn stem(entry: &Entry) -> &str {
    entry.name.rsplit_once('.').map_or(&entry.name, |(stem, _)| stem)
}

fn ends_in(entry: &Entry, endings: &[&str]) -> bool {
    let own = entry.name.rsplit_once('.').map_or("", |(_, ending)| ending);
    entry.kind != FileKind::Folder && endings.iter().any(|it| it.eq_ignore_ascii_case(own))
}

/// `None` comes with an error among the findings.
pub fn sequence(
    folder: &Path,
    entries: Vec<Entry>,
    findings: &mut Vec<Finding>,
) -> Option<Sequence> {
    let (frames, others) = sort_out(entries);
    let fault = |message: Wording| Rule::FrameSequence.says(message).at(folder.display());
    if frames.is_empty() {
        let names = Vec::from_iter(others.into_iter().map(|entry| entry.name));
        let rest =
            if names.is_empty() { String::new() } else { format!(", but {}", examples(&names)) };
        findings
            .push(fault(words!("{} has no numbered .j2c or .j2k file{rest}", folder.display())));
        return None;
    }
    findings.extend(left_out(folder, &others));
    let mut numbered = match numbered(frames) {
        Ok(numbered) => numbered,
        Err(names) => {
            let folder = folder.display();
            findings.push(fault(words!(
                "{} has names that differ in more than a number: {names}",
                folder
            )));
            return None;
        }
    };
    numbered.sort_by_key(|(number, _)| *number);
    let breaks =
        Vec::from_iter(numbered.array_windows().filter_map(break_between).take(MOST_FAULTS));
    if !breaks.is_empty() {
        findings.extend(breaks);
        return None;
    }
    let first_number = numbered.first()?.0;
    Some(Sequence { first_number, paths: numbered.into_iter().map(|(_, it)| it.path).collect() })
}

/// The frames, and all else that a person put there.
fn sort_out(mut entries: Vec<Entry>) -> (Vec<Entry>, Vec<Entry>) {
    entries.retain(|entry| !is_litter(&entry.name) && !entry.name.starts_with('.'));
    let has_number = |entry: &Entry| stem(entry).contains(|c: char| c.is_ascii_digit());
    let is_frame = |entry: &Entry| has_number(entry) && ends_in(entry, &CODESTREAM_ENDINGS);
    let mut others = Vec::from_iter(entries.extract_if(.., |entry| !is_frame(entry)));
    // A JP2 file that no codestream stands for was meant as a frame, and is refused as one.
    let is_boxed = |entry: &Entry| has_number(entry) && ends_in(entry, &["jp2"]);
    if others.iter().any(is_boxed) {
        let stems: HashSet<&str> = entries.iter().map(stem).collect();
        let boxed =
            Vec::from_iter(others.extract_if(.., |it| is_boxed(it) && !stems.contains(stem(it))));
        entries.extend(boxed);
    }
    (entries, others)
}

fn left_out(folder: &Path, others: &[Entry]) -> Option<Finding> {
    let names = Vec::from_iter(others.iter().map(|entry| entry.name.clone()));
    // Such as `slate.j2c`, or the `0100.j2c.part` of a copy that never ended.
    let may_be_frame = |name: &String| {
        let name = name.to_ascii_lowercase();
        CODESTREAM_ENDINGS.iter().any(|ending| name.contains(&format!(".{ending}")))
    };
    let (suspects, rest): (Vec<_>, Vec<_>) = names.into_iter().partition(may_be_frame);
    let severity = if suspects.is_empty() { Severity::Note } else { Severity::Warning };
    let names = [suspects, rest].concat();
    let folder = folder.display();
    let message = words!(
        "{} has {count} of no numbered frame, left out: {}",
        folder,
        examples(&names),
        count = Amount::counted(names.len(), "name")
    );
    (!names.is_empty()).then(|| Rule::FileUnknown.says(message).at(folder).at_most(severity))
}

/// A frame's number is what differs between the names. The error names two that differ in more.
fn numbered(frames: Vec<Entry>) -> Result<Vec<(u64, Entry)>, String> {
    let first = frames.first().map_or("", stem).to_owned();
    let (before, after) = around_number(&first, &frames);
    let mut numbered: Vec<(u64, Entry)> = Vec::with_capacity(frames.len());
    for frame in frames {
        let digits = stem(&frame).strip_prefix(before).and_then(|rest| rest.strip_suffix(after));
        match digits.filter(|it| it.bytes().all(|byte| byte.is_ascii_digit())).map(str::parse) {
            Some(Ok(number)) => numbered.push((number, frame)),
            _ => {
                let other = numbered.first().map_or(&first, |(_, first)| &first.name);
                return Err(format!("{other} and {}", frame.name));
            }
        }
    }
    Ok(numbered)
}

/// What stands before and after the number in a name: the run of digits in which most of the other
/// names differ from it. It need not be the last, as in `film_0001_v2`.
fn around_number<'a>(name: &'a str, frames: &[Entry]) -> (&'a str, &'a str) {
    let is_digit = |c: char| c.is_ascii_digit();
    let mut runs = Vec::new();
    let mut rest = name;
    while let Some(start) = rest.find(is_digit) {
        let before = &name[..name.len() - rest.len() + start];
        rest = rest[start..].trim_start_matches(is_digit);
        runs.push((before, rest));
    }
    let fitting = |(before, after): &(&str, &str)| {
        let middles =
            frames.iter().filter_map(|it| stem(it).strip_prefix(before)?.strip_suffix(after));
        middles.filter(|middle| middle.chars().all(is_digit)).count()
    };
    runs.into_iter().max_by_key(fitting).unwrap_or_default()
}

fn break_between([(low, earlier), (high, later)]: &[(u64, Entry); 2]) -> Option<Finding> {
    let earlier = earlier.path.display();
    let later = later.path.display();
    let message = match high - low {
        1 => return None,
        0 => words!("{} and {} are both frame {low}", earlier, later),
        2 => words!("frame {} is missing, between {} and {}", low + 1, earlier, later),
        _ => {
            words!(
                "frames {} to {} are missing, between {} and {}",
                low + 1,
                high - 1,
                earlier,
                later
            )
        }
    };
    Some(Rule::FrameSequence.says(message).at(later))
}
