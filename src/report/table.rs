//! The table of compositions, as text.

use super::standing::{self, Row};
use super::{printable, signatures};
use crate::command::outcome::Outcome;

/// The title is last, as one of 70 characters would otherwise make every row wrap.
const HEADINGS: [&str; 6] = ["State", "Length", "Picture", "Sound", "Subs", "Composition"];
/// A longer cell pushes only its own row out of line.
const WIDEST_COLUMN: usize = 28;

pub fn lines(outcome: &Outcome) -> Vec<String> {
    let mut rows = standing::rows(outcome);
    if rows.is_empty() {
        return Vec::new();
    }
    // A terminal is read from its end.
    let has_many = standing::has_many(outcome);
    if has_many {
        rows.sort_by_key(|row| row.standing);
    }
    let cells = Vec::from_iter(rows.iter().map(|row| cells(row, outcome)));
    let widths = std::array::from_fn(|column| {
        let widest = cells.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        (widest > 0).then(|| widest.clamp(HEADINGS[column].len(), WIDEST_COLUMN))
    });
    let mut lines = vec![line(&HEADINGS.map(String::from), &widths)];
    for (row, cells) in rows.iter().zip(&cells) {
        lines.push(line(cells, &widths));
        let kdms_serve = row.summary.kdms.iter().all(|kdm| kdm.usable && !kdm.beyond_signer);
        if !(has_many && kdms_serve && row.summary.has_kdm == Some(true)) {
            let kdms = signatures::kdms(row.summary);
            lines.extend(kdms.iter().map(|kdm| format!("  {}", printable(kdm))));
        }
    }
    lines
}

/// What is not known is empty.
fn cells(row: &Row, outcome: &Outcome) -> [String; 6] {
    let summary = row.summary;
    let remarks = row.remarks(outcome.activity);
    let title =
        if remarks.is_empty() { row.title.clone() } else { format!("{} ({remarks})", row.title) };
    [
        Some(row.state()),
        summary.running_time.clone(),
        summary.picture_in_brief(),
        summary.sound_in_brief(),
        summary.subtitles_in_brief(),
        Some(title),
    ]
    .map(|cell| printable(&cell.unwrap_or_default()))
}

/// A column without a width is empty in every row, and is left out.
fn line(cells: &[String; 6], widths: &[Option<usize>; 6]) -> String {
    let mut line = String::new();
    for (cell, width) in cells.iter().zip(widths) {
        if let Some(width) = width {
            line += &format!("{:width$}  ", if cell.is_empty() { "-" } else { cell });
        }
    }
    line.trim_end().into()
}
