//! Results as text, JSON and HTML. Nothing here prints.

pub mod catalogue;
pub mod disks;
mod drives;
pub mod findings;
pub mod html;
pub mod inspection;
pub mod json;
mod parts;
pub mod side_file;
pub mod signatures;
pub mod text;

use crate::check::parts::numbered;
use crate::check::{CompositionSummary, Readiness};
use crate::command::film_summary::FilmSummary;
use crate::command::outcome::{Activity, FileCheck, Missing, Outcome, VolumeState};
use crate::finding::{Rule, Status, any_error};
use crate::value::{ByteSize, counted, listed, total};

/// Makes a stranger's text safe to show: no character in it can steer a terminal or reorder a line.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if is_steering(c) { c.escape_default().to_string() } else { c.into() })
        .collect()
}

fn is_steering(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

impl FileCheck {
    fn words(self) -> &'static str {
        match self {
            Self::PackingList => "matched the hash in the PKL or CPL",
            Self::Signature => "matched the PKL's own signature",
            Self::Checksums => "matched SHA1SUMS",
            Self::Source => "copied, with no PKL hash to match",
            Self::Made => "made in this run, with no earlier hash to match",
            Self::Cut => "cut from a file that matched the hash in the PKL or CPL",
            Self::Read => "read, with no PKL hash to match",
            Self::NotChecked => "not checked",
            Self::Failed => "FAILED",
        }
    }
}

impl VolumeState {
    fn words(self) -> &'static str {
        match self {
            Self::Planned => "not written",
            Self::Finished => "finished",
            Self::Unfinished => "NOT FINISHED",
            Self::Examined => "examined",
            Self::Damaged => "DAMAGED",
            Self::Missing => "MISSING",
        }
    }
}

/// What was checked, and what was not, a sentence each.
fn checks(outcome: &Outcome) -> Vec<String> {
    let touched = || {
        outcome
            .volumes
            .iter()
            .filter(|volume| !matches!(volume.state, VolumeState::Planned | VolumeState::Missing))
    };
    let tally = |check: FileCheck| {
        let lengths: Vec<u64> = touched()
            .flat_map(|volume| &volume.files)
            .filter(|file| file.checked == check)
            .map(|file| file.length)
            .collect();
        let size = ByteSize(total(lengths.iter().copied()));
        (!lengths.is_empty())
            .then(|| format!("{} ({size}) {}.", counted(lengths.len(), "file"), check.words()))
    };
    let all = [
        FileCheck::PackingList,
        FileCheck::Signature,
        FileCheck::Checksums,
        FileCheck::Source,
        FileCheck::Cut,
        FileCheck::Made,
        FileCheck::Read,
        FileCheck::NotChecked,
        FileCheck::Failed,
    ];
    let is_cached = outcome.findings.iter().any(|finding| finding.rule == Rule::CacheNotBypassed);
    let read_back = outcome
        .read_back
        .filter(|_| touched().any(|volume| volume.state == VolumeState::Finished))
        .map(|read_back| match (read_back, is_cached) {
            (true, false) => {
                "Finished volumes were synced, then read back from the device and compared."
            }
            (true, true) => {
                "Finished volumes were synced, read back and compared, perhaps from a cache."
            }
            (false, _) => "Finished volumes were synced, but NOT read back (--no-readback).",
        });
    let mut lines = film(outcome);
    lines.extend(parts::summary(outcome));
    lines.extend(all.into_iter().filter_map(tally));
    lines.extend(read_back.map(String::from));
    lines.extend(signatures::signers(&outcome.signatures));
    lines.extend(outcome.kdms_at.iter().flat_map(signatures::kdm_scope));
    lines
}

/// What was made of frames and sound, a sentence for each kind of track.
fn film(outcome: &Outcome) -> Vec<String> {
    let Some(film) = &outcome.film else { return Vec::new() };
    let FilmSummary { width, height, rate, running_time, channels, .. } = film;
    let eyes = if film.stereoscopic { " in 3D" } else { "" };
    let reels = counted(film.reels.len(), "reel");
    let kilohertz = film.sample_rate / 1000;
    let language = film.language.as_deref().unwrap_or("not named");
    let mut lines = vec![
        format!("Picture: {width}x{height}{eyes} at {rate} a second, {running_time} in {reels}."),
        format!("Sound: {channels} at {kilohertz} kHz, language {language}."),
    ];
    lines.extend(film.subtitle_language.iter().map(|it| format!("Subtitles: language {it}.")));
    lines
}

/// So many are taken in at a glance.
const FEW_COMPOSITIONS: usize = 5;
const NOT_DECODED: &str = "Picture and sound were not decoded.";

/// A composition's title, and its source if another has that title too.
fn title_of(summary: &CompositionSummary, outcome: &Outcome) -> String {
    let namesakes = outcome.compositions.iter().filter(|other| other.title == summary.title);
    match namesakes.count() {
        1 => summary.title.clone(),
        _ => format!("{} in {}", summary.title, summary.source),
    }
}

