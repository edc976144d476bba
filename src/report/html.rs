//! The delivery report: one page that needs nothing else, and prints as sheets, slips and labels.

use std::cmp::Reverse;
use std::io;

use askama::Template;

use super::findings::{self, Group};
use super::sheet::Sheet;
use super::slips::{self, DriveView, SplitView};
use super::verdict::{is_all_clear, verdict};
use super::{Activity, checks, drives, printable, standing};
use crate::command::outcome::Outcome;
use crate::finding::{Finding, Status};
use crate::value::Timestamp;

/// The thumbnails of all compositions together. Mail servers commonly take 10 MB, and a picture
/// grows by a third in the page and by another in the mail.
const STILL_BYTES: usize = 3_500_000;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    heading: &'static str,
    title: String,
    /// `plan`, `good`, `partial` or `bad`.
    tone: &'static str,
    verdict: String,
    checks: Vec<String>,
    sheets: Vec<Sheet<'a>>,
    made: Timestamp,
    drives: Vec<DriveView>,
    splits: Vec<SplitView>,
    /// Those that are on no sheet.
    findings: Vec<Group>,
}

/// Whether a file that starts so is a report of ours. The first release named no generator, but
/// is known by its policy and its first rule of style.
pub fn is_start_of_page(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let first_release = [
        r#"content="default-src 'none'; style-src 'unsafe-inline'">"#,
        "* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }",
    ];
    head.trim_start().starts_with("<!DOCTYPE html>")
        && (head.contains(r#"<meta name="generator" content="dcpspan">"#)
            || first_release.iter().all(|mark| head.contains(mark)))
}

impl Outcome {
    /// The report of a plan, a pack or a verification: one page that prints as slips and labels.
    pub fn to_html(&self) -> io::Result<String> {
        page(self, Timestamp::now()).map_err(io::Error::other)
    }
}

fn page(outcome: &Outcome, made: Timestamp) -> askama::Result<String> {
    let activity = outcome.activity;
    let (drive_views, splits) = slips::of(outcome);
    let (sheets, other_findings) = sheets(outcome);
    let is_partial = !is_all_clear(outcome) || drive_views.iter().any(|it| it.stamp.is_some());
    Page {
        heading: match activity {
            Activity::Plan => "Delivery plan",
            Activity::Verify => "Verification report",
            _ => "Delivery report",
        },
        title: printable(&drives::heading(&drives::all_titles(outcome))),
        tone: match outcome.status() {
            Status::Done if activity == Activity::Plan => "plan",
            Status::Done if !is_partial => "good",
            Status::Done | Status::Incomplete => "partial",
            _ => "bad",
        },
        verdict: verdict(outcome),
        checks: checks(outcome).iter().map(|line| printable(line)).collect(),
        sheets,
        made,
        drives: drive_views,
        splits,
        findings: worst_first(&other_findings),
    }
    .render()
}

/// A sheet for each composition, and the findings that are on none. A carrier is not screened, so
/// only its row is shown.
fn sheets(outcome: &Outcome) -> (Vec<Sheet<'_>>, Vec<&Finding>) {
    let mut own_findings = vec![Vec::new(); outcome.compositions.len()];
    let mut other_findings = Vec::new();
    for finding in &outcome.findings {
        let mut positions = outcome.concerned_by(finding);
        positions.retain(|&at| !outcome.compositions[at].carrier);
        if positions.is_empty() {
            other_findings.push(finding);
        }
        for at in positions {
            own_findings[at].push(finding);
        }
    }
    let mut rows = standing::rows(outcome);
    if standing::has_many(outcome) {
        rows.sort_by_key(|row| Reverse(row.standing));
    }
    let mut sheets = Vec::new();
    for row in &rows {
        let findings = worst_first(&own_findings[row.position]);
        sheets.push(Sheet::of(row, outcome.activity, findings, STILL_BYTES / rows.len()));
    }
    (sheets, other_findings)
}

fn worst_first(findings: &[&Finding]) -> Vec<Group> {
    findings::groups(findings.iter().copied()).into_iter().rev().collect()
}
