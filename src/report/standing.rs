//! How a composition stands, in the words that the table, the sheet and the verdict share.

use super::Activity;
use crate::check::parts::numbered;
use crate::check::{CompositionSummary, Readiness};
use crate::command::outcome::Outcome;
use crate::finding::{Finding, Status};
use crate::value::listed;

/// So many are taken in at a glance.
const FEW_COMPOSITIONS: usize = 5;

/// A composition's state, with its risks and with how far it was checked. The worst is last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Ready,
    /// It is complete, but a check was skipped or the run has failed over it.
    Unproven,
    NeedsKdm,
    NeedsOv,
    MayNotPlay,
    Unknown,
    CannotPlay,
}

/// One composition's row of the table.
pub struct Row<'a> {
    pub summary: &'a CompositionSummary,
    /// Its place among the outcome's compositions.
    pub position: usize,
    /// No other row has the same.
    pub title: String,
    pub standing: Standing,
}

pub fn has_many(outcome: &Outcome) -> bool {
    outcome.compositions.len() > FEW_COMPOSITIONS
}

/// In the outcome's order.
pub fn rows(outcome: &Outcome) -> Vec<Row<'_>> {
    let errors = Vec::from_iter(outcome.findings.iter().filter(|it| it.is_error()));
    let has_looked_inside = !outcome.is_of_hashes_only();
    let mut rows = Vec::new();
    for (position, summary) in outcome.compositions.iter().enumerate() {
        // A drive that fails or a run that is stopped may have left any file unread.
        let casts_doubt = |error: &&Finding| {
            summary.is_concerned_by(error) || error.rule.facts().status != Status::Content
        };
        let is_proven = summary.hashed && has_looked_inside && !errors.iter().any(casts_doubt);
        let standing = match summary.state {
            Readiness::CannotPlay => Standing::CannotPlay,
            Readiness::Unknown => Standing::Unknown,
            Readiness::NeedsOv => Standing::NeedsOv,
            Readiness::NeedsKdm => Standing::NeedsKdm,
            Readiness::Complete if !summary.risks.is_empty() => Standing::MayNotPlay,
            Readiness::Complete if is_proven => Standing::Ready,
            Readiness::Complete => Standing::Unproven,
        };
        rows.push(Row { summary, position, title: title_of(summary, outcome), standing });
    }
    rows
}

/// A composition's title, with its source or its id if another has that title too.
fn title_of(summary: &CompositionSummary, outcome: &Outcome) -> String {
    let CompositionSummary { title, source, id, .. } = summary;
    let namesakes = || outcome.compositions.iter().filter(|other| other.title == *title);
    if namesakes().count() == 1 {
        title.clone()
    } else if namesakes().filter(|other| other.source == *source).count() == 1 {
        format!("{title} in {source}")
    } else {
        format!("{title}, CPL {}", id.bare())
    }
}

impl Row<'_> {
    pub fn state(&self) -> String {
        let summary = self.summary;
        let lacks_kdm = summary.needs_kdm && summary.has_kdm != Some(true);
        let and_a_kdm = if lacks_kdm { " and a KDM" } else { "" };
        match self.standing {
            Standing::CannotPlay => "cannot play".into(),
            Standing::Unknown if lacks_kdm => "not known, and needs a KDM".into(),
            Standing::Unknown => "not known".into(),
            Standing::MayNotPlay if summary.carrier => "a carrier, with warnings".into(),
            Standing::MayNotPlay => "complete, but may not play".into(),
            Standing::NeedsOv if summary.missing_parts.is_empty() => {
                format!("needs an OV{and_a_kdm}")
            }
            Standing::NeedsOv => format!("needs {}{and_a_kdm}", numbered(&summary.missing_parts)),
            Standing::NeedsKdm => "needs a KDM".into(),
            _ if summary.carrier => "a carrier, and complete".into(),
            _ if summary.has_kdm == Some(true) => "complete, and has a KDM".into(),
            _ => "complete".into(),
        }
    }

    /// The rules behind its state, and what else qualifies that. It may be empty.
    pub fn remarks(&self, activity: Activity) -> String {
        let summary = self.summary;
        let risks = listed(&summary.risks);
        let mut remarks = Vec::new();
        match self.standing {
            Standing::CannotPlay => return listed(&summary.causes),
            Standing::Unknown => return "some of it was not at hand or not readable".into(),
            Standing::MayNotPlay => remarks.push(risks),
            _ if !risks.is_empty() => remarks.push(format!("may not play: {risks}")),
            _ => {}
        }
        if summary.uses_given_ov && !summary.needs_ov {
            remarks.push("together with the OV that was given".into());
        }
        // A plan's verdict says this of all files.
        if !summary.hashed && activity != Activity::Plan {
            remarks.push("not every file was hashed".into());
        }
        remarks.join("; ")
    }
}
