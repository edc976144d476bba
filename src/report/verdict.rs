//! The one line that says how a command ended, and what can be screened.

use super::standing::{self, Standing};
use crate::check::Readiness;
use crate::command::outcome::{Activity, FileCheck, Missing, Outcome, VolumeState};
use crate::finding::{Rule, Status, any_error};
use crate::value::listed;

/// What is said of one composition and of several.
const STANDINGS: [(Standing, &str, &str); 7] = [
    (Standing::Ready, "can be screened", "can be screened"),
    (Standing::Unproven, "is complete as far as checked", "are complete as far as checked"),
    (Standing::NeedsKdm, "needs a KDM", "need a KDM"),
    (Standing::NeedsOv, "needs an OV or a part", "need an OV or a part"),
    (Standing::MayNotPlay, "may not play", "may not play"),
    (Standing::Unknown, "is not known", "are not known"),
    (Standing::CannotPlay, "CANNOT PLAY", "CANNOT PLAY"),
];

pub fn verdict(outcome: &Outcome) -> String {
    let mut sentences = vec![ending(outcome)];
    sentences.extend(screening(outcome));
    sentences.extend(reservations(outcome));
    sentences.join(" ")
}

/// Whether the command did its job, and nothing stands in the way of any screening.
pub fn is_all_clear(outcome: &Outcome) -> bool {
    outcome.is_ok()
        && outcome.missing.is_empty()
        && !outcome.is_of_hashes_only()
        && reservations(outcome).is_empty()
        && standing::rows(outcome).iter().all(|row| row.standing == Standing::Ready)
}

/// What can be screened. A copy that did not finish has nothing to screen.
fn screening(outcome: &Outcome) -> Option<String> {
    let has_failed_verify =
        outcome.activity == Activity::Verify && outcome.status() == Status::Content;
    if !outcome.is_ok() && !has_failed_verify {
        return None;
    }
    let mut rows = standing::rows(outcome);
    rows.retain(|row| !row.summary.carrier);
    match &rows[..] {
        [] => None,
        [only] => match only.standing {
            Standing::MayNotPlay => Some(format!("It is {}.", only.state())),
            Standing::NeedsKdm | Standing::NeedsOv => {
                let and_more =
                    if only.summary.risks.is_empty() { "" } else { ", and may not play" };
                Some(format!("It {}{and_more}.", only.state()))
            }
            _ => None,
        },
        _ => Some(tally(&Vec::from_iter(rows.iter().map(|row| row.standing)))),
    }
}

fn tally(standings: &[Standing]) -> String {
    let all = standings.len();
    let mut counts = Vec::new();
    for (standing, one, several) in STANDINGS {
        match standings.iter().filter(|it| **it == standing).count() {
            0 => {}
            1 => counts.push(format!("1 {one}")),
            2 if all == 2 => return format!("Both compositions {several}."),
            count if count == all => return format!("All {all} compositions {several}."),
            count => counts.push(format!("{count} {several}")),
        }
    }
    format!("Of {all} compositions, {}.", listed(counts))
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
    match (outcome.status(), outcome.activity) {
        (Status::Interrupted, _) => "Interrupted.".into(),
        (Status::Incomplete, _) => {
            format!("Sound so far.{}", missing_ones(&outcome.missing, "still wanted"))
        }
        (Status::Done, Activity::Plan) => {
            "This is a plan: nothing was written, and no hash was checked.".into()
        }
        (Status::Done, Activity::Verify) => passed(outcome),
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

/// How a verification ends that has no error. Only "Verified." leaves nothing open.
fn passed(outcome: &Outcome) -> String {
    let Outcome { volumes, compositions, missing, .. } = outcome;
    let examined = volumes.iter().filter(|it| it.state == VolumeState::Examined);
    let is_hashed = examined.flat_map(|it| &it.files).all(|it| it.checked != FileCheck::NotChecked);
    let is_doubted =
        compositions.iter().any(|it| !it.risks.is_empty() || it.state == Readiness::CannotPlay);
    let found = if is_doubted { "No damage found" } else { "No fault found" };
    let not_seen = missing_ones(missing, "not seen");
    if !is_hashed {
        format!("{found}, but not every file was hashed.")
    } else if outcome.is_of_hashes_only() {
        format!("{found}, but --hashes-only skipped picture and sound.{not_seen}")
    } else if !missing.is_empty() && !is_doubted {
        format!("Verified as far as given.{not_seen}")
    } else if is_doubted || compositions.iter().any(|it| it.state != Readiness::Complete) {
        format!("No damage found.{not_seen}")
    } else {
        "Verified.".into()
    }
}
