//! Finds a film's frames among the names in a folder, and puts them in the order of their numbers.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::finding::{Amount, Finding, Remedy, Rule, Severity, Wording, words};
use crate::storage::{Entry, FileKind};
use crate::value::{examples, is_litter};

const CODESTREAM_ENDINGS: [&str; 3] = ["j2c", "j2k", "jpc"];
/// JPEG 2000 in a box, as Photoshop and others save it.
const BOXED_ENDINGS: [&str; 3] = ["jp2", "jpf", "jpx"];
/// Frames that are still to be encoded.
const IMAGE_FORMATS: [(&str, &[&str]); 6] = [
    ("TIFF", &["tif", "tiff"]),
    ("DPX", &["dpx", "cin"]),
    ("OpenEXR", &["exr"]),
    ("PNG", &["png"]),
    ("JPEG", &["jpg", "jpeg"]),
    ("uncompressed image", &["tga", "bmp", "psd", "dng"]),
];
const MOVIE_ENDINGS: [&str; 5] = ["mov", "mp4", "m4v", "mkv", "avi"];
/// Enough to see what went wrong.
const MOST_FAULTS: usize = 10;

/// Frames without a gap.
pub struct Sequence {
    pub first_number: u64,
    pub paths: Vec<PathBuf>,
}

fn stem(entry: &Entry) -> &str {
    let ending = entry.name.rsplit_once('.').filter(|_| entry.kind != FileKind::Folder);
    ending.map_or(&entry.name, |(stem, _)| stem)
}

pub fn has_number(entry: &Entry) -> bool {
    stem(entry).contains(|c: char| c.is_ascii_digit())
}

/// Without what systems and programs leave.
pub fn visible(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.retain(|entry| !is_litter(&entry.name) && !entry.name.starts_with('.'));
    entries
}

fn is_frame(entry: &Entry, endings: &[&str]) -> bool {
    !entry.name.starts_with('.') && has_number(entry) && entry.ends_in(endings)
}

pub fn has_codestreams(entries: &[Entry]) -> bool {
    entries.iter().any(|it| is_frame(it, &CODESTREAM_ENDINGS) || is_frame(it, &BOXED_ENDINGS))
}

/// Whether there are frames of any format.
pub fn has_pictures(entries: &[Entry]) -> bool {
    has_codestreams(entries) || unencoded(entries).is_some()
}

/// The format that most numbered images have, with their names.
fn unencoded(entries: &[Entry]) -> Option<(&'static str, Vec<String>)> {
    let of_format = |(format, endings): (&'static str, &[&str])| {
        let images = entries.iter().filter(|entry| is_frame(entry, endings));
        (format, Vec::from_iter(images.map(|entry| entry.name.clone())))
    };
    // One alone is a still or a poster.
    IMAGE_FORMATS.map(of_format).into_iter().max_by_key(|it| it.1.len()).filter(|it| it.1.len() > 1)
}

/// Gives the refusal of a movie or a track file the remedy that fits it.
pub fn with_cure_for(file: &Path, refusal: Finding) -> Finding {
    match file.extension().map(|it| it.to_string_lossy().to_ascii_lowercase()).as_deref() {
        Some("mxf") => refusal.with_remedy(Remedy::MasterLooseFiles),
        Some(ending) if MOVIE_ENDINGS.contains(&ending) => {
            refusal.with_remedy(Remedy::EncodeFrames)
        }
        _ => refusal,
    }
}

/// For a folder that has only these. The caller prefixes its name.
fn without_codestreams(others: &[Entry]) -> Finding {
    if let Some((format, names)) = unencoded(others) {
        let message = words!(
            "has {count}, {}, and a DCP needs JPEG 2000 codestreams",
            examples(&names),
            count = Amount::counted(names.len(), &format!("{format} frame"))
        );
        return Rule::FrameNotCinema.says(message).with_remedy(Remedy::EncodeFrames);
    }
    let names = Vec::from_iter(others.iter().map(|entry| entry.name.clone()));
    let rest = if names.is_empty() { String::new() } else { format!(", but {}", examples(&names)) };
    let refusal = Rule::FrameSequence.says(words!("has no numbered .j2c or .j2k file{rest}"));
    others.iter().fold(refusal, |refusal, entry| with_cure_for(&entry.path, refusal))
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
        findings.push(without_codestreams(&others).said_of(folder.display()));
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
fn sort_out(entries: Vec<Entry>) -> (Vec<Entry>, Vec<Entry>) {
    let (mut entries, mut others): (Vec<_>, Vec<_>) =
        visible(entries).into_iter().partition(|entry| is_frame(entry, &CODESTREAM_ENDINGS));
    // A JP2 file that no codestream stands for was meant as a frame, and is refused as one.
    let is_boxed = |entry: &Entry| is_frame(entry, &BOXED_ENDINGS);
    if others.iter().any(is_boxed) {
        let stems: HashSet<&str> = entries.iter().map(stem).collect();
        let boxed =
            Vec::from_iter(others.extract_if(.., |it| is_boxed(it) && !stems.contains(stem(it))));
        entries.extend(boxed);
    }
    (entries, others)
}

pub fn left_out(folder: &Path, others: &[Entry]) -> Option<Finding> {
    // Such as `slate.j2c`, the `0100.j2c.part` of a copy that never ended, or an empty `reel5`.
    let may_be_frames = |entry: &&Entry| {
        let name = entry.name.to_ascii_lowercase();
        CODESTREAM_ENDINGS.iter().any(|ending| name.contains(&format!(".{ending}")))
            || (entry.kind == FileKind::Folder && has_number(entry))
    };
    let (suspects, rest): (Vec<_>, Vec<_>) = others.iter().partition(may_be_frames);
    let severity = if suspects.is_empty() { Severity::Note } else { Severity::Warning };
    let names = Vec::from_iter(suspects.into_iter().chain(rest).map(|entry| entry.name.clone()));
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
pub fn numbered(frames: Vec<Entry>) -> Result<Vec<(u64, Entry)>, String> {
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
    let fault = Rule::FrameSequence.says(message).at(later);
    Some(if low == high { fault } else { fault.with_remedy(Remedy::RenderMissingFrames) })
}
