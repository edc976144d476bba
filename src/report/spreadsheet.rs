//! What `--sheet` writes: a row of CSV for each composition, as Excel opens it.

use std::io;

use super::standing::{self, Row};
use super::{Activity, printable, signatures};
use crate::command::outcome::Outcome;

/// Without it, Excel reads the file in the machine's code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";
const HEADINGS: [&str; 25] = [
    "Title",
    "State",
    "Remarks",
    "Kind",
    "Running time",
    "End credits",
    "Reels",
    "Shape",
    "Width",
    "Height",
    "Rate",
    "Mean Mbit/s",
    "Peak Mbit/s",
    "Sound",
    "Channels",
    "Language",
    "LEQ(m)",
    "LUFS",
    "Peak dBFS",
    "Subtitles",
    "Encrypted",
    "KDM opens",
    "KDM closes",
    "CPL id",
    "Source",
];

/// Whether a file that starts so is a sheet of ours, to which nobody has added a column.
pub fn is_start_of_sheet(head: &[u8]) -> bool {
    head.starts_with(format!("{BYTE_ORDER_MARK}{}\r\n", HEADINGS.join(",")).as_bytes())
}

impl Outcome {
    /// A row for each composition, in UTF-8 with a byte order mark. No cell is a formula, and one
    /// whose value is not known is empty.
    pub fn to_csv(&self) -> io::Result<String> {
        let mut writer = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer(Vec::from(BYTE_ORDER_MARK));
        writer.write_record(HEADINGS)?;
        for row in standing::rows(self) {
            writer.write_record(cells(&row, self.activity))?;
        }
        let bytes = writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
        String::from_utf8(bytes).map_err(io::Error::other)
    }
}

fn cells(row: &Row, activity: Activity) -> [String; HEADINGS.len()] {
    let summary = row.summary;
    let picture = summary.picture.as_ref();
    let sound = summary.sound.as_ref();
    let window = signatures::key_window(summary);
    let text = |value: Option<String>| as_text(&value.unwrap_or_default());
    let count = |value: Option<u32>| value.map(|it| it.to_string()).unwrap_or_default();
    let figure = |value: Option<f64>| {
        value.filter(|it| it.is_finite()).map(|it| format!("{it:.1}")).unwrap_or_default()
    };
    [
        as_text(&summary.title),
        row.state(),
        row.remarks(activity),
        text(summary.kind.clone()),
        text(summary.running_time.clone()),
        text(summary.end_credits.clone()),
        count(summary.reels.map(|reels| reels as u32)),
        text(picture.and_then(|it| it.shape())),
        count(picture.and_then(|it| it.width)),
        count(picture.and_then(|it| it.height)),
        text(picture.and_then(|it| it.rate_shown())),
        figure(picture.and_then(|it| it.mean_mbits)),
        figure(picture.and_then(|it| it.peak_mbits)),
        text(sound.and_then(|it| it.layout.clone())),
        count(sound.and_then(|it| it.channels)),
        text(sound.and_then(|it| it.language.clone())),
        figure(sound.and_then(|it| it.leqm)),
        figure(sound.and_then(|it| it.lufs)),
        figure(sound.and_then(|it| it.peak_dbfs())),
        text(summary.subtitles_in_full()),
        text(summary.reels.map(|_| if summary.needs_kdm { "yes" } else { "no" }.into())),
        text(window.map(|[opens, _]| opens.to_string())),
        text(window.map(|[_, closes]| closes.to_string())),
        summary.id.to_string(),
        as_text(&summary.source),
    ]
}

/// Puts an apostrophe before whatever a spreadsheet would take for a formula. Where the comma is
/// the decimal sign, Excel starts a new cell at each semicolon.
fn as_text(text: &str) -> String {
    let mut pieces = Vec::new();
    // That turns a tab or a line end into letters.
    for piece in printable(text).split(';') {
        let is_passed_over = |c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}');
        let start = piece.trim_start_matches(is_passed_over);
        let is_formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        pieces.push(format!("{}{piece}", if is_formula { "'" } else { "" }));
    }
    pieces.join(";")
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn no_text_becomes_a_formula() {
        for (text, cell) in [
            ("=1+1", "'=1+1"),
            (" \u{a0}@SUM(A1)", "' \u{a0}@SUM(A1)"),
            ("-1", "'-1"),
            ("\t=1", "\\t=1"),
            ("\r+1", "\\r+1"),
            ("A;=1;\"+2", "A;'=1;'\"+2"),
            ("Film_FTR-1; a=b", "Film_FTR-1; a=b"),
        ] {
            assert_eq!(as_text(text), cell);
        }
    }
}