/// How a composition stands, in words that follow its title.
fn readiness(summary: &CompositionSummary, activity: Activity) -> String {
    let needs_parts = format!("needs {}", numbered(&summary.missing_parts));
    let mut words = match summary.state {
        Readiness::CannotPlay => return format!("cannot play ({})", listed(&summary.causes)),
        Readiness::Unknown => "not known, as some of it was not at hand or not readable",
        Readiness::NeedsOv if !summary.missing_parts.is_empty() => &needs_parts,
        Readiness::NeedsOv => "needs an OV",
        Readiness::NeedsKdm => "needs a KDM",
        Readiness::Complete if summary.carrier => "a carrier, and complete",
        Readiness::Complete => "complete",
    }
    .to_owned();
    let has_kdm = summary.has_kdm == Some(true);
    match summary.state {
        Readiness::NeedsOv if summary.needs_kdm && !has_kdm => words += " and a KDM",
        Readiness::Unknown if summary.needs_kdm && !has_kdm => words += "; it needs a KDM",
        Readiness::Complete | Readiness::NeedsKdm if summary.uses_given_ov => {
            words += ", together with the OV that was given";
        }
        _ => {}
    }
    if has_kdm {
        words += ", and has a KDM";
    }
    if summary.warnings > 0 {
        words += &format!(", with {}", counted(summary.warnings, "warning"));
    }
    // A plan's verdict says this of all files.
    if !summary.hashed && summary.state != Readiness::Unknown && activity != Activity::Plan {
        words += "; not every file was hashed";
    }
    words
}

/// With many compositions, one line says how they all stand.
fn tally(outcome: &Outcome) -> Option<String> {
    let all = &outcome.compositions;
    let mut counts = Vec::new();
    for (state, one, several) in [
        (Readiness::Complete, "is complete", "are complete"),
        (Readiness::NeedsKdm, "needs a KDM", "need a KDM"),
        (Readiness::NeedsOv, "needs an OV or a part", "need an OV or a part"),
        (Readiness::Unknown, "is not known", "are not known"),
        (Readiness::CannotPlay, "CANNOT PLAY", "CANNOT PLAY"),
    ] {
        match all.iter().filter(|summary| summary.state == state).count() {
            0 => {}
            1 => counts.push(format!("1 {one}")),
            count => counts.push(format!("{count} {several}")),
        }
    }
    (all.len() > FEW_COMPOSITIONS)
        .then(|| format!("Of {} compositions, {}.", all.len(), listed(counts)))
}

/// A few keep their order. Many are sorted, so that those that need attention are seen.
fn compositions<K: Ord>(
    outcome: &Outcome,
    key: impl Fn(Readiness) -> K,
) -> Vec<&CompositionSummary> {
    let mut all = Vec::from_iter(&outcome.compositions);
    if all.len() > FEW_COMPOSITIONS {
        all.sort_by_key(|summary| key(summary.state));
    }
    all
}

/// What a command that did its job must not leave unsaid.
fn reservations(outcome: &Outcome) -> Vec<String> {
    let mut reservations = Vec::new();
    if outcome.findings.iter().any(|finding| finding.rule == Rule::ImfPackage) {
        reservations.push("It holds IMF, which no cinema plays.".into());
    }
    let allowed = outcome.allowed_rules();
    if !allowed.is_empty() {
        reservations.push(format!("Errors were allowed: {}.", listed(allowed)));
    }
    reservations
}

/// The one line that says how it ended.
fn verdict(outcome: &Outcome) -> String {
    let mut sentences = vec![ending(outcome)];
    sentences.extend(reservations(outcome));
    sentences.join(" ")
}

/// A sentence for the volumes and one for the parts, each after a space.
fn missing_ones(missing: &Missing, how: &str) -> String {
    let mut text = String::new();
    for (kind, numbers) in [("Volumes", &missing.volumes), ("Parts", &missing.parts)] {
        if !numbers.is_empty() {
            text += &format!(" {kind} {how}: {}.", listed(numbers));
        }
    }
    text
}

fn ending(outcome: &Outcome) -> String {
    let may_not_play = outcome.compositions.iter().any(|it| it.state >= Readiness::Unknown);
    let unchecked = outcome
        .volumes
        .iter()
        .filter(|it| it.state == VolumeState::Examined)
        .flat_map(|it| &it.files)
        .any(|file| file.checked == FileCheck::NotChecked);
    let missing = &outcome.missing;
    match (outcome.status(), outcome.activity) {
        (Status::Interrupted, _) => "Interrupted.".into(),
        (Status::Incomplete, _) => {
            format!("Sound so far.{}", missing_ones(missing, "still wanted"))
        }
        (Status::Done, Activity::Plan) => {
            "This is a plan: nothing was written, and no hash was checked.".into()
        }
        (Status::Done, Activity::Verify) if unchecked => {
            "No fault found, but not every file was hashed.".into()
        }
        (Status::Done, Activity::Verify) if !missing.is_empty() => {
            format!("Verified as far as given.{}", missing_ones(missing, "not seen"))
        }
        (Status::Done, Activity::Verify) if may_not_play => "No damage found.".into(),
        (Status::Done, Activity::Verify) => "Verified.".into(),
        (Status::Done, Activity::Pack) => "Packed.".into(),
        (Status::Done, Activity::Ingest) => "Ingested.".into(),
        (Status::Done, Activity::Inspect | Activity::Other) => "Done.".into(),
        (_, Activity::Verify) if !any_error(&outcome.findings) => {
            "FAILED: --strict allows no warnings.".into()
        }
        (_, Activity::Plan) => "FAILED: there is no usable plan.".into(),
        _ => "FAILED.".into(),
    }
}
